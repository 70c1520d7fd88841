"""The loop with no refit in it, against projections and arithmetic."""

import area_stocks
import numpy as np
import pytest
import stocks
from closed_loops import AtTruth, path, run
from pytest import approx

PERFECT = {"assessment": "perfect"}
STEADY = {"method": "lognormal", "median": 1000, "sd": 0}
ENDS = ["estimate", "lower", "upper"]


def same_tables(found, expected):
    assert list(found) == ["procedure", *list(expected)[1:]]
    assert found[ENDS].to_numpy() == approx(expected[ENDS].to_numpy(), rel=1e-8, nan_ok=True)


def measure(result, quantity, term="all", truth="all"):
    table = result.performance().set_index("procedure")
    return table.query("quantity == @quantity and term == @term and operating_model == @truth")


def test_perfect_knowledge_is_a_projection(small_map):
    scenarios = {
        "status quo": {"f_multiplier": 1},
        "closed": {"closed": True},
        "quota": {"quota": [100, 150]},
        "ramp": {"f_spr_multiplier": 1, "rule": {"ssb_trigger": {"of": "ssb35", "share": 2}}},
    }
    procedures = {name: PERFECT | own for name, own in scenarios.items()}
    found = run(small_map, procedures, replicates=3, seed=4)
    expected = small_map.project({"years": 5, "draws": 3, "seed": 4, "scenarios": scenarios})
    same_tables(found.timeseries(), expected.timeseries())


@pytest.mark.thorough
def test_so_it_is_with_shares_size_limits_effort_and_an_interim(perch):
    slot = {"min_length": 20.3, "max_length": 25.4, "release_mortality": 0.1}
    shares = {"commercial": 0.4, "recreational": 0.6}
    scenarios = {
        "shares": {"f": 0.3, "catch_shares": shares, "max_change": 0.2, "quota_in": "biomass"},
        "slot": {"fisheries": {"recreational": slot | {"effort": 100}}},
        "bycatch": {"f": 0.3, "bycatch": ["commercial"], "fisheries": {"commercial": {"quota": 5}}},
    }
    keys = {"growth": "walk", "catchability": "walk", "interim": {"f_multiplier": 1}}
    expected = perch.project({"years": 5, "draws": 2, "scenarios": scenarios} | keys)
    exact = {"assessment": "shortcut", "assessment_sd": 0}
    procedures = {name: exact | own for name, own in scenarios.items()}
    # The walks are not named here: in closed loop they go on unasked.
    found = run(perch, procedures, replicates=2, interim=keys["interim"])
    same_tables(found.timeseries(), expected.timeseries())


@pytest.mark.thorough
def test_so_it_is_with_controls_on_areas():
    fit = AtTruth(*area_stocks.stock("plain"))
    scenarios = {
        "own": {"areas": {"north": {"f": 0.2}, "south": {"f_multiplier": 0.5}}},
        "shares": {"f": 0.2, "area_shares": {"north": 0.3, "south": 0.7}},
        "shut": {"f": 0.1, "areas": {"south": {"closed": True}}},
    }
    found = run(fit, {name: PERFECT | own for name, own in scenarios.items()})
    expected = fit.project({"years": 5, "draws": 1, "scenarios": scenarios})
    same_tables(found.by_area(), expected.by_area())

    closed = {"a": PERFECT | {"closed": True}}
    rates = {"still": 0, "usual": 1, "double": 2}
    moved = run(
        fit, closed, operating_models={k: {"movement_multiplier": x} for k, x in rates.items()}
    )
    still, usual, double = moved.draws["abundance_by_area"].isel(year=1).to_numpy().reshape(3, -1)
    assert double - usual == approx(usual - still) and usual != approx(still)


@pytest.mark.thorough
def test_at_fmsy_it_settles_at_msy():
    model, truth = stocks.small_stock()
    model = model.with_settings({"recruitment": {"form": "beverton-holt", "sd": 0.4}})
    curve = stocks.values_for(model, unfished_recruitment=1200.0, steepness=0.6)
    curve = curve[curve["name"].isin(["unfished_recruitment", "steepness"])]
    fit = AtTruth(model, truth.merge(curve, "outer"))
    found = run(fit, {"a": PERFECT | {"f_msy_multiplier": 1}}, 300, recruitment={"sd": 0})

    # The yield curve by hand, from the model file's own numbers.
    stock, ages = model.settings.stock, np.arange(1, 6)
    m, weight = stock.natural_mortality.value, np.array(stock.weight)
    f = np.append(0, np.linspace(0.05, 0.6, 50_000))[:, None] / (1 + np.exp(-2 * (ages - 2.5)))
    alive = np.exp(-np.cumsum(m + f, 1) + m + f)
    alive[:, -1] /= 1 - np.exp(-m - f[:, -1])
    spawn, landed = alive @ (weight * stock.maturity), alive * f / (m + f) * -np.expm1(-m - f)
    recruits = 1200 * (4 * 0.6 * spawn - 0.4 * spawn[0]) / (2 * spawn)
    assert path(found, "a", "catch")[0, -1] == approx(
        (recruits * (landed @ weight)).max(), rel=1e-6
    )


