"""Fitting: the search for the mode, and NUTS."""
