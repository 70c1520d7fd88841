"""What ages, quantities, fleets and their data are called in every figure and sentence."""

from collections.abc import Sequence

import pandas as pd

from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import spans
from sca.inputs.units import ssb_unit
from sca.pages.text import with_unit

F_COUNTS = "F counts landings and dead discards."


def age_label(settings: Settings, age: int) -> str:
    stock = settings.stock
    return f"{age}+" if stock.plus_group and age == stock.ages.last else str(age)


def recorded_age_label(settings: Settings, fleet: str, age: int) -> str:
    """A fleet's last age also holds any older fish that it takes."""
    pools = age == settings.last_age(fleet) < settings.ages_of(fleet)[-1]
    return f"{age}+" if pools else age_label(settings, age)


def age_span(settings: Settings, ages: Sequence[int]) -> str:
    """Such as 'age 1' or 'ages 3-6+'."""
    plus = "+" if age_label(settings, ages[-1]).endswith("+") else ""
    return f"{'ages' if len(ages) > 1 else 'age'} {spans(ages, most=len(ages))}{plus}"


def fish(settings: Settings) -> str:
    """The unit of numbers as it reads after a number."""
    unit = settings.units.numbers
    if unit in ("hundreds", "thousands", "millions", "billions"):
        return f"{unit[:-1]} fish"
    return unit


def fbar_ages(settings: Settings) -> str:
    span = settings.reference_points.fbar_ages or settings.stock.ages
    last = age_label(settings, span.last)
    return f"age {last}" if span.first == span.last else f"ages {span.first}-{last}"


def fished_group(settings: Settings) -> str:
    """The fish whose F is judged against the reference point."""
    return ("females, " if len(settings.stock.sexes) > 1 else "") + fbar_ages(settings)


def point_label(settings: Settings) -> str:
    return f"{settings.reference_points.names[0].upper()}%"


def axis_label(quantity: str, settings: Settings) -> str:
    """What a reported series is, with its unit."""
    units = settings.units
    return {
        "ssb": with_unit("Spawning output" if units.ssb else "Spawning biomass", ssb_unit(units)),
        "biomass": with_unit("Biomass", units.biomass),
        "abundance": with_unit("Abundance", units.numbers),
        "recruitment": with_unit(f"Recruits at age {settings.stock.ages.first}", units.numbers),
        "fbar": f"F per year ({fished_group(settings)})",
        "spr": "SPR (share of unfished)",
    }[quantity]


def size_label(size: str, settings: Settings) -> str:
    return "Age (years)" if size == "age" else with_unit("Length", settings.units.length)


def fate(settings: Settings, fleet: str) -> str:
    """'discards', 'landings' for a fishery that has discards, or nothing. Neither is catch."""
    if fleet in settings.discards:
        return "discards"
    return "landings" if any(own.fishery == fleet for own in settings.discards.values()) else ""


def fleet_label(settings: Settings, fleet: str, shown: str | None = None) -> str:
    """The fleet behind some data. `shown` stands for a name that is too long."""
    word, shown = fate(settings, fleet), shown or fleet
    return shown if word in shown.lower() else f"{shown} ({word})"


def _data_name(settings: Settings, fleet: str, term: str) -> str:
    if term == "catch" and fate(settings, fleet):
        return "totals"
    return DATA_KINDS[term].label if term in DATA_KINDS else term


def source_label(settings: Settings, fleet: str, term: str, shown: str | None = None) -> str:
    return f"{fleet_label(settings, fleet, shown)} {_data_name(settings, fleet, term)}"


def labelled(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A table of data with its columns `fleet` and `data` as a reader should see them."""
    if "fleet" not in table:
        return table
    if "data" in table:
        pairs = zip(table["fleet"], table["data"], strict=True)
        table = table.assign(data=[_data_name(settings, *pair) for pair in pairs])
    labels = {fleet: fleet_label(settings, fleet) for fleet in set(table["fleet"])}
    return table.assign(fleet=table["fleet"].map(labels))


def effect_label(settings: Settings, name: str) -> str:
    """A random effect or a walk in words, from the name of its parameters."""
    if name in settings.random_effects.covariates:
        return name
    owner, _, word = name.rpartition(".")
    word = word.removesuffix("_deviation").replace("f_at_age", "F at age").replace("_", " ")
    return f"{owner} {word}".strip()


def without_place(names: pd.Series, settings: Settings) -> pd.Series:
    """Names of parameters, less any pattern and area before them: `north.steepness`, say."""
    for places in (settings.stock.patterns, settings.stock.areas):
        for place in places:
            names = names.str.removeprefix(f"{place}.")
    return names


def area_prefixes(rows: pd.DataFrame) -> list[str]:
    """What stands before the name of each row's recruitment, where each area has its own."""
    areas = rows["area"] if "area" in rows else [None] * len(rows)
    return [f"{area}." if isinstance(area, str) and area else "" for area in areas]


def source_name(fleet: str, sex: str) -> str:
    return fleet if sex == "both" else f"{fleet}, {sex}s"
