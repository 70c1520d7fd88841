"""Random effects and covariates in projections, at known parameters."""

import numpy as np
import pytest
import state_space_stocks as ss
import xarray as xr
from stocks import grid, values_for

import sca
from sca.advice import doubts
from sca.advice.levels import Levels, mean_recruitment_years
from sca.advice.misfit import gross_misfit
from sca.advice.projections import random_effects
from sca.advice.projections.chance import Noise, Setting
from sca.advice.projections.covariates import log_effect
from sca.advice.projections.recruits import draw_recruits
from sca.advice.scenarios.checks import read_scenarios
from sca.dynamics.projection import Past
from sca.forms.recruitment import Curve
from sca.inputs.parameter_values import read_values
from sca.inputs.settings import SsbLevel

DRAWS = 20_000
WEIGHT, MATURITY = np.array([0.1, 0.4, 0.8, 1.2]), np.array([0.05, 0.5, 1.0, 1.0])
CALM = {"random_effects": False}


def scenario(model, years=3, **keys):
    return read_scenarios({"years": years, "scenarios": {"a": keys}}, model)


def setting(model, table, **keys):
    """For 2016-2018."""
    values = np.tile(read_values(model, table), (DRAWS, 1))
    conditions = scenario(model, **keys).conditions("a")
    return Setting(model, values, conditions, np.arange(2016, 2019), Noise(0, DRAWS, 3, 0))


def past(survival=(1.0, 1.0, 1.0), deviation=None):
    """With these factors on the fish that began the last fitted year."""
    factors = np.ones((DRAWS, 15, 1, 3))
    factors[:, -2] = survival
    recruits, curve = np.full((DRAWS, 15), 500.0), Curve(*np.ones((3, DRAWS)))
    last = None if deviation is None else np.full(DRAWS, deviation)
    return Past(None, recruits, recruits, None, curve, None, factors, last)


def assert_normal(draws, mean, sd):
    """Within four standard errors."""
    assert np.all(np.abs(draws.mean(0) - mean) < 4 * sd / np.sqrt(len(draws)))
    assert np.all(np.abs(draws.std(0) / sd - 1) < 4 / np.sqrt(2 * len(draws)))


def correlation(a, b):
    return pytest.approx(np.corrcoef(a, b)[0, 1], abs=0.03)


@pytest.fixture(scope="module")
def wham():
    settings, tables = ss.wham_design()
    settings["random_effects"]["survival"]["bias_correction"] = True
    settings["stock"]["natural_mortality"] = {
        "value": 0.3,
        "covariate": {"name": "warmth", "centre": 10.0},
    }
    model = sca.load(settings, tables)
    table = values_for(
        model,
        recruitment__deviations__sd=0.4,
        covariate_effect=0.3,
        survival__sd=0.2,
        survival__year_correlation=0.6,
        survival__age_correlation=0.5,
        natural_mortality_deviation=1.5,
        natural_mortality_deviation__sd=0.25,
        natural_mortality_deviation__year_correlation=0.8,
        natural_mortality__covariate_effect=0.1,
        trawl__selectivity_deviation__sd=0.3,
        trawl__selectivity_deviation__year_correlation=0.5,
        warmth__state=12.0,
        warmth__mean=10.5,
        warmth__sd=0.5,
        warmth__year_correlation=0.7,
    )
    return model, table


AHEAD = np.arange(1, 4)


def test_survival_and_recruits_go_on_together_from_their_last_deviations(wham):
    own, last = setting(*wham), np.array([0.3, -0.2, 0.1])
    before = past(np.exp(last), deviation=1.5)
    logs = np.log(random_effects.survival(own, before))[:, :, 0]
    left = 0.6 ** AHEAD[:, None]
    assert_normal(logs, left * (last + 0.02) - 0.02, 0.2 * np.sqrt(1 - left**2))
    recruits = np.log(draw_recruits(own, before).drawn)
    assert_normal(recruits, 0.4 * 1.5 * left[:, 0], 0.4 * np.sqrt(1 - left[:, 0] ** 2))
    assert correlation(recruits[:, 0], logs[:, 0, 0]) == 0.5
    assert correlation(recruits[:, 1], logs[:, 1, 1]) == 0.25
    assert correlation(logs[:, 0, 1], logs[:, 0, 2]) == 0.5
    assert (random_effects.survival(setting(*wham, **CALM), before) == 1).all()
    afresh = setting(*wham, recruitment={"autocorrelation": 0})
    assert_normal(np.log(draw_recruits(afresh, before).drawn), 0.0, 0.4)


