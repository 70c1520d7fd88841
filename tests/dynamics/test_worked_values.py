"""Small cases worked by hand, each from a fault that other programs have had."""

import math

import jax
import numpy as np
import pytest
from scipy.special import gammaln, ndtr
from stocks import grid, small_design, values_for

import sca
from sca.dynamics import per_recruit
from sca.dynamics.design import Biology
from sca.dynamics.growth import length_shares
from sca.dynamics.per_recruit import Life, spr_multiple, ssb_per_recruit, survivorship
from sca.forms.likelihoods import Multinomial
from sca.inference.recording import Recorder
from sca.posterior.density import build_density, gradient_function

FECUNDITY, M = np.array([0.0, 1, 3]), np.full(3, 0.2)


def test_a_plus_group_that_escapes_a_dome():
    z = M + 0.3 * np.array([0.2, 1, 0])
    np.testing.assert_allclose(survivorship(z), [1, 0.77105, 2.57995], atol=5e-6)
    value, slope = jax.value_and_grad(ssb_per_recruit)(z, FECUNDITY, Life(0.0))
    assert value == pytest.approx(8.5109, abs=5e-5)
    assert np.isfinite(slope).all()


@pytest.mark.parametrize(
    ("timing", "unfished", "f35"), [(0.5, 10.7789, 0.38506), (0.0, 11.9125, 0.44512)]
)
def test_spawning_time_enters_the_reference_point(timing, unfished, f35):
    assert ssb_per_recruit(M, FECUNDITY, Life(timing)) == pytest.approx(unfished, abs=5e-5)
    found, _ = spr_multiple(M, np.array([0.2, 1, 0.5]), FECUNDITY, Life(timing), 0.35)
    assert found == pytest.approx(f35, abs=5e-6)


@pytest.mark.parametrize("f", [[0, 0, 0], [0, 0, 1]], ids=["unfished", "spawners escape"])
def test_a_reference_point_that_does_not_exist_is_missing(f):
    # With the plus group alone fished, ages 1 and 2 still give (1 + e^-0.2) / 5.5166 = 33% of SSB.
    found, unsolved = spr_multiple(M, np.array(f, float), np.ones(3), Life(0.0), 0.35)
    assert np.isnan(found) and not unsolved


def test_a_search_that_meets_its_limit_is_told_from_a_point_that_does_not_exist(monkeypatch):
    monkeypatch.setattr(per_recruit, "MAX_NEWTON_STEPS", 2)
    f = np.array([[0.2, 1, 0.5], [0, 0, 0]])
    found, unsolved = jax.jit(lambda f: spr_multiple(M, f, FECUNDITY, Life(0.0), 0.35))(f)
    assert np.isnan(found).all() and unsolved.tolist() == [True, False]


@pytest.mark.parametrize(
    ("counts", "shares", "expected"),
    [([0, 4, 6], [0, 0.5, 0.5], -1.58436), ([2e5, 5e5, 3e5], [0.2, 0.5, 0.3], -13.9001)],
)
def test_multinomial_with_an_empty_bin_or_a_huge_sample(counts, shares, expected):
    counts, shares = np.array(counts, float), np.array(shares)
    value, slope = jax.value_and_grad(Multinomial().score, 2)(jax.numpy, counts, shares, 0.0)
    constant = gammaln(counts.sum() + 1) - gammaln(counts + 1).sum()
    assert constant - value == pytest.approx(expected, abs=5e-5)
    assert np.isfinite(slope).all()


def test_a_fit_names_the_years_in_which_the_spr_search_met_its_limit(small, small_map, monkeypatch):
    assert "stopped at its limit" not in str(small_map.diagnostics["notes"])
    derive = Recorder.derive

    def stopping(recorder, coordinates):
        derived = derive(recorder, coordinates)
        return derived._replace(spr_unsolved=derived.spr_unsolved | (np.arange(12) == 2))

    monkeypatch.setattr(Recorder, "derive", stopping)
    notes = sca.fit(small, "map", progress=False).diagnostics["notes"]
    assert "stopped at its limit in 2003" in str(notes)


