"""Checks between the keys that describe the fleets."""

from collections.abc import Collection, Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from sca.errors import Report, suggest
from sca.forms.selectivity import CURVES
from sca.inputs.ageing import recorded_ages
from sca.inputs.checks.stock import by_age, within
from sca.inputs.data_kinds import aged_kinds
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.schedules import schedule
from sca.inputs.settings import Discards, FleetCurve, Settings, Span, Survey
from sca.inputs.settings.fleets import AT_AGE_FORMS
from sca.inputs.tables.rows import spans

# The keys of a curve that only some forms take.
_FORMS_OF: dict[str, Collection[str]] = {
    "full": ("by-age",),
    "groups": AT_AGE_FORMS,
    "schedule": ("fixed",),
    "values": ("fixed",),
    "same_as": ("shared",),
    "mean_length": CURVES,
    "full_at": CURVES,
}


def check_fleets(settings: Settings, error: Report) -> None:
    seen: set[str] = set()
    for kind in ("fisheries", "discards", "surveys"):
        for name in getattr(settings, kind):
            if not name.strip() or name.strip().lower() in seen:
                error(f"{kind}.{name}", "each fleet needs a name of its own. Rename this one.")
            seen.add(name.strip().lower())
    for name in settings.fleets:
        _fleet(settings, name, error)
        _periods(settings, name, error)


def _same_years(one: Span | None, other: Span | None) -> bool:
    """Whether two spans overlap. None stands for the years that no span has."""
    if one is None or other is None:
        return one is other
    return one.first <= other.last and other.first <= one.last


def _fleet(settings: Settings, name: str, error: Report) -> None:
    stock, fleet, key = settings.stock, settings.fleets[name], settings.fleet_key(name)
    by_age(fleet.weight, settings, f"{key}.weight", error)
    within(fleet.last_age, stock.ages, f"{key}.last_age", error)
    if not isinstance(fleet, Discards):
        within(fleet.ages, stock.ages, f"{key}.ages", error)
    if isinstance(fleet, Survey) and fleet.catchability.by_sex and len(stock.sexes) == 1:
        error(f"{key}.catchability.by_sex", "the stock has no sexes. Remove this, or add them.")
    for curve in settings.stated_curves(name):
        _curve(settings, curve, error)
        if isinstance(fleet, Discards):
            _retention(curve, error)
        elif curve.selectivity.form == "shared":
            _shared(settings, curve, error)
    if isinstance(fleet, Discards):
        _discards(settings, name, error)


def _periods(settings: Settings, name: str, error: Report) -> None:
    """The years of a fleet's blocks, and of its ageing errors."""
    stock, fleet, key = settings.stock, settings.fleets[name], settings.fleet_key(name)
    blocks = {label: block.years for label, block in fleet.blocks.items()}
    for label, years in blocks.items():
        within(years, stock.years, f"{key}.blocks.{label}.years", error)
    for one, other in combinations(blocks, 2):
        if _same_years(blocks[one], blocks[other]):
            place = f"{key}.blocks.{other}.years"
            error(place, f"overlaps block '{one}'. Give each year to one block.")
    for i, entry in enumerate(fleet.ageing_error):
        place = f"{key}.ageing_error[{i}]"
        within(entry.years, stock.years, f"{place}.years", error)
        by_age(entry.sd, settings, f"{place}.sd", error)
        if any(_same_years(earlier.years, entry.years) for earlier in fleet.ageing_error[:i]):
            error(place, "an earlier entry has the same years. Give each year to one entry.")


def _discards(settings: Settings, name: str, error: Report) -> None:
    own, key = settings.discards[name], settings.fleet_key(name)
    if own.fishery not in settings.fisheries:
        error(f"{key}.fishery", f"no such fishery. {suggest(own.fishery, settings.fisheries)}")
    first = next(n for n, other in settings.discards.items() if other.fishery == own.fishery)
    if first != name:
        error(f"{key}.fishery", f"'{first}' is already its discards. Combine the two.")


def _retention(curve: FleetCurve, error: Report) -> None:
    own = curve.selectivity
    if own.form == "shared":
        error(curve.key, "retention cannot be shared. Give this curve a form of its own.")
    unbounded = "this could take the share kept above 1. Remove it."
    if isinstance(own.full_at, float):
        error(f"{curve.key}.full_at", unbounded)
    if own.form == "by-age" and own.walks:
        error(f"{curve.key}.walk_sd", unbounded)


