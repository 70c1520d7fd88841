"""A first model file, proposed from the sheets of a workbook."""
