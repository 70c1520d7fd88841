"""Small simulated stocks with areas, seasons, growth patterns and strong movement.

`stock(name)` gives one with placeholder data, and `simulated(name)` with data drawn from it.
"""

import copy
import zlib

import numpy as np
import pandas as pd
from stocks import grid

import sca
from sca.inputs.parameters.parameter import key_table

YEARS, SEXES = range(2001, 2009), ["female", "male"]
EDGES = [6.0, 12, 17, 22, 26, 30, 34, 38, 44]
SEASONS = {"winter": 2, "spring": 3, "summer": 1, "autumn": 6}
CATCH = {
    "trawl": [30, 36, 45, 0, 50, 55, 45, 35],
    "nets": [20, 25, 30, 35, 40, 0, 30, 25],
    "hooks": [8, 9, 10, 12, 12, 10, 9, 8],
}

# By the last word of a parameter's name.
USUAL = {
    "recruitment": 1000, "mean_recruitment": 1000, "unfished_recruitment": 1500,
    "initial_recruitment": 900, "initial_abundance": 150, "initial_mortality": 0.6,
    "initial_f": 0.15, "steepness": 0.7, "natural_mortality": 0.35, "f": 0.3,
    "catchability": 0.1, "recruit_odds": 0.7, "movement_odds": 0.5,
    "recruit_length": 14, "linf": 42, "k": 0.35, "young_length": 15, "old_length": 38,
    "young_cv": 0.14, "old_cv": 0.09,
}  # fmt: skip

BASE = {
    "title": "Small stock in areas",
    "simulated": True,
    "units": {"numbers": "thousands", "weight": "kg", "biomass": "t", "length": "cm"},
    "stock": {
        "years": {"first": YEARS[0], "last": YEARS[-1]},
        "ages": {"first": 1, "last": 5},
        "areas": {"north": {}, "south": {}},
        "natural_mortality": 0.35,
        "weight": [0.1, 0.3, 0.6, 0.9, 1.2],
        "maturity": [0.1, 0.4, 0.8, 1.0, 1.0],
    },
    "fisheries": {
        "trawl": {"catch_in": "biomass", "area": "north"},
        "nets": {"catch_in": "numbers", "area": "south"},
    },
    "surveys": {
        "bottom": {"index_in": "numbers", "area": "north", "timing": 0.3},
        "sonar": {"index_in": "biomass", "area": "south", "timing": 0.7},
    },
    "movement": {
        "down": {"source": "north", "destination": "south"},
        "up": {"source": "south", "destination": "north", "share": 0.2},
    },
    "reference_points": {"fbar_ages": {"first": 3, "last": 5}},
}
IN_SEASONS = {
    "stock.seasons": SEASONS,
    "fisheries.nets.season": ["spring", "summer"],
    "surveys.bottom.season": "spring",
    "movement.down.season": ["winter", "autumn"],
    "movement.up.season": "spring",
}
WITH_LENGTHS = {
    "stock.lengths": {"edges": EDGES},
    "stock.weight": {"a": 1e-5, "b": 3.05},
    "stock.maturity": {"l50": 24.0, "slope": 0.3},
    "stock.catch_equation": "age",
    "fisheries.trawl.length_timing": 0.6,
    "fisheries.nets.length_timing": 0.5,
}
FISHED = {"equilibrium": "fished", "fisheries": ["trawl", "nets"]}


def route(source, destination, season=None, **keys):
    when = {"season": season} if season else {}
    return {"source": source, "destination": destination} | when | keys


def index_of(quantity, area):
    return {"index_in": "biomass", "index_of": quantity, "area": area}