def test_a_shortcuts_error_goes_into_the_quota(known):
    biased = {"assessment": "shortcut", "assessment_sd": 0, "assessment_bias": 0.25, "f": 0.3}
    noisy = {"assessment": "shortcut", "assessment_autocorrelation": 0.6, "f": 0.1}
    found = run(known, {"perfect": PERFECT | {"f": 0.3}, "biased": biased})
    catch = path(found, "biased", "catch")[0, 0]
    assert catch == approx(1.25 * path(found, "perfect", "catch")[0, 0])
    assert measure(found, "ssb_bias")["estimate"].tolist() == approx([0, 0.25])

    found = run(known, {"a": noisy}, years=11, replicates=40)
    errors = np.log(path(found, "a", "ssb_estimate") / path(found, "a"))[:, :-1]
    assert errors.std() == approx(0.2, rel=0.2)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == approx(0.6, abs=0.12)


def test_a_quota_holds_until_the_next_assessment(known):
    catch = path(run(known, {"a": PERFECT | {"f": 0.2, "interval": 3}}, 6), "a", "catch")[0]
    assert catch == approx(np.repeat(catch[[0, 3]], 3)) and catch[0] != approx(catch[3])


def test_errors_in_taking_a_quota_are_shared_by_the_procedures(known):
    loose = PERFECT | {"implementation_sd": 0.3}
    found = run(known, {"a": loose | {"quota": 20}, "b": loose | {"quota": 40}}, 10, 25)
    assert path(found, "b", "catch") == approx(2 * path(found, "a", "catch"))
    assert np.log(path(found, "a", "catch") / 20).std() == approx(0.3, rel=0.15)
    assert path(found, "a", "recruitment") == approx(path(found, "b", "recruitment"))


def test_an_operating_model_changes_what_it_names(known):
    models = {
        "usual": {},
        "high m": {"natural_mortality_multiplier": 1.5},
        "shift": {"recruitment_multiplier": [1, 0.5]},
        "hidden": {"unreported_catch": {"trawl": 0.2}},
    }
    procedures = {"closed": PERFECT | {"closed": True}, "quota": PERFECT | {"quota": 50}}
    found = run(known, procedures, recruitment=STEADY, operating_models=models)
    older = [path(found, "closed", "abundance", truth)[0, 1] - 1000 for truth in (0, 1)]
    m = known.settings.stock.natural_mortality.value
    assert older[1] / older[0] == approx(np.exp(-0.5 * m))
    assert path(found, "closed", "recruitment", 2)[0] == approx([1000, 500, 500, 500, 500])
    assert path(found, "quota", "catch", 3)[0] == approx([60] * 5)


def test_operating_models_count_by_their_weights(known):
    models = {
        "usual": {"weight": 3},
        "hidden": {"unreported_catch": {"trawl": 1.0}},
        "idle": {"weight": 0, "unreported_catch": {"trawl": 2.0}},
    }
    found = run(known, {"a": PERFECT | {"quota": 20}}, replicates=2, operating_models=models)
    assert measure(found, "yield")["estimate"].item() == approx((3 * 20 + 40) / 4)
    assert measure(found, "yield", truth="idle")["estimate"].item() == approx(60)
    catch = found.timeseries().query("quantity == 'catch'")
    assert catch[ENDS].to_numpy() == approx(np.tile([20, 20, 40], (5, 1)))


