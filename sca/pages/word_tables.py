"""A table in Word: its header repeats on each page, and no row is split between two."""

import numpy as np
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches, Pt

from sca.pages.outline import Block
from sca.pages.style import WIDTH
from sca.pages.text import least_widths, pieces
from sca.pages.word_parts import border, element, shading
from sca.pages.word_styles import STYLES

CHARACTER = 0.07  # inches, of a digit or a bold letter in a table
PADDING = 0.05  # inches, at each side of a cell
SHORT = 20  # rows; a table no longer than this stays on one page


def _column_widths(block: Block) -> tuple[np.ndarray, float]:
    """In inches, and the share of its usual size at which the text fits them."""
    header, rows = block["header"], block["rows"]
    # With a character to spare, as a computer without the font may use a wider one.
    least = CHARACTER * (np.minimum(least_widths(header, rows), 32) + 1)
    longest = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    unwrapped = CHARACTER * (np.array(longest) + 1)
    room = WIDTH - 2 * PADDING * len(header)
    if least.sum() >= room:
        scale = max(room / least.sum(), 0.6)
        return WIDTH * (least + 2 * PADDING) / (least + 2 * PADDING).sum(), scale
    if unwrapped.sum() <= room:
        return unwrapped + 2 * PADDING + min((room - unwrapped.sum()) / len(header), 0.3), 1
    # Cells come before headers, as a header wraps once and a cell in every row.
    in_cells = [max(map(len, column)) for column in zip(*rows, strict=True)] if rows else 0
    widths = least
    for wanted in (np.maximum(least, CHARACTER * np.array(in_cells)), unwrapped):
        lacking = wanted - widths
        if lacking.sum() > 0:
            widths = widths + lacking * min((room - widths.sum()) / lacking.sum(), 1)
    return widths + 2 * PADDING, 1


def add_table(document: Document, block: Block) -> None:
    widths, scale = _column_widths(block)
    table = document.add_table(0, len(widths))
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
        column.width = Inches(width)
    properties = table._tbl.tblPr
    layout = properties.get_or_add_tblLayout()
    lines = border("top", "888888"), border("bottom", "888888"), border("insideH", "DDDDDD")
    layout.addprevious(element("tblBorders", *lines))
    sides = [element(side, w=Inches(PADDING).twips, type="dxa") for side in ("left", "right")]
    layout.addnext(element("tblCellMar", *sides))

    style = document.styles["Table Text"].style_id
    rows = [block["header"], *block["rows"]]
    for i, texts in enumerate(rows):
        row = table.add_row()
        row._tr.get_or_add_trPr().append(element("cantSplit"))
        if i == 0:
            row._tr.trPr.append(element("tblHeader"))
        for cell, text, is_text in zip(row.cells, texts, block["is_text"], strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # by its name, the style would be looked up for each cell
            paragraph.alignment = WD_ALIGN_PARAGRAPH.LEFT if is_text else WD_ALIGN_PARAGRAPH.RIGHT
            if i < len(rows) - 1 and (i < 2 or len(rows) <= SHORT):
                paragraph.paragraph_format.keep_with_next = True
            estimate, ends = pieces(text)
            run = paragraph.add_run(text)
            if ends and CHARACTER * scale * len(text) > cell.width.inches - 2 * PADDING + 0.01:
                run.text = f"{estimate} \n{ends}"
            if scale < 1:
                run.font.size = Pt(int(2 * scale * STYLES["Table Text"][0]) / 2)
            if i == 0:
                run.bold = True
                cell._tc.get_or_add_tcPr().extend(
                    [shading("EEF3F7"), element("vAlign", val="bottom")]
                )
