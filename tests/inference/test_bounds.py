"""Bounds, starts, priors on an interval or a log, and fits of parameters that change."""

import math

import numpy as np
import pytest
from scipy import integrate, stats
from stocks import small_design, small_stock, values_for

import sca
from sca.posterior.priors import build_priors, penalties
from sca.posterior.transforms import build_transform, constrain, first_point, to_values

Q = "spring.catchability"


def load(**tables):
    settings, data = small_design()
    return sca.load(settings | tables, data)


def only(model, name):
    return [p for p in model.spec.parameters if p.key.name == name]


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        (
            {"dist": "beta", "a": 3, "b": 1.5, "lower": 0.2, "upper": 4},
            stats.beta(3, 1.5, 0.2, 3.8),
        ),
        (
            {"dist": "beta", "a": 2, "b": 5, "lower": -3, "upper": 2, "of": "log"},
            stats.beta(2, 5, -3, 5),
        ),
        ({"dist": "normal", "mean": -1, "sd": 0.5, "of": "log"}, stats.norm(-1, 0.5)),
        ({"dist": "uniform", "lower": -3, "upper": 2, "of": "log"}, stats.uniform(-3, 5)),
    ],
)
def test_a_prior_has_its_density_at_the_mode_and_in_the_draws(prior, expected):
    own = only(load(priors={Q: prior}), Q)
    priors, transform = build_priors(own, False), build_transform(own, False, sampling=True)
    on_scale = math.log if "of" in prior else float
    for value in (0.3, 2.5):
        found = penalties(priors, np.array([value]), np)[0]
        assert found == pytest.approx(-expected.logpdf(on_scale(value)))

    u = np.linspace(-25, 25, 4001)
    values, log_jacobian = constrain(transform, u[:, None], np)
    density = np.exp(log_jacobian - [penalties(priors, x, np)[0] for x in values])
    mean = integrate.trapezoid(density * [on_scale(x) for x in values[:, 0]]) / density.sum()
    assert mean == pytest.approx(expected.mean(), abs=1e-6)


def test_soft_bounds_are_a_symmetric_beta_beside_the_prior():
    bounds = {Q: {"lower": 0.2, "upper": 4.0, "soft": 0.05}}
    own = only(load(bounds=bounds, priors={Q: {"dist": "normal", "mean": 1, "sd": 2}}), Q)
    soft = 0.05 * (math.log(3.8 / 4) - math.log(0.5 - 0.2) - math.log(1 - 0.3 / 3.8))
    found = penalties(build_priors(own, False), np.array([0.5]), np)[0]
    assert found == pytest.approx(soft - stats.norm(1, 2).logpdf(0.5))


def test_bounds_cut_a_default_prior_or_replace_one_that_lies_outside_them():
    (usual,) = only(load(), Q)
    assert only(load(bounds={Q: [1e-9, 1e9]}), Q)[0].prior == usual.prior
    (moved,) = only(load(bounds={Q: [100, 1e4]}), Q)
    assert str(moved.prior) == "uniform(lower=4.605, upper=9.21) of the log" and not moved.stated
    assert 100 < moved.start < 1e4


@pytest.mark.parametrize(("value", "expected"), [(2, 2), (1, 1.001), (5, 4.996), (70, 4.996)])
def test_a_start_on_a_bound_or_beyond_it_is_moved_just_inside(value, expected):
    bounded = load(bounds={"trawl.slope": [1, 5]})
    (own,) = only(bounded.with_settings({"starts.trawl.slope": value}), "trawl.slope")
    assert own.start == pytest.approx(expected)
    own = only(bounded, "trawl.slope")
    transform = build_transform(own, True, False)
    at = first_point(transform, own, {"trawl.slope": value})
    assert to_values(transform, at) == pytest.approx([expected])


@pytest.fixture(scope="module")
def changing(quick_compiling):
    """Catchability doubles in 2007, and the trawl's slope of 2 is kept under 1.5."""
    stock, truth = small_stock()
    blocks = {"by": "factor", "years": [{"first": 2007, "last": 2012}]}
    model = stock.with_settings(
        {
            "changes": {Q: {"blocks": blocks, "deviations": {"first": 2011, "sd": 0.1}}},
            "offsets": {"spring.l50": {"base": "trawl.l50", "by": "difference"}},
        }
    )
    given = {
        name.replace(".", "__"): own["value"].to_numpy() for name, own in truth.groupby("name")
    }
    truth = values_for(model, **given, spring__l50__offset=-1, spring__catchability__block=0.693)
    stated = {"bounds": {"trawl.slope": [0.5, 1.8]}, "starts": {"trawl.slope": 1.8}}
    model = sca.simulate(model, truth, seed=3).with_settings(stated)
    return sca.fit(model, "map", default_priors=False, progress=False)


