"""Reading a section's parameter lines: 14 values each, then 7 for each change over time."""

from collections.abc import Iterator, Sequence

import numpy as np

from sca.importers.ss3.control import Control
from sca.importers.ss3.parameters import (
    LONG,
    MULTIPLY,
    REPLACE,
    SHORT,
    Block,
    Deviations,
    Line,
    Parameter,
    Trend,
)
from sca.importers.ss3.reader import Reader

_GENERATE = -12345  # as a short line's lower bound
_NORMAL = 6
_LOGISTIC_LINK = 4

Columns = dict[Parameter, np.ndarray]  # the last seven values of each long line


def short_line(s: Reader, label: str) -> Line:
    values = s.numbers(f"a line of {SHORT} values for {label}", SHORT).tolist()
    return Line(label, s.line, *values)


def short_lines(s: Reader, label: str) -> list[Line]:
    """The lines from here on that hold seven values."""
    lines = []
    while s.on_line() == SHORT:
        lines.append(short_line(s, label))
    return lines


def long_lines(s: Reader, what: str, count: int) -> Columns:
    """At least `count`. Versions differ in how many more come."""
    found: Columns = {}
    while len(found) < count or s.on_line() == LONG:
        start = s.at
        values = s.numbers(f"{count} or more lines of {LONG} values for {what}", LONG)
        if s.left and s.lines[s.at] == s.lines[s.at - 1] and s.on_line() % LONG:
            raise s.error(
                f"expected {count} or more lines of {LONG} values for {what}, but number "
                f"{len(found) + 1} does not end with its line. Look here for a missing line or "
                "value.",
                start,
            )
        found[Parameter(f"one of {what}", s.lines[start], *values[:SHORT].tolist())] = values[
            SHORT:
        ]
    return found


def label(parameters: Sequence[Line], labels: Sequence[str]) -> None:
    for parameter, words in zip(parameters, labels, strict=False):
        parameter.label = words


def _normal(low: float, high: float, value: float, sd: float, phase: float = 4) -> list[float]:
    return [low, high, value, value, sd, _NORMAL, phase]


def _like(p: Parameter) -> list[float]:
    return [p.low, p.high, p.initial, p.prior_mean, p.prior_sd, p.prior_type, p.phase]


def _generated_block(p: Parameter) -> list[float]:
    if p.block_method == REPLACE:
        return _like(p)
    low, high = p.low - p.initial, p.high - p.initial
    if p.block_method == MULTIPLY:
        sound = min(p.low, p.high, p.initial) > 0
        low, high = np.log(np.array([p.low, p.high]) / p.initial).tolist() if sound else (-10, 10)
    return _normal(low, high, 0, (high - low) / 4)


def _generated_trend(p: Parameter, code: int, years: range) -> list[list[float]]:
    middle = _normal(years[0], years[-1], (years[0] + years[-1]) / 2, 0.5)
    ends = {-1: [_normal(-4, 4, 0, 0.5)] * 2, -2: [_like(p), middle]}
    return [*ends.get(code, [_normal(0.0001, 0.999, 0.5, 0.5)] * 2), _normal(1, 20, 3, 3)]


class _ShortLines:
    """Those that the file gives, in turn. Where it gives none, SS3 makes them up."""

    def __init__(self, given: list[Line]) -> None:
        self.given: Iterator[Line] = iter(given)
        self.taken: list[Line] = []

    def take(self, p: Parameter, what: str, generated: list[float]) -> Line:
        line = next(self.given, None)
        if line is None or line.low == _GENERATE:
            line = Line("", line.number if line else p.number, *generated)
        line.label = f"{what} of {p.label}"
        self.taken.append(line)
        return line


def _blocks(s: Reader, c: Control, p: Parameter, pattern: int, short: _ShortLines) -> None:
    if pattern > len(c.block_patterns):
        raise s.error(
            f"expected block patterns up to {len(c.block_patterns)} in the lines that end here, "
            f"but line {p.number} uses pattern {pattern}. Define it, or correct that line."
        )
    if p.block_method not in range(4):
        raise s.error(
            f"expected block functions from 0 to 3 in the lines that end here, but line "
            f"{p.number} has {p.block_method}. Correct it."
        )
    for years in c.block_patterns[pattern - 1]:
        line = short.take(p, f"the block from {years.start}", _generated_block(p))
        p.blocks.append(Block(years, line))


def read_changes(s: Reader, c: Control, columns: Columns, years: range) -> list[Line]:
    """Short lines come in their long lines' order: blocks or a trend, a link, then deviations."""
    given = short_lines(s, "a change over time")
    short = _ShortLines(given)
    for p, values in columns.items():
        p.link, deviates, first, last, phase, pattern, p.block_method = map(int, values)
        if pattern > 0:
            _blocks(s, c, p, pattern, short)
        elif pattern < 0:
            parts = zip(
                ("end", "middle", "width"), _generated_trend(p, pattern, years), strict=True
            )
            p.trend = Trend(pattern, *(short.take(p, f"the trend's {n}", own) for n, own in parts))
        for _ in range(bool(p.link) + (abs(p.link) // 100 == _LOGISTIC_LINK)):
            p.link_lines.append(short.take(p, "the link", _normal(-10, 10, 1, 0.5)))
        if deviates:
            sd = short.take(p, "the deviations' SD", _normal(0.0001, 2, 0.5, 0.5, -5))
            rho = short.take(p, "the deviations' correlation", _normal(-0.99, 0.99, 0, 0.5, -6))
            own = range(max(first, years[0]), min(last, years[-1]) + 1)
            p.deviations = Deviations(deviates, own, phase, sd, rho)
    if len(given) not in (0, len(short.taken)):
        raise s.error(
            f"expected {len(short.taken)} lines of {SHORT} values for the changes over time in the "
            f"parameters above, but found {len(given)}. Look here for a missing or extra line."
        )
    return short.taken
