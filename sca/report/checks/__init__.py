"""Figures that check a fit as a whole: its priors, its sampling and cross-validation."""
