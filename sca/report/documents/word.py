"""A fit's report as a Word document."""

from pathlib import Path

from sca.pages.word import WordDocument
from sca.report.documents.web_page import build
from sca.report.plots import Plots


def write_summary(plots: Plots, path: Path) -> None:
    build(WordDocument, plots).write(path)
