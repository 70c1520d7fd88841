"""What a run records beyond the tables of its fit."""
