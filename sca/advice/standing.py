"""A fit's status in every year: SSB and F against each level, and the chance of passing a limit."""

from statistics import NormalDist
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from sca.advice.levels import Levels
from sca.advice.once import lock_of
from sca.inputs.settings import FLevel, Settings, SsbLevel
from sca.stored.fit import StoredFit
from sca.stored.summaries import levels, normal_deviates, unlink

STEP = 1e-3  # from the mode, in SDs, for the slopes of the delta method
FEW_DRAWS = 1000  # for what is slow to find; the same ones that `fit.equilibrium()` takes
CLOUD = 300
HUGE = 1e200

Quantities = dict[str, dict[str, np.ndarray]]  # each one's estimate, and any ends of its interval


class Standing:
    """Arrays lead with a row for each posterior draw, or for each of the `few`.

    A mode-only fit has the mode, then a small step along each axis of its normal approximation.
    Those give intervals by the delta method on the log, as `fit.timeseries()` has them.
    """

    def __init__(self, fit: StoredFit) -> None:
        self.settings, self.sampled = fit.settings, not fit._at_mode
        self.has_spread = self.sampled or not fit.diagnostics.get("undetermined")
        if self.sampled or not self.has_spread:
            self.levels = Levels(fit.model, fit._values(), fit._group("posterior"))
        else:
            self.levels = Levels(fit.model, _steps_from_mode(fit))
        self.few = self.levels
        if self.sampled:
            self.few = self.levels.of_rows(_evenly(len(self.levels.values), FEW_DRAWS))
        self._tables: dict[float, pd.DataFrame] = {}

    def _levels_for(self, level: SsbLevel | FLevel) -> Levels:
        on_curve = self.settings.has_curve and level.of in ("msy", "unfished")
        return self.few if on_curve else self.levels

    def ssb_over(self, level: SsbLevel) -> np.ndarray:
        own = self._levels_for(level)
        with np.errstate(divide="ignore", invalid="ignore"):
            return own.series("ssb") / own.ssb(level)

    def f_over(self, level: FLevel) -> np.ndarray:
        """0 where no F reaches the level, or nothing was fished: that F did not pass it."""
        own = self._levels_for(level)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = own.series("fbar") / own.f(level)
        return np.where(np.isnan(ratio), 0.0, ratio)

    def one(self, rows: np.ndarray) -> dict[str, float]:
        """As `ends`, for a single number in each row."""
        return {name: float(end[0]) for name, end in self.ends(rows[:, None]).items()}

    def share(self, rows: np.ndarray) -> dict[str, float]:
        """Likewise for a share."""
        return {name: float(end[0]) for name, end in self.shares(rows[:, None]).items()}

    def shares(self, rows: np.ndarray, prob: float = 0.95) -> dict[str, np.ndarray]:
        """As `ends`, but the interval is made on the odds, so as to stay below 1."""
        shares = np.minimum(rows, 1 - 1e-12)
        by_odds = self.ends(shares / (1 - shares), prob)
        return {name: odds / (1 + odds) for name, odds in by_odds.items()}

    def ends(self, rows: np.ndarray, prob: float = 0.95) -> dict[str, np.ndarray]:
        """The estimate and interval of a positive quantity. Nothing comes from a few draws."""
        with np.errstate(all="ignore"):
            if self.sampled:
                known = np.isnan(rows).mean(0) < 0.5
                # A quantile beside an infinite draw would be NaN, so a huge number stands in.
                rows = np.minimum(np.where(known, rows, np.inf), HUGE)
                found = np.nanquantile(rows, levels(prob), axis=0)
            else:
                factors = np.exp(np.multiply.outer(normal_deviates(prob), self._log_sd(rows)))
                factors[0] = 1.0
                found = rows[0] * factors
        found = np.where(found < HUGE**0.5, found, np.nan)
        return dict(zip(("estimate", "lower", "upper"), found, strict=True))

    def chance_above(self, ratio: np.ndarray) -> np.ndarray:
        """That a ratio is above 1, among the draws that have it."""
        with np.errstate(all="ignore"):
            if self.sampled:
                known = (~np.isnan(ratio)).sum(0)
                return np.where(known > len(ratio) / 2, (ratio > 1).sum(0) / known, np.nan)
            deviates = np.log(ratio[0]) / self._log_sd(ratio)
            chance = np.vectorize(NormalDist().cdf)(deviates)
        # A year's SSB against itself is 1 exactly, and so is not above it.
        return np.where(self.has_spread & (ratio == 1).all(0), 0.0, chance)

    def chance_below(self, ratio: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self.chance_above(1 / ratio)

    def cloud(self, rows: np.ndarray) -> np.ndarray:
        """Some joint draws to plot; none for a fit with no measure of its uncertainty."""
        if self.sampled:
            few = rows[_evenly(len(rows), FEW_DRAWS)]  # so that any two quantities stay in step
            return few[_evenly(len(few), CLOUD)]
        if not self.has_spread:
            return rows[:0]
        noise = np.random.default_rng(0).standard_normal((CLOUD, len(rows) - 1))
        return rows[0] * np.exp(noise @ self._slopes(rows))

    def _slopes(self, rows: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.where(rows[1:] == rows[0], 0.0, np.log(rows[1:] / rows[0]) / STEP)

    def _log_sd(self, rows: np.ndarray) -> np.ndarray:
        if not self.has_spread:
            return np.full(rows.shape[1:], np.nan)
        return np.sqrt((self._slopes(rows) ** 2).sum(0))

    def table(self, prob: float = 0.95) -> pd.DataFrame:
        if prob not in self._tables:
            stock = self.settings.stock
            labels = {"year": stock.years.values, "sex": stock.sexes[0]}
            found = self._of_ssb(prob) | self._of_f(prob)
            parts = [pd.DataFrame({"quantity": name, **labels, **found[name]}) for name in found]
            self._tables[prob] = pd.concat(parts, ignore_index=True)
        return self._tables[prob].copy()

    def _of_ssb(self, prob: float) -> Quantities:
        found: Quantities = {}
        for name, (short, level) in ssb_levels(self.settings).items():
            ssb = self._levels_for(level).ssb(level)
            found |= self.ssb_rows(name, short, ssb, self.ssb_over(level), prob)
        return found

    def ssb_rows(
        self, name: str, short: str, ssb: np.ndarray, ratio: np.ndarray, prob: float
    ) -> Quantities:
        """A level, SSB over it, and the chance of being below it."""
        found = {name: self.ends(ssb, prob), f"ssb_over_{short}": self.ends(ratio, prob)}
        if not short.startswith("unfished"):
            risk = "p_overfished" if short == "limit" else f"p_ssb_below_{short}"
            found[risk] = {"estimate": self.chance_below(ratio)}
        return found

    def _of_f(self, prob: float) -> Quantities:
        found: Quantities = {}
        for name, (short, level) in f_levels(self.settings).items():
            f = self._levels_for(level).f(level)
            found |= self.f_rows(name, short, f, self.f_over(level), prob)
        return found

    def f_rows(
        self, name: str, short: str, f: np.ndarray, ratio: np.ndarray, prob: float
    ) -> Quantities:
        """A level, F over it, and the chance of being above it."""
        risk = "p_overfishing" if short == "limit" else f"p_f_above_{short}"
        return {
            # One that no F reaches counts as larger than any other, as F35% does.
            name: self.ends(np.where(np.isnan(f), np.inf, f), prob),
            f"f_over_{short}": self.ends(ratio, prob),
            risk: {"estimate": self.chance_above(ratio)},
        }


def _evenly(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def ssb_levels(settings: Settings) -> dict[str, tuple[str, SsbLevel]]:
    """The levels of SSB that this model has, each with its short name in ratios and risks."""
    points = settings.reference_points
    found = {"ssb_limit": ("limit", points.overfished)}
    if points.ssb_target:
        found["ssb_target"] = "target", points.ssb_target
    for percent in points.status_percents:
        name = f"ssb{percent:g}"
        found[name] = name, SsbLevel(of=name)
    for kind in ("unfished", "unfished_dynamic"):
        # A user's level must be a share of these, so the whole is made without that check.
        found[f"ssb_{kind}"] = kind, SsbLevel.model_construct(of=kind)
    if settings.has_curve:
        found["ssb_msy"] = "ssb_msy", SsbLevel(of="msy")
    return found


def f_levels(settings: Settings) -> dict[str, tuple[str, FLevel]]:
    """Likewise. F35% and its kin are in `fit.reference_points()`."""
    points = settings.reference_points
    found = {"f_limit": ("limit", points.overfishing)}
    if points.f_target:
        found["f_target"] = "target", points.f_target
    if settings.has_curve:
        found["fmsy"] = "fmsy", FLevel(of="msy")
    return found


def _steps_from_mode(fit: StoredFit) -> np.ndarray:
    mode, (centre, bounds) = fit._values(), fit._linked_mode()
    covariance = fit._group("parameters")["covariance"].to_numpy()
    variances, axes = np.linalg.eigh(covariance)
    steps = STEP * (axes * np.sqrt(np.maximum(variances, 0.0))).T
    moved = np.where(np.diag(covariance) > 0, unlink(centre + steps, *bounds), mode)
    return np.vstack([mode, moved])


_known: WeakKeyDictionary[StoredFit, Standing] = WeakKeyDictionary()


def standing_of(fit: StoredFit) -> Standing:
    """Made once for a fit, since its table, its summary and its report all read it."""
    with lock_of(standing_of):
        if fit not in _known:
            _known[fit] = Standing(fit)
    return _known[fit]


def levels_of(fit: StoredFit, values: np.ndarray) -> Levels:
    """Where the rows are those of the fit's status, what was found for that serves again."""
    is_stored = hasattr(fit, "_tree") and not fit._at_mode
    if is_stored and np.array_equal(values, fit._values(FEW_DRAWS)):
        return standing_of(fit).few
    return Levels(fit.model, values)
