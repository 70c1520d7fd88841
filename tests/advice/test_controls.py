"""Catch shares, bycatch, limits on change, the interim and their kin, against plain NumPy."""

import tomllib
from collections import OrderedDict

import mixed_stock as mixed
import numpy as np
import pytest
from mixed_stock import FITTED_F, fished, numbers_in_2009
from pytest import approx
from scipy.optimize import brentq, fsolve, minimize_scalar

import sca
from sca.advice.scenarios.checks import read_scenarios
from sca.dynamics import harvest, per_recruit
from sca.posterior import compiling

pytestmark = pytest.mark.usefixtures("quick_compiling")

STEADY = {"method": "lognormal", "median": 1000.0, "sd": 0.0}
SHARES = {"trawl": 0.2, "line": 0.7, "shrimp": 0.1}
SCALES = (1.0, 0.5)  # of the stock in the two draws
PRESENT = FITTED_F[-1]
# This last year, which no test reads, lets nearly all of them share one compiled program.
LAST = {"year": 2014, "f": 0.1, "catch_shares": {"line": 1.0}, "max_change": 0.5}
IN_T = {"quota_in": "biomass"}


@pytest.fixture(scope="module")
def stock(known):
    def make(**points):
        model = mixed.model(**points)
        return known.at(model, *(mixed.values(model, scale) for scale in SCALES))

    return make


def run(fit, top=None, **scenario):
    scenario["changes"] = [*scenario.get("changes", []), LAST]
    file = {"years": 6, "draws": 2, "recruitment": STEADY, "scenarios": {"a": scenario}}
    return fit.project(file | (top or {}))


def rows(result):
    return result.draws.isel(scenario=0, sex=0, year=slice(5))


def totals(result, name="catch"):
    return rows(result)[name].sum("fishery").values


def said(result):
    return " ".join([*result.notes, *result._assumed.values(), *result.warnings])


# How far a year is from each control, by the control's own definition.
TARGETS = [
    ({"f": 0.4}, lambda year: year.fbar - 0.4),
    ({"quota": 500.0, **IN_T}, lambda year: year.catch.sum() / 500 - 1),
    ({"quota": 300.0, "quota_in": "numbers"}, lambda year: year.caught.sum() / 300 - 1),
    ({"apical_f": 0.5}, lambda year: year.f.sum(0).max() - 0.5),
    ({"apical_f": "M"}, lambda year: year.f.sum(0).max() - 0.2),
    ({"f_spr_multiplier": 0.8}, lambda year: 0.8 * mixed.spr_multiple(year.f.sum(0)) - 1),
]
BY_MULTIPLIER = (
    {"f_multiplier": 2},
    lambda year: year.fbar - 2 * PRESENT @ mixed.selectivity()[:, 1],
)


@pytest.mark.parametrize(("control", "miss"), [*TARGETS, BY_MULTIPLIER])
def test_catch_shares_divide_the_landings_and_the_control_is_met(stock, control, miss):
    found, shares = rows(run(stock(), **control, catch_shares=SHARES)), [0.2, 0.7, 0.1]
    for draw, scale in enumerate(SCALES):
        numbers = numbers_in_2009(scale)
        for t in range(5):

            def errors(logs, numbers=numbers):
                year = fished(numbers, np.exp(logs))
                return [miss(year), *(year.catch / year.catch.sum() - shares)[:2]]

            year = fished(numbers, np.exp(fsolve(errors, np.full(3, -2.0), xtol=1e-11)))
            assert found["catch"][draw, t].values == approx(year.catch, rel=1e-8)
            numbers = year.next()


def test_catch_shares_hold_when_the_quota_is_out_of_reach(stock):
    result = run(stock(), quota=1e6, **IN_T, catch_shares=SHARES)
    shares = rows(result)["catch"].values / totals(result)[..., None]
    assert shares == approx(np.broadcast_to([0.2, 0.7, 0.1], shares.shape), abs=1e-8)
    assert rows(result)["capped"].all() and "stopped at its limit" not in said(result)
    assert "20% to 'trawl', 70% to 'line' and 10% to 'shrimp'" in said(result)


@pytest.mark.parametrize(("control", "miss"), TARGETS)
def test_bycatch_keeps_its_f_and_counts_toward_the_target(stock, control, miss):
    def year(x):
        return fished(numbers_in_2009(), PRESENT * [x, x, 1])

    expected = year(brentq(lambda x: miss(year(x)), 0.01, 5, xtol=1e-13))
    found = rows(run(stock(), **control, bycatch=["shrimp"]))
    assert found["catch"][0, 0].values == approx(expected.catch, rel=1e-8)


