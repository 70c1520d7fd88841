"""The status of each area, by the same rules as the whole stock's.

An area's SPR is its SSB in equilibrium, with movement, over the same with no fishing anywhere. Its
F35% scales every fishery of the stock alike until that share is 35%. So areas that exchange no fish
have the points that they would have if each were fitted alone.
"""

from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from sca.advice.once import lock_of, shared_property
from sca.advice.standing import Quantities, Standing, f_levels, ssb_levels, standing_of
from sca.inputs.settings import FLevel, Settings, SsbLevel
from sca.inputs.settings.levels import Level
from sca.stored.fit import StoredFit
from sca.stored.summaries import require_areas

if TYPE_CHECKING:
    from sca.dynamics.area_points import AreaPoints


def applies_to_areas(level: Level) -> bool:
    """MSY, and a biomass stated as a number, are of the whole stock and have no part by area."""
    return level.of != "msy" and (isinstance(level, FLevel) or level.value is None)


class AreaStanding:
    """Arrays are by row of the whole stock's `few` draws, then by year and area."""

    def __init__(self, whole: Standing) -> None:
        self.whole, self.settings, self._levels = whole, whole.settings, whole.few
        self._tables: dict[float, pd.DataFrame] = {}

    def series(self, name: str) -> np.ndarray:
        """Such as `ssb`. `fbar` is that of the spawning sex."""
        return self._levels.series(f"{name}_by_area")

    def ssb(self, level: SsbLevel) -> np.ndarray:
        return self._levels.ssb_by_area(level)

    def ssb_over(self, level: SsbLevel) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.series("ssb") / self.ssb(level)

    def f(self, level: FLevel) -> np.ndarray:
        """NaN where no F reaches the level, and in an area with no fishing to scale."""
        fbar = self.series("fbar")
        if level.value is not None:
            return np.full(fbar.shape, float(level.value))
        return np.where(fbar > 0, fbar * self._multiple(level), np.nan)

    def f_over(self, level: FLevel) -> np.ndarray:
        """It counts the fishing that an area's spawners meet elsewhere, so a refuge has one too."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if level.value is None:
                ratio = 1 / self._multiple(level)
            else:
                ratio = self.series("fbar") / level.value
        return np.where(np.isnan(ratio), 0.0, ratio)

    def _multiple(self, level: FLevel) -> np.ndarray:
        """Of the year's fishing, in every area, that would just reach the level."""
        assert level.spr_percent is not None
        at = self.settings.reference_points.status_percents.index(level.spr_percent)
        return level.share * self._points.multiple[:, at]

    @shared_property
    def _points(self) -> "AreaPoints":
        from sca.dynamics.area_points import area_points

        targets = np.array(self.settings.reference_points.status_percents) / 100
        return self._levels.compute(area_points, self._levels.recruitment_weights, targets)

    def table(self, prob: float = 0.95) -> pd.DataFrame:
        if prob not in self._tables:
            stock, parts = self.settings.stock, []
            for name, ends in (self._of_ssb(prob) | self._of_f(prob)).items():
                for at, area in enumerate(stock.areas):
                    labels = {"area": area, "quantity": name, "year": stock.years.values}
                    own = {end: values[:, at] for end, values in ends.items()}
                    parts.append(pd.DataFrame({**labels, "sex": stock.sexes[0], **own}))
            self._tables[prob] = pd.concat(parts, ignore_index=True)
        return self._tables[prob].copy()

    def _of_ssb(self, prob: float) -> Quantities:
        found: Quantities = {}
        for name, (short, level) in ssb_levels(self.settings).items():
            if applies_to_areas(level):
                ssb, ratio = self.ssb(level), self.ssb_over(level)
                found |= self.whole.ssb_rows(name, short, ssb, ratio, prob)
        return found

    def _of_f(self, prob: float) -> Quantities:
        found = {"spr": self.whole.shares(self._points.spr, prob)}
        for name, (short, level) in (_spr_levels(self.settings) | f_levels(self.settings)).items():
            if applies_to_areas(level):
                found |= self.whole.f_rows(name, short, self.f(level), self.f_over(level), prob)
        return found


def _spr_levels(settings: Settings) -> dict[str, tuple[str, FLevel]]:
    return {name: (name, FLevel(of=name)) for name in settings.reference_points.names}


_known: WeakKeyDictionary[StoredFit, AreaStanding] = WeakKeyDictionary()


def area_standing_of(fit: StoredFit) -> AreaStanding:
    require_areas(fit.settings, "status_by_area")
    with lock_of(area_standing_of):
        if fit not in _known:
            _known[fit] = AreaStanding(standing_of(fit))
    return _known[fit]
