"""What each ecological model returns: tables, figures and one page."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from sca.errors import InputError, suggest
from sca.files import new_folder, write_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FILES = ("report.html", "tables", "figures")


@dataclass(repr=False, eq=False)
class Result:
    """`tables` are DataFrames by name, and `figures` the captions of what `plot` can draw.

    `warnings` limit what the numbers mean; `notices` say how the input was read.
    """

    title: str
    note: str = ""
    simulated: bool = False
    converged: bool = True
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    _findings: list[str] = field(default_factory=list)
    _shown: dict[str, str] = field(default_factory=dict)  # captions of the page's tables

    def __repr__(self) -> str:
        heading = f"{self.title} (simulated data)" if self.simulated else self.title
        lines = [heading, self.note, *self._findings]
        lines += [f"Warning: {warning}" for warning in self.warnings]
        lines += [f"Notice: {notice}" for notice in self.notices]
        return "\n".join(filter(None, lines))

    def plot(self, name: str | None = None) -> Figure:
        """One of `figures`; with no name, the first."""
        name = name or next(iter(self.figures))
        if name not in self.figures:
            raise InputError(f"figure '{name}': there is none. {suggest(name, self.figures)}")
        from sca.ecology import figures

        figure = getattr(figures, name)(self.tables)
        if self.simulated:
            figure.suptitle("Simulated data", x=0.99, ha="right", fontsize="small")
        return figure

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write `tables/`, `figures/` and `report.html`."""
        from sca.pages.failures import optional
        from sca.pages.page import Page
        from sca.pages.style import save_figure

        with new_folder(folder, RESULT_FILES, overwrite) as draft:
            write_tables(self.tables, draft)
            page = Page(self.title, note=self.note, simulated=self.simulated)
            for warning in self.warnings:
                page.flag(warning)
            page.section("Findings")
            for sentence in self._findings + self.notices:
                page.text(sentence)
            page.section("Figures")
            for name, caption in self.figures.items():
                with optional(f"The figure {name}", page.flag):
                    figure = self.plot(name)
                    save_figure(figure, draft / "figures" / f"{name}.png")
                    page.figure(figure, caption)
            page.section("Tables")
            for name, caption in self._shown.items():
                page.table(self.tables[name], caption)
            page.write(draft / "report.html")
