"""One self-contained HTML page. All text is escaped, and the page may load and run nothing."""

import base64
from collections.abc import Callable
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from sca.files import new_file
from sca.pages.failures import optional
from sca.pages.style import render
from sca.pages.text import cells, printable

MAX_SVG_BYTES = 400_000  # beyond this a picture is smaller, and quicker to show, as a PNG
SIMULATED = "Simulated data. These results say nothing about any real stock, and are not advice."


@cache
def _template() -> jinja2.Template:
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string(source)


def _data_address(figure: Figure) -> str:
    kind, content = "svg+xml", render(figure, "svg")
    if len(content) > MAX_SVG_BYTES:
        kind, content = "png", render(figure, "png")
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


class Page:
    """Add to it in reading order, then `write` it."""

    def __init__(self, title: str, *, note: str = "", simulated: bool = False) -> None:
        self.title, self.note = title, note
        self._blocks: list[dict[str, Any]] = []
        self.size = 0  # in bytes, roughly
        if simulated:
            self.flag(SIMULATED)

    def _add(self, kind: str, text: str = "", **more: Any) -> None:
        self._blocks.append({"kind": kind, "text": printable(text), **more})
        rows = more.get("rows", [])
        self.size += len(more.get("source", "")) + sum(len(c) + 9 for row in rows for c in row)

    def section(self, heading: str) -> None:
        self._add("section", heading, anchor=f"section-{len(self._sections) + 1}")

    def subsection(self, heading: str) -> None:
        self._add("subsection", heading)

    def contents(self) -> None:
        """Links to every section, those still to come too."""
        self._add("contents")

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

    def figure(self, figure: Figure | Callable[[], Figure], caption: str) -> None:
        """Give the call that draws the figure, and the page outlives a failure in that too."""
        count = sum(block["kind"] == "figure" for block in self._blocks)
        with optional(f'The figure "{caption}"', self.flag):
            source = _data_address(figure() if callable(figure) else figure)
            self._add("figure", caption, source=source, number=count + 1)

    def table(self, frame: pd.DataFrame, caption: str, *, folded: bool = False) -> None:
        """The columns, without the index. A folded table opens at a click, and is not printed."""
        header, numeric = list(map(printable, frame.columns)), pd.api.types.is_numeric_dtype
        left = [i for i, kind in enumerate(frame.dtypes, 1) if not numeric(kind)]
        self._add("table", caption, folded=folded, header=header, rows=cells(frame), left=left)

    @property
    def _sections(self) -> list[dict[str, Any]]:
        return [block for block in self._blocks if block["kind"] == "section"]

    def html(self) -> str:
        title, note, template = printable(self.title), printable(self.note), _template()
        return template.render(title=title, note=note, blocks=self._blocks, sections=self._sections)

    def write(self, path: str | Path) -> None:
        text = self.html()
        with new_file(path) as draft:
            draft.write_text(text, encoding="utf-8")
