"""Projections of a three-age stock, against arithmetic."""

import numpy as np
import pytest
from pytest import approx

STEADY = {"method": "lognormal", "median": 1000.0, "sd": 0.0}
SELECTIVITY, WEIGHT = np.array([0.2, 1.0, 0.5]), np.array([0.5, 1.0, 3.0])
YEARS = 60  # one length for all, so that they share a compiled program


def run(fit, recruitment=STEADY, draws=1, **scenarios):
    file = {"years": YEARS, "draws": draws, "recruitment": recruitment, "scenarios": scenarios}
    return fit.project(file)


def one(fit, **scenario):
    return run(fit, only=scenario).draws.isel(scenario=0, draw=0, sex=0)


def numbers_in_2009(selectivity=SELECTIVITY):
    numbers = np.array([1000.0, 500.0, 500.0])
    for f in [0.4] * 7 + [0.3]:
        alive = numbers * np.exp(-0.2 - f * selectivity)
        numbers = np.array([1000.0, alive[0], alive[1] + alive[2]])
    return numbers


def test_the_first_year_follows_baranov(toy):
    found, numbers, f = one(toy, f_multiplier=2), numbers_in_2009(), 0.6 * SELECTIVITY
    caught = numbers * f / (0.2 + f) * (1 - np.exp(-0.2 - f))
    assert found["ssb"][0] == approx(numbers @ [0, 1, 3], rel=1e-12)
    assert found["catch"][0].values == approx([caught @ WEIGHT, 0], rel=1e-12)
    assert found["catch_numbers"][0, 0] == approx(caught.sum(), rel=1e-12)


def test_a_closed_year_has_no_catch_and_only_natural_deaths(toy):
    result = run(toy, only={"f": [0.3, 0, 0.2]})
    found = result.draws.isel(scenario=0, draw=0, sex=0)
    assert found["fbar"][:4].values == approx([0.3, 0, 0.2, 0.2])
    assert found["catch"][1].sum() == 0
    survivors = found["abundance"][2] - 1000
    assert 1000 * survivors / found["abundance"][1] == approx(818.73, abs=0.005)
    table = result.timeseries()
    needs_f = table["quantity"].str.contains("f35") & (table["year"] == 2010)
    assert np.isfinite(table.loc[~needs_f, ["estimate", "lower", "upper"]]).all().all()
    assert np.isfinite(result.decision_table().select_dtypes("number")).all().all()


@pytest.mark.parametrize(("timing", "f35"), [(0.0, 0.44512), (0.5, 0.38506)])
def test_fishing_at_f35_settles_at_35_percent_of_the_unfished_ssb(known, timing, f35):
    fit = known.three_ages(timing=timing)
    result = run(fit, closed={"closed": True}, f35={"f_spr_multiplier": 1})
    last = result.decision_table().iloc[-1]
    assert last["fbar"] == approx(f35, abs=5e-6)
    assert last["ssb_ratio"] == approx(0.35, rel=2e-5)
    assert last["p_f_above_f35"] == 0


def test_other_spr_targets_and_multiples(toy):
    assert one(toy, f_spr_multiplier=1, spr_percent=50)["spr"].values == approx(0.5)
    assert one(toy, f_spr_multiplier=0.75)["fbar"].values == approx(0.75 * 0.44512, abs=5e-6)


def test_an_spr_that_no_f_reaches_is_reported_as_capped(known):
    found = one(known.three_ages(selectivity=(0.0, 1.0, 0.0)), f_spr_multiplier=1, spr_percent=5)
    assert found["capped"].all() and found["fbar"].values == approx(5)


