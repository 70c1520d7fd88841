"""Residuals of a model with random effects: one step ahead for data, and of the processes."""