def test_m_and_a_latent_covariate_go_on_unless_the_scenario_says_otherwise(wham):
    own = setting(*wham)
    deviation, effect = np.log(random_effects.mortality(own))[..., 0].transpose(2, 0, 1)
    assert_normal(deviation, 0.8**AHEAD * np.log(1.5), 0.25 * np.sqrt(1 - 0.64**AHEAD))
    # It was measured until 2016, and acts on recruits a year later than on M.
    warmth = 10 + effect / 0.1
    np.testing.assert_allclose(warmth[:, 0], 12.0)
    assert_normal(
        warmth[:, 1:], 10.5 + 1.5 * 0.7 ** AHEAD[:2], 0.5 * np.sqrt(1 - 0.49 ** AHEAD[:2])
    )
    crowding = np.log(draw_recruits(own, past(deviation=0.0)).crowding)
    np.testing.assert_allclose(
        crowding[:, 2] - crowding[:, 1], 0.3 * (warmth[:, 1] - 12), atol=1e-12
    )

    given = setting(*wham, covariates={"warmth": [9, 11]})
    np.testing.assert_allclose(log_effect(given, "natural_mortality")[0], [-0.1, 0.1, 0.1])
    held = random_effects.mortality(setting(*wham, **CALM))[0, :, :, 0]
    np.testing.assert_allclose(held, [[np.nan, np.exp(0.2)], [np.nan] * 2, [np.nan] * 2])


def test_a_curve_forgets_its_last_deviation_unless_the_scenario_names_its_year(wham):
    own = setting(*wham)
    field = own.field("selectivity", "trawl")
    steps, left = random_effects.curve_moves(own, field, np.array([False, False, True]))
    assert_normal(np.log(steps[..., 0]), 0.0, 0.3 * np.sqrt(1 - 0.25**AHEAD))
    np.testing.assert_allclose(left[0, :, 0], [0.5, 0.25, 1.0])


def test_a_recruitment_walk_goes_on_from_the_last_year_class():
    model = sca.load(*ss.sam_design())
    own = setting(model, values_for(model, recruitment__sd=0.3), recruitment="walk")
    assert_normal(np.log(draw_recruits(own, past()).drawn / 500), 0.0, 0.3 * np.sqrt(AHEAD))
    with pytest.raises(sca.InputError, match='Write method = "walk"'):
        scenario(model, recruitment="model")
    with pytest.raises(sca.InputError, match="no random effect on natural_mortality"):
        scenario(model, random_effects={"natural_mortality": True})


def test_a_scenario_keeps_what_the_file_says_of_the_other_effects(wham):
    keys = {"years": 2, **CALM, "scenarios": {"a": {"random_effects": {"survival": True}}}}
    own = read_scenarios(keys, wham[0]).conditions("a")
    assert own.goes_on("survival") and not own.goes_on("natural_mortality")
    assert not scenario(wham[0], selectivity="fixed").conditions("a").goes_on("selectivity")
    for keys, message in [
        ({"recruitment": "walk"}, "is no random walk"),
        ({"covariates": {"warmht": 1}}, "warmth"),
        ({"covariates": {"warmth": 1}, "recruitment": {"covariate": 2}}, "Keep one"),
    ]:
        with pytest.raises(sca.InputError, match=message):
            scenario(wham[0], **keys)


def test_mean_recruitment_and_the_warning_of_a_multiplier_follow_the_last_years():
    settings, tables = ss.sam_design()
    settings["fisheries"]["trawl"]["catch_multipliers"] = [{"years": "2010-2014"}]
    del settings["random_effects"]["recruitment"]
    settings["recruitment"] = {"form": "mean", "sd": 0.5, "regimes": [2005, 2009]}
    model = sca.load(settings, tables)
    assert mean_recruitment_years(model).values == range(2009, 2016)
    values = read_values(model, values_for(model, trawl__catch_multiplier=1.4))[None]
    (warning,) = doubts.multiplier_warnings(model, values, [2013, 2014, 2015])
    assert "multiplier in 2010-2014, put at 1.40 in 2014" in warning
    assert not doubts.multiplier_warnings(model, values, [2015])


# The rest run whole projections, and so compile.


def series(model, table, quantity):
    found = sca.evaluate(model, table).timeseries()
    return found.loc[found["quantity"] == quantity, "estimate"].to_numpy()


def at_age(model, table, quantity):
    return sca.evaluate(model, table).at_age()[quantity].to_numpy().reshape(15, 4)