def test_a_quota_beyond_the_stock_is_capped_and_reported(known):
    fit = known.three_ages(selectivity=(1.0, 0.0, 0.0), weight=(1.0, 1.0, 1.0))
    result = run(fit, only={"fisheries": {"trawl": {"quota": [2000, 900]}}})
    table = result.decision_table()
    assert table["catch"][0] == approx(956.23, abs=0.005)
    assert table["catch"][1] == approx(900, rel=1e-9)
    assert table["p_capped"][:2].tolist() == [1, 0]
    assert (result.draws["abundance"] > 0).all()
    assert "100.0% of draws" in result.warnings[0]


def test_catches_in_numbers_and_in_weight_are_added_as_weight(known):
    quotas = {"fisheries": {"trawl": {"quota": 10}, "line": {"quota": 5}}}
    result = run(known.three_ages(weight=(2.0, 2.0, 2.0)), only=quotas)
    total = result.decision_table().iloc[0]
    assert (total["catch"], total["unit"]) == (approx(20), "t")
    own = result.catch().query("year == 2009 and quantity == 'catch'")
    assert own["estimate"].tolist() == approx([10, 5])
    assert own["unit"].tolist() == ["t", "thousands"]


def test_two_quotas_that_nearly_empty_the_stock_are_both_met(toy):
    numbers, f = numbers_in_2009(), 7 * SELECTIVITY
    caught = numbers * f / (0.2 + f) * (1 - np.exp(-0.2 - f))
    quotas = {"trawl": [caught @ WEIGHT * 3 / 7, 0], "line": [caught.sum() * 4 / 7, 0]}
    found = one(toy, fisheries={name: {"quota": quota} for name, quota in quotas.items()})
    assert found["fbar"][0] == approx(7, rel=1e-6) and not found["capped"].any()


def test_a_total_is_divided_by_shares(toy):
    found = one(toy, quota=300, quota_in="numbers", shares={"trawl": 0.25, "line": 0.75})
    assert found["catch_numbers"][0].values == approx([75, 225])


def test_changes_replace_only_what_they_name(toy):
    changes = [
        {"year": 2010, "fisheries": {"line": {"f": 0.1}}},
        {"year": 2011, "fisheries": {"trawl": {"closed": True}}},
        {"year": 2012, "apical_f": "M"},
    ]
    assert one(toy, f_multiplier=2, changes=changes)["fbar"][:5].values == approx(
        [0.6, 0.7, 0.1, 0.2, 0.2]
    )


def test_a_rule_ramps_f_between_its_limit_and_trigger(toy):
    ssb = numbers_in_2009() @ [0, 1, 3]
    for limit, trigger, share in [(0.5, 2.5, 0.25), (1.1, 2, 0), (0, 0.9, 1), (1.1, 1.1, 0)]:
        rule = {"ssb_limit": limit * ssb, "ssb_trigger": trigger * ssb}
        assert one(toy, f=0.4, rule=rule)["fbar"][0] == approx(0.4 * share)


def test_assessment_and_implementation_errors_have_their_sds(toy):
    rule = {"ssb_trigger": 1e6, "assessment_sd": 0.3}
    draws = run(toy, draws=64, seen={"f": 1, "rule": rule}, done={"f": 1, "implementation_sd": 0.2})
    seen, done = (draws.draws.isel(scenario=i, sex=0) for i in (0, 1))
    for errors, sd in [
        (np.log(seen["fbar"] * 1e6 / seen["ssb"]), 0.3),
        (np.log(done["fbar"]), 0.2),
    ]:
        assert errors.std() == approx(sd, rel=0.05) and errors.mean() == approx(0, abs=0.02)


@pytest.fixture
def varied(known):
    fit = known.three_ages()
    fit.table.loc[fit.table["name"] == "recruitment", "value"] = 100.0 * np.arange(1, 9)
    return fit


def test_resampling_keeps_to_its_years_and_scenarios_share_their_luck(varied):
    failure = {"failure": {"years": {"first": 2010, "last": 2011}, "share": 0.1}}
    chosen = {"years": {"first": 2002, "last": 2004}}
    result = run(varied, chosen, 64, a={"f": 0.1}, b={"f": 0.9}, c={"recruitment": failure})
    a, b, c = result.draws["recruitment"].values
    assert set(a.ravel()) == {200, 300, 400} and (a == b).all()
    assert (c / a)[0, :4] == approx([1, 0.1, 0.1, 1])
    assert (run(varied, chosen, 64, b={"f": 0.9}).draws["recruitment"][0] == b).all()


