"""A fit's report as a web page, a Word summary, a workbook and a folder of figures."""
