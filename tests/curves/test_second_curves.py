"""A curve gives the same results as a gear's second curve as it does as its only one."""

import pytest
from changed_stocks import changed
from pytest import approx
from stocks import small_stock

import sca

pytestmark = pytest.mark.long

GEAR, SPREADS = "fisheries.trawl", ("sd", "year_correlation")
FUTURE = {
    "years": 4,
    "draws": 50,
    "selectivity": "walk",
    "scenarios": {"more": {"fisheries": {"trawl": {"f_multiplier": 1.3}}}},
}


@pytest.mark.parametrize("moved_by", ["walk_sd", "random_effect"])
def test_a_fit_and_its_advice_are_the_same(moved_by):
    def fit(keys, name):
        if moved_by == "random_effect":
            effect = {"over_years": "ar1", "parameters": ["l50"], "sd": 0.1}
            keys |= {"random_effects": {"selectivity": {name: effect}}}
            keys |= {f"fixed.{name}.selectivity_deviation.{x}": 0.2 for x in SPREADS}
        return sca.fit(changed(small_stock()[0], keys), "map", progress=False)

    curve = {"form": "logistic", "walk_sd": {"l50": 0.1} if moved_by == "walk_sd" else {}}
    one = fit({f"{GEAR}.selectivity": curve}, "trawl")
    two = fit({f"{GEAR}.selectivity": "flat", f"{GEAR}.age_selectivity": curve}, "trawl.age")
    for table in (
        lambda own: own.timeseries(),
        lambda own: own.equilibrium().reference_points(),
        lambda own: own.project(FUTURE).timeseries(),
        lambda own: own.plot.table("selectivity_by_year"),
        lambda own: own.plot.table("mortality"),
    ):
        expected = table(one)["estimate"].to_numpy()
        assert table(two)["estimate"].to_numpy() == approx(expected, rel=1e-5, nan_ok=True)