def test_length_shares_are_the_normal_distribution():
    edges, mean = np.linspace(1, 400, 800), np.array([[3.0], [20.0], [300.0]])
    cv = np.array([0.3, 0.02, 0.1])
    biology = Biology(*[None] * len(Biology._fields))._replace(length_cv=cv, inner_edges=edges)
    shares = jax.jit(length_shares)(mean, biology)[:, 0]
    below = ndtr((edges - mean) / (cv[:, None] * mean))
    np.testing.assert_allclose(shares, np.diff(below, prepend=0, append=1), rtol=0, atol=2e-15)


def surveyed(timing, index_in):
    """Ages 1-4+ of 1 kg each, unfished in the first three years, seen whole by a survey."""
    years = range(2001, 2006)
    settings = {
        "stock": {
            "years": {"first": 2001, "last": 2005},
            "ages": {"first": 1, "last": 4},
            "natural_mortality": 0.5,
            "weight": 1,
            "maturity": 1,
        },
        "fisheries": {"trawl": {"catch_in": "numbers"}},
        "surveys": {
            "count": {
                "index_in": index_in,
                "timing": timing,
                "last_age": 3,
                "selectivity": {"form": "fixed", "values": [1, 1, 1, 1]},
            }
        },
        "likelihood": {"age_offset": 0},
    }
    tables = {
        "catch": grid(fleet="trawl", year=years, sd=0.1).assign(catch=[0, 0, 0, np.nan, 5]),
        "index": grid(fleet="count", year=2001, index=1.0, sd=1.0),
        "ages": grid(fleet="count", year=2001, age=[1, 2, 3], sample_size=6).assign(
            count=[1, 2, 3]
        ),
    }
    return sca.load(settings, tables)


def term(result, name):
    return result.objective().set_index("term").loc[name, "value"]


def test_a_survey_pools_its_own_plus_group():
    model = surveyed(0.0, "numbers")
    result = sca.evaluate(model, values_for(model, recruitment=100, initial_abundance=[50, 20, 10]))
    expected = -np.array([1, 2, 3]) @ np.log(np.array([100, 50, 30]) / 180)
    assert term(result, "ages") == pytest.approx(expected)


@pytest.mark.parametrize("index_in", ["numbers", "biomass"])
def test_a_mid_year_survey_sees_the_survivors(index_in):
    model = surveyed(0.5, index_in)
    values = values_for(model, recruitment=250, initial_abundance=250, count__catchability=1)
    log_index = math.sqrt(2 * term(sca.evaluate(model, values), "index"))
    assert math.exp(log_index) == pytest.approx(778.80, abs=0.005)


def test_zero_catch_closes_a_year_and_an_empty_cell_does_not():
    model = surveyed(0.0, "numbers")
    result = sca.evaluate(model, values_for(model, recruitment=100))
    at_age = result.at_age().set_index(["year", "age"])
    assert (at_age.loc[2001:2003, "f"] == 0).all()
    assert (at_age.loc[2004, "f"] > 0).all()
    assert at_age.loc[(2004, 3), "abundance"] == pytest.approx(100 * math.exp(-1))
    assert result.timeseries().query("quantity == 'f35' and year < 2004")["estimate"].isna().all()
    density = build_density(model.spec)
    value, slope = gradient_function(density)(np.zeros(density.size))
    assert np.isfinite([value, *slope]).all()


def test_a_missing_survey_year_is_the_same_as_no_row():
    settings, tables = small_design()
    index = tables["index"]
    variants = [index.drop(4)]
    for filler in (1.0, 1e6):
        variants.append(index.copy())
        variants[-1].loc[4, ["index", "sd"]] = np.nan, filler
    results = []
    for variant in variants:
        density = build_density(sca.load(settings, tables | {"index": variant}).spec)
        results.append(np.append(*gradient_function(density)(np.full(density.size, 0.1))))
    np.testing.assert_array_equal(results[1], results[0])
    np.testing.assert_array_equal(results[2], results[0])
