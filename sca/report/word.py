"""The summary as a Word document, in Word's own styles so that it pastes into others."""

import io
from pathlib import Path

import docx
import pandas as pd
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches, Pt, RGBColor
from matplotlib.figure import Figure

from sca.pages.failures import optional
from sca.pages.page import SIMULATED
from sca.pages.style import render
from sca.pages.text import cells, printable
from sca.report.catalogue import EXHIBITS, STATUS
from sca.report.document import add_parameters, add_status, flags_of
from sca.report.noise import beside_stated
from sca.report.plots import Plots
from sca.report.stock import axis_label
from sca.report.summary import interval

RECENT_YEARS = 10
NAMES = {"loo": "Cross-validation", "pit": "PIT residuals"}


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


def _recent(plots: Plots) -> pd.DataFrame:
    columns = {}
    for name in ("ssb", "recruitment", "fbar", "spr"):
        rows = plots._evidence.series(name).query("sex != 'male'").set_index("year")
        label = axis_label(name, plots._fit.settings)
        columns[label] = rows.tail(RECENT_YEARS).apply(interval, axis=1)
    return pd.DataFrame(columns).rename_axis("Year").reset_index()


def write_summary(plots: Plots, path: Path) -> None:
    settings = plots._fit.settings
    document = WordDocument(settings.title, note=settings.note, simulated=settings.is_simulated)
    add_status(document, plots)
    document.table(_recent(plots), "Recent years, with 95% intervals")
    names = ["recruitment", *["stock_recruit"] * bool(settings.recruitment), "catch", "discards"]
    for exhibit in (*STATUS, *(EXHIBITS[name] for name in names)):
        if len(plots._table(exhibit.name)):
            with optional(f"The figure {exhibit.name}", document.flag):
                document.figure(plots._figure(exhibit.name), plots._caption(exhibit.name))
            add_parameters(document, plots, exhibit)
    if len(estimated := plots._table("noise")):
        document.table(*beside_stated(estimated, settings))
    flagged = [
        (f"{NAMES.get(name, name.replace('_', ' ').capitalize())}.", flag)
        for name, exhibit in EXHIBITS.items()
        for flag in flags_of(plots, exhibit)
    ]
    if flagged:
        document.section("Flags from the model checks")
        document.text("The full report shows the figure behind each.")
        document.points(flagged)
    document.write(path)
