"""A Word document, in Word's own styles so that it pastes into others."""

import io
from pathlib import Path

import docx
import pandas as pd
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches, Pt, RGBColor
from matplotlib.figure import Figure

from sca.pages.page import SIMULATED
from sca.pages.style import render
from sca.pages.text import cells, printable


class WordDocument:
    """Takes the same calls as a `Page`."""

    def __init__(self, title: str, *, note: str = "", simulated: bool = False) -> None:
        self._document = docx.Document()
        properties = self._document.core_properties
        properties.title, properties.author, properties.comments = printable(title)[:255], "", ""
        for part in self._document.sections:
            part.left_margin = part.right_margin = Inches(1)
        self._document.add_heading(printable(title), 0)
        if note:
            self.text(note)
        if simulated:
            self.flag(SIMULATED)

    def section(self, heading: str) -> None:
        self._document.add_heading(printable(heading), 1)

    def text(self, sentence: str) -> None:
        self._document.add_paragraph(printable(sentence))

    def points(self, points: list[tuple[str, str]]) -> None:
        for lead, rest in points:
            paragraph = self._document.add_paragraph(style="List Bullet")
            paragraph.add_run(printable(lead)).bold = True
            paragraph.add_run(f" {printable(rest)}")

    def flag(self, sentence: str) -> None:
        run = self._document.add_paragraph().add_run(printable(sentence))
        run.bold, run.font.color.rgb = True, RGBColor(0xA8, 0x48, 0x00)

    def figure(self, figure: Figure, caption: str) -> None:
        self._document.add_picture(io.BytesIO(render(figure, "png", 200)), width=Inches(6.3))
        self._document.paragraphs[-1].paragraph_format.keep_with_next = True
        self._document.add_paragraph(printable(caption), style="Caption")

    def table(self, frame: pd.DataFrame, caption: str) -> None:
        heading = self._document.add_paragraph(printable(caption), style="Caption")
        heading.paragraph_format.keep_with_next = True
        table = self._document.add_table(0, frame.shape[1], style="Light List Accent 1")
        for texts in [list(map(printable, frame.columns)), *cells(frame)]:
            for cell, text in zip(table.add_row().cells, texts, strict=True):
                cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
                cell.paragraphs[0].add_run(text).font.size = Pt(8.5)
        self._document.add_paragraph()

    def write(self, path: Path) -> None:
        self._document.save(str(path))