def project(known, stock, years, draws=1, first_year=None, **scenarios):
    keys = {"years": years, "draws": draws, "first_year": first_year, "scenarios": scenarios}
    return known.at(*stock).project(keys)


def survivors(numbers, z):
    left = numbers * np.exp(-z)
    return np.append(left[:2], left[2:].sum())


@pytest.mark.long
@pytest.mark.parametrize("name", ["sam_stock", "wham_stock", "sized_stock"])
def test_a_replay_gives_the_fit_and_meets_the_same_future(known, name):
    stock = getattr(ss, name)()
    fitted, last = series(*stock, "ssb"), stock[0].settings.stock.years.last
    calm = CALM | {"recruitment": {"method": "lognormal", "sd": 0, "median": 900}}
    replay = project(known, stock, 8, first_year=last - 4, calm=calm, wild={}).draws["ssb"][:, 0]
    np.testing.assert_allclose(replay[:, :5], [fitted[-5:]] * 2, rtol=1e-10)
    onward = project(known, stock, 8, calm=calm).draws["ssb"][0, 0]
    np.testing.assert_allclose(replay[0, 5:], onward[:3], rtol=1e-10)
    assert (abs(replay[1, 5:] / replay[0, 5:] - 1) > 1e-6).all()


@pytest.mark.long
def test_the_first_projected_year_has_its_process_error_and_f_keeps_its_level(known):
    stock = ss.sam_stock()
    numbers, f = at_age(*stock, "abundance"), at_age(*stock, "f")
    same = {"recruitment": {"method": "lognormal", "sd": 0, "median": 900}}
    result = project(
        known,
        stock,
        8,
        draws=4000,
        calm=CALM | same,
        wild=same,
        old=CALM | same | {"fisheries": {"trawl": {"selectivity_year": 2003}}},
        mean=CALM | same | {"status_quo_years": 3},
        usual={},
    )
    draws, older = result.draws, survivors(numbers[-1], 0.3 + f[-1])
    first = draws["abundance"].sel(year=2016) - 900
    np.testing.assert_allclose(first.sel(scenario="calm"), older.sum(), rtol=1e-10)
    spread = np.exp(0.12**2 / 2) * np.sqrt(np.expm1(0.12**2) * (older**2).sum())
    assert_normal(first.sel(scenario="wild").values, older.sum() * np.exp(0.12**2 / 2), spread)

    fbar = draws["fbar"].isel(sex=0)
    np.testing.assert_allclose(fbar.sel(scenario=["calm", "wild", "old"]), f[-1, 1:].mean(), 1e-10)
    assert draws["spr"].sel(scenario="wild", year=2020).std() > 1e-3
    patterns = {
        "calm": f[-1],
        "old": f[2] * f[-1, 1:].mean() / f[2, 1:].mean(),
        "mean": f[-3:].mean(0),
    }
    for name, own in patterns.items():
        caught = np.append(900, older) * own / (own + 0.3) * -np.expm1(-own - 0.3)
        assert draws["catch_numbers"].sel(scenario=name)[0, 0, 0] == pytest.approx(caught.sum())
    drawn = np.unique(draws["recruitment"].sel(scenario="usual"))
    np.testing.assert_allclose(drawn, np.sort(numbers[-10:, 0]))
    assert "resampled from 2006-2015" in str(result)
    assert "survival and the pattern of F at age of 'trawl'" in str(result)


@pytest.mark.long
def test_a_calm_closure_without_a_plus_group_settles_where_arithmetic_says(known):
    settings, tables = ss.sam_design()
    settings["stock"]["plus_group"] = False
    settings["fisheries"]["trawl"]["catch_multipliers"] = [{"years": "2014-2015"}]
    model = sca.load(settings, tables)
    stock = model, values_for(model, recruitment=900.0, trawl__catch_multiplier=1.3)
    result = project(known, stock, 8, shut=CALM | {"closed": True})
    unfished = (900 * np.exp(-0.3 * (np.arange(4) + 0.3)) * WEIGHT * MATURITY).sum()
    assert result.draws["ssb"][0, 0, -1] == pytest.approx(unfished)
    assert any("put at 1.30 in 2015" in warning for warning in result.warnings)


