"""Growth forms, solved rates and platoons refuse by name what they cannot be used with."""

import numpy as np
import pytest
import solved_stocks
from solved_stocks import EDGES, FISHED

import sca
from sca.inputs.model_file import as_written
from sca.inputs.settings import Bins, StockRecruit

ESTIMATED = {"fisheries.trawl.f": "estimated", "fisheries.hooks.f": "estimated"}
PLATOONS = {"stock.platoons": {"shares": [0.2, 0.6, 0.2]}}
REFUSED = [
    ({"stock.catch_equation": "length"}, "fisheries.trawl.f.*Z by age"),
    ({"stock.catch_equation": "pope", "fisheries.hooks.f": "estimated"}, "hooks.f.*from-catch"),
    ({"stock.initial.equilibrium": "first-year"}, "not known before the first year"),
    ({"random_effects.survival": {}}, "cannot be used with random_effects.survival"),
    ({"fisheries.trawl.catch_multipliers": [{"years": "2005"}]}, "with catch_multipliers"),
    ({"fisheries.shrimp": {"catch_in": "numbers", "f": "from-catch"}}, "2001-2012 is unknown"),
    (ESTIMATED | {"f_from_catch.rounds": 3}, "f_from_catch.*no fishery"),
    ({"recruitment.deviations": [{"first": 1990, "last": 2001}]}, "1990-1991 are never"),
    ({"recruitment.deviations": [{"first": 2001, "last": 2005}] * 2}, "overlap"),
    ({"stock.initial": {}, "recruitment.deviations": [{"first": 1999, "last": 2005}]}, "an equil"),
    ({"recruitment.sum_to_zero": True}, "`sum_to_zero` cannot be used with `deviations`"),
    ({"recruitment": {"form": "mean", "sd": 0.5, "shift": True}}, "`shift` needs `deviations`"),
    ({"recruitment.bias_ramp": [2001, 2005, 2003, 2009]}, "in order"),
    ({"stock.initial": FISHED | {"fisheries": ["trwal"]}}, "no fishery 'trwal'"),
    ({"stock.initial": FISHED | {"fisheries": ["hooks"]}}, "stock.initial.catch.trawl"),
    ({"growth.length_cv": 0.1}, "in place of `length_cv`"),
    ({"growth.walk_sd": {"k": 0.1}}, r"through \[changes\]"),
    ({"growth": {"length_cv": 0.1, "old_age": 5}}, "`old_age` belongs to a growth `form`"),
    ({"growth.form": "cessation"}, "Remove `young_age`"),
    (PLATOONS | {"growth": {"length_cv": 0.1}}, "platoons need a growth `form`"),
    (PLATOONS | {"stock.initial": {}}, "stock.platoons.*equilibrium"),
    (PLATOONS | {"stock.spawning.f_before": 0.2}, "f_before"),
    ({"stock.platoons": {"shares": [20, 60, 20]}}, "sum to 100"),
    ({"stock.natural_mortality": {"value": 0.3, "at_ages": [1, 4]}}, "estimate = true"),
    ({"stock.natural_mortality.lorenzen_age": 12}, "12 lies outside"),
    ({"stock.lengths": {"edges": EDGES[::-1]}}, "from the smallest upward"),
    ({"stock.maturity": {"at_length": [0, 1]}}, "each of the 12 length bins"),
    ({"stock.maturity": {"at_length": [50] * 12}}, "maturity is a share"),
    ({"stock.weight": {"a": 1e-5}}, "Give `b` too"),
]


def load(changes):
    settings = solved_stocks.with_changes(changes)
    return sca.load(settings, solved_stocks.tables_of(settings))


@pytest.mark.parametrize(("changes", "message"), REFUSED, ids=[why for _, why in REFUSED])
def test_a_key_that_cannot_work_is_refused(changes, message):
    with pytest.raises(sca.InputError, match=message):
        load(changes)


def test_uneven_bins_have_their_own_midpoints_and_are_written_as_given():
    assert Bins.model_validate({"edges": [2, 4, 10]}).midpoints == [3, 7, 13]
    assert as_written(load({}).settings)["stock"]["lengths"] == {"edges": EDGES}


def test_a_ramp_is_a_broken_line_over_the_years_that_have_deviations():
    runs = [{"first": 1, "last": 8}, {"first": 9, "last": 9, "bias_corrected": False}]
    keys = {"deviations": runs, "bias_correction": 0.8, "bias_ramp": [1.5, 3.5, 6, 10]}
    curve = StockRecruit.model_validate({"form": "ricker", "sd": 0.5} | keys)
    found = [curve.correction_in(year) for year in range(11)]
    np.testing.assert_allclose(found, [0, 0, 0.2, 0.6, 0.8, 0.8, 0.8, 0.6, 0.4, 0, 0])


def test_a_fishery_whose_f_is_solved_has_no_f_to_estimate():
    names = {key.name for key in load({"fisheries.hooks.f": "estimated"}).spec.keys}
    assert "hooks.f" in names and not {"trawl.f", "recruitment"} & names