def _shared(settings: Settings, curve: FleetCurve, error: Report) -> None:
    gears = [name for name in settings.fleets if name not in settings.discards]
    targets = {c.name: [c] for name in gears for c in settings.curves(name)}
    for name in gears:
        targets[name] = [c for c in settings.curves(name) if set(c.years) & set(curve.years)]
    if (other := curve.selectivity.same_as) is None:
        error(curve.key, 'name the fleet to follow: { form = "shared", same_as = "..." }.')
    elif other not in targets:
        error(f"{curve.key}.same_as", f"no such fleet or block. {suggest(other, targets)}")
    elif any(target.selectivity.form == "shared" for target in targets[other]):
        error(
            f"{curve.key}.same_as", f"'{other}' is itself shared. Name the curve that it follows."
        )


def _curve(settings: Settings, stated: FleetCurve, error: Report) -> None:
    stock, curve, key = settings.stock, stated.selectivity, stated.key
    for option, forms in _FORMS_OF.items():
        if getattr(curve, option) is not None and curve.form not in forms:
            named = "' or '".join(forms)
            error(
                f"{key}.{option}", f"belongs to the form '{named}'. Remove it or change the form."
            )
    if curve.over and (curve.mean_length is not None or curve.form == "shared"):
        error(f"{key}.over", "this curve's other keys say what it is over. Remove this one.")
    elif curve.over == "length" and not settings.over_length(curve):
        error(f"{key}.over", "this curve can only be over ages. Remove the key.")
    by_age(curve.mean_length, settings, f"{key}.mean_length", error)
    for name in curve.walk_sd:
        if name not in curve.parameters:
            error(f"{key}.walk_sd.{name}", f"no such parameter. {suggest(name, curve.parameters)}")
    if curve.form == "by-age":
        if curve.full is None:
            error(key, 'name the fully selected ages: { form = "by-age", full = [...] }.')
        for age in curve.full or []:
            within(age, stock.ages, f"{key}.full", error)
    if curve.form == "fixed" and (curve.schedule is None) == (curve.values is None):
        error(key, "a fixed curve needs either `schedule` or `values`. Give one of them.")
    elif curve.values is not None:
        bins = stock.lengths if settings.over_length(curve) else None
        count, what = (bins.count, "length bins") if bins else (len(stock.ages.values), "ages")
        if len(curve.values) != count:
            hint = ', or add over = "age"' if bins else ""
            error(f"{key}.values", f"give one value for each of the {count} {what}{hint}.")
        elif not any(curve.values):
            error(f"{key}.values", "all are zero. Give at least one positive value.")


def check_with_tables(
    settings: Settings, tables: Mapping[str, pd.DataFrame], error: Report
) -> None:
    """What can be seen only once the tables are read."""
    stock, schedules = settings.stock, tables["schedules"]
    for name, fleet in settings.fleets.items():
        own = settings.fleet_weight(name)
        if settings.measure(name) == "biomass" and not schedule(own, stock, schedules).any():
            error(f"{settings.fleet_key(name)}.weight", "all weights are zero. Give real ones.")
        for _, key, curve, *_ in settings.curves(name):
            if curve.mean_length is not None:
                length = schedule(curve.mean_length, stock, schedules)
                if length.min() <= 0 or np.ptp(length) == 0:
                    error(f"{key}.mean_length", "give positive lengths that differ between ages.")
            kept = curve.values or curve.schedule
            if isinstance(fleet, Discards) and kept and schedule(kept, stock, schedules).max() > 1:
                error(key, "retention is the share of the fish kept. Give values from 0 to 1.")

    catch = tables["catch"]
    closed_at_first = is_closed(catch[catch["year"] == stock.years.first]).all()
    if stock.initial.equilibrium == "fished" and closed_at_first:
        error(
            "stock.initial.equilibrium",
            f'no fishery is open in {stock.years.first} to lend its selectivity. Write "unfished".',
        )
    _readable(settings, tables, error)


def _readable(settings: Settings, tables: Mapping[str, pd.DataFrame], error: Report) -> None:
    """No sample may hold an age that its fleet can never record."""
    for term in aged_kinds():
        rows = tables[term]
        known = recorded_ages(settings, tables["ageing_error"], rows)
        known = known[np.arange(len(rows)), rows["age"].to_numpy() - settings.stock.ages.first]
        ruled_out = ~known & (rows["count"].to_numpy() > 0)
        if not ruled_out.any():
            continue
        for name, own in rows[ruled_out].groupby("fleet"):
            error(
                settings.fleet_key(str(name)),
                f"the {term} table has fish of age {spans(own['age'])} in {spans(own['year'])}, "
                "which this fleet's `ages` or `ageing_error` rule out. Correct one or the other.",
            )
