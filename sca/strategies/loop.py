"""The closed loop: decide from the data, fish the true stock, gather more data."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr

from sca.advice.projections.running import labelled
from sca.advice.scenarios.timeline import InForce
from sca.dynamics.future import Sources
from sca.dynamics.monitored import SurveySources
from sca.dynamics.policy import MULTIPLIER, Policy
from sca.dynamics.projection import Outcome
from sca.errors import InputError
from sca.inputs.model import Model
from sca.strategies.decisions import Decision, Quotas, Total
from sca.strategies.plans.functions import Function
from sca.strategies.plans.keys import OperatingModel, Procedure
from sca.strategies.plans.monitoring import Series
from sca.strategies.procedures.empirical import Empirical, FollowsIndex
from sca.strategies.procedures.observed import Ledger
from sca.strategies.procedures.refitting import Assessment, Refit, Refitter
from sca.strategies.programs import one_of, stacked
from sca.strategies.world.inputs import Replicates
from sca.strategies.world.sampling import Observer, Programme, true_effort
from sca.strategies.world.stock import Nature, TrueStock


class World(NamedTuple):
    """An operating model under one procedure's size limits and closures."""

    model: Model
    longer: Model | None  # by one year's data, if any procedure takes them
    keys: OperatingModel
    sources: Sources
    policy: Policy
    surveys: SurveySources
    deviating: np.ndarray  # the positions of `Replicates.deviations`
    seed: int


class Management(NamedTuple):
    """A procedure, and all that it may know before the first year."""

    procedure: Procedure
    in_force: list[InForce]
    model: Model  # of the fit that it begins from
    longer: Model | None
    bycatch: list[str]
    first_quota: float | None  # for a rule or a function
    is_stated: bool  # that quota is the plan's, and holds even after an interim
    series: tuple[Series, ...] = ()
    refit: Refit | None = None
    function: Function | None = None


@dataclass(frozen=True)
class Trial:
    """One procedure on one operating model. `key` is a digest of both."""

    key: str
    world: World = field(compare=False)
    management: Management = field(compare=False)


