"""The scenario file: its keys, its checks, and what is in force in each year. No JAX here."""