def test_lognormal_recruitment_is_like_the_past(varied):
    result = run(varied, {"method": "lognormal", "autocorrelation": 0.5}, 256, a={})
    logs, past = np.log(result.draws["recruitment"][0].values), np.log(100.0 * np.arange(1, 9))
    assert logs.mean() == approx(past.mean(), abs=0.03)
    assert logs.std() == approx(past.std(ddof=1), rel=0.03)
    assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == approx(0.5, abs=0.03)


def test_years_of_total_failure_leave_every_number_finite(toy):
    failure = {"failure": {"years": {"first": 2009, "last": 2060}}}
    found = one(toy, f=0.3, recruitment=failure)
    assert found["ssb"][50] < 1e-3 and np.isfinite(found["fbar"]).all()


def on_curve(known, curve):
    """A fit whose every recruitment lies on a curve of the year before's SSB."""
    fit, numbers, recruits = known.three_ages(), np.array([50.0, 500.0, 500.0]), []
    for f in [0.4] * 7 + [0.3]:
        recruits.append(numbers[0])
        alive = numbers * np.exp(-0.2 - f * SELECTIVITY)
        numbers = np.array([curve(numbers @ [0, 1, 3]), alive[0], alive[1] + alive[2]])
    fit.table.loc[fit.table["name"] == "recruitment", "value"] = recruits
    return fit, numbers[0]


@pytest.mark.parametrize(
    ("method", "curve"),
    [
        ("ricker", lambda ssb: 0.8 * ssb * np.exp(-ssb / 4000)),
        ("beverton-holt", lambda ssb: 1500 * ssb / (1000 + ssb)),
    ],
)
def test_a_curve_is_recovered_and_followed(known, method, curve):
    fit, first = on_curve(known, curve)
    found = one(fit, f=0.2, recruitment=method)
    assert found["recruitment"][0] == approx(first, rel=1e-6)
    assert found["recruitment"][1:].values == approx(curve(found["ssb"][:-1].values), rel=1e-6)


def test_a_long_projection_at_fmsy_yields_msy(known):
    fit, _ = on_curve(known, lambda ssb: 1500 * ssb / (1000 + ssb))
    table = fit.equilibrium(stock_recruit="beverton-holt").reference_points()
    points = table.set_index("quantity")["estimate"]
    found = one(fit, f=points["fmsy"], recruitment="beverton-holt")
    assert found["catch"][-1].sum() == approx(points["msy"], rel=1e-5)
    assert found["ssb"][-1] == approx(points["ssb_msy"], rel=1e-5)


def test_risks_count_the_draws_below_the_threshold(varied):
    file = {"years": YEARS, "draws": 64, "ssb_threshold": 1500, "scenarios": {"a": {"f": 0.5}}}
    result = varied.project(file)
    table, below = result.decision_table(), result.draws["ssb"][0].values < 1500
    assert 0 < below.mean() < 1
    assert table["p_ssb_below"].tolist() == approx(below.mean(0))
    assert table["p_ssb_ever_below"].tolist() == approx(np.maximum.accumulate(below, 1).mean(0))
    assert (table["p_f_above_f35"] == 1).all()


def test_biology_years_average_the_schedules(known):
    changed = {"value": 0.2, "changes": [{"year": 2008, "value": 0.4}]}
    fit = known.three_ages(natural_mortality=changed)
    assert one(fit, apical_f="M")["fbar"][0] == approx(0.4)
    both = {"first": 2007, "last": 2008}
    assert one(fit, apical_f="M", biology_years=both)["fbar"][0] == approx(0.3)
