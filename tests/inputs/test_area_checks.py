"""What a model file cannot say of areas, patterns, seasons and routes, and how it is told."""

import area_stocks
import pytest
from area_stocks import CHANGES, WITH_LENGTHS, route, with_changes

import sca

NO_AREAS = dict.fromkeys(
    ["stock.areas", "movement", "fisheries.trawl.area", "fisheries.nets.area"]
) | dict.fromkeys(["surveys.bottom.area", "surveys.sonar.area"])
SEASONAL = area_stocks.IN_SEASONS
UNFISHED = {"stock.initial.equilibrium": "unfished"}
PATTERNS = UNFISHED | {"stock.patterns": {"slow": {}, "fast": {}}}
APART = {"stock.recruitment_by_area": True}
CURVE = {"form": "beverton-holt", "sd": 0.5}
M = "stock.natural_mortality"
OWN_M = {"stock.areas.south.natural_mortality": 0.4}


def shares(table, **stated):
    return {f"stock.{table}.{name}.recruit_share": share for name, share in stated.items()}


# The changes to the plain stock, the key that the message must name, and some of its words.
FAULTS = [
    ({"stock.areas": ["north", "south", "north"]}, "stock.areas", "repeated"),
    ({"stock.areas": [1, 2]}, "stock.areas", "in quotes"),
    ({"stock.areas": ["north", "south", "far.east"]}, "stock.areas", "no dot or bracket"),
    ({"stock.areas.trawl": {}}, "stock.areas.trawl", "something else"),
    ({"stock.areas.recruitment": {}}, "stock.areas.recruitment", "something else"),
    (UNFISHED | {"stock.patterns": ["north", "x"]}, "stock.patterns.north", "something else"),
    (NO_AREAS | APART, "stock.recruitment_by_area", "no areas"),
    (NO_AREAS | {"stock.natal_return": True}, "stock.natal_return", "no areas"),
    (NO_AREAS | {M: {"value": 0.3, "estimate": True, "by_area": True}}, f"{M}.by_area", "no areas"),
    (
        NO_AREAS | WITH_LENGTHS | {"growth": CHANGES["cohorts"]["growth"]},
        "growth.by_area",
        "no areas",
    ),
    ({M: {"value": 0.3, "estimate": True, "by_pattern": True}}, f"{M}.by_pattern", "no patterns"),
    ({M: {"value": 0.3, "by_area": True}}, M, "that is estimated"),
    (
        {"movement": None, "stock.moves_by_next_age": True},
        "stock.moves_by_next_age",
        "no fish move",
    ),
    (
        OWN_M | {M: {"value": 0.3, "changes": [{"year": 2004, "value": 0.4}]}},
        "stock.areas.south.natural_mortality",
        "`changes`",
    ),
    (
        OWN_M | {M: {"value": 0.3, "estimate": True, "at_ages": [1, 3]}},
        "stock.areas.south.natural_mortality",
        "has a shape",
    ),
    (
        OWN_M | PATTERNS | {"stock.patterns.slow.natural_mortality": 0.2},
        "stock.patterns",
        "both areas",
    ),
    ({"stock.areas.south.natural_mortality": 0.0}, "stock.areas.south.natural_mortality", "zero"),
    (
        {"stock.areas.south.maturity": [0, 40, 80, 100, 100]},
        "stock.areas.south.maturity",
        "a share",
    ),
    ({"stock.areas.south.weight": [0.1, 0.2]}, "stock.areas.south.weight", "5"),
    ({"stock.areas.south.weight": {"a": 1e-5, "b": 3}}, "stock.areas.south.weight", "length"),
    ({"stock.areas.south.weight": "heavy"}, "stock.areas.south.weight", "heavy"),
    # Recruits.
    (PATTERNS | {"stock.patterns.slow.areas": "nort"}, "stock.patterns.slow.areas", "'north'"),
    (
        UNFISHED | APART | {"stock.patterns": {"slow": {"areas": "north"}}},
        "stock.recruitment_by_area",
        "no pattern settles in 'south'",
    ),
    (APART | shares("areas", north=0.5, south=0.5), "stock.areas", "its own recruits"),
    (shares("areas", north=1.0), "stock.areas", "give each"),
    (shares("areas", north=0.7, south=0.7), "stock.areas", "sum to 1"),
    (PATTERNS | shares("patterns", slow=0.5, fast=0.5), "stock.patterns", "or to neither"),
    # Fleets.
    ({"fisheries.trawl.area": None}, "fisheries.trawl", "say where it works"),
    ({"fisheries.trawl.area": "nort"}, "fisheries.trawl.area", "'north'"),
    ({"fisheries.trawl.area": {"north": 0}}, "fisheries.trawl.area", "0"),
    (NO_AREAS | {"surveys.sonar.area": "north"}, "surveys.sonar.area", "no areas"),
    ({"fisheries.trawl.season": "spring"}, "fisheries.trawl.season", "no seasons"),
    (SEASONAL | {"fisheries.trawl.season": "fall"}, "fisheries.trawl.season", "no season 'fall'"),
    (SEASONAL | {"fisheries.trawl.season": ["spring"] * 2}, "fisheries.trawl.season", "repeated"),
    (
        SEASONAL | {"surveys.sonar.season": ["spring", "summer"]},
        "surveys.sonar.season",
        "one season",
    ),
    ({"surveys.sonar": area_stocks.index_of("fbar", "north")}, "surveys.sonar.area", "whole stock"),
    (
        APART
        | {
            "recruitment": CHANGES["natal"]["recruitment"],
            "surveys.sonar": area_stocks.index_of("recruitment-deviation", "north"),
        },
        "surveys.sonar.index_of",
        "recruitment_by_area",
    ),
    # Seasons.
    ({"stock.seasons": {"wet": 5, "dry": 5}}, "stock.seasons", "sum to 10"),
    ({"stock.settlement": "spring"}, "stock.settlement", "no seasons"),
    (SEASONAL | {"stock.spawning.season": "may"}, "stock.spawning.season", "no season 'may'"),
    (CHANGES["settled"] | {"stock.catch_equation": "length"}, "stock.seasons", '"age"'),
    (SEASONAL | {"stock.catch_equation": "pope"}, "stock.seasons", "pope"),
    (SEASONAL | {"stock.spawning.f_before": 0.2}, "stock.spawning", "no shares before"),
    (SEASONAL | {"fisheries.nets.f": "from-catch"}, "fisheries.nets.f", "one season at a time"),
    # Other options.
    ({"random_effects.survival": {}}, "random_effects.survival", "areas or patterns"),
    ({"stock.patterns": ["slow", "fast"]}, "stock.patterns", "equilibrium"),
    ({"stock.initial.last_free_age": 1}, "stock.initial.last_free_age", "each area"),
    (
        APART | {"random_effects.recruitment": {"over_years": "walk"}},
        "random_effects.recruitment",
        "needs [recruitment]",
    ),
    (
        APART | {"recruitment": CURVE | {"ssb_per_recruit": 1.0}},
        "recruitment.ssb_per_recruit",
        "own",
    ),
    # Routes.
    ({"movement.up.source": "sout"}, "movement.up.source", "'south'"),
    ({"movement.up.destination": "west"}, "movement.up.destination", "no area 'west'"),
    ({"movement.up.destination": "south"}, "movement.up", "stay where they are"),
    ({"movement.up.season": "spring"}, "movement.up.season", "no seasons"),
    (SEASONAL | {"movement.up.season": None}, "movement.up", "Give `season`"),
    ({"movement.up.pattern": "slow"}, "movement.up.pattern", "no patterns"),
    ({"movement.up.born_in": "north"}, "movement.up.born_in", "natal_return"),
    ({"movement.up.sex": "male"}, "movement.up", "no sexes"),
    ({"movement.down.sex": "male", "movement.down.by_sex": True}, "movement.down", "not both"),
    ({"movement.up.at_ages": [1, 3]}, "movement.up", "that is estimated"),
    ({"movement.up.ages": {"first": 3, "last": 9}}, "movement.up.ages", "1 to 5"),
    ({"movement.down.at_ages": [2.2, 2.8]}, "movement.down.at_ages", "must rise"),
    ({"movement.up.share": [0.1, 0.2]}, "movement.up.share", "5 ages"),
    ({"movement.up.share": -0.1}, "movement.up.share", "0"),
    ({"movement.up.share": "missing"}, "movement.up.share", "missing"),
    ({"movement.up.share": 20}, "movement", "0.1 for 10%"),
    (
        {"movement.again": route("south", "north", share=0.1)},
        "movement.again",
        "'up' takes the same",
    ),
    (
        {"stock.areas.east": {}, "movement.out": route("south", "east", share=0.9)},
        "movement",
        "leave 'south'",
    ),
]


@pytest.mark.parametrize(("changes", "key", "words"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_a_fault_is_refused_at_its_key(changes, key, words):
    with pytest.raises(sca.InputError) as refusal:
        sca.load(with_changes(changes), area_stocks.tables_of(area_stocks.BASE))
    found = [problem for problem in refusal.value.problems if key in problem]
    assert any(words in problem for problem in found), refusal.value.problems
