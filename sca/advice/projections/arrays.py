"""A checked scenario as the arrays that the equations take."""

from typing import Any

import numpy as np

from sca.advice.projections.benchmarks import f_level
from sca.advice.projections.luck import walking
from sca.advice.projections.weights import future_weights
from sca.advice.scenarios.checks import release_mortalities
from sca.advice.scenarios.keys import CURVES, Conditions
from sca.advice.scenarios.timeline import InForce
from sca.advice.years import known_years, mean_weights, open_years
from sca.dynamics import policy as controls
from sca.dynamics.future import Sources
from sca.dynamics.policy import AreaControls, Division, Policy, Restraint
from sca.dynamics.projection import Past
from sca.inputs.checks.advice import Gaps
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import latest_year
from sca.inputs.settings import Bins, Settings, Span

KINDS = {
    "f_multiplier": controls.MULTIPLIER,
    "effort": controls.EFFORT,
    "f": controls.F,
    "quota": controls.QUOTA,
    "apical_f": controls.APICAL_F,
    "apical_m": controls.APICAL_M,
}


def kept_share(bins: Bins | None, gear: dict[str, Any]) -> np.ndarray:
    """A limit that falls inside a bin divides it in proportion."""
    if bins is None:
        return np.ones(1)
    ends = np.array([[gear.get("min_length", 0.0)], [gear.get("max_length", np.inf)]])
    below_min, below_max = np.clip((ends - bins.edges) / bins.widths, 0.0, 1.0)
    inside = below_max - below_min
    return 1 - inside if gear.get("slot") == "release" else inside


def _control_of(name: str, now: InForce, fisheries: list[str]) -> tuple[int, float]:
    """A fishery's kind of control and its value. Under a joint target, its part before scaling."""
    if now.follows_areas(name):
        return controls.ALONE, 1.0  # `AreaControls` then say how hard it fishes in each
    if name in now.bycatch and name not in now.own:
        return controls.MULTIPLIER, 1.0
    if not now.joint or name in now.bycatch:
        control = now.own.get(name, now.overall)
        return KINDS[control.kind], control.value(now.year)
    if name in now.own:  # beside a joint target, that can only be a closure
        return controls.MULTIPLIER, 0.0
    several = len(set(fisheries) - set(now.bycatch)) > 1
    if not now.shares and (several or now.overall.kind == "f_multiplier"):
        return controls.MULTIPLIER, 1.0
    shares = now.shares or {name: 1.0}
    # A fishery that has the whole target needs no part in fbar to divide it by.
    alone = np.count_nonzero(list(shares.values())) == 1
    return (controls.ALONE if alone else controls.F), shares.get(name, 0.0)


def _joint(now: InForce, settings: Settings) -> tuple[int, float]:
    """The kind of control on all fisheries together, or -1, and its target."""
    value, level = now.overall.value(now.year), f_level(now, settings)
    if level is None:
        return (KINDS[now.overall.kind] if now.joint else -1), value
    if level.value is not None:
        return controls.F, value * level.value
    return controls.SPR, value * level.share  # Fmsy too is reached by way of its SPR


def _in_biomass(name: str, now: InForce, settings: Settings) -> bool:
    """Whether a fishery's own quota is a biomass."""
    stated = now.own[name].quota_in if name in now.own else None
    return (stated or settings.measure(name)) == "biomass"


def _year_policy(now: InForce, settings: Settings, max_f: float) -> dict[str, Any]:
    names = list(settings.fisheries)
    kinds, amounts = zip(*(_control_of(name, now, names) for name in names), strict=True)
    stated = release_mortalities(settings)
    gears = [{"release_mortality": stated.get(n, 0.0)} | now.gear.get(n, {}) for n in names]
    joint, target = _joint(now, settings)
    in_biomass = [_in_biomass(name, now, settings) for name in names]
    if now.joint:
        in_biomass = [now.total_in(settings) == "biomass"] * len(names)
    return {
        "control": kinds,
        "value": amounts,
        "joint": joint,
        "target": target,
        "quota_in_biomass": in_biomass,
        "kept": [kept_share(settings.stock.lengths, gear) for gear in gears],
        "release_mortality": [gear["release_mortality"] for gear in gears],
        "max_f": max_f,
    }


def _division(years: list[InForce], settings: Settings) -> Division | None:
    if not any(now.catch_shares or now.bycatch for now in years):
        return None
    names = list(settings.fisheries)
    return Division(
        np.array([[(now.catch_shares or {}).get(name, 0.0) for name in names] for now in years]),
        np.array([[name in now.bycatch for name in names] for now in years]),
        np.array([[_in_biomass(name, now, settings) for name in names] for now in years]),
    )


def _restraint(years: list[InForce]) -> Restraint | None:
    limits = [now.max_change for now in years]
    if not any(limits):
        return None
    return Restraint(
        applies=np.array([own is not None for own in limits]),
        lowest=np.array([1 - own.down if own and own.down is not None else 0.0 for own in limits]),
        highest=np.array([1 + own.up if own and own.up is not None else np.inf for own in limits]),
        lifted_below_trigger=np.array([bool(own and own.lifted_below_trigger) for own in limits]),
        last_quota=np.array([now.last_quota or 0.0 for now in years]),
    )


