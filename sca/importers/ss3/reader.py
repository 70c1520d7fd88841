"""One of SS3's files as a stream in which no value can be passed over without a word.

A parser keeps a value, or reads it with `aside`, which lists it among the differences, or with
`inert`, which is only for what cannot change a result.
"""

import math
from collections.abc import Container
from pathlib import Path

import numpy as np

from sca.importers.draft import Difference
from sca.importers.stream import Stream


class Reader(Stream):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.asides: list[Difference] = []

    @property
    def line(self) -> int:
        """That of the word last read."""
        return self.lines[max(self.at - 1, 0)]

    def note(self, what: str, effect: str) -> None:
        what = f"{what[0].upper()}{what[1:]} ({self.path.name}, line {self.line})."
        self.asides.append(Difference("not carried over", what, effect))

    def aside(
        self,
        what: str,
        neutral: Container[float],
        effect: str,
        low: float = -math.inf,
        high: float = math.inf,
    ) -> float:
        """An option without a counterpart. It is listed unless its value switches it off."""
        value = self.number(what, low, high)
        if value not in neutral:
            self.note(f"{what}, {value:g}", effect)
        return value

    def inert(self, what: str, *shape: int) -> None:
        """Values that SS3 ignores, or that only steer its search and what it prints."""
        self.numbers(what, *(shape or (1,)))

    def detail(self, what: str, *shape: int) -> None:
        """The particulars of an option that is listed as a whole."""
        self.numbers(what, *(shape or (1,)))

    def rows_to_negative(self, what: str, width: int) -> tuple[np.ndarray, float]:
        """Rows up to one that starts with any negative number, and that number."""
        rows = []
        while (row := self.numbers(f"{what}, or -9999 to end them", width))[0] >= 0:
            rows.append(row)
        return np.reshape(rows, (-1, width)), float(row[0])