@pytest.mark.parametrize(
    ("scenario", "directed"),
    [
        ({"closed": True}, 0),
        ({"f_multiplier": 0.5}, 0.5),
        ({"rule": {"ssb_limit": 1e6, "ssb_trigger": 2e6}, "implementation_sd": 0.5}, 0),
        ({"f": 0.001}, 0),
        ({"quota": 1.0, **IN_T}, 0),
        ({"f_spr_multiplier": 0.01}, 0),
    ],
)
def test_nothing_that_cuts_the_directed_fisheries_cuts_bycatch(stock, scenario, directed):
    result = run(stock(), **scenario, bycatch=["shrimp"])
    expected = fished(numbers_in_2009(), PRESENT * [directed, directed, 1])
    assert rows(result)["catch"][0, 0].values == approx(expected.catch, rel=1e-9)
    has_target = not {"f", "quota", "f_spr_multiplier"}.isdisjoint(scenario)
    assert ("(2009-2013) bycatch alone reaches" in said(result)) == has_target
    assert "'shrimp' keeps its status quo F" in said(result)


def test_a_constant_bycatch_comes_off_the_quota_before_it_is_shared(stock):
    result = run(
        stock(),
        {"interim": {"catch": 400.0, **IN_T}},
        quota=500.0,
        **IN_T,
        catch_shares={"trawl": 0.25, "line": 0.75},
        bycatch=["shrimp"],
        fisheries={"shrimp": {"quota": 20.0}},
        changes=[{"year": 2012, "f": 0.3}],
    )
    found = rows(result)
    assert totals(result)[:, 0] == approx(400)
    assert found["catch"][:, 1:3].values == approx(np.tile([120, 360, 20], (2, 2, 1)), rel=1e-9)
    assert found["catch"][:, 3:, 2].values == approx(20)
    assert found["fbar"][:, 3:].values == approx(0.3)


@pytest.mark.parametrize(
    ("limit", "quotas", "expected"),
    [
        (0.1, 500.0, [110, 121, 133.1, 146.41, 161.051]),
        ({"up": 0.5, "down": 0.2}, [10, 10, 500, 100, 0], [80, 64, 96, 100, 80]),
        ({"up": 0.5}, [10, 500, 0, 500, 10], [10, 15, 0, 500, 10]),
        ({"down": 0.5}, [400, 10], [400, 200, 100, 50, 25]),
    ],
)
def test_the_quota_moves_no_faster_than_max_change(stock, limit, quotas, expected):
    for measure, name in {"biomass": "catch", "numbers": "catch_numbers"}.items():
        result = run(stock(), quota=quotas, quota_in=measure, max_change=limit, last_quota=100.0)
        assert totals(result, name) == approx(np.tile(expected, (2, 1)), rel=1e-8)


def test_max_change_holds_an_f_target_back_in_each_draw(stock):
    result = run(stock(), f_multiplier=1, max_change=0.15, last_quota=500.0)
    for draw, scale in enumerate(SCALES):
        numbers, quota = numbers_in_2009(scale), 500.0
        for t in range(5):
            quota = np.clip(fished(numbers, PRESENT).catch.sum(), 0.85 * quota, 1.15 * quota)
            assert totals(result)[draw, t] == approx(quota, rel=1e-8)
            x = brentq(lambda x, n=numbers, q=quota: fished(n, x * PRESENT).catch.sum() - q, 0, 9)
            numbers = fished(numbers, x * PRESENT).next()
    assert rows(result)["fbar"][0, 0] < rows(result)["fbar"][0, -1]
    assert "rise by at most 15% and fall by at most 15%" in said(result)
    assert "from a quota of 500 t in 2008" in said(result)


def test_a_rule_closes_at_once_only_if_the_limit_on_change_is_lifted(stock):
    closing = {"f": 0.3, "rule": {"ssb_limit": 1e6, "ssb_trigger": 2e6}, "last_quota": 100.0}
    assert totals(run(stock(), **closing, max_change=0.2))[0, :2] == approx([80, 64])
    lifted = {"down": 0.2, "lifted_below_trigger": True}
    assert not totals(run(stock(), **closing, max_change=lifted)).any()


