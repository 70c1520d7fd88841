"""Figures of the random effects, and of the other parameters that state-space models bring."""
