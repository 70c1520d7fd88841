"""The one reader of tables: text files, workbooks and DataFrames, as people save them."""

from sca.reading.cells import normalise
from sca.reading.source import read_table
from sca.reading.table import Table
from sca.reading.workbook import sheet_names

__all__ = ["Table", "normalise", "read_table", "sheet_names"]
