"""The tables of equilibrium reference points, and of the curves that they lie on."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.inputs.settings import Settings
from sca.stored.summaries import levels


class Quantity(NamedTuple):
    """By row. A missing value is +inf or -inf where it is known to lie beyond all the others."""

    name: str
    values: np.ndarray
    unit: str = ""
    reasons: np.ndarray | None = None  # why each row is missing


class Solved(NamedTuple):
    settings: Settings
    points: list[Quantity]
    curves: list[Quantity]
    fbars: np.ndarray  # at which the curves are given
    at_mode: int  # how many of the first rows are the mode's
    has_spread: bool
    notes: list[str]
    warnings: list[str]
    by_area: dict[str, list[Quantity]]  # at each point, by row and area


class EquilibriumTables:
    def __init__(self, solved: Solved) -> None:
        self._solved, self._settings, self._at_mode = solved, solved.settings, solved.at_mode
        self.notes, self.warnings = solved.notes, solved.warnings

    def reference_points(self, prob: float = 0.95) -> pd.DataFrame:
        """Each point, the share of draws in which it is `missing`, and the reason in `note`."""
        rows = []
        for point in self._solved.points:
            missing = ~np.isfinite(point.values[self._at_mode :])
            ends = self._ends(point.values, prob)
            if point.name.startswith("p_"):
                known = self._solved.has_spread and missing.mean() < 0.5
                ends = [np.nanmean(point.values[self._at_mode :]) if known else np.nan]
                ends += [np.nan, np.nan]
            rows.append((point.name, *ends, point.unit, missing.mean(), self._note(point)))
        columns = ["quantity", "estimate", "lower", "upper", "unit", "missing", "note"]
        return pd.DataFrame(rows, columns=columns)

    def by_area(self, prob: float = 0.95) -> pd.DataFrame:
        """Each `area` while the whole stock is fished at each `point`. Empty without areas.

        `f` is the area's mean F on the scale of the fit's, and `fbar` that of the settled stock.
        Amounts per recruit are for one recruit of the whole stock, so they add up over the areas.
        """
        rows = [
            (point, area, own.name, *self._ends(own.values[:, i], prob), own.unit)
            for point, quantities in self._solved.by_area.items()
            for i, area in enumerate(self._settings.stock.areas)
            for own in quantities
        ]
        columns = ["point", "area", "quantity", "estimate", "lower", "upper", "unit"]
        return pd.DataFrame(rows, columns=columns)

    def _main_by_area(self) -> pd.DataFrame:
        """The rows that a summary shows."""
        table = self.by_area()
        points = "unfished", "f_current", *self._settings.reference_points.names, "fmsy"
        shown = ["f", "yield_per_recruit", "spr"]
        if "ssb" in set(table["quantity"]):
            shown = ["f", "spr", "recruitment", "ssb", "yield"]
        return table[table["point"].isin(points) & table["quantity"].isin(shown)]

    def curves(self, prob: float = 0.95) -> pd.DataFrame:
        """Yield per recruit and SPR against fbar; with a curve, also yield, SSB and recruitment."""
        rows = [
            (curve.name, fbar, *self._ends(values, prob), curve.unit)
            for curve in self._solved.curves
            for fbar, values in zip(self._solved.fbars, curve.values.T, strict=True)
        ]
        columns = ["quantity", "fbar", "estimate", "lower", "upper", "unit"]
        return pd.DataFrame(rows, columns=columns)

    def _ends(self, values: np.ndarray, prob: float) -> list[float]:
        """Nothing is given from a minority of draws."""
        spread, ends, wanted = values[self._at_mode :], np.full(3, np.nan), levels(prob)
        if self._solved.has_spread and np.isnan(spread).mean() < 0.5:
            with np.errstate(invalid="ignore"):
                ends = np.quantile(spread[~np.isnan(spread)], wanted)
            if np.isfinite(spread).mean() <= 0.5:
                ends[0] = np.nan
        if self._at_mode:
            ends[0] = values[0]
        return np.where(np.isfinite(ends), ends, np.nan).tolist()

    def _note(self, point: Quantity) -> str:
        if point.reasons is None:
            return ""
        reasons = np.where(np.isfinite(point.values), "", point.reasons)
        if len(set(reasons)) == 1:
            return str(reasons[0])
        shares = pd.Series(reasons[self._at_mode :]).value_counts(normalize=True)
        parts = [f"at the mode {reasons[0]}"] if self._at_mode and reasons[0] else []
        return "; ".join(parts + [f"in {p:.1%} of draws {why}" for why, p in shares.items() if why])
