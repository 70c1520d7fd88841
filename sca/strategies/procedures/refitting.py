"""A procedure that refits the assessment, and follows its controls on the stock that it finds."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sca.advice.levels import Levels
from sca.advice.projections import arrays
from sca.advice.projections.benchmarks import benchmarks
from sca.advice.projections.chance import Noise
from sca.advice.projections.runner import RECENT_YEARS
from sca.advice.scenarios.keys import Conditions
from sca.advice.scenarios.timeline import InForce
from sca.dynamics.design import Design
from sca.dynamics.forecast import Estimate, estimate
from sca.dynamics.future import Luck, Sources
from sca.dynamics.projection import Carried, FutureYear, future_years
from sca.errors import InputError
from sca.forms.recruitment import Curve
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import Key
from sca.posterior.compiling import compiled
from sca.posterior.density import Density
from sca.posterior.design import build_design
from sca.posterior.transforms import first_point, to_values
from sca.strategies.decisions import Decision, quotas_for
from sca.strategies.logbook import Logbook
from sca.strategies.plans.monitoring import Series
from sca.strategies.plans.reading import Estimator
from sca.strategies.procedures.growing import GrowingDensity
from sca.strategies.procedures.searching import Found, NoMode, search_afresh, search_on
from sca.strategies.programs import one_of, year_program


class Refit(NamedTuple):
    """All that a refitting procedure is given, besides each year's data."""

    estimator: Estimator
    default_priors: bool
    start: Mapping[Key, float]  # the mode of the fit
    series: Sequence[Series]
    in_force: list[InForce]
    conditions: Conditions


def _forecast(design: Design, values: Any, year: Any, *rest: Any) -> tuple[Estimate, FutureYear]:
    return estimate(design, values, year), future_years(design, values, *rest)


class Assessment:
    """What the replicates share, with the fit to the real data from which they all set out."""

    def __init__(self, refit: Refit) -> None:
        self.model, longer, method = refit.estimator
        if not refit.default_priors:
            longer = replace(longer, spec=longer.spec.unordered())
        self.spec, self.in_force, self.laplace = longer.spec, refit.in_force, method == "laplace"
        self.policy = arrays.policy(refit.in_force, self.model, refit.conditions)
        self.sources = _sources(refit, longer)
        years = range(refit.in_force[0].year, refit.in_force[-1].year + 1)
        how = refit.default_priors, self.laplace
        self.growing = GrowingDensity(self.spec, years, refit.series, self.policy, *how)
        design = build_design(self.model.spec)
        self._fish_year = year_program(design)
        self._spr_targets = np.append(design.spr_targets, design.spr_targets[0])
        self._fitted = np.array([self.spec.positions.get(key, 0) for key in self.model.spec.keys])

        density = self.growing.as_of(0, None)
        start = first_point(density.transform, self.spec.parameters, self._start(refit.start))
        try:
            self.first = search_afresh(self.spec, density, start, self.laplace)
        except NoMode as failure:
            raise InputError(
                f"its model finds no mode even with the fit's own data. {failure} Fit it with "
                "`sca fit --map` to see why."
            ) from None

    def _start(self, mode: Mapping[Key, float]) -> dict[str, float]:
        """A new year's parameter sets out from that of the last year that has one."""
        latest = {key._replace(year=None): value for key, value in mode.items()}
        found = {key: mode.get(key, latest.get(key._replace(year=None))) for key in self.spec.keys}
        return {str(key): value for key, value in found.items() if value is not None}

    def advise(self, t: int, density: Density, at: np.ndarray, last_quota: np.ndarray) -> Decision:
        values, n_fitted = to_values(density.transform, at), self.growing.n_fitted
        settings, year = self.model.settings, slice(t, t + 1)
        # The levels of a rule are estimated anew, but over the years that define them in the fit.
        fitted = self.model.spec.completed(values[self._fitted], checked=False)
        estimated = Levels(self.model, fitted[None], singly=True)
        try:
            levels = benchmarks(self.in_force[year], estimated, _NO_NOISE)
        except InputError:
            raise NoMode(
                "The estimates gave no MSY, or no unfished SSB, for the controls."
            ) from None
        arguments = (
            density.design,
            values,
            np.asarray(n_fitted + t),
            _no_luck(self.model),
            one_of(levels, 0),
            _in_one_year(self.sources, year),
            one_of(self.policy, year),
        )
        found, ahead = compiled(_forecast, *arguments)(*arguments)
        found, ahead = one_of(found, ...), one_of(ahead, 0)
        ahead = ahead._replace(recruits=self._recruits(found.recruits, t))

        ones = np.ones(ahead.recruits.shape)
        lag = settings.recruitment_lag if settings.has_curve else max(settings.recruitment_lag, 1)
        limited = None if self.policy.restraint is None else last_quota
        carried = Carried(found.state, np.ones((lag, *ones.shape)), limited)
        tried = self._fish_year(self._spr_targets, Curve(ones, ones, 0 * ones), carried, ahead)
        if not np.isfinite(tried.outcome.catch_biomass).all():
            raise NoMode("The estimates gave no quota that could be computed.")
        since = slice(n_fitted, n_fitted + t)
        quotas, total = quotas_for(ahead, tried), tried.carried.last_quota
        return Decision(quotas, total, ssb=found.ssb[since], fbar=found.fbar[since])

    def _recruits(self, recruits: np.ndarray, t: int) -> np.ndarray:
        """Those that the model's curve or walk expects, or else the recent geometric mean."""
        settings, place = self.spec.settings, self.growing.n_fitted + t
        walks = settings.random_effects.recruitment is not None and settings.recruitment is None
        if walks or self.in_force[t].year in settings.recruitment_years:
            return np.asarray(recruits[place])
        return np.asarray(np.exp(np.log(recruits[:place][-RECENT_YEARS:]).mean(0)))


