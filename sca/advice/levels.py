"""What a stated level of SSB or F comes to in each draw: for status, harvest rules and risks.

    levels = Levels(fit.model, values)
    levels.ssb(SsbLevel(of="unfished", share=0.2))[:, -1]  # by draw, in the last fitted year
    levels.f(fit.settings.reference_points.overfishing)[:, -1]

Nothing is computed until it is asked for, and nothing twice.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from sca.advice.doubts import present_recruitment_years, with_weights_filled
from sca.advice.once import shared_property
from sca.advice.years import mean_weights, open_years
from sca.inputs.checks.advice import Gaps
from sca.inputs.model import Model
from sca.inputs.settings import FLevel, Span, SsbLevel
from sca.inputs.units import weight_scale
from sca.stored.summaries import AREA_SERIES, series_names

if TYPE_CHECKING:
    from sca.dynamics.by_age import Parts
    from sca.dynamics.msy import Msy


@lru_cache(maxsize=4)  # a closed loop asks in every year
def mean_recruitment_years(model: Model) -> Span:
    """As stated, or else every year of the last regime whose recruits the data have seen."""
    stated = model.settings.reference_points.recruitment_years
    return stated or present_recruitment_years(model) or model.settings.stock.years


def msy_year(model: Model) -> int:
    """The year whose biology and selectivity MSY rests on: the last with a known, open fishery."""
    fished = {year for years in open_years(model).values() for year in years}
    catch = Gaps.of(model).catch
    informed = fished - set(catch.loc[~catch["informed"], "year"])
    return max(informed or fished, default=model.settings.stock.years.last)


class Levels:
    """Arrays are by row of `values`, then by fitted year. F is the spawning sex's fbar.

    `stored` is a posterior with the series of those same rows, which saves computing them.
    With `singly`, rows are run one by one: a program more to compile, and quicker for one row.
    """

    def __init__(
        self,
        model: Model,
        values: np.ndarray,
        stored: xr.Dataset | None = None,
        singly: bool = False,
    ) -> None:
        self.model, self.settings, self.values = model, model.settings, values
        self._stored, self._singly = stored, singly
        self._shape = len(values), len(self.settings.stock.years.values)

    def of_rows(self, chosen: np.ndarray) -> "Levels":
        """The same for some of the draws."""
        if len(chosen) == len(self.values):
            return self
        names = series_names(self.settings)
        names += [f"{name}_by_area" for name in AREA_SERIES if self.settings.stock.areas]
        stacked = self._posterior[names].stack(row=("chain", "draw"), create_index=False)
        stored = stacked.isel(row=chosen).transpose("row", ...).expand_dims("one_chain")
        return Levels(self.model, self.values[chosen], stored)

    @shared_property
    def first_row(self) -> "Levels":
        return Levels(self.model, self.values[:1])

    def compute(self, function: Callable, *shared: Any) -> Any:
        """`function(design, values, *shared)` of the dynamics, for each row."""
        return self._over_draws(function, self._design, shared=shared)

    def ssb(self, level: SsbLevel) -> np.ndarray:
        """NaN in a draw that has no MSY, if the level needs one."""
        if level.value is not None:
            return np.full(self._shape, float(level.value))
        if level.year is not None:
            column = level.year - self.settings.stock.years.first
            whole = self._every_year(self.series("ssb")[:, column])
        elif level.spr_percent is not None:
            whole = level.spr_percent / 100 * self._unfished_at_mean_recruitment
        elif level.of == "unfished_dynamic":
            whole = self._unfished_dynamic
        elif level.of == "msy":
            whole = self._every_year(self.msy.ssb)
        elif self.settings.has_curve:
            whole = self._every_year(self.msy.ssb_unfished)
        else:
            whole = self._unfished_at_mean_recruitment
        return level.share * whole

    def ssb_by_area(self, level: SsbLevel) -> np.ndarray:
        """Each area's own, along a last axis. MSY is the whole stock's alone."""
        stock = self.settings.stock
        assert level.of != "msy"
        if level.value is not None:
            return np.full((*self._shape, len(stock.areas)), float(level.value))
        if level.year is not None:
            whole = self.series("ssb_by_area")[:, [level.year - stock.years.first]]
        elif level.spr_percent is not None:
            whole = level.spr_percent / 100 * self.unfished_by_area
        elif level.of == "unfished_dynamic":
            whole = self._unfished_dynamic_by_area
        elif self.settings.has_curve:
            whole = np.asarray(self.msy.unfished_by_area)[:, None]
        else:
            whole = self.unfished_by_area
        return np.broadcast_to(level.share * whole, (*self._shape, len(stock.areas)))

    def f(self, level: FLevel) -> np.ndarray:
        """NaN where no F reaches the level, and in a year with no fishing to scale."""
        if level.value is not None:
            return np.full(self._shape, float(level.value))
        if level.of == "msy":
            return level.share * self._fmsy
        name = f"f{level.spr_percent:g}"
        known = name in self.settings.reference_points.names
        return level.share * (self.series(name) if known else self._f35)

    def series(self, name: str) -> np.ndarray:
        """A variable of the posterior, such as `ssb`. `fbar` is that of the spawning sex."""
        draws = self._posterior[name]
        if name in ("fbar", "fbar_by_area"):
            draws = draws.isel(sex=0)
        return draws.to_numpy().reshape(-1, *draws.shape[2:])

    @shared_property
    def mean_recruitment(self) -> np.ndarray:
        """By draw, of both sexes."""
        return self.series("recruitment")[:, self.recruitment_weights > 0].mean(1)

    @shared_property
    def recruitment_weights(self) -> np.ndarray:
        """Each year's part in that mean."""
        chosen = np.isin(
            self.settings.stock.years.values, mean_recruitment_years(self.model).values
        )
        return chosen / chosen.sum()

    @shared_property
    def unfished_by_area(self) -> np.ndarray:
        """SSB in equilibrium at mean recruitment, by draw, year and area."""
        from sca.dynamics.area_points import unfished_by_area

        return self.compute(unfished_by_area, self.recruitment_weights)

    @shared_property
    def by_age(self) -> "Parts":
        from sca.dynamics.projection import past

        start = (np.asarray(0),)
        return self._over_draws(past, self._design, shared=start, keep=lambda own: own.by_age)

    @shared_property
    def msy(self) -> "Msy":
        """By draw, on the model's own curve: what `fit.equilibrium(msy_year)` finds."""
        from sca.advice.rows import design_of
        from sca.dynamics.msy import find_msy

        year = msy_year(self.model)
        design = design_of(with_weights_filled(self.model, [year]).spec)
        weights = mean_weights(self.settings.stock, Span(first=year, last=year))
        return self._over_draws(find_msy, design, shared=(weights,))

    @shared_property
    def spr_at_msy(self) -> np.ndarray:
        """By draw: the SPR by which Fmsy is carried to other years. 1 if the stock dies out."""
        from sca.dynamics.matching import matching

        column = np.asarray(msy_year(self.model) - self.settings.stock.years.first)
        _, spr = self._over_draws(matching, self._design, self.msy.fbar, shared=(column,))
        return np.where(self.msy.dies_out, 1.0, spr)

    def _every_year(self, by_draw: np.ndarray) -> np.ndarray:
        return np.broadcast_to(by_draw[:, None], self._shape)

    @shared_property
    def _unfished_at_mean_recruitment(self) -> np.ndarray:
        """Under each year's own growth, weights and M, as F35% is."""
        if self.settings.stock.recruitment_by_area:  # each area has a mean of its own
            return self.unfished_by_area.sum(-1)
        per_recruit = self.series("ssb_per_recruit") / self.series("spr")
        spawning_sex = self.mean_recruitment * self.settings.stock.sex_shares[0]
        return spawning_sex[:, None] * per_recruit * weight_scale(self.settings.units)

    @shared_property
    def _unfished_dynamic(self) -> np.ndarray:
        from sca.dynamics.unfished import unfished_ssb

        return self.compute(unfished_ssb)

    @shared_property
    def _unfished_dynamic_by_area(self) -> np.ndarray:
        from sca.dynamics.area_points import dynamic_unfished_by_area

        return self.compute(dynamic_unfished_by_area)

    @shared_property
    def _fmsy(self) -> np.ndarray:
        """An fbar means another thing under another selectivity, so years are matched by SPR."""
        from sca.dynamics.matching import matching_f

        column = np.asarray(msy_year(self.model) - self.settings.stock.years.first)
        fmsy = self._over_draws(matching_f, self._design, self.msy.fbar, shared=(column,))
        return np.where(self.msy.dies_out[:, None], 0.0, fmsy)

    @shared_property
    def _f35(self) -> np.ndarray:
        """For a model whose `spr_percent` leaves it out."""
        from sca.dynamics.derived import derive

        design = self._design._replace(spr_targets=np.full_like(self._design.spr_targets, 0.35))
        return self._over_draws(derive, design, keep=lambda found: found.series.f_spr[:, 0])

    @shared_property
    def _posterior(self) -> xr.Dataset:
        if self._stored is not None:
            return self._stored
        from sca.dynamics.derived import derive
        from sca.posterior.labels import derived_dataset

        derived = self._over_draws(derive, self._design, keep=lambda own: own._replace(terms={}))
        return derived_dataset(self.model.spec, derived)

    @shared_property
    def _design(self) -> Any:
        from sca.advice.rows import design_of

        return design_of(self.model.spec)

    def _over_draws(self, function: Callable, design: Any, *rows: Any, **options: Any) -> Any:
        from sca.advice.rows import over_rows

        return over_rows(function, design, self.values, *rows, singly=self._singly, **options)


def ssb_level(model: Model, values: np.ndarray, level: SsbLevel) -> np.ndarray:
    """By row of `values`, in the last fitted year. For several levels, keep one `Levels`."""
    return Levels(model, values).ssb(level)[:, -1]


def f_level(model: Model, values: np.ndarray, level: FLevel) -> np.ndarray:
    """Likewise, as an fbar of the spawning sex."""
    return Levels(model, values).f(level)[:, -1]
