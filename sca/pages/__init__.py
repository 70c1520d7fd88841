"""The kit that figures and pages are made with."""