def _in_areas(now: InForce, settings: Settings) -> AreaControls:
    areas, names = list(settings.stock.areas), list(settings.fisheries)
    own = [now.areas.get(area, now.overall) for area in areas]
    apart = now.led_by_areas and not now.joint
    stated = now.area_shares if isinstance(now.area_shares, dict) else {}
    within = [now.area_catch_shares.get(area, {}) for area in areas]
    shut = [[area in now.shut and name not in now.bycatch for area in areas] for name in names]
    return AreaControls(
        led=np.array([now.follows_areas(name) for name in names]),
        shut=np.array(shut),
        control=np.array([KINDS[control.kind] if apart else -1 for control in own]),
        value=np.array([control.value(now.year) if apart else 0.0 for control in own]),
        quota_in_biomass=np.array([now.area_total_in(a, settings) == "biomass" for a in areas]),
        catch_shares=np.array([[shares.get(name, 0.0) for shares in within] for name in names]),
        shares=np.array([stated.get(area, 0.0) for area in areas]),
        by_biomass=np.array(now.area_shares == "biomass"),
    )


def _area_controls(years: list[InForce], settings: Settings) -> AreaControls | None:
    if not any(now.shut or now.led_by_areas for now in years):
        return None
    rows = [_in_areas(now, settings) for now in years]
    return AreaControls._make(np.array(column) for column in zip(*rows, strict=True))


def policy(years: list[InForce], model: Model, conditions: Conditions) -> Policy:
    rows = [_year_policy(now, model.settings, conditions.max_f) for now in years]
    columns: dict[str, Any] = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    return Policy(
        **columns,
        division=_division(years, model.settings),
        restraint=_restraint(years),
        areas=_area_controls(years, model.settings),
    )


def _catchabilities(model: Model, fishery: str) -> dict[int, int]:
    """Positions in the parameter vector by year. A constant one has year 0."""
    own = model.spec.positions.items()
    return {key.year or 0: i for key, i in own if key.name == f"{fishery}.catchability"} or {0: 0}


def sources(years: list[InForce], model: Model, conditions: Conditions) -> Sources:
    stock, opened = model.settings.stock, open_years(model)
    first, last = stock.years.first, stock.years.last
    calendar = np.array([now.year for now in years])
    fitted, future = np.minimum(calendar, last), calendar > last
    present = list(Gaps.of(model).status_quo().values())
    fishing = np.where(future[:, None], present, fitted[:, None])
    selectivity = np.zeros_like(fishing)
    for t, now in enumerate(years):
        for i, name in enumerate(opened):
            last_open = latest_year(opened[name], fishing[t, i])
            selectivity[t, i] = now.gear.get(name, {}).get("selectivity_year", last_open)
    status_quo, mean_selectivity = _status_quo(years, model)
    positions = [_catchabilities(model, name) for name in opened]
    itself = fitted[:, None] == np.array(stock.years.values)
    return Sources(
        biology=np.where(future[:, None], mean_weights(stock, conditions.biology_years), itself),
        fishing=fishing - first,
        selectivity=selectivity - first,
        catchability=np.array([[own[latest_year(own, y)] for own in positions] for y in fitted]),
        on_curve=future & (conditions.recruitment.method in ("model", *CURVES)),
        status_quo=status_quo,
        mean_selectivity=mean_selectivity,
        weights=future_weights(conditions, model, calendar),
        walking=walking(model, conditions),
        level_ages=_level_ages(model.settings),
        replayed=~future if stock.areas or stock.patterns else None,
    )


def _level_ages(settings: Settings) -> np.ndarray | None:
    """F at age has the level of its mean over the fbar ages, or over all if it misses those."""
    if not settings.f_at_age:
        return None
    ages = settings.stock.ages
    counted = np.isin(ages.values, (settings.reference_points.fbar_ages or ages).values)
    parts = np.zeros((len(settings.fisheries), len(ages.values)))
    for i, name in enumerate(settings.fisheries):
        if name in settings.f_at_age:
            taken = np.isin(ages.values, settings.ages_of(name))
            own = taken & counted if (taken & counted).any() else taken
            parts[i] = own / own.sum()
    return parts


def _status_quo(years: list[InForce], model: Model) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Each fitted year's part in each fishery's mean F, and where selectivity follows it."""
    fitted, names = model.settings.stock.years, list(model.settings.fisheries)
    spans: set[Span] = {now.status_quo for now in years if now.status_quo}
    if not spans:
        return None, None
    known = {span: known_years(model, span) for span in spans}
    parts = np.zeros((len(years), len(names), len(fitted.values)))
    for t, now in enumerate(years):
        if now.status_quo and now.year > fitted.last:
            for i, own in enumerate(known[now.status_quo].values()):
                parts[t, i] = np.isin(fitted.values, own) / len(own)
    chosen = [["selectivity_year" in now.gear.get(name, {}) for name in names] for now in years]
    return parts, ~np.array(chosen)


def spawned(settings: Settings, past: Past, start: int) -> np.ndarray:
    """By row, the SSB of the years whose young recruit from the fit's year number `start` on."""
    lag = settings.recruitment_lag
    if not settings.recruitment or settings.recruitment.form == "mean":
        lag = max(lag, 1)  # no curve then runs without a lag, which needs a slower program
    parents = past.areas or past
    known = np.concatenate([parents.earlier_ssb[:, None], parents.ssb], axis=1)
    return known[:, np.maximum(np.arange(start - lag, start) + 1, 0)]
