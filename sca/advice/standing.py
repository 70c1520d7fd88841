"""A fit's status in every year: SSB and F against each level, and the chance of passing a limit."""

from functools import cached_property
from statistics import NormalDist
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from sca.advice.levels import Levels
from sca.inputs.settings import FLevel, Settings, SsbLevel
from sca.stored.fit import StoredFit
from sca.stored.summaries import levels, normal_deviates, unlink

STEP = 1e-3  # from the mode, in SDs, for the slopes of the delta method
CLOUD = 400


class Standing:
    """Arrays lead with a row for each posterior draw.

    A mode-only fit has the mode, then a small step along each axis of its normal approximation.
    Those give intervals by the delta method on the log, as `fit.timeseries()` has them.
    """

    def __init__(self, fit: StoredFit) -> None:
        self.settings, self.sampled = fit.settings, fit.method != "map"
        self.has_spread = self.sampled or not fit.diagnostics.get("undetermined")
        if self.sampled or not self.has_spread:
            self.levels = Levels(fit.model, fit._values(), fit._group("posterior"))
        else:
            self.levels = Levels(fit.model, _steps_from_mode(fit))

    def ssb_over(self, level: SsbLevel) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.levels.series("ssb") / self.levels.ssb(level)

    def f_over(self, level: FLevel) -> np.ndarray:
        """0 where no F reaches the level, or nothing was fished: that F did not pass it."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = self.levels.series("fbar") / self.levels.f(level)
        return np.where(np.isnan(ratio), 0.0, ratio)

    def ends(self, rows: np.ndarray, prob: float = 0.95) -> dict[str, np.ndarray]:
        """The estimate and interval of a positive quantity. Nothing comes from a few draws."""
        with np.errstate(all="ignore"):
            if self.sampled:
                known = np.isnan(rows).mean(0) < 0.5
                found = np.nanquantile(np.where(known, rows, np.inf), levels(prob), axis=0)
            else:
                factors = np.exp(np.multiply.outer(normal_deviates(prob), self._log_sd(rows)))
                factors[0] = 1.0
                found = rows[0] * factors
        found = np.where(np.isfinite(found), found, np.nan)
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
            return rows[np.unique(np.linspace(0, len(rows) - 1, CLOUD).round().astype(int))]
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

    @cached_property
    def _rows(self) -> dict[str, np.ndarray]:
        """Each level, and SSB or F over it, by its name in the table."""
        rows = {}
        for name, (over, ssb_level) in ssb_levels(self.settings).items():
            rows[name], rows[over] = self.levels.ssb(ssb_level), self.ssb_over(ssb_level)
        for name, (over, f_level) in f_levels(self.settings).items():
            level = self.levels.f(f_level)
            # One that no F reaches counts as larger than any other, as F35% does.
            rows[name], rows[over] = np.where(np.isnan(level), np.inf, level), self.f_over(f_level)
        return rows

    def table(self, prob: float = 0.95) -> pd.DataFrame:
        settings, rows = self.settings, self._rows
        found = {name: self.ends(values, prob) for name, values in rows.items()}
        chances = {
            "p_overfished": self.chance_below(rows["ssb_over_limit"]),
            "p_overfishing": self.chance_above(rows["f_over_limit"]),
        }
        for name, (over, _) in ssb_levels(settings).items():
            if name not in ("ssb_limit", "ssb_unfished", "ssb_unfished_dynamic"):
                chances[f"p_ssb_below_{over.removeprefix('ssb_over_')}"] = self.chance_below(
                    rows[over]
                )
        for name, (over, _) in f_levels(settings).items():
            if name != "f_limit":
                chances[f"p_f_above_{over.removeprefix('f_over_')}"] = self.chance_above(rows[over])
        found |= {name: {"estimate": chance} for name, chance in chances.items()}

        labels = {"year": settings.stock.years.values, "sex": settings.stock.sexes[0]}
        parts = [pd.DataFrame({"quantity": name, **labels, **ends}) for name, ends in found.items()]
        return pd.concat(parts, ignore_index=True)


def ssb_levels(settings: Settings) -> dict[str, tuple[str, SsbLevel]]:
    """The levels of SSB that this model has, each with the name of SSB over it."""
    points = settings.reference_points
    found = {"ssb_limit": ("ssb_over_limit", points.overfished)}
    if points.ssb_target:
        found["ssb_target"] = "ssb_over_target", points.ssb_target
    for percent in points.status_percents:
        name = f"ssb{percent:g}"
        found[name] = f"ssb_over_{name}", SsbLevel(of=name)
    for kind in ("unfished", "unfished_dynamic"):
        # A user's level must be a share of these, so the whole is made without that check.
        found[f"ssb_{kind}"] = f"ssb_over_{kind}", SsbLevel.model_construct(of=kind)
    if settings.has_curve:
        found["ssb_msy"] = "ssb_over_ssb_msy", SsbLevel(of="msy")
    return found


def f_levels(settings: Settings) -> dict[str, tuple[str, FLevel]]:
    """Likewise. F35% and its kin are in `fit.reference_points()`."""
    points = settings.reference_points
    found = {"f_limit": ("f_over_limit", points.overfishing)}
    if points.f_target:
        found["f_target"] = "f_over_target", points.f_target
    if settings.has_curve:
        found["fmsy"] = "f_over_fmsy", FLevel(of="msy")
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
    if fit not in _known:
        _known[fit] = Standing(fit)
    return _known[fit]