class Loop:
    """Runs a trial's replicates, each by itself: none can affect another."""

    def __init__(self, trial: Trial) -> None:
        self.world, self.management = world, management = trial.world, trial.management
        shared = world.sources, world.policy, world.deviating
        self.nature = Nature(world.model.spec, world.keys, *shared)
        self.programme = self.assessment = self.ledger = None
        if management.procedure.takes_data:
            assert world.longer is not None
            sampling = world.longer, management.series, world.surveys
            self.programme = Programme(self.nature, world.model, *sampling)
        if management.refit:
            self.assessment = Assessment(management.refit)
        elif management.longer:
            self.ledger = Ledger(management.model, management.longer, management.series)

    def run(self, replicates: Replicates) -> tuple[xr.Dataset, list[Counter[str]]]:
        """What happened, by draw and year, and in each draw why any assessments failed."""
        rows = range(len(replicates.number))
        outcomes, notes, failures = zip(
            *(self._one(one_of(replicates, i)) for i in rows), strict=True
        )
        outcome, noted = stacked(outcomes), stacked(notes)
        if not np.isfinite(outcome.series.ssb + outcome.catch_biomass.sum((2, 3))).all():
            raise InputError(
                "the stock is too large or too small to compute in some replicates. Check its "
                "recruitment and fishing, and that the fit has converged."
            )
        years = [now.year for now in self.management.in_force]
        found = labelled(outcome, self.nature.settings, range(years[0], years[-1] + 1))
        noted |= {"f_over_limit_point": outcome.series.f_ratio[..., -1]}
        noted |= {"unsolved": outcome.unsolved}
        axes = "draw", "year", "fishery"
        return found.assign({k: (axes[: x.ndim], x) for k, x in noted.items()}), list(failures)

    def _one(self, own: Replicates) -> tuple:
        management, stock = self.management, TrueStock(self.nature, own)
        procedure, n_years = management.procedure, len(management.in_force)
        observer = self.programme and Observer(self.programme, stock, self.world.seed)
        manager, errors = self._manager(), _shortcut_errors(procedure, own.shortcut)
        first = next(t for t, now in enumerate(management.in_force) if not now.interim)
        quotas, last_quota = self._before_any_decision()

        notes = {name: np.zeros(n_years, bool) for name in ("assessed", "failed", "closed")}
        estimates = "ssb_estimate", "fbar_estimate", "ssb_last_estimate"
        notes |= {name: np.full(n_years, np.nan) for name in estimates}
        outcomes: list[Outcome] = []
        efforts, failures = [], Counter[str]()
        for t in range(n_years):
            decision = None
            if t == first and management.is_stated:
                last_quota = self._before_any_decision()[1]
            if t < first:
                decision = stock.decide_knowing(t, last_quota)
            elif (t - first) % procedure.interval == 0:
                if manager and observer:
                    decision = manager.decide(t, observer.as_of(t), last_quota)
                else:
                    decision = stock.decide_knowing(t, last_quota, errors[t])
                    seen = np.array([outcome.series.ssb for outcome in outcomes]) * errors[t]
                    decision = decision._replace(ssb=seen)
                _note(notes, t, decision, refitted=self.assessment is not None)

            if decision and decision.quotas is None:
                failures[decision.failure] += 1
                share = procedure.fallback_share
                quotas, last_quota = quotas.times(share), last_quota * share
            elif decision and decision.quotas is not None:
                quotas = decision.quotas
                last_quota = last_quota if decision.last_quota is None else decision.last_quota

            fished = stock.fish(t, _without_closed(quotas, one_of(self.world.policy, t)))
            outcomes.append(fished.outcome)
            efforts.append(true_effort(stock, self.world.model, t, fished))
            notes["closed"][t] = not efforts[t][self._directed].any()
            if observer:
                observer.record(t, fished, efforts[t])
        return stacked(outcomes), notes | {"effort": np.array(efforts)}, failures

    @property
    def _directed(self) -> np.ndarray:
        return ~np.isin(list(self.nature.settings.fisheries), self.management.bycatch)

    def _manager(self) -> Refitter | Empirical | None:
        """A new one for each replicate. None where the procedure may look at the stock itself."""
        own = self.management
        if self.assessment:
            return Refitter(self.assessment)
        if not own.procedure.sets_a_total:
            return None
        assert self.ledger is not None
        rule, settings = own.procedure.index, own.model.settings
        function = FollowsIndex(rule) if rule else own.function.fresh()  # type: ignore[union-attr]
        directed = [name for name in settings.fisheries if name not in own.bycatch]
        return Empirical(function, own.procedure, self.ledger, directed)

    def _before_any_decision(self) -> tuple[Quotas | Total, np.ndarray]:
        """What a first assessment that fails falls back on: the last known landings."""
        own, settings = self.management, self.management.model.settings
        if own.procedure.sets_a_total and own.first_quota is not None:
            return Total(own.first_quota), np.full(2, own.first_quota)
        catch, names = (
            own.model.spec.tables["catch"].dropna(subset="catch"),
            list(settings.fisheries),
        )
        landed = catch.groupby("fleet")["catch"].last().reindex(names, fill_value=0.0).to_numpy()
        in_biomass = np.array([settings.measure(name) == "biomass" for name in names])
        unknown = np.full(2, np.nan if own.procedure.sets_a_total else 0.0)
        return Quotas(landed, in_biomass, np.full(len(names), np.nan)), unknown


def _without_closed(quotas: Quotas | Total, policy: Policy) -> Quotas | Total:
    """A quota that is carried over does not open a fishery that the procedure has closed."""
    if isinstance(quotas, Total):
        return quotas
    return quotas.times(1.0 * ~((policy.control == MULTIPLIER) & (policy.value == 0)))


def _note(notes: dict[str, np.ndarray], t: int, decision: Decision, refitted: bool) -> None:
    """An assessment is judged by its last year, which is the year before its advice."""
    notes["assessed"][t], notes["failed"][t] = True, decision.quotas is None
    if t and decision.ssb is not None:
        notes["ssb_estimate"][t - 1] = decision.ssb[-1]
    if t and refitted and decision.ssb is not None and decision.fbar is not None:
        notes["fbar_estimate"][t - 1] = decision.fbar[-1]
        notes["ssb_last_estimate"][: t - 1] = decision.ssb[:-1]


def _shortcut_errors(procedure: Procedure, new: np.ndarray) -> np.ndarray:
    """By year, the stock that is seen over the true one. Its median is 1 plus the bias."""
    if procedure.assessment != "shortcut":
        return np.ones(len(new))
    errors, rho = new.copy(), procedure.assessment_autocorrelation
    for t in range(1, len(errors)):
        errors[t] = rho * errors[t - 1] + np.sqrt(1 - rho**2) * new[t]
    return (1 + procedure.assessment_bias) * np.exp(procedure.assessment_sd * errors)
