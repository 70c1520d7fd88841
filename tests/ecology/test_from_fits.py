from types import SimpleNamespace

import numpy as np
import option_stocks
import pytest
import state_space_stocks
import stocks

import sca
from sca import ecology
from sca.ecology.matrix.rates import fit_rates
from sca.ecology.matrix.settings import FromFit
from sca.errors import Problems

EGGS = np.array([1e3, 2e3, 4e3, 6e3, 8e3])
FROM_FIT = {"from_fit": {"first_year_survival": 1e-3, "eggs_at_age": EGGS}}
CROWDED = {"survival": [{"ages": [1], "form": "compensatory"}]}
TWO_HYPOTHESES = {"hypotheses": {"1": {}, "crowded": CROWDED}, "starts": 2}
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


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_a_recruitment_lag_sets_the_years_from_egg_to_recruit(small_map, lag):
    fit = sca.Fit(small_map._tree)
    curve = {"form": "ricker", "sd": 0.5, "lag": lag}
    fit.settings = small_map.model.with_settings({"recruitment": curve}).settings
    survival = np.exp(-0.3 - last_f(fit)[0])
    eggs = 0.5 * EGGS * [0.0, 0.3, 0.8, 1.0, 1.0]
    recruits = 1e-3 * np.exp(-0.3 * (lag - 1)) if lag else 1e-3 / survival[0]
    older = np.minimum(np.arange(300), 4)
    alive = recruits * np.cumprod([1, *survival[older[:-1]]])
    result = ecology.leslie(FROM_FIT, fit=fit)
    euler_lotka = alive * eggs[older] @ growth_rate(result)[0] ** -(lag + np.arange(300.0))
    assert euler_lotka == pytest.approx(1)
    assert any("years since spawning" in notice for notice in result.notices) == (lag != 1)


@pytest.mark.long
def test_dead_discards_count_against_survival_and_the_curve_is_owned_up_to(full_map):
    table = full_map.parameters()
    value = table[table["year"].fillna(2020) == 2020].groupby("name")["value"].last()
    ages = np.arange(1, 8)

    def logistic(fleet):
        return 1 / (1 + np.exp(-value[f"{fleet}.slope"] * (ages - value[f"{fleet}.l50"])))

    length = full_map.model.tables["schedules"].query("year == 2020")["value"].to_numpy()
    netted = np.exp(-((np.log(length / value["gillnet.peak"]) / value["gillnet.spread"]) ** 2) / 2)
    trawled = 5 * value["trawl.catchability"] * logistic("trawl")
    f = trawled * (0.6 + 0.4 * logistic("released")) + value["gillnet.catchability"] * netted
    given = {"first_year_survival": 1e-3, "eggs_at_age": [1e3] * 7}
    found = ecology.leslie({"from_fit": given}, fit=full_map).tables["at_age"]
    survival = found.query("quantity == 'survival'")["estimate"][1:]
    np.testing.assert_allclose(survival, np.exp(-option_stocks.M - f))

    warnings = ecology.hypotheses(fit=full_map, settings={"starts": 1}).warnings
    assert "Beverton-Holt" in warnings[1] and "equilibrium" in warnings[2]


@pytest.mark.long
def test_an_estimated_schedule_of_mortality_gives_the_fits_own_survival(sized_map):
    """M differs by age and sex. Survival is read off the females' cohorts."""
    given = {"first_year_survival": 1e-3, "eggs_at_age": [1e3] * 6}
    given["years"] = {"first": 2015, "last": 2015}
    found = ecology.leslie({"from_fit": given}, fit=sized_map).tables["at_age"]
    numbers = sized_map.at_age().query("sex == 'female'").groupby("year")["abundance"]
    before, after = (numbers.get_group(year).to_numpy() for year in (2015, 2016))
    survival = found.query("quantity == 'survival'")["estimate"][1:5]
    np.testing.assert_allclose(survival, after[1:5] / before[:4])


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
    result = ecology.hypotheses(fit=small_map, settings=TWO_HYPOTHESES)
    assert "estimates, not data" in result.warnings[0]
    used = result.tables["fitted"].query("hypothesis == '1'")["observed"]
    np.testing.assert_allclose(used, small_map._draws("numbers_at_age").to_numpy().ravel())
    assert "ages 1 to 5+ in 2001 to 2012" in str(result)


def test_a_last_f_that_rests_on_no_data_is_warned_of(small_map):
    fit, catch = sca.Fit(small_map._tree), small_map.model.tables["catch"]
    catch.loc[catch["year"] == 2012, "catch"] = np.nan
    fit.model = small_map.model.with_data(catch=catch)
    doubt = "The catch of 'trawl' is unknown in 2012, so its F there rests on the prior"
    assert doubt in str(ecology.leslie(FROM_FIT, fit=fit))
    assert doubt in str(ecology.hypotheses(fit=fit, settings=TWO_HYPOTHESES))
    earlier = {"from_fit.years": {"first": 2009, "last": 2011}}
    assert not ecology.leslie(FROM_FIT, fit=fit, settings=earlier).warnings
    assert not ecology.leslie(FROM_FIT, fit=small_map).warnings


@pytest.mark.long
def test_a_matrix_has_the_year_s_own_m_its_shares_before_spawning_and_no_plus_group():
    settings, tables = state_space_stocks.sam_design()
    settings["stock"]["plus_group"] = False
    settings["stock"]["natural_mortality"] = {"value": 0.3, "covariate": {"name": "x", "centre": 1}}
    settings["random_effects"]["natural_mortality"] = {"groups": ["1", "2-4"]}
    x = stocks.grid(covariate="x", year=range(2001, 2016)).assign(value=np.arange(15.0))
    model = sca.load(settings, tables | {"covariates": x})
    table = stocks.values_for(
        model,
        trawl__f_at_age=0.2,
        natural_mortality_deviation=np.tile([2.0, 0.5], 15),
        natural_mortality__covariate_effect=0.02,
    )
    fit = sca.Fit(None)
    fit.model, fit.settings = model, model.settings
    fit._values = lambda: table["value"].to_numpy()[None]
    fit._draws = sca.evaluate(model, table)._dataset.get
    given = FromFit(first_year_survival=1e-3, eggs_at_age=EGGS[:4].tolist())
    spread = SimpleNamespace(origin=None)
    fecundity, survival = fit_rates(fit, given, range(2015, 2016), spread, Problems())
    m = 0.3 * np.array([2.0, 0.5, 0.5, 0.5]) * np.exp(0.02 * 13)
    alive = np.array([1e-3, *np.exp(-m[:3] - 0.2), 0])
    eggs = 0.5 * EGGS[:4] * [0.05, 0.5, 1, 1] * np.exp(-0.1 * 0.2 - 0.3 * m)
    np.testing.assert_allclose(survival[0], alive)
    np.testing.assert_allclose(fecundity[0], alive * [*eggs, 0])
