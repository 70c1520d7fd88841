"""A model as it stood some years earlier, and as it would stand a year on."""

from typing import Any

import pandas as pd

from sca.errors import InputError
from sca.inputs.model import Model, load
from sca.inputs.model_file import NAMED_TABLES, as_written
from sca.inputs.parameters import Key
from sca.inputs.stated import select
from sca.inputs.tables.series import is_closed

FEWEST_YEARS = 3


def _fleets(raw: dict[str, Any]) -> list[dict[str, Any]]:
    return [*raw["fisheries"].values(), *raw.get("surveys", {}).values()]


def peel(model: Model, years: int) -> Model:
    """Loaded afresh from the earlier years alone, so that its starting values and default priors
    know nothing of the later ones. Whatever began in those is left out."""
    raw, last = as_written(model.settings), model.settings.stock.years.last - years
    tables = {name: table[table["year"] <= last] for name, table in model._tables.items()}
    raw["stock"]["years"]["last"] = last
    mortality = raw["stock"]["natural_mortality"]
    mortality["changes"] = [c for c in mortality.get("changes", []) if c["year"] <= last]
    for fleet in _fleets(raw):
        blocks = fleet.get("blocks", {})
        fleet["blocks"] = {name: b for name, b in blocks.items() if b["years"]["first"] <= last}
        for block in blocks.values():
            block["years"]["last"] = min(block["years"]["last"], last)
    _drop_late_fleets(raw, tables)

    stated = {name: raw.pop(name, {}) for name in NAMED_TABLES}
    try:
        bare = load(raw, tables)
        sources = {name for source in bare._sources for name in source.names}
        raw["weights"] = {name: w for name, w in stated["weights"].items() if name in sources}
        for name in ("priors", "fixed"):
            raw[name] = _still_named(stated[name], bare)
        return load(raw, tables)
    except InputError as error:
        raise InputError(
            [
                f"the peel to {last} is no sound model; ask for fewer peels: {p}"
                for p in error.problems
            ]
        ) from None


def _drop_late_fleets(raw: dict[str, Any], tables: dict[str, pd.DataFrame]) -> None:
    catch = tables["catch"]
    fished = set(catch.loc[~is_closed(catch), "fleet"])
    tables["catch"] = catch[catch["fleet"].isin(fished)]
    seen = {name for table in tables.values() if "fleet" in table for name in table["fleet"]}
    for kind in ("fisheries", "surveys"):
        raw[kind] = {name: fleet for name, fleet in raw.get(kind, {}).items() if name in seen}
    for name in set(raw["fisheries"]) - set(catch.loc[catch["effort"] > 0, "fleet"]):
        raw["fisheries"][name].pop("catchability", None)


def _still_named(stated: dict[str, Any], peeled: Model) -> dict[str, Any]:
    keys = [parameter.key for parameter in peeled._parameters]
    kept = {selector: value for selector, value in stated.items() if select(selector, keys)}
    # Once its changes are peeled away, the first period's M loses the year from its name.
    if Key("natural_mortality") in keys:
        first = [Key("natural_mortality", year=peeled.settings.stock.years.first)]
        for selector in [s for s in stated if s not in kept and select(s, first)]:
            kept["natural_mortality"] = stated[selector]
    return kept


def one_year_on(model: Model) -> Model:
    """With the last year's effort, schedules and blocks repeated. It is evaluated, never fitted."""
    raw, tables, last = as_written(model.settings), model.tables, model.settings.stock.years.last
    raw["stock"]["years"]["last"] = last + 1
    for fleet in _fleets(raw):
        for block in fleet.get("blocks", {}).values():
            block["years"]["last"] += block["years"]["last"] == last
    for name in ("catch", "schedules"):
        table = tables[name]
        again = table[table["year"] == last].assign(year=last + 1)
        tables[name] = pd.concat([table, again], ignore_index=True)
    return load(raw, tables)
