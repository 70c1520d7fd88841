"""The plan file, and what is checked before anything runs."""
