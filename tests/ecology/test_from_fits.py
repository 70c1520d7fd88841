import numpy as np
import pytest
import stocks

import sca
from sca import ecology

EGGS = np.array([1e3, 2e3, 4e3, 6e3, 8e3])
FROM_FIT = {"from_fit": {"first_year_survival": 1e-3, "eggs_at_age": EGGS}}
pytestmark = pytest.mark.slow


def small_stock_rate(f, m):
    """By another route: a matrix of ages 1 to 5, counted just before spawning."""
    survival = np.exp(-m - f)
    matrix = np.diag(survival[:-1], -1)
    matrix[-1, -1] = survival[-1]
    matrix[0] = 1e-3 * 0.5 * EGGS * [0.0, 0.3, 0.8, 1.0, 1.0]
    return abs(np.linalg.eigvals(matrix)).max()


def growth_rate(result):
    return result.tables["growth_rate"].iloc[0, 1:].to_numpy(float)


def last_f(fit):
    return fit._draws("f_at_age").isel(year=-1, sex=0).to_numpy().reshape(-1, 5)


def test_a_matrix_for_each_posterior_draw(small_nuts):
    rates = [small_stock_rate(f, 0.3) for f in last_f(small_nuts)]
    found = growth_rate(ecology.leslie(FROM_FIT, fit=small_nuts))
    np.testing.assert_allclose(found, np.quantile(rates, [0.5, 0.025, 0.975]))


def test_a_mode_gives_no_interval(small_map):
    found = growth_rate(ecology.leslie(FROM_FIT, fit=small_map))
    np.testing.assert_allclose(found, [small_stock_rate(last_f(small_map)[0], 0.3), np.nan, np.nan])


@pytest.mark.long
def test_estimated_mortality_is_taken_from_its_period():
    m = {"value": 0.3, "changes": [{"year": 2008, "value": 0.6, "estimate": True}]}
    model = stocks.small_stock()[0].with_settings({"stock.natural_mortality": m})
    fit = sca.fit(model, "map", progress=False)
    estimate = fit.parameters().query("name == 'natural_mortality'")["value"].item()
    assert abs(estimate - 0.6) > 0.01
    found = growth_rate(ecology.leslie(FROM_FIT, fit=fit))[0]
    assert found == pytest.approx(small_stock_rate(last_f(fit)[0], estimate))
    early = ecology.leslie(
        FROM_FIT, fit=fit, settings={"from_fit.years": {"first": 2003, "last": 2003}}
    )
    f = fit._draws("f_at_age").sel(year=2003).to_numpy().ravel()
    assert growth_rate(early)[0] == pytest.approx(small_stock_rate(f, 0.3))


def test_eggs_follow_the_lengths_of_a_fit_that_starts_at_age_2(illinois_map):
    given = {"first_year_survival": 1e-4, "eggs_at_length": {"coefficient": 1.5, "exponent": 3}}
    table = ecology.leslie({"from_fit": given}, fit=illinois_map).tables["at_age"]
    found = table.pivot(index="age", columns="quantity", values="estimate")
    assert found["survival"][:2].tolist() == pytest.approx([1e-4, np.exp(-0.37)])
    assert found["fecundity"][0] == 0
    mean = illinois_map._draws("mean_length").sel(year=2002, sex="female", age=4).item()
    length = np.random.default_rng(0).normal(mean, 0.11 * mean, 200_000)
    eggs = np.mean(0.5 * 1.5 * length**3 / (1 + np.exp(-0.6 * (length - 17.8))))
    assert found["fecundity"][3] / found["survival"][3] == pytest.approx(eggs, rel=0.01)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"from_fit": None}, "knows nothing of eggs"),
        ({"from_fit.eggs_at_age": [1, 2]}, "ages, 1 to 5"),
        ({"from_fit.years": {"first": 1990, "last": 2005}}, "2001 to 2012"),
    ],
)
def test_bad_input_is_named(small_map, settings, words):
    with pytest.raises(sca.InputError, match=words):
        ecology.leslie(FROM_FIT, fit=small_map, settings=settings)


def test_hypotheses_take_a_fit_and_say_that_it_is_not_data(small_map):
    result = ecology.hypotheses(fit=small_map, settings={"starts": 2})
    assert "estimates, not data" in result.warnings[0]
    used = result.tables["fitted"].query("hypothesis == '1'")["observed"]
    np.testing.assert_allclose(used, small_map._draws("numbers_at_age").to_numpy().ravel())
    assert "ages 1 to 5+ in 2001 to 2012" in str(result)
