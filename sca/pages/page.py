"""One self-contained HTML page. All text is escaped, and the page may load and run nothing."""

import base64
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from sca.files import new_file
from sca.pages.outline import SIMULATED, Block, Outline
from sca.pages.style import render
from sca.pages.text import least_widths, pieces

__all__ = ["SIMULATED", "Page", "picture_of"]

MAX_SVG_BYTES = 400_000  # beyond this a picture is smaller, and quicker to show, as a PNG
LONG = 4  # sections, from which a page has navigation without asking
PHONE = 50  # characters of a table that fit across a phone
DESKTOP = 110  # and across a wide screen
MAX_CARDS = 30  # rows; a longer table is easier to read by scrolling sideways


def _as_cards(table: Block) -> bool:
    """Whether a phone shows each row as a card, because the columns do not fit side by side."""
    widths = least_widths(table["header"], table["rows"])
    too_wide = sum(widths) + len(widths) > PHONE
    # A grid of bare numbers, as by year and age, is read down its columns too.
    bracketed = any(pieces(cell)[1] for row in table["rows"] for cell in row)
    worded = bracketed or any(table["is_text"])
    return too_wide and worded and not table["folded"] and len(table["rows"]) <= MAX_CARDS


def _whole_columns(table: Block) -> list[int]:
    """The columns of estimates, from 1, if a wide screen has room for each on one line."""
    widths, found = least_widths(table["header"], table["rows"]), []
    for i, column in enumerate(zip(*table["rows"], strict=True)):
        if any(pieces(cell)[1] for cell in column):
            widths[i] = max(widths[i], *map(len, column))
            found.append(i + 1)
    return found if sum(widths) + 2 * len(widths) <= DESKTOP else []


@cache
def _template() -> jinja2.Template:
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    calls = {"as_cards": _as_cards, "whole_columns": _whole_columns, "pieces": pieces}
    return environment.from_string(source, globals=calls)


def picture_of(figure: Figure) -> Block:
    kind, content = "svg+xml", render(figure, "svg")
    if len(content) > MAX_SVG_BYTES:
        kind, content = "png", render(figure, "png")
    return {"source": f"data:image/{kind};base64,{base64.b64encode(content).decode()}"}


class Page(Outline):
    """Add to it in reading order, then `write` it."""

    def _picture(self, figure: Figure) -> dict[str, Any]:
        return picture_of(figure)

    def html(self) -> str:
        sections = self.of_kind("section")
        links = sections if self.of_kind("contents") or len(sections) >= LONG else []
        return _template().render(title=self.title, note=self.note, blocks=self.blocks, links=links)

    def write(self, path: str | Path) -> None:
        text = self.html()
        with new_file(path) as draft:
            draft.write_text(text, encoding="utf-8")
