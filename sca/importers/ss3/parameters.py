"""A control file's parameters: each one's line, its changes over time and its value in the .par."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

LONG, SHORT = 14, 7  # values on the line of a parameter, and of one of its changes
MULTIPLY, ADD, REPLACE, ADD_TO_LAST = range(4)  # how a block acts


@dataclass(eq=False)
class Line:
    label: str
    number: int  # in the control file
    low: float
    high: float
    initial: float
    prior_mean: float
    prior_sd: float
    prior_type: float
    phase: float
    _: KW_ONLY
    in_par: float | None = None
    # The translation marks each line that it carries over, explains, or finds to have no effect.
    # Whatever is left unmarked is listed among the differences.
    settled: bool = False

    @property
    def estimated(self) -> bool:
        """ADMB estimates a parameter of phase 0 from the start."""
        return self.phase >= 0

    @property
    def value(self) -> float:
        return self.initial if self.in_par is None else self.in_par

    def __str__(self) -> str:
        return f"{self.label} (line {self.number})"


class Block(NamedTuple):
    years: range
    line: Line


class Trend(NamedTuple):
    code: int  # -1, -2 or -3
    end: Line
    middle: Line
    width: Line


@dataclass(eq=False)
class Deviations:
    link: int
    years: range  # within the model's
    phase: float
    sd: Line
    correlation: Line
    in_par: list[float] | None = None

    @property
    def act(self) -> bool:
        return bool(self.years) and (self.phase >= 0 or any(self.in_par or ()))


@dataclass(eq=False)
class Parameter(Line):
    block_method: int = 0
    blocks: list[Block] = field(default_factory=list)
    trend: Trend | None = None
    link: int = 0  # to an environmental variable, or to the stock's size
    link_lines: list[Line] = field(default_factory=list)
    deviations: Deviations | None = None
    changes_settled: bool = False

    @property
    def short_lines(self) -> list[Line]:
        """In the order of the control file."""
        lines = [block.line for block in self.blocks] + list(self.trend[1:] if self.trend else ())
        own = self.deviations
        return lines + self.link_lines + ([own.sd, own.correlation] if own else [])

    @property
    def blocks_act(self) -> bool:
        """Not if all are held at the value that the parameter has anyway."""
        if self.block_method == REPLACE and self.estimated:
            return bool(self.blocks)
        same = self.value if self.block_method == REPLACE else 0
        return any(line.estimated or line.value != same for _, line in self.blocks)

    @property
    def changes(self) -> bool:
        """Whether it changes over time in a way that can be carried over."""
        return bool(self.blocks_act or self.trend or (self.deviations and self.deviations.act))

    @property
    def constant(self) -> bool:
        return not self.estimated and not self.changes

    def in_year(self, year: int) -> float:
        """Under its blocks alone. Where they overlap, the last holds."""
        value = summed = self.value
        for years, line in self.blocks:
            summed += line.value
            if year in years:
                factor = math.exp(min(line.value, 700))
                ways = (self.value * factor, self.value + line.value, line.value, summed)
                value = ways[self.block_method]
        return value


def without_effect(*parameters: Line) -> None:
    """Mark parameters that bear on no result in SS3 either."""
    for parameter in parameters:
        parameter.settled = True
        if isinstance(parameter, Parameter):
            parameter.changes_settled, parameter.link = True, 0
