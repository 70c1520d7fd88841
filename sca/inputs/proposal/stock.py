"""Proposing the stock. Biology that no sheet gives is a placeholder, and is marked as one."""

import numpy as np

from sca.errors import Problems
from sca.inputs.proposal.draft import Draft
from sca.inputs.proposal.fleets import Fleets, Keys
from sca.inputs.proposal.sheets import ROLES, Sheet, says
from sca.inputs.sheets.stated_units import stated_unit

STOCK = ("stock",)
# The same at every age, so that no one takes them for a stock's own.
BIOLOGY = {
    "natural_mortality": (0.3, "No sheet gives M. Write your own, as one number or a list by age."),
    "weight": (1, "No sheet gives weights. Write a list with one for each age."),
    "maturity": (1, "No sheet gives maturity. Write a list of the share mature at each age."),
}
GRAMS_FROM = 40  # a heavier fish than this is more likely in grams than in kilograms


def add_stock(draft: Draft, sheets: list[Sheet], fleets: Fleets) -> None:
    read = [sheet for sheet in sheets if sheet.name in fleets.used]
    first = min(sheet.numbers("year").min(initial=9999) for sheet in read if sheet.role == "catch")
    years = {"first": int(first), "last": "latest"}
    draft.state(STOCK, "years", years, '"latest" is the last year with a catch.')
    _add_ages(draft, read)
    sexes = {sex for sheet in read for sex in sheet.table.sexes("sex", Problems()).dropna()}
    if sexes - {"both"}:
        draft.state(STOCK, "sexes", ["female", "male"])
    _add_lengths(draft, read)
    weight_unit = ""
    for key in BIOLOGY:
        sheet = _add_biology(draft, key, sheets, fleets)
        if key == "weight" and sheet:
            weight_unit = stated_unit(sheet.table, sheet.values)[1]
            heaviest = max((sheet.numbers(c).max(initial=0) for c in sheet.values), default=0)
            fleets.units["weight"] = weight_unit or ("g" if heaviest > GRAMS_FROM else "kg")
    _add_fleet_weights(draft, sheets, fleets)
    _add_units(draft, fleets, known_weight=bool(weight_unit))


def _ages_in(sheet: Sheet) -> tuple[int, int, bool]:
    """The first and last, and whether the last is marked as a plus group."""
    if sheet.has("age"):
        ages = sheet.numbers("age")
        return int(ages.min()), int(ages.max()), bool(sheet.table.plus_groups("age").any())
    bins = sheet.bins().values()
    return int(min(bins).value), int(max(bins).value), max(bins).plus


def _add_ages(draft: Draft, read: list[Sheet]) -> None:
    aged = [s for s in read if s.role != "lengths" and (len(s.numbers("age")) or s.bins())]
    # A survey's own sheet may hold younger fish than the model needs.
    aged = [sheet for sheet in aged if sheet.role != "index"] or aged
    if not aged:
        draft.make_up(STOCK, "ages", {"first": 1, "last": 6}, "No sheet gives ages.")
        return
    spans = [_ages_in(sheet) for sheet in aged]
    pooled = [last for _, last, plus in spans if plus]
    ages = {"first": min(spans)[0], "last": min(pooled) if pooled else max(s[1] for s in spans)}
    draft.guess(STOCK, "ages", ages, "the ages of the samples. The last is a plus group.")


def _add_lengths(draft: Draft, read: list[Sheet]) -> None:
    edges: set[float] = set()
    for sheet in read:
        if sheet.role == "lengths" and not sheet.has("length"):
            edges.update(own.value for own in sheet.bins("length").values())
        elif sheet.role in ("lengths", "age_at_length"):
            edges.update(sheet.numbers("length").tolist())
    if len(edges) < 2:
        return
    width = round(float(np.diff(sorted(edges)).min()), 6)
    bins = {"first": min(edges), "last": max(edges), "width": width}
    draft.guess(STOCK, "lengths", bins, "the bins of the samples, by their lower edges.")
    draft.state(STOCK, "catch_equation", "age")
    draft.make_up(("growth",), "length_cv", 0.1, "No sheet gives the CV of length at age.")


def _keys(sheet: Sheet) -> Keys:
    keys: Keys = {"sheet": sheet.name}
    if sheet.has("age") and sheet.values:
        keys["column"] = sheet.table.header(sheet.values[0])
    if "year" in sheet.columns:
        keys["columns"] = {"year": sheet.columns["year"]}
    if sheet.role == "maturity" and any((sheet.numbers(c) > 1.5).any() for c in sheet.values):
        keys["unit"] = "%"
    return keys


def _add_biology(draft: Draft, key: str, sheets: list[Sheet], fleets: Fleets) -> Sheet | None:
    """From a sheet of its own or the schedules table, which is returned."""
    own = [sheet for sheet in sheets if sheet.role == key and not sheet.has("fleet")]
    if own:
        sheet = min(own, key=lambda sheet: _remoteness(sheet.name, sheet.subject))
        fleets.used.add(sheet.name)
        if _remoteness(sheet.name, sheet.subject) > 1:
            draft.guess(STOCK, key, _keys(sheet), "this sheet may not be of the whole stock.")
        else:
            draft.state(STOCK, key, _keys(sheet))
        return sheet
    for sheet in [sheet for sheet in sheets if sheet.role == "schedules"]:
        if names := [name for name in sheet.labels("schedule") if says(ROLES[key], name)]:
            name = min(names, key=lambda name: _remoteness(name, name.replace(key, "")))
            draft.guess(STOCK, key, name, f"of the schedules {', '.join(names)}.")
            return sheet
    draft.make_up(STOCK, key, *BIOLOGY[key])
    return None


def _remoteness(name: str, subject: str) -> int:
    """How far a name is from meaning the stock itself."""
    if says("stock|population|jan|january", name):
        return 0
    return 2 if subject else 1


def _add_fleet_weights(draft: Draft, sheets: list[Sheet], fleets: Fleets) -> None:
    for sheet in sheets:
        section = fleets.find(sheet.subject)
        if sheet.role != "weight" or sheet.name in fleets.used or not section:
            continue
        keys, unit = _keys(sheet), stated_unit(sheet.table, sheet.values)[1]
        if unit and unit != fleets.units.get("weight"):
            keys["unit"] = unit
        draft.state(section, "weight", keys)
        fleets.used.add(sheet.name)


def _add_units(draft: Draft, fleets: Fleets, known_weight: bool) -> None:
    units = {"numbers": "thousands", "biomass": "t", "weight": "kg"} | fleets.units
    doubtful = [f"the catch of {name}" for name in fleets.unstated]
    if not known_weight:
        doubtful.append("the weights")
    if doubtful:
        draft.make_up((), "units", units, f"No sheet states the unit of {' or '.join(doubtful)}.")
    else:
        draft.state((), "units", units, "As the sheets state them.")
