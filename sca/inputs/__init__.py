"""The model file and its tables, checked once. Nothing here imports JAX."""
