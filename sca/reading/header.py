"""Finding the header among a table's first rows."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sca.reading.cells import Cell, normalise, to_cell

SEARCHED_ROWS = 200


class Header(NamedTuple):
    """A candidate. Of two, the greater is the likelier header."""

    known: int  # how many expected names it holds
    agreeing: int  # rows from it on that have as many cells
    named: int
    position: int


def find_header(rows: Sequence[Sequence[Cell]], expected: Collection[str]) -> Header | None:
    """The row with most expected names, or else the first that spans the table."""
    names = {}
    for i, row in enumerate(rows):
        written = [normalise(cell) for cell in row if cell != ""]
        if any(written):
            names[i] = [name for name in written if name]
    if not names:
        return None

    def candidate(i: int, known: int) -> Header:
        width = len(rows[i])
        agreeing = sum(len(rows[j]) == width for j in names if j >= i) if width > 1 else 0
        return Header(known, agreeing, len(names[i]), i)

    wanted = {normalise(name) for name in expected}
    known = {i: len(wanted.intersection(row)) for i, row in names.items()}
    most = max(known.values())
    if wanted and most >= min(2, len(wanted)):
        best = [candidate(i, most) for i in names if known[i] == most]
        return max(best, key=lambda c: (c.agreeing > 1, c.named, -c.position))

    reach = {i: _reach(rows[i]) for i in names}
    usual = max(Counter(reach.values()).items(), key=lambda item: (item[1], item[0]))[0]
    # Rows that overflow their header must be reported, and not taken for the header themselves.
    spanning = next(i for i in names if reach[i] >= usual)
    if any(_is_numeric(name) for name in names[spanning]):
        above = [i for i in names if i < spanning and len(names[i]) > 1]
        if above and not any(name.isalpha() and name in wanted for name in names[spanning]):
            spanning = above[-1]
    return candidate(spanning, 0)


def _reach(row: Sequence[Cell]) -> int:
    return max(i for i, cell in enumerate(row) if to_cell(cell) != "") + 1


def _is_numeric(name: str) -> bool:
    return name.strip("0123456789.,-") == ""
