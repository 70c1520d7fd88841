"""What a document says, in reading order, whether it is written as a web page, in Word or in Excel.

Figures and tables are numbered here, so that a number means the same in every format.
"""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from sca.pages.failures import optional
from sca.pages.style import shorten
from sca.pages.text import cells, printable, text_columns

SIMULATED = "Simulated data. These results say nothing about any real stock, and are not advice."

Block = dict[str, Any]


class Outline:
    """Add to it in reading order. `Page` and `WordDocument` are outlines that can be written."""

    def __init__(self, title: str, *, note: str = "", simulated: bool = False) -> None:
        self.title, self.note = printable(title), printable(note)
        self.blocks: list[Block] = []
        self.size = 0  # in bytes, roughly
        if simulated:
            self.flag(SIMULATED)

    def _add(self, kind: str, text: str = "", **more: Any) -> None:
        self.blocks.append({"kind": kind, "text": printable(text), **more})
        rows = more.get("rows", [])
        self.size += len(more.get("source", "")) + sum(len(c) + 9 for row in rows for c in row)

    def of_kind(self, kind: str) -> list[Block]:
        return [block for block in self.blocks if block["kind"] == kind]

    def _next_number(self, kind: str) -> int:
        return 1 + sum(1 for block in self.of_kind(kind) if block["number"])

    def section(self, heading: str) -> None:
        self._add("section", heading, anchor=f"section-{len(self.of_kind('section')) + 1}")

    def subsection(self, heading: str) -> None:
        self._add("subsection", heading)

    def contents(self) -> None:
        """Links to every section, those still to come too. A web page keeps them always in view."""
        self._add("contents")

    def page_break(self) -> None:
        """What follows starts a new page, in Word and in print."""
        self._add("page_break")

    def text(self, sentence: str) -> None:
        self._add("text", sentence)

    def aside(self, sentence: str) -> None:
        self._add("aside", sentence)

    def points(self, points: list[tuple[str, str]]) -> None:
        """A list, each item a few words in bold and then a sentence."""
        self._add("points", points=[(printable(lead), printable(rest)) for lead, rest in points])

    def flag(self, sentence: str) -> None:
        """A warning that no one can miss."""
        self._add("flag", sentence)

    def code(self, text: str) -> None:
        self._add("code", text)

    def figure(
        self,
        figure: Figure | Callable[[], Figure],
        caption: str,
        *,
        height: float | None = None,
        picture: Block | None = None,
    ) -> None:
        """Give the call that draws the figure, and the document outlives a failure in that too.

        A figure taller than `height` inches gets shorter axes, and keeps the size of its text.
        `picture` is what `_picture` has made of it already.
        """
        with optional(f'The figure "{caption}"', self.flag):
            if picture is None:
                drawn = figure() if callable(figure) else figure
                if height is not None:
                    shorten(drawn, height)
                picture = self._picture(drawn)
            self._add("figure", caption, number=self._next_number("figure"), **picture)

    def _picture(self, figure: Figure) -> dict[str, Any]:
        """What this format keeps of a figure."""
        return {}

    def table(self, frame: pd.DataFrame, caption: str, *, folded: bool = False) -> None:
        """The columns, without the index.

        A folded table has no number. It opens at a click, and is left out of print and of Word.
        """
        rows = cells(frame)
        self._add(
            "table",
            caption,
            number=None if folded else self._next_number("table"),
            folded=folded,
            header=[printable(name) for name in frame.columns],
            rows=rows,
            frame=frame,
            is_text=text_columns(rows, frame.shape[1]),
        )
