"""Sampling the posterior by NUTS, and judging whether it converged."""
