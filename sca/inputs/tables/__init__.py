"""What cleaning a table takes, and the tables that support the data."""