_NO_NOISE = Noise(seed=0, draws=1, years=1, at_mode=0)


def _no_luck(model: Model) -> Luck:
    one, by_sex = np.ones(1), np.ones((1, len(model.settings.stock.sexes), 1))
    return Luck(one, one, by_sex, by_sex, np.ones((1, len(model.settings.fisheries))), one, one)


def _sources(refit: Refit, longer: Model) -> Sources:
    """Each year has the rates that the longer model expects of it. The status quo is the fit's."""
    own = arrays.sources(refit.in_force, longer, refit.conditions)
    of_fit = arrays.sources(refit.in_force, refit.estimator.model, refit.conditions)
    status_quo = of_fit.status_quo
    if status_quo is not None:
        status_quo = np.pad(status_quo, ((0, 0), (0, 0), (0, len(refit.in_force))))
    return own._replace(
        fishing=of_fit.fishing,
        status_quo=status_quo,
        mean_selectivity=of_fit.mean_selectivity,
        walking=None,
        replayed=of_fit.replayed,
    )


def _in_one_year(sources: Sources, year: slice) -> Sources:
    return one_of(sources._replace(level_ages=None), year)._replace(level_ages=sources.level_ages)


class Refitter:
    """One replicate's assessments, each of which sets out from the last that found a mode."""

    def __init__(self, assessment: Assessment) -> None:
        self.assessment, self.last = assessment, assessment.first

    def decide(self, t: int, logbook: Logbook, last_quota: np.ndarray) -> Decision:
        shared = self.assessment
        density = shared.growing.as_of(t, logbook)
        try:
            with np.errstate(all="ignore"):
                found: Found = search_on(shared.spec, density, self.last, shared.laplace)
                decision = shared.advise(t, density, found.coordinates, last_quota)
        except (NoMode, np.linalg.LinAlgError) as failure:
            return Decision(None, failure=str(failure))
        self.last = found
        return decision
