"""What was read from a model file and its tables, before any fit."""
