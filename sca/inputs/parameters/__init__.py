"""A model's parameters: their names, starting values and priors."""
