"""`prepare`: from fish records to the tables and settings of a model."""
