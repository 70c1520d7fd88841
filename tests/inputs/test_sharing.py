"""`[tied]` and `[pooled]` between areas, held against arithmetic."""

import numpy as np
import pandas as pd
import pytest
from place_stocks import AREAS, lake, tables
from scipy.special import expit, logit

import sca
from sca.inputs.parameters.parameter import Key
from sca.studies.changed_models.peels import peel

CATCH, INDEX = tables()["catch"], tables()["index"]
M = {"stock.natural_mortality": {"value": 0.3, "estimate": True, "by_area": True}}
POOLED_M = M | {"pooled.m": ["natural_mortality"]}
CURVES = {"stock.recruitment_by_area": True, "recruitment": {"form": "beverton-holt", "sd": 0.5}}
ROUTES = {
    "movement.down": {"source": "north", "destination": "south", "at_ages": [1, 4]},
    "movement.up": {"source": "south", "destination": "north", "at_ages": [1, 4]},
}
DOMES = {
    "fisheries.trawl.selectivity": "double-logistic",
    "surveys.net.selectivity": "double-logistic",
}
BLOCK = {"blocks": {"by": "factor", "years": [{"first": 2004, "last": 2006}]}}
PRIOR = {"dist": "lognormal", "median": 0.5, "sd": 0.1}


def computed(model, given):
    """Every parameter by name, with those that are `given` and the rest at their starts."""
    spec = model.spec
    values = np.array([given.get(str(own.key), own.start) for own in spec.parameters])
    assert given.keys() <= set(map(str, spec.keys))
    values = spec.completed(values)
    return {str(key): values[i] for key, i in spec.positions.items()}


def deviations(names, *values):
    return {f"{name}.pool_deviation": z for name, z in zip(names, values, strict=True)}


@pytest.mark.parametrize(
    ("changes", "names", "mean", "expected"),
    [
        (M, [f"{x}.natural_mortality" for x in AREAS], 0.4, lambda x: 0.4 * np.exp(x)),
        ({}, ["trawl_north.l50", "net_north.l50"], 0.2, lambda x: 0.2 + x),
        (
            CURVES,
            [f"{x}.steepness" for x in AREAS],
            0.9,
            lambda x: 0.2 + 0.8 * expit(logit(7 / 8) + x),
        ),
        (
            CURVES | {"recruitment.form": "ricker"},
            [f"{x}.steepness" for x in AREAS],
            1.5,
            lambda x: 0.2 + 1.3 * np.exp(x),
        ),
    ],
)
def test_members_lie_about_the_mean_on_their_own_scale(changes, names, mean, expected):
    model = lake(changes | {"pooled.p": names})
    for z in ([1.5, -0.7], [40.0, -40.0]):  # however far out, they stay within their bounds
        found = computed(model, {"p.mean": mean, "p.sd": 0.6} | deviations(names, *z))
        assert [found[name] for name in names] == pytest.approx(expected(0.6 * np.array(z)), 1e-12)


def test_each_age_has_a_mean_and_all_share_the_sd():
    model = lake(ROUTES | {"pooled.p": {"parameters": "movement_odds", "sd": 0.5}})
    given = {"p.mean[1]": 0.1, "p.mean[4]": 0.3, "up.movement_odds.pool_deviation[4]": 2.0}
    found = computed(model, given)
    odds = [found[f"{route}.movement_odds[{age}]"] for route in ("down", "up") for age in (1, 4)]
    assert odds == pytest.approx([0.1, 0.3, 0.1, 0.3 * np.e])
    assert model.priors().set_index("name").at["p.sd", "prior"] == "fixed at 0.5"


def test_a_member_may_change_and_be_followed():
    changes = {"changes": {"south.natural_mortality": BLOCK}, "pooled.q": ["net.catchability"]}
    changes |= {"surveys.seine": {"index_in": "numbers", "area": "north"}}
    changes |= {"tied": {"seine.catchability": "net_north.catchability"}}
    index = pd.concat([INDEX, INDEX.query("area == 'north'").assign(fleet="seine")])
    given = {"m.mean": 0.4, "m.sd": 0.1, "south.natural_mortality.block[2004]": 0.3}
    given |= {"q.mean": 0.01, "q.sd": 0.2}
    given |= deviations(["south.natural_mortality", "net_north.catchability"], 2.0, 1.0)
    found = computed(lake(POOLED_M | changes, index=index), given)
    assert found["south.natural_mortality[2003]"] == pytest.approx(0.4 * np.exp(0.2))
    assert found["south.natural_mortality[2004]"] == pytest.approx(0.4 * np.exp(0.5))
    assert found["seine.catchability"] == pytest.approx(0.01 * np.exp(0.2))


