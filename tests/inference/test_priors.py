"""Priors and transforms against SciPy's densities, and what a model file may say of them."""

import numpy as np
import pytest
import state_space_stocks
from scipy import stats
from stocks import example, small_design

import sca
from sca.posterior.priors import build_priors, penalties, total_penalty
from sca.posterior.transforms import build_transform, constrain, to_values, unconstrain

STATED = {
    "trawl.l50": ({"dist": "normal", "mean": 2, "sd": 0.5}, stats.norm(2, 0.5)),
    "trawl.slope": ({"dist": "gamma", "shape": 3, "rate": 2}, stats.gamma(3, scale=0.5)),
    "spring.l50": ({"dist": "uniform", "lower": -1, "upper": 4}, stats.uniform(-1, 5)),
    "spring.slope": ({"dist": "lognormal", "median": 2, "sd": 0.3}, stats.lognorm(0.3, scale=2)),
    "spring.catchability": ({"dist": "beta", "a": 2, "b": 9}, stats.beta(2, 9)),
}


def log_density(model, coordinates):
    own, log_jacobian = constrain(
        build_transform(model.spec.parameters, True, True), coordinates, np
    )
    return log_jacobian - penalties(build_priors(model.spec.parameters, True), own, np).sum()


@pytest.mark.parametrize("name", STATED)
def test_a_stated_prior_is_that_density_of_the_value(name):
    prior, expected = STATED[name]
    model = sca.load(*small_design(), settings={f"priors.{name}": prior})
    i = model.priors()["name"].tolist().index(name)
    points = np.outer(np.linspace(-2, 2, 2001), np.eye(len(model.spec.parameters))[i])
    values = to_values(build_transform(model.spec.parameters, True, True), points)[:, i]
    by_change_of_variables = expected.logpdf(values) + np.log(np.gradient(values, edge_order=2))
    difference = [log_density(model, point) for point in points[::100]] - by_change_of_variables[
        ::100
    ]
    assert np.ptp(difference) < 1e-5


def test_a_shared_level_is_a_multivariate_normal(small):
    chosen = (small.priors()["name"] == "recruitment").to_numpy()
    prior = small.spec.parameters[0].prior
    values = np.random.default_rng(0).uniform(0.1, 900, len(chosen))
    expected = stats.multivariate_normal(np.full(12, np.log(prior.median)), 4 * np.eye(12) + 9)
    ours = penalties(build_priors(small.spec.parameters, True), values, np)[chosen].sum()
    assert -ours == pytest.approx(expected.logpdf(np.log(values[chosen])))


def test_transforms_invert_and_keep_a_dome_in_order():
    model = example("illinois")[0].with_settings({"fixed.gillnet.l50": 15.5})
    transform = build_transform(model.spec.parameters, True, True)
    coordinates = np.random.default_rng(0).normal(0, 3, (50, 152))
    own = constrain(transform, coordinates, np)[0]
    np.testing.assert_allclose(unconstrain(transform, own), coordinates, atol=1e-9)
    values = dict(zip(model.priors()["name"], to_values(transform, coordinates).T, strict=True))
    assert (values["commercial.l50_down"] > values["commercial.l50"]).all()
    assert (values["gillnet.l50"] == 15.5).all()


def test_selectors_reach_one_sex_or_year_and_the_narrowest_wins():
    wide, narrow = ({"dist": "normal", "mean": mean, "sd": 5} for mean in (30, 20))
    changes = {
        "priors": {"linf[male]": narrow, "linf": wide, "commercial.l50_down": wide},
        "fixed": {"recruitment[2002]": 40.0},
    }
    priors = example("illinois")[0].with_settings(changes).priors().set_index("name")
    linf = priors.loc["linf"].set_index(["sex", "year"])["prior"]
    assert (
        linf["female", 1985]
        == priors.loc["commercial.l50_down", "prior"]
        == "normal(mean=30, sd=5)"
    )
    assert linf["male", 1985] == "normal(mean=20, sd=5)"
    assert linf["male", 1986] == "random walk(sd=0.025)"
    assert priors.loc["recruitment", "prior"].str.startswith("fixed").tolist() == [False] * 16 + [
        True
    ]


def test_a_weight_divides_a_variance_or_multiplies_a_sample_size():
    model, truth = example("illinois")
    weights = {"lengths": 5, "lengths.gillnet.male": 0, "catch.commercial": 4, "walk.k.male": 4}
    plain, weighted = (
        sca.evaluate(m, truth).objective().set_index(["term", "source", "sex"])["value"]
        for m in (model, model.with_settings({"weights": weights}))
    )
    expected = plain.copy()
    expected[expected.index.get_level_values("term") == "lengths"] *= 5
    expected["lengths", "gillnet", "male"] = 0
    for row, count, sd in (
        (("catch", "commercial", "both"), 11, 0.05),
        (("walk", "k", "male"), 17, 0.025),
    ):
        expected[row] = 4 * (plain[row] - count * np.log(sd)) + count * np.log(sd / 2)
    np.testing.assert_allclose(weighted, expected, rtol=1e-12)


def test_leaving_out_the_random_effects_changes_no_sum():
    parameters = sca.load(*state_space_stocks.sam_design()).spec.parameters
    priors = build_priors(parameters, True)
    values = np.array([p.start for p in parameters]) * np.linspace(0.7, 1.3, len(parameters))
    assert 0 < len(priors.few) < len(parameters) / 2
    assert total_penalty(priors, values) == pytest.approx(penalties(priors, values, np).sum())
