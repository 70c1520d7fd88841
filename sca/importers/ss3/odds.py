"""Our odds of settling or moving, whose log is one of SS3's parameters plus a constant."""

import math
from itertools import groupby

import numpy as np

from sca.importers.draft import expit
from sca.importers.ss3 import priors
from sca.importers.ss3.carrying import DEVIATIONS, HELD_AFTER, TRENDS, Carrier, part, selector
from sca.importers.ss3.parameters import (
    MULTIPLY,
    REPLACE,
    Block,
    Deviations,
    Line,
    Parameter,
    Trend,
)
from sca.inputs.parameters.parameter import Key


def _kind(own: Deviations | None) -> str | None:
    return DEVIATIONS.get(own.link % 10) if own and own.act and own.link > 0 else None


def can_shift(p: Parameter) -> bool:
    """A change that multiplies a parameter would multiply the constant too."""
    return not (p.blocks_act and p.block_method == MULTIPLY) and _kind(p.deviations) != "factor"


def _shifted(p: Parameter, shift: float) -> Parameter:
    if not shift:
        return p
    p.changes_settled = True
    new = Parameter(**vars(priors.rescaled(p, 1, shift)), block_method=p.block_method)
    new.blocks, new.trend, new.deviations = p.blocks, p.trend, p.deviations
    if p.block_method == REPLACE:
        new.blocks = [Block(years, priors.rescaled(line, 1, shift)) for years, line in p.blocks]
    if p.trend and TRENDS.get(p.trend.code) == "values":
        new.trend = p.trend._replace(end=priors.rescaled(p.trend.end, 1, shift))
    return new


def _on_trend(p: Parameter, trend: Trend, years: np.ndarray) -> np.ndarray:
    end, middle, width = (np.float64(line.value) for line in trend[1:])
    if TRENDS[trend.code] == "logits":
        end = expit(np.log(np.divide(p.value - p.low, p.high - p.value)) + 2 * end)
        middle = expit(math.log(2) + 2 * middle)
    if TRENDS[trend.code] != "values":
        end, middle = p.low + end * (p.high - p.low), years[0] + middle * np.ptp(years)
    gone = np.vectorize(math.erf)((years - middle) / (width * math.sqrt(2)))
    return p.value + (end - p.value) * (gone - gone[0]) / (gone[-1] - gone[0])


def _with_deviations(values: np.ndarray, own: Deviations, years: np.ndarray) -> np.ndarray:
    kept = {"walk": 1.0, "decaying": own.correlation.value}.get(_kind(own) or "", 0.0)
    effects, last = np.zeros(len(years)), 0.0
    for year, deviation in zip(own.years, own.in_par or (), strict=False):
        effects[years == year] = last = kept * last + own.sd.value * deviation
    if own.link > HELD_AFTER:
        effects[years > own.years[-1]] = last
    return values * np.exp(effects) if _kind(own) == "factor" else values + effects


def held_by_year(carrier: Carrier, p: Parameter) -> np.ndarray:
    """Its value in each year, for a parameter that we can neither estimate nor let change."""
    years = np.array(carrier.draft.years)
    values = np.array([p.in_year(year) for year in years])
    if p.trend and p.trend.code in TRENDS:
        values = _on_trend(p, p.trend, years)
    if p.deviations and _kind(p.deviations):
        values = _with_deviations(values, p.deviations, years)
    has_unknown_trend = p.trend and p.trend.code not in TRENDS
    has_unknown_deviations = p.deviations and p.deviations.act and not _kind(p.deviations)
    p.changes_settled = not (has_unknown_trend or has_unknown_deviations)
    carrier.hold(p)
    if p.changes:
        carrier.draft.approximated(
            f"The changes over time in {p} are held at SS3's values.",
            "None at those values, but they are not estimated, and their penalty is not counted.",
        )
    return values


class Odds:
    def __init__(self, carrier: Carrier) -> None:
        self.carrier = carrier
        self._first: dict[Parameter, tuple[Key, float]] = {}  # where each is carried, and its shift

    def carry(self, key: Key, p: Parameter, shift: float) -> None:
        """Odds that have the same parameter as earlier ones follow those."""
        if p.constant:
            self.carrier.fix(key, priors.exp(self.carrier.hold(p) + shift))
        elif p not in self._first:
            self._first[p] = key, shift
            self.carrier.carry(key, _shifted(p, shift), logged=True)
        elif shift == self._first[p][1]:
            self.carrier.tie(key, self._first[p][0])
        else:
            base = {"base": selector(self._first[p][0]), "by": "factor"}
            self.carrier.draft.settings["offsets"][selector(key)] = base
            self.carrier.fix(part(key, "offset"), shift - self._first[p][1])

    def fix_by_year(self, key: Key, logs: np.ndarray) -> None:
        """With a block for each run of years whose value is not the first year's."""

        def fixed(value: float) -> tuple:
            return "", 0, value, value, value, 0, 0, 0, -1

        p = Parameter(*fixed(logs[0]))
        p.block_method = REPLACE
        for value, run in groupby(zip(logs, self.carrier.draft.years, strict=True), lambda x: x[0]):
            years = [year for _, year in run]
            if value != logs[0]:
                p.blocks.append(Block(range(years[0], years[-1] + 1), Line(*fixed(value))))
        self.carrier.carry(key, p, logged=True)
