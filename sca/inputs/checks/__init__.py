"""Checks between the parts of a model."""
