"""The real assessment inside the loop."""

import numpy as np
import pytest
import stocks
from closed_loops import AtTruth, held, path, refit_and_its_tables, run, updated
from pytest import approx

import sca
from sca.posterior import compiling
from sca.strategies.procedures import refitting, searching

REFIT = {"assessment": "refit", "f": 0.3}
PRECISE = {"all": {"sd_multiplier": 0.01, "sample_size_multiplier": 1e4}}
STEADY = {"method": "lognormal", "median": 1000, "sd": 0}


def measure(result, quantity, procedure="a", truth="all", term="all"):
    table = result.performance().query("procedure == @procedure and operating_model == @truth")
    return table.query("term == @term and quantity == @quantity").iloc[0]


@pytest.mark.slow
def test_a_refit_sees_the_data_and_never_the_stock(known):
    """Two stocks differ from the first year, and the procedure learns so only from its samples."""
    models = {"usual": {}, "rich": {"recruitment_multiplier": 5}}
    late = REFIT | {"monitoring": {"all": {"lag": 2}}}
    procedures = {"perfect": REFIT | {"assessment": "perfect"}, "prompt": REFIT, "late": late}
    found = run(known, procedures, operating_models=models)

    def years_alike(name):
        usual, rich = (path(found, name, "catch", truth)[0] for truth in (0, 1))
        return np.isclose(usual, rich, rtol=1e-5).tolist()

    assert years_alike("perfect") == [False] * 5
    assert years_alike("prompt") == [True] + [False] * 4
    assert years_alike("late") == [True] * 3 + [False] * 2


@pytest.mark.slow
def test_every_year_and_replicate_shares_its_programs(known, monkeypatch):
    ramp = {"a": REFIT | {"rule": {"ssb_trigger": {"of": "ssb35"}}}}
    run(known, ramp)
    monkeypatch.setattr(compiling, "_fetch", lambda *_: pytest.fail("it compiled again"))
    other = {"b": ramp["a"] | {"f": 0.5, "interval": 2, "monitoring": {"spring": {"every": 2}}}}
    assert run(known, other, replicates=3, seed=9).failures().empty


@pytest.mark.slow
def test_a_refit_that_fails_keeps_its_replicate(known, monkeypatch):
    searches = []

    def fails_once(*arguments):
        searches.append(None)
        if len(searches) == 3:
            raise searching.NoMode("It was made to fail.")
        return searching.search_on(*arguments)

    monkeypatch.setattr(refitting, "search_on", fails_once)
    found = run(known, {"a": REFIT | {"fallback": 0.5}}, replicates=2)
    catch = path(found, "a", "catch")
    assert catch[0, 2] == approx(catch[0, 1] / 2) and np.isfinite(catch).all()
    assert path(found, "a", "failed").tolist() == [[0, 0, 1, 0, 0], [0] * 5]
    assert measure(found, "p_failed")["estimate"] == approx(0.1)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("changes", "default_priors"),
    [
        ({}, True),
        ({}, False),
        ({"recruitment": {"form": "mean", "sd": 0.5, "sum_to_zero": True}}, False),
        (
            {"recruitment": {"form": "mean", "sd": 0.5}, "likelihood.estimate_sd": ["recruitment"]},
            False,
        ),
    ],
)
def test_a_refit_is_the_fit_of_the_data_so_far(changes, default_priors, tmp_path):
    model = stocks.small_stock()[0].with_settings(changes)
    how = {"default_priors": default_priors, "progress": False}
    fit = AtTruth(model, sca.fit(model, "map", **how).parameters())
    fit.options = {"default_priors": default_priors}
    found, tables = refit_and_its_tables(fit, tmp_path, years=5, monitoring={"ages": {"lag": 1}})
    fitted = sca.fit(updated(model, tables), "map", **how).timeseries()
    assert found == approx(fitted.query("quantity == 'ssb'")["estimate"].iloc[-1], rel=1e-4)


@pytest.mark.thorough
def test_with_precise_data_a_refit_approaches_perfect_knowledge(known):
    control = {"f_spr_multiplier": 1, "rule": {"ssb_trigger": {"of": "ssb35", "share": 1.2}}}
    procedures = {"perfect": {"assessment": "perfect"} | control}
    for scale in (1, 0.1, 0.01):
        precision = {"sd_multiplier": scale, "sample_size_multiplier": scale**-2}
        procedures[str(scale)] = {"assessment": "refit", "monitoring": {"all": precision}} | control
    # The levels of the rule rest on the fitted years, which no later data can make precise.
    fit = AtTruth(held(known.model, known.truth), known.truth)
    found = run(fit, procedures, years=16, replicates=5, recruitment=STEADY)
    perfect = path(found, "perfect", "catch")[:, 11:]  # when the mean of recent recruits is theirs
    gaps = [
        np.abs(path(found, x, "catch")[:, 11:] / perfect - 1).max() for x in list(procedures)[1:]
    ]
    assert gaps[0] > 5 * gaps[1] > 25 * gaps[2] and gaps[2] < 0.005


@pytest.mark.thorough
def test_too_high_an_m_makes_the_stock_seem_larger_and_less_fished(known):
    m = known.settings.stock.natural_mortality.value
    procedures = {
        name: REFIT | {"model": {"stock": {"natural_mortality": factor * m}}}
        for name, factor in {"low": 0.6, "right": 1.0, "high": 1.4}.items()
    }
    found = run(known, procedures, years=12, replicates=10)
    ssb, f = (
        [measure(found, x, name)["estimate"] for name in procedures]
        for x in ("ssb_bias", "fbar_bias")
    )
    assert ssb[0] < -0.05 and abs(ssb[1]) < 0.05 and ssb[2] > 0.05
    assert f[0] > f[1] > f[2]


@pytest.mark.thorough
def test_creeping_catchability_gives_a_high_bias_and_a_retrospective_pattern(known):
    models = {"steady": {}, "creep": {"catchability_creep": {"spring": 0.05}}}
    found = run(known, {"a": REFIT}, years=15, replicates=10, operating_models=models)
    for quantity in ("ssb_bias", "ssb_retrospective"):
        steady, creep = (measure(found, quantity, truth=name) for name in models)
        assert creep["estimate"] > max(4 * creep["mc_error"], steady["estimate"] + 0.05)
        assert abs(steady["estimate"]) < 3 * steady["mc_error"] + 0.02


@pytest.mark.thorough
def test_an_assessment_allows_for_a_size_limit(perch):
    slot = {"min_length": 20.3, "max_length": 25.4, "release_mortality": 0.3}
    procedure = REFIT | {"fisheries": {"recreational": slot}, "monitoring": PRECISE}
    found = run(AtTruth(held(perch.model, perch.truth), perch.truth), {"a": procedure})
    assert found.failures().empty
    assert path(found, "a", "dead_releases").min() > 0
    for quantity in ("ssb", "fbar"):
        true = path(found, "a", quantity).reshape(5, -1)[:-1, 0]
        assert path(found, "a", f"{quantity}_estimate")[0, :-1] == approx(true, rel=0.02)
