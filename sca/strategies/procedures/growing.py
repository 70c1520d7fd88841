"""The objective of an assessment in any year of a plan, always in arrays of one shape.

The model runs to the plan's last year, so that one compiled program serves every refit. Rows whose
data have not come in count for nothing. The parameters of the years to come then settle where
their own priors and walks put them, and leave the others as a shorter model would find them.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sca.dynamics.data import Data, Noise
from sca.dynamics.design import Design, SizeLimits, StockRecruit
from sca.dynamics.policy import Policy
from sca.inputs.data_kinds import DATA_KINDS, Compositions
from sca.inputs.specification import Specification
from sca.posterior.density import Density, build_density
from sca.posterior.observations import data_arrays
from sca.posterior.recruitment import pinned_sd
from sca.posterior.rows import as_fitted, likelihood_rows
from sca.strategies.logbook import Logbook
from sca.strategies.plans.monitoring import Series, with_precision

IDLE = 1e-9  # of the usual fishing, where there is none: the rows left out still need a logarithm


class GrowingDensity:
    def __init__(
        self,
        spec: Specification,
        years: range,
        series: Sequence[Series],
        policy: Policy,
        default_priors: bool,
        integrating: bool,
    ) -> None:
        """`years` are those after the fit, and `policy` has their size limits."""
        self.spec, self.years = spec, years
        self.n_fitted = years[0] - spec.settings.stock.years.first
        self._places: dict[str, np.ndarray] = {}  # by kind: the rows of each of those years
        self._later_rows: dict[str, pd.DataFrame] = {}
        density = build_density(spec, default_priors, sampling=False, integrating=integrating)
        data = {}
        for form in density.design.structure.data:
            rows = likelihood_rows(spec)[form.name].copy()
            later = rows["year"].to_numpy() >= years[0]
            if later.any() and form.name != "tag_recaptures":
                rows[later] = with_precision(rows[later], form.name, series)
                places = np.array([np.flatnonzero(rows["year"] == year) for year in years])
                self._places[form.name] = places
                self._later_rows[form.name] = rows.iloc[places.ravel()]
            data[form.name] = data_arrays(spec, form, rows)
            if form.name == "tag_recaptures":
                data[form.name] = data[form.name]._replace(used=data[form.name].used * ~later)
        design = _with_size_limits(density.design._replace(data=data), policy, self.n_fitted)
        self.whole = density._replace(design=design)

    def as_of(self, t: int, logbook: Logbook | None) -> Density:
        """For advice in the plan's year number `t`. With no logbook, on the fit's data."""
        design, n_fisheries = self.whole.design, self.whole.design.structure.n_fisheries
        data = dict(design.data)
        for name, places in self._places.items():
            data[name] = self._with_data(name, data[name], places.ravel(), logbook)
        effort = design.effort.copy()
        later = effort[self.n_fitted :, :n_fisheries]
        known = np.zeros(later.shape) if logbook is None else np.nan_to_num(logbook.effort)
        later[:] = np.where(known > 0, known, IDLE * later)
        design = design._replace(data=data, effort=effort)
        design = self._with_solved_catches(design, known > 0)
        if (pools := design.recording.closed_form) is not None:
            counted = np.ones(pools.rows.shape[1])
            if "index" in self._places:
                counted[self._places["index"]] = 0.0 if logbook is None else logbook.known("index")
            pools = pools._replace(rows=pools.rows * counted)
            design = design._replace(recording=design.recording._replace(closed_form=pools))
        return self.whole._replace(design=self._ended(design, self.years[0] + t))

    def _with_data(
        self, name: str, data: Data, places: np.ndarray, logbook: Logbook | None
    ) -> Data:
        used, observed = data.used.copy(), data.observed.copy()
        known = np.zeros(len(places), bool) if logbook is None else logbook.known(name).ravel()
        used[places[~known]] = 0.0
        data = data._replace(used=used, observed=observed)
        if logbook is None or not known.any():
            return data
        at, new = places[known], logbook.observed[name].reshape(-1, *observed.shape[1:])[known]
        if not isinstance(kind := DATA_KINDS[name], Compositions):
            observed[at] = new
            return data
        fitted = as_fitted(self.spec, kind, self._later_rows[name][known], new)
        observed[at] = fitted.counts
        return data._replace(
            offset=_replaced(data.offset, at, fitted.offset),
            folded_into=_replaced(data.folded_into, at, fitted.folded_into),
        )

    def _with_solved_catches(self, design: Design, fished: np.ndarray) -> Design:
        fisheries = list(self.spec.settings.fisheries)
        if not self.spec.settings.solved_fisheries:
            return design
        catch = design.solving.catch.copy()
        rows = self._later_rows["catch"].assign(t=lambda own: own["year"] - self.years[0])
        rows = rows.assign(catch=design.data["catch"].observed[self._places["catch"].ravel()])
        for name in self.spec.settings.solved_fisheries:
            own, i = rows[rows["fleet"] == name], fisheries.index(name)
            t = own["t"].to_numpy()
            catch[self.n_fitted + t, i] = own["catch"].to_numpy() * np.where(fished[t, i], 1, IDLE)
        return design._replace(solving=design.solving._replace(catch=catch))

    def _ended(self, design: Design, year: int) -> Design:
        """Without the terms by which the years from `year` on would still move the others."""
        curve, rows = design.stock_recruit, likelihood_rows(self.spec)
        stated = self.spec.settings.recruitment
        if curve is not None and stated and (stated.sum_to_zero or stated.add_log_recruitment):
            own = rows["recruitment"][: len(curve.years)]
            passed = own["year"].to_numpy() < year
            sum_sd = np.asarray(pinned_sd(own[passed]) if stated.sum_to_zero else 0.0)
            curve = curve._replace(passed=1.0 * passed, sum_sd=sum_sd)
        if self.whole.transform.jacobian.any():
            return design._replace(stock_recruit=curve)
        # At a joint mode, each step that no data have seen would pull an estimated SD toward 0.
        starts = np.array([parameter.start for parameter in self.spec.parameters])
        to_come = np.array([(key.year or 0) >= year for key in self.spec.keys[1:]])
        if isinstance(curve, StockRecruit):
            later = curve.years >= year - self.spec.settings.stock.years.first
            curve = curve._replace(noise=_held(curve.noise, later, starts))
        return design._replace(stock_recruit=curve, walks=_held(design.walks, to_come, starts))


def _replaced(
    array: np.ndarray | None, at: np.ndarray, new: np.ndarray | None
) -> np.ndarray | None:
    if array is None or new is None:
        return array
    array = array.copy()
    array[at] = new
    return array


def _held(noise: Noise, rows: np.ndarray, values: np.ndarray) -> Noise:
    """With the SDs of these rows no longer estimated."""
    if noise.estimated_at is None:
        return noise
    rows = rows & (noise.estimated_at >= 0)
    sd = noise.sd * np.where(rows, values[noise.estimated_at], 1.0)
    return noise._replace(sd=sd, estimated_at=np.where(rows, -1, noise.estimated_at))


def _with_size_limits(design: Design, policy: Policy, n_fitted: int) -> Design:
    """An agency knows its own rules, and so does not mistake their effect for fewer fish."""
    if (policy.kept == 1).all():
        return design
    legal = np.concatenate([np.ones((n_fitted, *policy.kept.shape[1:])), policy.kept])
    mortality = np.pad(policy.release_mortality, ((n_fitted, 0), (0, 0)))
    return design._replace(size_limits=SizeLimits(legal, mortality), periods=None)