CHANGES = {
    "plain": {},
    # Three areas and four fished seasons, with every kind of route and of fleet.
    "seasons": IN_SEASONS | {
        "stock.sexes": SEXES,
        "stock.female_share": 0.6,
        "stock.areas.south": {"weight": [0.15, 0.4, 0.7, 1.1, 1.5]},
        "stock.areas.east": {
            "natural_mortality": [0.6, 0.5, 0.4, 0.3, 0.3],
            "maturity": [0.2, 0.7, 1.0, 1.0, 1.0],
            "spawning_weight": [0.2, 0.5, 0.8, 1.0, 1.1],
        },
        "stock.natural_mortality": {"value": 0.35, "estimate": True, "by_area": True},
        "stock.settlement": 0.45,
        "stock.spawning": {"season": "spring", "timing": 0.5},
        "stock.initial.last_free_age": 3,
        "fisheries.trawl.area": {"north": 0.7, "south": 0.3},
        "fisheries.hooks": {
            "catch_in": "biomass", "area": ["north", "east"], "season": ["autumn", "winter"],
        },
        "discards.released": {"fishery": "trawl", "catch_in": "numbers", "mortality": 0.4},
        "surveys.sonar.area": {"south": 1, "east": 2},
        "surveys.rate": {
            "index_in": "biomass", "area": ["north", "east"], "season": ["spring", "summer"],
            "through_year": True,
        },
        "surveys.eggs": index_of("ssb", ["south", "east"]),
        "surveys.fry": index_of("recruitment", "east"),
        "surveys.effort": index_of("fbar", ["north", "south", "east"]),
        "movement.down.at_ages": [1.5, 4],
        "movement.down.by_sex": True,
        "movement.up.share": "up",
        "movement.across": route("north", "east", ["summer", "autumn"], sex="male"),
        "movement.drift": route("north", "east", "winter", share=[0.4, 0.3, 0.2, 0.1, 0.0]),
        "movement.back": route("east", "north", "autumn", share=0.6, ages={"first": 2, "last": 4}),
    },
    # As Stock Synthesis has it: growth patterns, F from the catch, and a fished start on a curve.
    "patterns": IN_SEASONS | WITH_LENGTHS | {
        "stock.ages": {"first": 0, "last": 5},
        "stock.sexes": SEXES,
        "stock.patterns": {
            "slow": {"maturity": {"l50": 21.0, "slope": 0.4}},
            "fast": {"areas": "south", "settlement": 0.45, "weight": {"a": 1.2e-5, "b": 3.0}},
        },
        "stock.natural_mortality": {"value": 0.35, "estimate": True, "by_pattern": True},
        "stock.settlement": "spring",
        "stock.spawning.first_age": 1,
        "stock.moves_by_next_age": True,
        "stock.initial": FISHED | {"recruits": "on-curve"},
        "growth": {"form": "von-bertalanffy", "young_age": 1.0, "plus_group": "none"},
        "recruitment": {
            "form": "beverton-holt", "sd": 0.5, "deviations": [{"first": 2001, "last": 2008}],
        },
        "fisheries.trawl.f": "from-catch",
        "fisheries.trawl.season": "spring",
        "fisheries.nets.f": "from-catch",
        "fisheries.nets.season": "autumn",
        "fisheries.hooks": {"catch_in": "biomass", "area": "south"},
        "fisheries.trawl.area": {"north": 1.0, "south": 0.5},
        "f_from_catch.rounds": 20,
        "surveys.left": index_of("depletion", "north"),
        "movement.down.at_ages": [1, 4],
        "movement.dash": route("south", "north", "autumn", share=0.3, pattern="fast"),
    },
    # Each area has its own curve, and its fish spawn there wherever they live.
    "natal": {
        "stock.recruitment_by_area": True,
        "stock.natal_return": True,
        "stock.areas.south": {"natural_mortality": 0.45, "weight": [0.15, 0.4, 0.7, 1.1, 1.5]},
        "stock.spawning.timing": 0.4,
        "stock.initial.equilibrium": "unfished",
        "recruitment": {
            "form": "beverton-holt", "sd": 0.5, "deviations": [{"first": 2001, "last": 2008}],
        },
        "surveys.eggs": index_of("ssb", "south"),
        "movement.up.born_in": "south",
        "movement.home": route("south", "north", born_in="north", at_ages=[2, 5]),
    },
    # As the perch models have it: each cohort has its own length, and each year its own recruits.
    "cohorts": WITH_LENGTHS | {
        "stock.sexes": SEXES,
        "stock.recruitment_by_area": True,
        "stock.catch_equation": "length",
        "growth": {"length_cv": 0.12, "by_area": True},
        "recruitment": {"form": "ricker", "sd": 0.5},
        "fisheries.trawl.area": {"north": 1.0, "south": 0.4},
        "reference_points.fbar_weighting": "equal",
    },
    # The plus group's length in equilibrium depends on how many fish move into it.
    "settled": IN_SEASONS | WITH_LENGTHS | {
        "stock.areas": {"north": {"recruit_share": 0.8}, "south": {"recruit_share": 0.2}},
        "stock.spawning.timing": 0.6,
        "stock.initial": FISHED,
        "growth": {"length_cv": 0.12, "by_area": True},
    },
}  # fmt: skip