def test_a_closure_is_not_delayed_and_does_not_hold_back_the_reopening(stock):
    changes = [{"year": 2010, "closed": True}, {"year": 2011, "quota": [300, 900], **IN_T}]
    result = run(stock(), f=0.5, max_change=0.1, last_quota=100.0, changes=changes)
    assert totals(result)[0] == approx([110, 0, 300, 330, 363])


def test_max_change_limits_the_quota_and_not_the_error_in_taking_it(stock):
    noisy = {"implementation_sd": 0.2, **IN_T}
    errors = totals(run(stock(), quota=100.0, **noisy)) / 100
    found = totals(run(stock(), quota=900.0, max_change=0.1, last_quota=100.0, **noisy))
    assert errors.std() > 0.05 and found == approx(100 * 1.1 ** np.arange(1, 6) * errors)


def test_a_scenario_and_its_lists_begin_after_the_interim(stock):
    top = {"interim": {"year": 2010, "catch": {"trawl": [100, 150], "line": 50}}}
    result = run(stock(), top, f=[0.1, 0.2])
    found = rows(result)
    assert found["catch"][0, :2, 0].values == approx([100, 150])
    assert found["catch_numbers"][0, :2, 1].values == approx(50)
    assert found["fbar"][0, 2:].values == approx([0.1, 0.2, 0.2])
    assert result._file.advice_year(stock().settings.stock) == 2011
    assert "2010, a catch of 150 t for 'trawl', a catch of 50 thousands for 'line'" in said(result)
    assert read_scenarios(result._file.as_written(), stock().model) == result._file


def test_max_change_starts_from_the_interim_catch_unless_the_quota_is_given(stock):
    top = {"interim": {"catch": 200.0, **IN_T}}
    assert totals(run(stock(), top, f=1.0, max_change=0.1))[0, :3] == approx([200, 220, 242])
    found = totals(run(stock(), top | {"last_quota": 300.0}, f=1.0, max_change=0.1))
    assert found[0, :3] == approx([200, 330, 363])


def test_a_rule_on_relative_levels_uses_those_of_each_draw(stock):
    rule = {"ssb_limit": {"year": 2001, "share": 0.5}, "ssb_trigger": {"of": "ssb35", "share": 2}}
    result = run(stock(), f=0.4, rule=rule)
    limit, trigger = 0.5 * (500 + 3 * 500), 2 * 0.35 * 1000 * mixed.ssb_per_recruit(np.zeros(3))
    share = (fished(numbers_in_2009(), PRESENT).ssb - limit) / (trigger - limit)
    assert 0.1 < share < 0.9 and rows(result)["fbar"][:, 0].values == approx(0.4 * share)
    assert "nothing at 50% of the SSB of 2001 to all of it at 200% of SSB35%" in said(result)


def test_a_limit_above_its_trigger_in_some_draws_holds_and_is_reported(stock):
    ssb = fished(numbers_in_2009(), PRESENT).ssb
    rule = {"ssb_limit": 0.75 * ssb, "ssb_trigger": {"year": 2001, "share": 0.1}}
    result = run(stock(), f=0.4, rule=rule)
    assert rows(result)["fbar"][:, 0].values == approx([0.4, 0])
    assert "`ssb_limit` is above its `ssb_trigger`" in said(result)


def test_fishing_at_a_multiple_of_the_models_target(stock):
    assert rows(run(stock(f_target=0.3), f_target_multiplier=0.5))["fbar"].values == approx(0.15)
    present = fished(numbers_in_2009(), PRESENT)
    f35 = present.fbar * mixed.spr_multiple(present.f.sum(0))
    fit = stock(f_target=(("of", "f35"), ("share", 0.8)))
    result = run(fit, f_target_multiplier=0.5, rule={"ssb_trigger": 2 * present.ssb})
    assert rows(result)["fbar"][:, 0].values == approx(0.8 * 0.5 * f35 * np.array([0.5, 0.25]))


