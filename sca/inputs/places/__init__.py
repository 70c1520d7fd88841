"""The `area` and `season` columns of the tables, turned into fleets and schedules."""
