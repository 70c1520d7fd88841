"""The page and the styles of a Word document. A group restyles it by changing these in Word."""

from typing import Any

from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches, Pt, RGBColor

from sca.pages.style import WIDTH
from sca.pages.word_parts import add_field, border, element, shading

MARGIN = 0.75  # inches, above and below the text of a Letter page
BLUE, GREY, INK = "005A8E", "4A4A4A", "222222"

# The size of the text, the space before and after it (all in points), and its colour.
STYLES = {
    "Normal": (9.5, 0, 4, INK),
    "Title": (18, 0, 6, INK),
    "Heading 1": (14, 10, 3, BLUE),
    "Heading 2": (11, 7, 2, BLUE),
    "List Bullet": (9.5, 0, 2, INK),
    "Caption": (8.5, 6, 4, GREY),
    "Footer": (8, 0, 0, GREY),
    "Note": (8.5, 0, 4, GREY),
    "Warning": (9.5, 3, 5, INK),
    "Code": (8, 0, 4, INK),
    "Table Text": (8.5, 1, 1, INK),
}


def _style(document: Document, name: str) -> Any:
    if name not in document.styles:
        added = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        added.base_style = document.styles["Normal"]
    return document.styles[name]


def set_up(document: Document) -> None:
    # Word wants borders and shading before the spacing in a style's XML.
    warning = _style(document, "Warning")
    warning.element.get_or_add_pPr().extend(
        [element("pBdr", border("left", "D55E00", 24, space=4)), shading("FDF0E6")]
    )
    warning.font.bold = warning.paragraph_format.keep_together = True
    for name, (size, before, after, colour) in STYLES.items():
        style = _style(document, name)
        style.font.size, style.font.color.rgb = Pt(size), RGBColor.from_string(colour)
        spacing = style.paragraph_format
        spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1
        style.element.rPr._remove_rFonts()  # the theme's font would outrank a named one
        style.font.name = "Courier New" if name == "Code" else "Arial"
    _style(document, "Caption").font.bold = False
    _style(document, "Caption").paragraph_format.keep_together = True

    page = document.sections[0]
    page.left_margin = page.right_margin = Inches((8.5 - WIDTH) / 2)
    page.top_margin = page.bottom_margin = Inches(MARGIN)
    page.footer_distance = Inches(0.4)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    footer.add_run("Page ")
    add_field(footer, "PAGE", 1)
