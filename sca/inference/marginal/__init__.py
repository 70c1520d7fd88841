"""The marginal likelihood: the random effects integrated out by Laplace's method."""