def test_the_measures_are_those_of_the_replicates(known):
    procedures = {
        "steps": PERFECT | {"quota": [40, 60, 0, 20]},
        "hard": PERFECT | {"f_spr_multiplier": [1, 1, 3]},
        "double": PERFECT | {"f_multiplier": 2},
    }
    parties = {"parties": {"North": 0.25, "South": 0.75}}
    keys = {"ssb_threshold": 450, "short_term": 2, "long_term": 1, "allocation": parties}
    found = run(known, procedures, years=4, replicates=8, **keys)

    def estimate(quantity, procedure, term="all"):
        return measure(found, quantity, term).loc[procedure, "estimate"]

    assert [estimate("yield", "steps", term) for term in ("short", "long")] == approx([50, 20])
    assert estimate("yield_variation", "steps") == approx((20 + 60 + 20) / 3 / 30)
    assert estimate("p_closure", "steps") == 0.25
    assert estimate("p_overfishing", "hard") == 0.5
    assert estimate("party_yield", "steps").tolist() == approx([7.5, 22.5])

    below = path(found, "hard") < 450
    risk = measure(found, "p_ssb_below").loc["hard"]
    assert 0 < below.mean() < 1 and risk["estimate"] == approx(below.mean())
    assert risk["mc_error"] == approx(below.mean(1).std(ddof=1) / np.sqrt(8))
    assert estimate("p_ssb_ever_below", "hard") == approx(below.any(1).mean())
    gain = (path(found, "hard") - path(found, "steps")).mean(1)
    paired = measure(found, "ssb").loc["hard", ["difference", "difference_mc_error"]]
    assert paired.tolist() == approx([gain.mean(), gain.std(ddof=1) / np.sqrt(8)])

    # The last fitted year's F of a fully selected fish was 0.3.
    assert estimate("catch_rate", "double") == approx(path(found, "double", "catch").mean() / 0.6)


def test_a_key_is_tuned_to_a_risk(known):
    """Overfishing begins just above F35%, so that is where a risk of 0 ends."""
    tune = {"key": "f_spr_multiplier", "between": [0.3, 2.0], "risk": "p_overfishing", "at_most": 0}
    hopeless = tune | {"between": [1.5, 2.0]}
    found = run(known, {"a": PERFECT | {"tune": tune}, "b": PERFECT | {"tune": hopeless}}, years=2)
    chosen = found.tuning().query("chosen").set_index("procedure")["value"]
    assert 1 - 1.7 / 2**6 < chosen["a"] <= 1
    assert path(found, "a", "f_over_f35")[0] == approx([chosen["a"]] * 2)
    assert any("'b' could not be tuned: neither end" in words for words in found.warnings)


def deviating(changes, **truth):
    """The small stock with more parameters, whose deviations are all 1."""
    model, known = stocks.small_stock()
    model = model.with_settings(changes)
    more = stocks.values_for(model, **truth)
    more.loc[more["name"].str.contains(r"\.deviation$|\.innovation"), "value"] = 1.0
    return AtTruth(model, known.merge(more[~more["name"].isin(known["name"])], "outer"))


@pytest.mark.thorough
@pytest.mark.parametrize(("by", "memory"), [("difference", 0.0), ("decaying", 0.6), ("walk", 1.0)])
def test_the_deviations_of_a_parameter_go_on(by, memory):
    stated = {"by": by, "sd": 0.02} | ({"decay": memory} if by == "decaying" else {})
    fit = deviating(
        {
            "stock.natural_mortality": {"value": 0.3, "estimate": True},
            "changes": {"natural_mortality": {"deviations": stated}},
        },
        natural_mortality=0.3,
    )

    def sums(**keys):
        """Those behind each year's M, which an unfished stock shows in its survivors."""
        closed = {"a": PERFECT | {"closed": True}}
        fish = path(run(fit, closed, 4, 200, recruitment=STEADY, **keys), "a", "abundance")
        return (-np.log((fish[:, 1:] - 1000) / fish[:, :-1]) - 0.3) / 0.02

    last, found = sum(memory**i for i in range(12)), sums()
    assert sums(yearly_deviations=False) == approx(np.full_like(found, last))
    new = found - memory * np.column_stack([np.full(200, last), found[:, :-1]])
    assert new.mean(0) == approx([0, 0, 0], abs=4 / 200**0.5)
    assert np.cov(new.T) == approx(np.eye(3), abs=0.3)


@pytest.mark.thorough
def test_the_deviations_of_a_curve_go_on():
    years = {"first": 2010, "last": 2012}
    stated = {"years": years, "smallest": 3, "largest": 3, "sd": 0.2, "year_correlation": 0.6}
    fit = deviating(
        {
            "fisheries.trawl.selectivity": {"form": "logistic", "deviations": stated},
            "reference_points.fbar_ages": {"first": 3, "last": 3},
        }
    )
    fbar = path(run(fit, {"a": PERFECT | {"f_multiplier": 1}}, 3, 200), "a", "fbar")[..., 0]
    found = np.log(fbar / (0.3 / (1 + np.exp(-2 * (3 - 2.5))))) / 0.2
    last = 0.6**2 + 0.6 * 0.8 + 0.8
    new = (found - 0.6 * np.column_stack([np.full(200, last), found[:, :-1]])) / 0.8
    assert new.mean(0) == approx([0, 0, 0], abs=4 / 200**0.5)
    assert np.cov(new.T) == approx(np.eye(3), abs=0.3)
