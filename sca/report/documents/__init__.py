"""A fit's report as a web page, a Word document, a workbook and a folder of figures."""