@pytest.mark.long
def test_fishing_at_fmsy_under_a_rule_on_msy_and_unfished_ssb(stock):
    unfished = mixed.ssb_per_recruit(np.zeros(3))

    def settled(x):
        f = x * PRESENT[:, None] * mixed.selectivity()
        survival = np.exp(-0.2 - f.sum(0))
        recruits = 1200 * (2.8 - 0.3 * unfished / mixed.ssb_per_recruit(f.sum(0))) / 2.5
        alive = [1, survival[0], survival[0] * survival[1] / (1 - survival[2])]
        return mixed.Year(recruits * np.array(alive), f)

    best = minimize_scalar(
        lambda x: -settled(x).catch.sum(), bounds=(0, 3), options={"xatol": 1e-9}
    )
    msy = settled(best.x)
    assert rows(run(stock(), f_msy_multiplier=1))["fbar"].values == approx(msy.fbar, rel=1e-5)
    fit = stock(f_target=(("of", "msy"), ("share", 0.8)))
    rule = {
        "ssb_limit": {"of": "unfished", "share": 0.05},
        "ssb_trigger": {"of": "msy", "share": 2},
    }
    limit, ssb = 0.05 * 1200 * unfished, fished(numbers_in_2009(), PRESENT).ssb
    share = (ssb - limit) / (2 * msy.ssb - limit)
    found = rows(run(fit, f_target_multiplier=1, rule=rule))["fbar"][:, 0]
    assert 0.1 < share < 0.9 and found.values == approx(0.8 * msy.fbar * share, rel=1e-5)


def plain(fit, draws=2, **scenario):
    file = {"years": 5, "draws": draws, "recruitment": STEADY, "scenarios": {"a": scenario}}
    return fit.project(file)


def test_the_status_quo_of_several_years_is_their_mean_f_at_age(stock):
    mean = np.mean([FITTED_F[y, :, None] * mixed.selectivity(y) for y in (5, 6, 7)], axis=0)
    same = {"weights": list(mixed.WEIGHT)}  # to share the next test's program
    for years in (3, {"first": 2006, "last": 2008}):
        result = plain(stock(), f_multiplier=0.5, status_quo_years=years, **same)
        expected = mixed.Year(numbers_in_2009(), 0.5 * mean).catch
        assert rows(result)["catch"][0, 0].values == approx(expected, rel=1e-10)
    assert "its mean over 2006-2008" in said(result)
    mean[0] = 0.4 * mixed.selectivity(0)[0]
    own = {"trawl": {"selectivity_year": 2001}}
    found = rows(plain(stock(), status_quo_years=3, fisheries=own, **same))
    assert found["catch"][0, 0].values == approx(mixed.Year(numbers_in_2009(), mean).catch)


def test_future_weights_replace_those_that_the_model_takes_from_the_stock(stock):
    own = np.array([[0.4, 0.9, 2.0], [0.3, 0.8, 1.5]])
    weights = {"stock": own.tolist(), "fisheries": {"shrimp": [100.0, 200.0, 300.0]}}
    result, numbers = plain(stock(), weights=weights, status_quo_years=1), numbers_in_2009()
    for t in range(3):
        found, year, weight = (
            rows(result).isel(draw=0, year=t),
            fished(numbers, PRESENT),
            own[min(t, 1)],
        )
        by_fishery = [weight, mixed.CATCH_WEIGHT[1], [100, 200, 300]]
        assert found["catch"].values == approx((year.caught * by_fishery).sum(1))
        assert found["biomass"] == approx(numbers @ weight)
        assert found["ssb"] == approx(numbers @ (weight * mixed.MATURITY))
        numbers = year.next()
    assert "the stock; the spawners; the catch of 'trawl'; the catch of 'shrimp'." in said(result)
    assert "`weights.fisheries.shrimp` are 133 times those of the fit" in said(result)

    weights = {"spawning": [1.0, 2.0, 4.0], "catch": [1.0, 1.0, 1.0]}
    found = rows(plain(stock(), weights=weights, status_quo_years=1)).isel(draw=0, year=0)
    assert found["catch"].values == approx(found["catch_numbers"].values)
    assert found["biomass"] == approx(numbers_in_2009() @ mixed.WEIGHT)
    assert found["ssb"] == approx(numbers_in_2009() @ [0, 2, 4])


def test_a_selectivity_walk_goes_on_from_its_last_value_with_its_own_sd(stock):
    result = plain(stock(), draws=1000, selectivity="walk")
    at_age_2 = (rows(result)["fbar"].values - 0.1 * 0.6 - 0.05 * 0.2) / 0.3
    l50 = 2 + np.log(1 / at_age_2 - 1) / 2
    steps = np.diff(np.log(l50), prepend=np.log(mixed.L50[-1]))
    assert steps.mean(0) == approx(0, abs=0.012)  # about four standard errors
    assert np.cov(steps.T) == approx(0.1**2 * np.eye(5), abs=0.0018)
    assert "The random walk in selectivity goes on." in said(result)


