"""A prior, a fixed value or a weight does what the manual says, and nothing else."""

import numpy as np
import pytest
from stocks import fault, small_design

import sca
from sca.cli.common import parse_changes
from sca.posterior.density import build_density
from sca.posterior.priors import penalties
from sca.posterior.transforms import constrain, starting_point, unconstrain


def uniform(lower, upper):
    return {"dist": "uniform", "lower": lower, "upper": upper}


def ssb(fit):
    return fit.timeseries().query("quantity == 'ssb'")[["estimate", "lower", "upper"]].to_numpy()


FLAT = [
    {"recruitment": uniform(0, 1e9)},
    {"recruitment": uniform(50, 2e4)},
    {"recruitment[2010]": {"dist": "normal", "mean": 0, "sd": 1e9}},
    {"recruitment": {"dist": "lognormal", "median": 1, "sd": 1e4}},
    {"recruitment": {"dist": "gamma", "shape": 1, "rate": 1e-12}},
    {"survey.catchability[2010]": {"dist": "normal", "mean": 0.01, "sd": 1000}},
    {"survey.catchability[2005]": uniform(0.001, 0.1)},
    {"survey.catchability[2005]": {"dist": "beta", "a": 1, "b": 1}},
]


@pytest.fixture(scope="module")
def plain():
    return sca.fit(fault("flat-prior"), "map", progress=False)


@pytest.mark.parametrize("priors", FLAT, ids=str)
def test_a_flat_prior_on_a_curve_or_a_walk_leaves_the_mode_alone(plain, priors):
    fit = sca.fit(plain.model.with_settings({"priors": priors}), "map", progress=False)
    assert ssb(fit)[-1, 0] == pytest.approx(2408, abs=0.5)
    np.testing.assert_allclose(ssb(fit), ssb(plain), rtol=1e-4)
    assert fit.converged and not fit.diagnostics["at_bound"]


def log_prior_of_the_logs(model, values):
    """What NUTS adds to the data, the walks and the curve, as a density of every value's log."""
    density = build_density(model.spec)
    transform = density.transform
    at = unconstrain(transform, values)
    own, log_jacobian = constrain(transform, at, np)
    stretch = (unconstrain(transform, values * np.exp(1e-6)) - at) / 1e-6
    return log_jacobian - penalties(density.priors, own, np).sum() + np.log(stretch).sum()


@pytest.mark.parametrize("priors", FLAT, ids=str)
def test_a_flat_prior_on_a_curve_or_a_walk_leaves_the_posterior_alone(priors):
    model = sca.load(fault("flat-prior"))
    stated, starts = model.with_settings({"priors": priors}), model.priors()["start"].to_numpy()
    points = starts * np.random.default_rng(0).uniform(0.7, 1.4, (5, len(starts)))
    gaps = [log_prior_of_the_logs(stated, x) - log_prior_of_the_logs(model, x) for x in points]
    assert np.ptp(gaps) < 1e-4


@pytest.mark.parametrize("bounds", [(-1e9, 1e9), (-1e3, 1e6)])
def test_very_wide_bounds_on_a_signed_parameter_match_no_prior(small, bounds):
    free, bounded = (
        sca.fit(model, "map", default_priors=False, progress=False)
        for model in (small, small.with_settings({"priors": {"trawl.l50": uniform(*bounds)}}))
    )
    assert bounded.converged
    np.testing.assert_allclose(ssb(bounded), ssb(free), rtol=1e-3)


def test_a_bound_above_the_start_begins_near_that_bound(small):
    model = small.with_settings({"priors": {"initial_abundance[2]": uniform(1e4, 1e12)}})
    assert 1e4 < model.priors().query("age == 2")["start"].item() < 1e6
    density = build_density(model.spec)
    assert np.isfinite(starting_point(density.transform, model.spec.parameters)).all()


def test_bounds_on_the_rising_limb_are_not_the_falling_limbs():
    changes = {
        "fisheries.trawl.selectivity": "double-logistic",
        "priors": {"trawl.l50": uniform(2, 3)},
    }
    spec = sca.load(*small_design(), settings=changes).spec.unordered()
    assert next(p for p in spec.parameters if p.key.name == "trawl.l50_down").lower == -np.inf


def fixed_under(selector):
    model = sca.load(fault("year-or-age"), settings={"fixed": {selector: 0.1}})
    rows = model.priors().query("prior.str.startswith('fixed')")
    return set(zip(rows["year"], rows["age"], strict=True))


@pytest.mark.parametrize("selector", ["[1]", "[2]", "[1,2]"])
def test_a_number_that_could_be_a_year_or_an_age_is_refused(selector):
    with pytest.raises(sca.InputError, match=r"a year or an age. Write .*year \d.* or .*age \d"):
        fixed_under(f"trawl.selectivity{selector}")


def test_a_selector_can_say_which_it_means():
    assert fixed_under("trawl.selectivity[age 1]") == {(year, 1) for year in range(1, 7)}
    assert fixed_under("trawl.selectivity[year=1]") == {(1, 1), (1, 2)}
    assert fixed_under("trawl.selectivity[year 1, 2]") == {(1, 2)}
    assert fixed_under("trawl.selectivity[1,1]") == {(1, 1)}
    assert fixed_under("trawl.selectivity[6]") == {(6, 1), (6, 2)}
    assert fixed_under("trawl.selectivity[2, 6]") == {(6, 2)}


def test_a_statement_that_another_overrules_gets_a_notice(small):
    changes = {"priors": {"trawl.l50": uniform(1, 4)}, "fixed": {"trawl.l50": 2.0}}
    assert "'priors.trawl.l50': has no effect" in " ".join(small.with_settings(changes).notices)
    crossing = {"trawl.selectivity[age 1]": 0.1, "trawl.selectivity[year 3]": 0.2}
    notices = sca.load(fault("year-or-age"), settings={"fixed": crossing}).notices
    assert "both name trawl.selectivity[year 3,age 1]" in " ".join(notices)


def test_a_fleets_name_weighs_all_of_its_walks():
    model = sca.load(fault("year-or-age"), settings={"fixed": {}, "weights": {"walk.trawl": 4}})
    walks = [source for source in model.spec.sources if source.term == "walk"]
    assert [source.weight(model.settings) for source in walks] == [4]


def test_set_takes_a_name_with_an_equals_sign():
    changes = ["fixed.trawl.selectivity[age=1]=0.1", "reference_points.spr_percent=[35, 40]"]
    assert list(parse_changes(changes).values()) == [0.1, [35, 40]]


def test_the_list_of_priors_shows_that_a_stated_one_multiplies_a_walk():
    model = sca.load(fault("flat-prior"), settings={"priors": FLAT[5]})
    assert model.priors()["prior"].iloc[-1] == "random walk(sd=0.2) x normal(mean=0.01, sd=1000)"