def test_a_block_and_an_offset_are_recovered_and_each_year_has_an_interval(changing):
    table = changing.parameters().set_index("name")
    for name, true in {f"{Q}.block": 0.693, "spring.l50.offset": -1, "spring.l50": 1.5}.items():
        assert table.loc[name, "lower"] < true < table.loc[name, "upper"]
    years = table.loc[f"{Q}.by_year"]
    assert years["year"].tolist() == [2011, 2012] and (years["lower"] < years["value"]).all()
    drawn = changing._normal_values(3)
    at = {key.name: i for i, key in enumerate(changing.model.spec.keys)}
    follows = drawn[:, at["trawl.l50"]] + drawn[:, at["spring.l50.offset"]]
    assert drawn[:, at["spring.l50"]] == pytest.approx(follows)


def test_a_parameter_that_starts_and_ends_on_its_bound_is_no_fault(changing):
    assert changing.converged and changing.diagnostics["at_bound"] == ["trawl.slope"]


def test_a_fit_and_an_evaluation_score_the_deviations_alike(changing):
    table = changing.parameters()
    expected = (table.query(f"name == '{Q}.deviation'")["value"] ** 2).sum() / 2
    for objective in (changing.objective(), sca.evaluate(changing.model, table).objective()):
        assert objective.query("term == 'deviations'")["value"].sum() == pytest.approx(expected)


def test_a_fit_starts_from_a_table_and_remembers_it(changing):
    table = changing.parameters().query("name != 'spring.slope'")
    again = sca.fit(changing.model, "map", default_priors=False, start=table, progress=False)
    assert again.objective()["value"].sum() == pytest.approx(changing.objective()["value"].sum())
    assert again.diagnostics["gradient_evaluations"] < changing.diagnostics["gradient_evaluations"]
    assert again.options["start"]["trawl.l50"] == table.set_index("name").loc["trawl.l50", "value"]
    assert "spring.l50" not in again.options["start"] and "start" not in changing.options


@pytest.mark.long
def test_a_projection_holds_each_changing_parameter_at_the_chosen_years_value():
    late = {"blocks": {"years": [{"first": 2010, "last": 2012}]}}
    m = {"value": 0.3, "estimate": True}
    changes = {"natural_mortality": late, "trawl.l50": late}
    model = small_stock()[0].with_settings({"stock.natural_mortality": m, "changes": changes})
    fixed = {str(p.key): p.start for p in model.spec.parameters if p.key.name != Q}
    fixed |= {"natural_mortality.block[2010]": 0.5, "trawl.l50.block[2010]": 3.5}
    fixed |= {"trawl.l50": 2.0, "trawl.slope": 2.0, "trawl.f[2012]": 0.4}
    fit = sca.fit(model.with_settings({"fixed": fixed}), "map", progress=False)
    numbers = fit.at_age().query("year == 2012").sort_values("age")["abundance"].to_numpy()

    def deaths(m, l50):
        return m + 0.4 / (1 + np.exp(-2.0 * (np.arange(1, 6) - l50)))

    earlier = {"biology_years": {"first": 2005, "last": 2005}}
    for conditions, gear, z in [
        ({}, {}, deaths(0.5, 3.5)),
        (earlier, {"selectivity_year": 2005}, deaths(0.3, 2.0)),
    ]:
        scenario = {"fisheries": {"trawl": {"f_multiplier": 1} | gear}}
        keys = {
            "years": 2,
            "recruitment": {"method": "lognormal", "median": 1000.0, "sd": 0.0},
        } | conditions
        table = fit.project(keys | {"scenarios": {"same": scenario}}).timeseries()
        found = table.query("quantity == 'abundance' and year == 2014")["estimate"].item()
        alive = numbers * np.exp(-deaths(0.5, 3.5))
        next_year = np.array([1000, *alive[:3], alive[3:].sum()])
        assert found == pytest.approx(1000 + (next_year * np.exp(-z)).sum(), rel=1e-6)
