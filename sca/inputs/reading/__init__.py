"""The one reader of tables: text files, workbooks and DataFrames, as people save them."""

from sca.inputs.reading.cells import normalise
from sca.inputs.reading.source import read_table
from sca.inputs.reading.table import Table
from sca.inputs.reading.workbook import sheet_names

__all__ = ["Table", "normalise", "read_table", "sheet_names"]