def with_changes(changes, base=BASE):
    """`changes` has dotted keys. A value of None removes its key."""
    settings = copy.deepcopy(base)
    for key, value in changes.items():
        *path, last = key.split(".")
        table = settings
        for part in path:
            table = table.setdefault(part, {})
        if value is None:
            table.pop(last, None)
        else:
            table[last] = copy.deepcopy(value)
    return settings


def settings_of(name, changes=None):
    return with_changes(changes or {}, with_changes(CHANGES[name]))


def tables_of(settings):
    """The catches are real where F comes from them. The other data are placeholders."""
    stock, surveys = settings["stock"], settings["surveys"]
    ages, sexes = range(stock["ages"]["first"], stock["ages"]["last"] + 1), stock.get("sexes")
    catch = [grid(fleet=x, year=YEARS).assign(catch=CATCH[x]) for x in settings["fisheries"]]
    open_years = [year for year in YEARS if year not in (2004, 2006)]
    catch += [grid(fleet=x, year=open_years, catch=5.0) for x in settings.get("discards", [])]
    gears = [*settings["fisheries"], *(x for x in surveys if "index_of" not in surveys[x])]
    sample = {"fleet": gears, "year": open_years, "sex": sexes or "both"}
    tables = {
        "catch": pd.concat(catch).assign(sd=0.05),
        "index": grid(fleet=list(surveys), year=YEARS, index=30.0, sd=0.15),
        "ages": grid(**sample, age=ages, count=1.0, sample_size=150.0),
    }
    if "lengths" in stock:
        tables["lengths"] = grid(**sample, length=EDGES, count=1.0, sample_size=150.0)
    if any(own.get("share") == "up" for own in settings.get("movement", {}).values()):
        rows = grid(schedule="up", year=YEARS, sex=sexes or "both", age=ages)
        share = 0.1 * rows["age"] + 0.03 * (rows["year"] - YEARS[0]) + 0.1 * (rows["sex"] == "male")
        tables["schedules"] = rows.assign(value=share)
    return tables


def true_values(model):
    """A parameter table. Each value is a little off the usual, so that no two can trade places."""
    size, span = (14, 5) if model.settings.stock.lengths else (1, 1)
    usual = USUAL | {"l50": size + 1.3 * span, "slope": 1.6 / span}
    free = [parameter for parameter in model.spec.parameters if not parameter.fixed]

    def value(parameter):
        kind = parameter.key.name.rpartition(".")[2]
        off = zlib.crc32(str(parameter.key).encode()) / 2**31 - 1  # from -1 to 1
        if kind.endswith("deviation") and parameter.lower < 0:
            return 0.6 * off
        widely = kind in ("recruitment", "f", "movement_odds", "recruit_odds", "initial_abundance")
        return usual.get(kind, parameter.start) * np.exp(off * (0.6 if widely else 0.12))

    return key_table([p.key for p in free]).assign(value=[value(p) for p in free])


def stock(name, changes=None):
    """The model, and the true value of each of its free parameters."""
    settings = settings_of(name, changes)
    model = sca.load(settings, tables_of(settings))
    return model, true_values(model)


def simulated(name, changes=None, seed=1):
    model, truth = stock(name, changes)
    return sca.simulate(model, truth, seed=seed), truth
