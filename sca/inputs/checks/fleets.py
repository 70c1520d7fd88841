"""Checks between the keys that describe the fleets."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd

from sca.errors import Report, suggest
from sca.inputs.ageing import recorded_ages
from sca.inputs.checks.curves import check_curve, check_window
from sca.inputs.checks.stock import by_age, within
from sca.inputs.data_kinds import aged_kinds
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.schedules import schedule
from sca.inputs.settings import Discards, FleetCurve, Settings, Span, Survey
from sca.inputs.tables.rows import spans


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
    for curve in settings.stated_curves(name) + settings.second_curves(name):
        check_curve(settings, curve, error)
        if curve.selectivity.form == "shared":
            _shared(settings, curve, error)
    _second_curve(settings, name, error)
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


def _second_curve(settings: Settings, name: str, error: Report) -> None:
    fleet, key = settings.fleets[name], f"{settings.fleet_key(name)}.age_selectivity"
    word = "mortality" if isinstance(fleet, Discards) else "age"
    if settings.second_curves(name) and word in fleet.blocks:
        error(f"{settings.fleet_key(name)}.blocks.{word}", "this name is taken. Rename the block.")
    if isinstance(fleet, Discards):
        return
    if fleet.age_selectivity and fleet.selectivity.absolute:
        error(key, f"'{fleet.selectivity.form}' already has a value for each age. Remove this.")
    if fleet.age_selectivity and isinstance(fleet, Survey) and fleet.index_of:
        error(key, "a survey with `index_of` has no gear. Remove this.")
    # Whoever shares a gear's selectivity is likely to mean both of its curves.
    for curve in [] if fleet.age_selectivity else settings.curves(name):
        other = (curve.selectivity.same_as or "").partition(".")[0]
        if other != name and getattr(settings.fleets.get(other), "age_selectivity", None):
            error(
                key,
                f"'{other}' has a second curve, which is not shared with its first. Write "
                f'{{ form = "shared", same_as = "{other}" }} here, or "flat" to do without it.',
            )
            return


def _shared(settings: Settings, curve: FleetCurve, error: Report) -> None:
    """A gear follows a gear, and discards follow discards."""
    released = curve.fleet in settings.discards
    peers = [name for name in settings.fleets if (name in settings.discards) == released]
    if curve.role == "selectivity":
        targets = {c.name: [c] for name in peers for c in settings.curves(name)}
        for name in peers:
            targets[name] = [c for c in settings.curves(name) if set(c.years) & set(curve.years)]
    else:
        targets = {name: settings.second_curves(name) for name in peers}
    other, key = curve.selectivity.same_as, f"{curve.key}.same_as"
    if other is None:
        error(curve.key, 'name the fleet to follow: { form = "shared", same_as = "..." }.')
    elif other not in targets:
        what = "discards" if released else "fleet"
        what += " or block" if curve.role == "selectivity" else ""
        error(key, f"no such {what}. {suggest(other, targets)}")
    elif curve.role != "selectivity" and not targets[other]:
        error(key, f"'{other}' has no curve of `{curve.role}`. Name a fleet that has one.")
    elif any(target.selectivity.form == "shared" for target in targets[other]):
        error(key, f"'{other}' is itself shared. Name the curve that it follows.")
    else:
        for target in targets[other]:
            check_window(settings, target.selectivity, curve.selectivity, curve.key, error)


def check_with_tables(
    settings: Settings, tables: Mapping[str, pd.DataFrame], error: Report
) -> None:
    """What can be seen only once the tables are read."""
    stock, schedules = settings.stock, tables["schedules"]
    for name, fleet in settings.fleets.items():
        own = settings.fleet_weight(name)
        if settings.measure(name) == "biomass" and not schedule(own, stock, schedules).any():
            error(f"{settings.fleet_key(name)}.weight", "all weights are zero. Give real ones.")
        for _, key, curve, *_ in settings.all_curves(name):
            if curve.mean_length is not None:
                length = schedule(curve.mean_length, stock, schedules)
                if length.min() <= 0 or np.ptp(length) == 0:
                    error(f"{key}.mean_length", "give positive lengths that differ between ages.")
            kept = curve.values or curve.schedule
            if isinstance(fleet, Discards) and kept and schedule(kept, stock, schedules).max() > 1:
                error(key, "this is a share of the fish. Give values from 0 to 1.")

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
