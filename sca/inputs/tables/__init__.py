"""An assessment's tables, from the user's files to clean, checked DataFrames."""

from sca.inputs.tables.columns import TABLE_COLUMNS
from sca.inputs.tables.load import load_tables

__all__ = ["TABLE_COLUMNS", "load_tables"]