@pytest.mark.parametrize(
    ("module", "limit", "scenario"),
    [
        (per_recruit, "MAX_NEWTON_STEPS", {"f_spr_multiplier": 1}),
        pytest.param(
            harvest,
            "MAX_DIVISION_ROUNDS",
            {"f": 1.0, "catch_shares": SHARES},
            marks=pytest.mark.long,
        ),
    ],
)
def test_a_search_at_its_limit_warns(stock, monkeypatch, module, limit, scenario):
    monkeypatch.setattr(module, limit, 2)
    # The limit is read while compiling, so this run neither takes nor leaves a shared program.
    monkeypatch.setattr(compiling, "_programs", OrderedDict())
    monkeypatch.setenv("SCA_CACHE_DIR", "")
    warnings = plain(stock(), **scenario).warnings
    assert any("100.0% of draws the search" in w and "limit (2009-2013)" in w for w in warnings)


A = "[scenarios.a]\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (A + "catch_shares = { trawl = 0.5 }", "`catch_shares` add to 0.5"),
        (A + "catch_shares = { Ohio = 1 }", "catch_shares.Ohio.*allocation"),
        (A + "catch_shares = { line = 1 }\nfisheries.line.closed = true", "new `catch_shares`"),
        (A + "catch_shares = { line = 1 }\nfisheries.trawl.f = 0.1", "`catch_shares` needs one"),
        (A + "catch_shares = { line = 1 }\nbycatch = ['line']", "no part in `catch_shares`"),
        (A + "bycatch = ['shrimps']", "Did you mean 'shrimp'"),
        (A + "bycatch = ['shrimp', 'line', 'trawl']", "leaves no fishery"),
        (A + "max_change = 20", "0.2 for 20%"),
        (A + "max_change = {}", "no limit. Give `up`"),
        (A + "max_change = 0.2", "quota of 2008.*last_quota"),
        (A + "last_quota = 5", "needs `max_change` in 2009"),
        (A + "max_change = { up = 1, lifted_below_trigger = true }", "needs a `rule`"),
        (A + "f_target_multiplier = 1", "states no target F"),
        (A + "rule.ssb_trigger = { of = 'ssb40' }", "rule.ssb_trigger.*SPR points"),
        (A + "rule.ssb_trigger = { year = 2009 }", "2009 was not fitted"),
        (A + "status_quo_years = 9", "within 2001-2008"),
        (A + "weights = [1, 2]", "has 2 values.*1-3"),
        (A + "weights = [0, 0, 0]", "0 at every age"),
        (A + "weights.stock.female = [1, 2, 3]", "not divided by sex"),
        ("weights.fisheries.lines = [1, 2, 3]\n" + A, "fisheries.lines.*Did you mean 'line'"),
        (A + "weights = [[1, 2, 3], [1, 2, 3], [1, 2, 3]]", "3 rows for 2 years"),
        ("first_year = 2002\n" + A + "selectivity = 'walk'", "only after the fit"),
        ("interim = {}\n" + A, "nothing of the fishing"),
        ("interim.catch = 5\n" + A, "quota_in"),
        ("interim = { f = 1, year = 2008 }\n" + A, "before 2009"),
        ("interim = { f = 1, year = 2010 }\n" + A, "Set it to 3"),
        ("interim = { f = 1, max_change = 0.1 }\n" + A, "Move `max_change` to a scenario"),
        ("interim.f = 1\n" + A + "changes = [{ year = 2009, f = 1 }]", "within 2010-2010"),
    ],
)
def test_what_cannot_be_meant_is_refused(text, words):
    with pytest.raises(sca.InputError, match=words):
        read_scenarios(tomllib.loads("years = 2\n" + text), mixed.model())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("f_msy_multiplier = 1", "MSY needs a stock-recruit curve"),
        ("rule.ssb_trigger = { of = 'msy' }", "MSY needs a stock-recruit curve"),
        ("selectivity = 'walk'", "has a random walk"),
        ("bycatch = ['line']", "'line' was closed in 2008"),
    ],
)
def test_what_the_model_lacks_is_named(toy, text, words):
    with pytest.raises(sca.InputError, match=words):
        read_scenarios(tomllib.loads("years = 2\n" + A + text), toy.model)
