"""Growth, weight, maturity, mortality and recruitment."""
