import numpy as np
import pandas as pd
import pytest
from stocks import ROOT

import sca
from sca import ecology

DATA = ROOT / "data" / "stage-model"
STOCKS = ["eggs", "yolk_sac", "exogenous", "age0", "age1", "age2", "age3plus"]


def alone(form, **settings):
    keys = {key.replace("__", "."): value for key, value in settings.items()}
    return ecology.stages(form=form, settings={"sensitivity": {}, "scenarios": {}} | keys)


@pytest.fixture(scope="module")
def published():
    return ecology.stages()


@pytest.fixture(scope="module")
def conserving():
    return ecology.stages(form="conserving")


def test_published_baseline_matches_the_separate_program(published):
    expected = pd.read_csv(DATA / "baseline_recomputed.csv")
    pd.testing.assert_frame_equal(published.tables["stocks"], expected, rtol=1e-6, atol=0)


def test_published_sensitivity_runs_match_the_separate_program(published):
    expected = pd.read_csv(DATA / "sensitivity_recomputed.csv")
    final = published.tables["sensitivity"].query("month == 240")
    assert final["parameter"].tolist() == expected["parameter"].tolist()
    np.testing.assert_allclose(final[["value", *STOCKS]], expected.iloc[:, 1:], rtol=1e-6)


def test_published_form_creates_fish_and_says_so(published):
    eggs = published.tables["flows"].query("stock == 'eggs'").sum(numeric_only=True)
    assert eggs["advancing"] / eggs["entering"] == pytest.approx(0.95 / 0.5, rel=1e-3)
    assert eggs["dying"] < 0
    assert "create fish" in published.warnings[0]


@pytest.mark.parametrize(("step", "adults"), [(0.03125, 125.1), (0.125, 3484.5)])
def test_published_form_depends_on_the_step_unless_the_pulse_is_held(step, adults):
    free = alone("published", time_step=step).tables["summary"]["age3plus"][0]
    held = alone("published", time_step=step, pulse_months=0.0625).tables["summary"]["age3plus"][0]
    assert free == pytest.approx(adults, abs=0.05)
    assert held == pytest.approx(550, rel=0.02)


def test_conserving_form_has_no_negative_flow_in_any_step_of_any_run(conserving):
    assert len(conserving.tables["summary"]) == 1 + 10 + 3
    assert (conserving.tables["summary"]["lowest_flow"] >= 0).all()


def test_conserving_form_accounts_for_every_fish(conserving):
    flows = conserving.tables["flows"]
    net = (flows["entering"] - flows["advancing"] - flows["dying"]).to_numpy().reshape(-1, 7)
    stocks = conserving.tables["stocks"][STOCKS].to_numpy()
    np.testing.assert_allclose(stocks[:-1] + net, stocks[1:], rtol=1e-9, atol=1e-9)


def test_halving_the_step_moves_no_stock_in_any_month_by_one_percent(conserving):
    finer = ecology.stages(form="conserving", settings={"time_step": 0.03125})
    for name in ("stocks", "sensitivity", "scenarios"):
        coarse, fine = (run.tables[name][STOCKS] for run in (conserving, finer))
        np.testing.assert_allclose(coarse, fine, rtol=0.01)


def test_conserving_form_realises_the_stated_survivals():
    """One batch of eggs, and no more spawning."""
    barren = {"parameters__female_fraction": 0, "initial": {"eggs": 1e6, "age3plus": 0}}
    entered = alone("conserving", **barren).tables["flows"].groupby("stock")["entering"].sum()
    survival = [0.95, 0.15, 0.02, 0.7, 0.34, 0.34]
    np.testing.assert_allclose(entered[STOCKS[1:]], 1e6 * np.cumprod(survival), rtol=1e-9)


def test_conserving_form_lays_the_stated_eggs():
    flows = alone("conserving", initial={"age3plus": 100}).tables["flows"]
    laid = flows.query("stock == 'eggs' and month <= 12")["entering"].sum()
    assert laid == pytest.approx(0.5 * 18000 * 100 * np.exp(-4 / 48))


def test_conserving_form_warns_of_growth_until_egg_survival_is_lowered(conserving):
    assert "not steady" in conserving.warnings[0]
    assert not alone("conserving", parameters__egg_failure=0.89).warnings


@pytest.mark.parametrize("form", ["published", "conserving"])
def test_a_constant_multiplier_is_a_change_of_parameter(form):
    scenario = {"age1_mortality": 0.5, "fecundity": 2, "life_expectancy": 0.75}
    multiplied = alone(form, scenarios={"all": scenario}).tables["scenarios"]
    changed = alone(
        form,
        parameters__age1_mortality=0.33,
        parameters__female_fraction=1,
        parameters__life_expectancy=36,
    )
    np.testing.assert_allclose(multiplied[STOCKS], changed.tables["stocks"][STOCKS], rtol=1e-9)


@pytest.mark.parametrize(("between", "in_month_28"), [("linear", 0.6), ("step", 0.5)])
def test_a_multiplier_follows_its_course(between, in_month_28):
    course = {"months": [16, 76], "multipliers": [0.5, 1], "between": between}
    result = alone("conserving", scenarios={"poor": {"fecundity": course}}, months=30)
    ratio = result.tables["scenarios"]["eggs"] / result.tables["stocks"]["eggs"]
    np.testing.assert_allclose(ratio[[5, 17, 29]], [1, 0.5, in_month_28], rtol=1e-6)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"time_step": 0.3}, "divide a month"),
        ({"months": 10**9}, "steps"),
        ({"parameters.delay_to_age1": 9.01}, "whole number of steps"),
        ({"parameters.age0_mortality": 30}, "parameters.age0_mortality"),
        ({"sensitivity.age0_mortalty": [0.1]}, "Did you mean 'age0_mortality'"),
        ({"sensitivity.age0_mortality": [1.5]}, "age0_mortality.*1.5"),
        ({"sensitivity.spawning_month": [4.01]}, "sensitivity.spawning_month"),
        ({"scenarios.x.exogenous_mortality": 1.1}, "above 1"),
        ({"scenarios.x.life_expectancy": 0}, "one step"),
        ({"scenarios.x.fecundity": {"months": [5, 1], "multipliers": [1, 2]}}, "rising"),
        ({"parameters.eggs_per_age3plus": 1e200}, "overflows"),
    ],
)
def test_bad_input_is_named(settings, words):
    with pytest.raises(sca.InputError, match=words):
        ecology.stages(settings=settings)