@pytest.mark.long
def test_a_limiting_covariate_moves_a_closure_off_the_unfished_ssb_as_the_curve_says(known):
    stock = model, _ = ss.wham_stock()
    shut = CALM | {"closed": True, "recruitment": {"sd": 0}}
    warmth = model.settings.recruitment.covariate_centre
    warm = shut | {"covariates": {"warmth": warmth + 1}}
    ssb = project(known, stock, 150, shut=shut, warm=warm).draws["ssb"][:, 0, -1]
    points = known.at(*stock).equilibrium().reference_points().set_index("quantity")["estimate"]
    # At equilibrium, 1 = SSB per recruit / (alpha + beta x exp(effect) x SSB).
    np.testing.assert_allclose(ssb, points["ssb_unfished"] * np.exp([0, -0.3]), rtol=1e-6)


@pytest.mark.long
def test_m_and_catchability_follow_their_covariate_and_their_deviations(known):
    settings, tables = ss.wham_design()
    wind = {"name": "wind", "centre": 2.0}
    del settings["recruitment"]
    settings["stock"]["natural_mortality"] = {"value": 0.3, "covariate": wind}
    settings["fisheries"]["trawl"]["catchability"] = {"covariate": wind}
    settings["random_effects"] = {
        "natural_mortality": {"over_years": "ar1", "over_ages": "same"},
        "catchability": {"trawl": {"over_years": "ar1"}},
    }
    tables["catch"] = tables["catch"].assign(effort=10.0)
    blown = grid(covariate="wind", year=range(2001, 2017)).assign(value=[1.0, 3.0] * 8)
    model = sca.load(settings, tables | {"covariates": blown})
    table = values_for(
        model,
        trawl__catchability=0.02,
        trawl__selectivity=1.0,
        trawl__covariate_effect=0.2,
        trawl__catchability_deviation=1.5,
        trawl__catchability_deviation__sd=0.1,
        trawl__catchability_deviation__year_correlation=0.5,
        natural_mortality__covariate_effect=0.1,
        natural_mortality_deviation=2.0,
        natural_mortality_deviation__sd=0.2,
        natural_mortality_deviation__year_correlation=0.5,
    )
    fished = {"fisheries": {"trawl": {"effort": 10}}, "recruitment": "resample"}
    draws = project(known, (model, table), 4, 4000, 2015, calm=CALM | fished, wild=fished).draws
    f, count = draws["fbar"].values[..., 0], draws["abundance"].values
    m = -np.log((count - draws["recruitment"].values)[..., 1:] / count[..., :-1]) - f[..., :-1]
    # The table has 1 for 2015 and 3 for 2016. After it, the last fitted year's effect holds.
    x = np.array([-1, 1, -1, -1])
    np.testing.assert_allclose(f[0, 0], 0.2 * 1.5 * np.exp(0.2 * x))
    np.testing.assert_allclose(m[0, 0], 0.3 * 2.0 * np.exp(0.1 * x[:3]))
    left = 0.5**AHEAD
    assert_normal(np.log(f[1] / f[0])[:, 1:], (left - 1) * np.log(1.5), 0.1 * np.sqrt(1 - left**2))
    left = left[:2]
    assert_normal(np.log(m[1] / m[0])[:, 1:], (left - 1) * np.log(2), 0.2 * np.sqrt(1 - left**2))


@pytest.mark.long
def test_dynamic_unfished_ssb_keeps_the_fitted_deviations_in_survival():
    stock = model, table = ss.sam_stock()
    numbers, f = at_age(*stock, "abundance"), at_age(*stock, "f")
    unfished = [numbers[0]]
    for year in range(14):
        luck = numbers[year + 1, 1:] / survivors(numbers[year], 0.3 + f[year])
        unfished.append(np.append(numbers[year + 1, 0], survivors(unfished[-1], 0.3) * luck))
    levels = Levels(model, read_values(model, table)[None])
    found = levels.ssb(SsbLevel(of="unfished_dynamic", share=0.5))[0]
    np.testing.assert_allclose(found, 0.5 * np.exp(-0.3 * 0.3) * (unfished @ (WEIGHT * MATURITY)))


@pytest.mark.long
def test_a_year_of_numbers_at_age_in_another_unit_is_a_gross_misfit(known):
    model, table = ss.sam_stock()
    rows = model.tables["observed_at_age"]
    year = (rows["fleet"] == "spring") & (rows["year"] == 2010)

    def warnings(slipped):
        changed = rows.assign(number=rows["number"].mask(slipped, rows["number"] * 1000))
        fit = known.at(model.with_data(observed_at_age=changed), table)
        fit._tree = {"parameters": xr.DataTree(xr.Dataset({"value": ("x", fit._values()[0])}))}
        return gross_misfit(fit)

    assert "the numbers at age of 'spring' in 2010" in warnings(year)[0]
    assert not warnings(year & (rows["age"] == 1))
