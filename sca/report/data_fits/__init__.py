"""Figures of the fit to each kind of data, and of its residuals."""
