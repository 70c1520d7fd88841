"""Carry a fit's draws through scenarios, and tabulate what happens."""
