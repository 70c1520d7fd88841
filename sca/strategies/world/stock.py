"""The true stock of one replicate, carried on a year at a time by a projection's own step."""

from typing import Any

import numpy as np

from sca.dynamics.future import Sources
from sca.dynamics.policy import EFFORT, QUOTA, AreaControls, AreaRules, Policy
from sca.dynamics.projection import Fished, FutureYear, first_carried, future_years
from sca.inputs.specification import Specification
from sca.posterior.design import build_design
from sca.strategies.decisions import Decision, Quotas, Total, as_intended, quotas_for
from sca.strategies.plans.keys import OperatingModel
from sca.strategies.programs import OnDesign, one_of, stacked, year_program
from sca.strategies.world.changes import changed_years, landed_over_reported
from sca.strategies.world.deviations import values_by_year
from sca.strategies.world.inputs import Replicates


class Nature:
    """What the replicates of one operating model share under one procedure."""

    def __init__(
        self,
        spec: Specification,
        keys: OperatingModel,
        sources: Sources,
        policy: Policy,
        deviating: np.ndarray,
    ) -> None:
        settings, design = spec.settings, build_design(spec)
        self.spec, self.settings, self.design, self.keys = spec, settings, design, keys
        self.sources, self.policy, self.deviating = sources, policy, deviating
        self.over_reported = landed_over_reported(keys, settings, len(policy.joint))
        self.future_years, self.fish_year = OnDesign(future_years, design), year_program(design)


class TrueStock:
    """`t` counts the years from the end of the fit."""

    def __init__(self, nature: Nature, own: Replicates) -> None:
        self.nature, self.own = nature, own
        shared = nature.sources, nature.policy
        years = self.in_each_year(nature.future_years, own.luck, own.benchmarks, *shared)
        if len(nature.deviating):  # the status quo is the F that was fitted
            fitted = nature.future_years(own.values, own.luck, own.benchmarks, *shared)
            years = years._replace(basis=years.basis._replace(current=fitted.basis.current))
        self.years = changed_years(years, nature.keys, nature.settings, nature.design)
        self.carried = first_carried(own.state, own.spawned, own.luck, nature.policy)

    def in_each_year(self, program: OnDesign, *arguments: Any) -> Any:
        """What `program(values, *arguments)` gives by year, under each year's own deviations."""
        nature, own = self.nature, self.own
        if not len(nature.deviating):
            return program(own.values, *arguments)
        each = values_by_year(nature.spec, own.values, nature.deviating, own.deviations)
        return stacked([one_of(program(values, *arguments), t) for t, values in enumerate(each)])

    def decide_knowing(self, t: int, last_quota: np.ndarray, error: float = 1.0) -> Decision:
        """Follow the year's controls on the stock itself, or on one `error` times as large."""
        year, carried = as_intended(one_of(self.years, t)), self.carried
        year = year._replace(recruits=np.asarray(year.recruits * error))
        carried = carried._replace(
            state=carried.state._replace(numbers=carried.state.numbers * error),
            last_quota=None if carried.last_quota is None else last_quota,
        )
        tried = self.nature.fish_year(self.own.spr_targets, self.own.curve, carried, year)
        landed = [tried.outcome.catch_biomass[0].sum(), tried.outcome.catch_numbers[0].sum()]
        total = np.array(landed) if carried.last_quota is None else tried.carried.last_quota
        return Decision(quotas_for(year, tried), total)

    def fish(self, t: int, quotas: Quotas | Total) -> Fished:
        """Land the quotas, with any error and anything unreported, and go on to the next year."""
        year = one_of(self.years, t)
        short = np.zeros((), bool)
        if isinstance(quotas, Total):
            policy = year.policy._replace(target=np.asarray(quotas.landings, float))
            divided = as_intended(year._replace(policy=policy))
            tried = self._step(divided)
            quotas, short = quotas_for(divided, tried), tried.outcome.capped
        factor = year.basis.implementation * self.nature.over_reported[t]
        fished = self._step(_taking(year, quotas.times(factor)))
        self.carried = fished.carried
        return fished._replace(
            outcome=fished.outcome._replace(capped=fished.outcome.capped | short)
        )

    def _step(self, year: FutureYear) -> Fished:
        return self.nature.fish_year(self.own.spr_targets, self.own.curve, self.carried, year)


def _taking(year: FutureYear, quotas: Quotas) -> FutureYear:
    """The year with these quotas for its controls. Its size limits, closures and bycatch stay."""
    policy = year.policy
    by_effort = ~np.isnan(quotas.effort)
    own_way = np.zeros_like(by_effort) if policy.division is None else policy.division.bycatch
    in_biomass = quotas.in_biomass
    if (division := policy.division) is not None:
        in_biomass = np.where(own_way, division.bycatch_in_biomass, in_biomass)
        policy = policy._replace(division=division._replace(catch_shares=0 * division.catch_shares))
    if policy.restraint is not None:
        policy = policy._replace(restraint=policy.restraint._replace(applies=np.zeros((), bool)))
    if policy.areas is not None:
        areas = _area_quotas(policy.areas, quotas)
        policy, own_way = policy._replace(areas=areas), own_way | areas.led
    value = np.where(by_effort, quotas.effort, quotas.landings)
    policy = policy._replace(
        control=np.where(own_way, policy.control, np.where(by_effort, EFFORT, QUOTA)),
        value=np.where(own_way, policy.value, value),
        joint=np.full_like(policy.joint, -1),
        quota_in_biomass=in_biomass,
    )
    basis, no_rule = year.basis, year.basis.benchmarks
    no_rule = no_rule._replace(
        ssb_limit=np.zeros(()),
        ssb_trigger=np.zeros(()),
        areas=no_rule.areas and AreaRules(*np.zeros_like(no_rule.areas)),
    )
    return as_intended(year._replace(policy=policy, basis=basis._replace(benchmarks=no_rule)))


def _area_quotas(areas: AreaControls, quotas: Quotas) -> AreaControls:
    """Each area's quota covers all its fisheries, and those that it leads divide what is left."""
    by_area, led = quotas.by_area, areas.led
    if by_area is None:
        by_area, led = np.zeros(areas.shut.shape), np.zeros_like(led)
    of_led = by_area * led[:, None]
    total = of_led.sum(0)
    return areas._replace(
        led=led,
        control=np.full_like(areas.control, QUOTA),
        value=np.where(total > 0, by_area.sum(0), 0.0),
        quota_in_biomass=np.ones_like(areas.quota_in_biomass),
        catch_shares=of_led / np.where(total > 0, total, 1.0),
        shares=np.zeros_like(areas.shares),
        by_biomass=np.zeros((), bool),
    )
