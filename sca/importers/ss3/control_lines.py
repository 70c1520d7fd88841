"""Reading a section's parameter lines: 14 values each, then 7 for each change over time."""

import numpy as np

from sca.importers.ss3 import parameters as columns
from sca.importers.ss3.control import Control
from sca.importers.ss3.parameters import HIGH, LONG, LOW, SHORT, VALUE, Parameter
from sca.importers.stream import Stream

_GENERATE = -12345  # as a short line's lower bound
_GENERATED_SD = 0.5


def read_lines(s: Stream, c: Control, what: str, count: int) -> tuple[np.ndarray, np.ndarray]:
    """At least `count` long lines, and the short ones. Versions differ in how many more come."""
    lines: list[np.ndarray] = []
    while len(lines) < count or s.on_line() == LONG:
        start = s.at
        lines.append(s.numbers(f"{count} or more lines of {LONG} values for {what}", LONG))
        if s.left and s.lines[s.at] == s.lines[s.at - 1] and s.on_line() % LONG:
            raise s.error(
                f"expected {count} or more lines of {LONG} values for {what}, but number "
                f"{len(lines)} does not end with its line. Look here for a missing line or value.",
                start,
            )
    found = np.reshape(lines, (-1, LONG)), s.rows_of_width(f"changes over time in {what}", SHORT)
    c.all_lines += found
    return found


def _blocks(s: Stream, c: Control, line: np.ndarray) -> list[range]:
    if (pattern := int(line[columns.BLOCKS])) > len(c.block_patterns):
        raise s.error(
            f"expected block patterns up to {len(c.block_patterns)} in the lines that end here, "
            f"but one uses pattern {pattern}. Define it, or correct that line."
        )
    return c.block_patterns[pattern - 1] if pattern > 0 else []


def _deviations(parameter: Parameter, sd: float, years: range) -> None:
    line = parameter.line
    if line[columns.DEVIATION_PHASE] < 0:  # they stay at zero
        return
    first, last = (int(year) for year in line[[columns.FIRST_YEAR, columns.LAST_YEAR]])
    parameter.deviation_years = range(max(first, years[0]), min(last, years[-1]) + 1)
    bounded = (line[VALUE] - line[LOW]) * (line[HIGH] - line[VALUE]) / (line[HIGH] - line[LOW])
    scale = {1: line[VALUE], 5: bounded}.get(int(line[columns.DEVIATES] % 10), 1.0)
    parameter.deviation_sd = float(np.nan_to_num(abs(sd * scale)))


def with_changes(
    s: Stream, c: Control, lines: list[np.ndarray], short: np.ndarray, years: range
) -> list[Parameter]:
    """Short lines come in their long lines' order: blocks or a trend, a link, then deviations.

    A section without any has SS3 generate them.
    """
    parameters, at = [Parameter(line) for line in lines], 0

    def next_line(generated: np.ndarray) -> np.ndarray:
        nonlocal at
        at += 1
        return short[at - 1] if at <= len(short) and short[at - 1, LOW] != _GENERATE else generated

    for parameter, line in zip(parameters, lines, strict=True):
        offset = np.array([-10, 10, 0, 0, 1, 0, 4.0])
        generated = line[:SHORT] if line[columns.BLOCK_METHOD] == 2 else offset
        parameter.blocks = [(own, next_line(generated)) for own in _blocks(s, c, line)]
        if line[columns.BLOCKS] < 0:  # a trend
            at += 3
        if line[columns.LINK]:
            at += 2 if abs(line[columns.LINK]) // 100 == 4 else 1
        if line[columns.DEVIATES]:
            _deviations(parameter, next_line(np.full(SHORT, _GENERATED_SD))[VALUE], years)
            at += 1  # their autocorrelation
    if len(short) not in (0, at):
        raise s.error(
            f"expected {at} lines of {SHORT} values for the changes over time in the parameters "
            f"above, but found {len(short)}. Look here for a missing or extra line."
        )
    return parameters
