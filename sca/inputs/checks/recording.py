"""Checks of how fleets record fish: curves at age, errors at age, powers and multipliers."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from sca.errors import Report
from sca.inputs.ageing import ages_missed, years_and_fleets
from sca.inputs.checks.random_effects import check_groups
from sca.inputs.checks.samples import check_age_bins, check_sample_rules
from sca.inputs.checks.surveys import check_closed_forms, check_indices_of_f, check_survey
from sca.inputs.parameters.recording import fleets_at_age, multiplier_keys
from sca.inputs.settings import Discards, Fishery, Settings, Survey
from sca.inputs.settings.groups import members
from sca.inputs.sources import Source
from sca.inputs.tables.rows import spans

Tables = Mapping[str, pd.DataFrame]


def check_recording(settings: Settings, error: Report) -> None:
    for name, fleet in settings.fleets.items():
        if isinstance(fleet, Discards) and fleet.fishery not in settings.fleets:
            continue  # reported with the discards
        _curves_at_age(settings, name, error)
        _errors(settings, name, error)
        check_sample_rules(settings, name, error)
        if isinstance(fleet, Survey):
            _survey(settings, name, error)
        elif isinstance(fleet, Fishery):
            _multipliers(settings, name, error)


def _curves_at_age(settings: Settings, name: str, error: Report) -> None:
    fleet = settings.fleets[name]
    for curve in settings.stated_curves(name):
        own, key = curve.selectivity, curve.key
        if own.at_age:
            free = settings.age_parameters(name, own)
            check_groups(own.groups, free, f"{key}.groups", error)
        if own.groups and own.walks:
            error(f"{key}.groups", "each age walks by itself. Remove this, or walk_sd.")
        followed = settings.fleets.get((own.same_as or "").partition(".")[0])
        if followed is not None and followed.selectivity.absolute:
            error(f"{key}.same_as", f"a '{followed.selectivity.form}' curve cannot be shared.")
        if not own.absolute:
            continue
        kind, whose = (Fishery, "fishery") if own.form == "f-at-age" else (Survey, "survey")
        if not isinstance(fleet, kind):
            error(key, f"'{own.form}' is for a {whose}. Choose another form.")
        elif fleet.blocks or own.walks:
            error(key, f"'{own.form}' cannot have blocks or a walk_sd. Use [random_effects].")
        elif fleet.catchability.walk_sd or getattr(fleet.catchability, "by_sex", False):
            error(key, f"'{own.form}' leaves no catchability to walk or to differ by sex.")


def _errors(settings: Settings, name: str, error: Report) -> None:
    own, key = settings.fleets[name].errors_at_age, f"{settings.fleet_key(name)}.errors_at_age"
    for option in ("sd_groups", "correlation_groups", "variance_power_groups"):
        check_groups(getattr(own, option), settings.ages_of(name), f"{key}.{option}", error)
    if own.correlation_groups and own.over_ages != "ar1":
        error(f"{key}.correlation_groups", 'this is for over_ages = "ar1". Remove it.')
    if own.missing == "estimated" and not own.variance_power_groups:
        error(f"{key}.missing", "this changes nothing without variance_power_groups. Remove it.")


def _survey(settings: Settings, name: str, error: Report) -> None:
    survey, key = settings.surveys[name], settings.fleet_key(name)
    own, place = survey.catchability, f"{key}.catchability"
    recorded = [age for age in settings.ages_of(name) if age <= settings.last_age(name)]
    check_groups(own.power_groups, recorded, f"{place}.power_groups", error)
    if own.power and own.power_groups:
        error(f"{place}.power", "give this or power_groups, not both.")
    check_survey(settings, name, error)


def _multipliers(settings: Settings, name: str, error: Report) -> None:
    stock, key = settings.stock, f"{settings.fleet_key(name)}.catch_multipliers"
    for i, entry in enumerate(settings.fisheries[name].catch_multipliers):
        if outside := set(members(entry.years)) - set(stock.years.values):
            error(f"{key}[{i}].years", f"{spans(outside)} lies outside the stock's years.")
            return
        if entry.ages and set(members(entry.ages)) - set(stock.ages.values):
            error(f"{key}[{i}].ages", f"give ages from {stock.ages.first} to {stock.ages.last}.")
            return
    cells = Counter((year, age) for year, age, _ in multiplier_keys(settings, name))
    if twice := [year for (year, _), count in cells.items() if count > 1]:
        error(key, f"two entries cover the same fish in {spans(twice)}. Give each one entry.")


def check_recording_with_tables(settings: Settings, tables: Tables, error: Report) -> None:
    table = tables["observed_at_age"]
    observed = fleets_at_age(table)
    check_age_bins(settings, tables, error)
    check_closed_forms(settings, tables, error)
    check_indices_of_f(settings, tables, error)
    for name, fleet in settings.fleets.items():
        key = settings.fleet_key(name)
        if fleet.errors_at_age.model_fields_set and name not in observed:
            error(f"{key}.errors_at_age", "the observed_at_age table has no numbers of this fleet.")
        if isinstance(fleet, Survey) and (fleet.index_of or fleet.catchability.power):
            _whole_index(settings, tables, name, error)
    missed = ages_missed(settings, tables["missed_ages"])
    age = table["age"].to_numpy(int) - settings.stock.ages.first
    both = table[missed[(*years_and_fleets(settings, table), age)] & (table["number"] > 0)]
    for name, own in both.groupby("fleet"):
        error(
            settings.fleet_key(str(name)),
            f"observed_at_age has numbers in {spans(own['year'])} at ages that missed_ages rules "
            "out. Correct one or the other.",
        )


def _whole_index(settings: Settings, tables: Tables, name: str, error: Report) -> None:
    survey, key, index = settings.surveys[name], settings.fleet_key(name), tables["index"]
    own = index[index["fleet"] == name]
    others = [
        x
        for x, rows in tables.items()
        if name in set(rows.get("fleet", [])) and x not in ("index", "averaged_years")
    ]
    if (own["sex"] != "both").any() or survey.catchability.by_sex:
        error(key, "`index_of` and `power` are for an index of both sexes together.")
    if survey.index_of and others:
        error(f"{key}.index_of", f"such an index has no samples. Remove its rows from {others[0]}.")
    elif own.empty or "observed_at_age" in others:
        error(f"{key}.catchability.power", "this is for a total. For ages, use power_groups.")


def counted_twice(settings: Settings, tables: Tables) -> list[str]:
    """A notice for each fleet whose numbers at age are also fitted as a total or as a sample."""

    def fitted(term: str, value: str) -> set[tuple[str, int]]:
        rows = tables[term][tables[term][value] > 0]
        sexes = rows["sex"] if "sex" in rows else ["both"] * len(rows)
        cells = set(zip(rows["fleet"], rows["year"], sexes, strict=True))
        return {(x, year) for x, year, sex in cells if Source(term, x, sex).weight(settings) > 0}

    at_age, found = fitted("observed_at_age", "number"), []
    if not at_age:
        return []
    for term, value in (("catch", "catch"), ("index", "index"), ("ages", "count")):
        both = at_age & fitted(term, value)
        for name in sorted({fleet for fleet, _ in both}):
            years = spans(year for fleet, year in both if fleet == name)
            found.append(
                f"'{name}' is fitted in both {term} and observed_at_age in {years}. If those are "
                f'the same fish, they count twice: write "{term}.{name}" = 0 under [weights].'
            )
    return found