def test_a_peel_keeps_the_pools_and_what_is_said_of_them():
    changes = {
        "pooled.q": {"parameters": "net.catchability", "sd": 0.3},
        "changes": {"south.natural_mortality": BLOCK},
        "priors": {"m.mean": PRIOR, "m.sd": PRIOR, "q.mean": PRIOR},
    }
    index = INDEX.query("area == 'north' or year == 2006")
    peeled = peel(lake(POOLED_M | changes, index=index, ages=None), 1)
    assert peeled.settings.pooled["q"].parameters == ["net_north.catchability"]
    assert "net_north.catchability borrows from no other" in " ".join(peeled.notices)
    priors = peeled.priors().drop_duplicates("name").set_index("name")["prior"]
    assert set(priors[["m.mean", "m.sd", "q.mean"]]) == {"lognormal(median=0.5, sd=0.1)"}
    assert priors["q.sd"] == "fixed at 0.3"
    assert priors["south.natural_mortality"].startswith("computed from m.mean")
    assert "south.natural_mortality.block" in priors


@pytest.mark.parametrize(
    ("changes", "follower", "leader"),
    [
        (M, "south.natural_mortality", "north.natural_mortality"),
        (CURVES, "south.steepness", "north.steepness"),
        (DOMES, "net_north.l50", "trawl_north.l50"),
        ({}, "trawl_south.catchability", "trawl_north.catchability"),
    ],
)
def test_like_parameters_can_be_tied(changes, follower, leader):
    model = lake(changes | {"tied": {follower: leader}}, catch=CATCH.assign(effort=2.0))
    assert Key(follower) not in model.spec.keys
    assert computed(model, {leader: 0.77})[follower] == 0.77
    assert peel(model, 1).spec.ties == {Key(follower): Key(leader)}


def test_a_tie_pairs_the_ages():
    model = lake(ROUTES | {"tied.up.movement_odds": "down.movement_odds"})
    found = computed(model, {"down.movement_odds[1]": 0.1, "down.movement_odds[4]": 0.4})
    assert (found["up.movement_odds[1]"], found["up.movement_odds[4]"]) == (0.1, 0.4)


FAULTS = [
    ({"tied": {"trawl_north.catchability": "net_north.catchability"}}, "of different kinds"),
    ({"tied": {"trawl.l50": "net.slope"}}, "of different kinds"),
    ({"tied": {"recruitment[2002]": "recruitment[2003]"}}, "it has a value for each year"),
    ({"tied": {"north.recruit_odds": "south.recruit_odds"}}, "is held at 1"),
    ({"pooled.p": ["catchability"]}, "of different kinds"),
    ({"pooled.p": ["recruitment"]}, "cannot be pooled, as it has a value for each year"),
    ({"pooled.p": ["recruit_odds"]}, "north.recruit_odds is held at 1"),
    ({"pooled.p": ["steepnes"]}, "key 'pooled.p': 'steepnes': no such parameter"),
    (POOLED_M | {"pooled.p": ["south.natural_mortality"]}, "is in another pool too"),
    (POOLED_M | {"fixed.south.natural_mortality": 0.2}, "is computed from m.mean, .* Name one"),
    (POOLED_M | {"priors.south.natural_mortality.pool_deviation": PRIOR}, "Put the prior on m.sd"),
    (POOLED_M | {"offsets.south.natural_mortality": "north.natural_mortality"}, r"in \[pooled\]"),
    (CURVES | {"pooled.p": ["steepness"], "fixed.p.mean": 0.1}, "must be above 0.2"),
]


@pytest.mark.parametrize(("changes", "message"), FAULTS)
def test_faults(changes, message):
    with pytest.raises(sca.InputError, match=message):
        lake(changes, catch=CATCH.assign(effort=2.0))
