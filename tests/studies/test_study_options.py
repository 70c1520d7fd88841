"""Studies of models with estimated SDs, a recruitment curve, discards and ages at length."""

import numpy as np
import option_stocks
import pytest
import stocks
from scipy import optimize, stats

import sca

pytestmark = pytest.mark.long
HERE = {"workers": 1, "progress": False}


def test_a_profile_over_an_sd_is_its_marginal():
    """With all else fixed, a walking catchability is a linear normal model with a closed form."""
    model, truth = stocks.small_stock()
    rng, index = np.random.default_rng(3), model.tables["index"]
    index["index"] *= np.exp(np.cumsum(rng.normal(0, 0.25, 12)))
    known = {str(p.key): v for p, v in zip(model.spec.parameters, truth["value"], strict=True)}
    del known["spring.catchability"]
    walking = model.with_data(index=index).with_settings(
        {
            "surveys.spring.catchability.walk_sd": 0.2,
            "likelihood.estimate_sd": ["index", "walk"],
            "priors.spring.catchability": {"dist": "lognormal", "median": 0.01, "sd": 1},
            "fixed": known,
        }
    )
    values = [0.01, 0.05, 0.15, 0.3, 0.8]
    study = sca.profile(walking, "walk.spring.catchability.sd", values, **HERE)
    assert (study.table("runs")["status"] == "converged").all()
    table = study.table()

    at_age = sca.evaluate(model, truth).at_age()
    seen = at_age["abundance"] * np.exp(-0.25 * (0.3 + at_age["f"]))
    seen /= 1 + np.exp(-1.5 * (at_age["age"] - 1.5))
    errors = np.log(index["index"].to_numpy() / (0.01 * seen.groupby(at_age["year"]).sum()))

    def marginal(log_sd, step):
        walk = step**2 * np.minimum.outer(range(12), range(12))
        normal = stats.multivariate_normal(cov=1 + walk + np.exp(2 * log_sd) * np.eye(12))
        return -normal.logpdf(errors) - stats.norm.logpdf(log_sd, np.log(0.15), 0.75)

    exact = np.array([optimize.minimize_scalar(marginal, (-3, -1), args=(v,)).fun for v in values])
    assert 0 < exact.argmin() < 4
    change = table.loc[table["term"] == "total", "change"]
    np.testing.assert_allclose(change, exact - exact.min(), atol=0.01)


def test_jitter_finds_one_mode_and_a_self_test_draws_from_it(full_map):
    table = sca.jitter(full_map.model, 2, **HERE).table()
    assert table["mode"].tolist() == ["same"] * 3
    replicates = sca.selftest(full_map, replicates=2, method="map", **HERE).table("replicates")
    assert set(replicates["status"]) == {"converged"}
    assert replicates.query("quantity == 'ssb'")["error_percent"].abs().median() < 15


def test_a_profile_of_steepness_is_lowest_at_the_mode(full_map):
    """Once its own prior, a beta(4, 2) in the logit, is put back."""
    mode = full_map.parameters().set_index("name")["value"]["steepness"]
    values = mode + np.array([-0.03, 0, 0.03])
    table = sca.profile(full_map.model, "steepness", values.tolist(), **HERE).table()
    prior = -np.log(values**3 * (1 - values) * (values - 0.2) * (1 - values))
    a, b, _ = np.polyfit(values, table.loc[table["term"] == "total", "change"] + prior, 2)
    assert -b / (2 * a) == pytest.approx(mode, abs=0.005)


def test_a_weight_acts_though_its_sd_is_estimated(full_map):
    study = {"runs": {"more": {"weight_factors": {"index.spring": 5}}}}
    result = sca.sensitivity(full_map.model, study, method="map", **HERE)
    assert result.table()["held"].unique().tolist() == ["", "index.spring.sd"]
    baseline, more = result.table("parameters").query("name == 'index.spring.sd'")["value"]
    assert more == baseline


def test_a_peel_of_every_option_predicts_both_surveys(full_map):
    study = sca.retro(full_map.model, 1, method="map", **HERE)
    assert study.converged
    table = study.table("hindcast")
    assert sorted(table["fleet"]) == ["logbook", "spring"]
    assert np.log(table["predicted"] / table["observed"]).abs().max() < 0.6  # three SDs


def test_reweighting_takes_ages_at_length_and_discards_samples_but_leaves_a_theta():
    stated = {"weights": {"age_at_length": 4, "lengths.shorts": 0.2}}
    found = []
    for seed in range(1, 5):  # one set of data has too few years to fix a weight
        model = option_stocks.sized_stock(seed)[0]
        study = sca.reweight(model.with_settings(stated), tolerance=0.1, **HERE)
        assert study.converged
        weights = study.model.settings.weights
        names = "age_at_length.nets.female", "age_at_length.nets.male", "lengths.shorts.both"
        found.append([weights[name] for name in names])
    assert all(0.6 < weight < 1.6 for weight in np.exp(np.log(found).mean(0))), found
    assert not {"lengths.nets.both", "catch.shorts.both"} & set(weights)
    assert "left to lengths.nets.theta" in str(study)
