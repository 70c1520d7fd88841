"""Reading the two tables of tags, which keep their own columns of area and season."""
