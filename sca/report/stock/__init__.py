"""Figures of what a fit estimates: the population, recruitment, fishing and selectivity."""
