"""How a quota is set from data."""
