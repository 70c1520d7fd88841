"""A control file's parameter lines: their columns, their changes over time and their priors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from sca.importers.draft import Draft, Table, lognormal

LONG, SHORT = 14, 7
# A parameter is held only at a negative phase: ADMB estimates one of phase 0 from the start.
LOW, HIGH, VALUE, PRIOR, PRIOR_SD, PRIOR_TYPE, PHASE = range(SHORT)
LINK, DEVIATES, FIRST_YEAR, LAST_YEAR, DEVIATION_PHASE, BLOCKS, BLOCK_METHOD = range(SHORT, LONG)


def varies(lines: np.ndarray) -> bool:
    """Whether any line has an environmental link, deviations or blocks."""
    return bool(lines[..., [LINK, DEVIATES, BLOCKS]].any())


@dataclass(eq=False)
class Parameter:
    line: np.ndarray
    blocks: list[tuple[range, np.ndarray]] = field(default_factory=list)  # each with a short line
    deviation_years: range = range(0)
    deviation_sd: float = 0.0  # in the parameter's own unit

    @property
    def follows_something(self) -> bool:
        """A trend or an environmental variable, neither of which has a counterpart."""
        return bool(self.line[LINK] or self.line[BLOCKS] < 0)

    def block_in(self, year: int) -> int:
        """Where blocks overlap, the last holds. -1 stands for none."""
        return max((i for i, (years, _) in enumerate(self.blocks) if year in years), default=-1)

    def in_year(self, year: int) -> np.ndarray:
        """A short line for the value that the blocks give it."""
        if (i := self.block_in(year)) < 0:
            return self.line[:SHORT]
        method, own = self.line[BLOCK_METHOD], self.blocks[i][1]
        if method == 2:
            return own
        steps = np.array([line for _, line in self.blocks[0 if method == 3 else i : i + 1]])
        line, step = self.line[:SHORT].copy(), steps[:, VALUE].sum()
        line[VALUE] = line[VALUE] * np.exp(step) if method == 0 else line[VALUE] + step
        line[PRIOR_TYPE], line[PHASE] = 0, max(line[PHASE], steps[:, PHASE].max())
        return line


def in_year(parameters: Iterable[Parameter], year: int) -> np.ndarray:
    return np.reshape([parameter.in_year(year) for parameter in parameters], (-1, SHORT))


def periods(
    parameters: Sequence[Parameter], years: Sequence[int], apart: Sequence[int] = ()
) -> list[list[int]]:
    """Years that share their blocks, split also by whether they are among those set `apart`.

    Only the first period can have gaps: it is the years outside every block, if there are any.
    """

    def state(year: int) -> list[int]:
        return [0 if year in apart else -1, *(p.block_in(year) for p in parameters if p.blocks)]

    runs = [(max(key) < 0, list(run)) for key, run in groupby(years, state)]
    outside = [year for is_outside, run in runs if is_outside for year in run]
    inside = [run for is_outside, run in runs if not is_outside]
    return [outside, *inside] if outside else inside


def prior(line: np.ndarray, *, logged: bool = False, share: bool = False) -> Table | None:
    """None if there is no prior, or one so flat that only the bounds matter.

    `logged` means that the line is of the log of our parameter, and `share` that it lies below 1.
    """
    low, high, _, mean, sd, kind = line[:PHASE]
    if kind not in range(1, 7) or sd <= 0 or (kind == 1 and sd < 1):
        return None
    if kind in (3, 4):
        log_median = mean - sd**2 / 2 if kind == 4 else mean
        return None if logged else lognormal(np.exp(log_median), sd)
    if kind == 1:  # a symmetric beta between the bounds, whose "SD" is its exponent
        mean, sd = (low + high) / 2, (high - low) / 2 / np.sqrt(2 * sd + 3)
    if sd > high - low:
        return None
    if logged:
        return lognormal(np.exp(mean), sd)
    if kind == 5:
        return {"dist": "gamma", "shape": float((mean / sd) ** 2), "rate": float(mean / sd**2)}
    if kind < 3 and share and (size := mean * (1 - mean) / sd**2 - 1) > 0:
        return {"dist": "beta", "a": float(mean * size), "b": float((1 - mean) * size)}
    return {"dist": "normal", "mean": float(mean), "sd": float(sd)}


def rescaled(line: np.ndarray, factor: float) -> np.ndarray:
    """The line of a parameter that is so many times this one."""
    line = line.copy()
    line[[LOW, HIGH, VALUE]] *= factor
    if line[PRIOR_TYPE] in (3, 4):
        line[PRIOR] += np.log(factor)
    elif line[PRIOR_TYPE] != 1:
        line[[PRIOR, PRIOR_SD]] *= factor
    return line


def between(low: float, high: float) -> Table:
    """For a parameter whose default prior would be centred on SS3's initial value."""
    return {"dist": "uniform", "lower": float(max(low, 0)), "upper": float(high)}


def carry(
    draft: Draft, key: str, line: np.ndarray, *, logged: bool = False, share: bool = False
) -> None:
    """Fix one of our parameters if SS3 fixes it, and otherwise give it SS3's prior, if any."""
    if line[PHASE] < 0:
        draft.fix(key, np.exp(line[VALUE]) if logged else line[VALUE])
    elif stated := prior(line, logged=logged, share=share):
        draft.settings["priors"][key] = stated
