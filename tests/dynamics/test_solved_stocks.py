"""Growth forms, platoons, F from the catch and deviations, against plain loops."""

from math import log

import numpy as np
import pytest
import solved_stocks
from solved_by_loops import Loops, value

from sca.dynamics.derived import derive
from sca.dynamics.from_catch import Exposure, f_per_harvest, hybrid
from sca.inputs.parameter_values import read_values
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.levelling import levelled

pytestmark = pytest.mark.usefixtures("quick_compiling")


@pytest.mark.parametrize("name", ["platoons", "pope", pytest.param("late", marks=pytest.mark.long)])
def test_the_stock_is_that_of_plain_loops(name):
    model, truth = solved_stocks.stock(name)
    found = over_draws(derive, build_design(model.spec), read_values(model, truth)[None])
    loops = Loops(solved_stocks.settings_of(name))
    predicted = dict(zip(model.settings.fleets, found.predicted[0].sum(-1).T, strict=True))
    ours = predicted | {name: series[0] for name, series in found.series._asdict().items()}
    for quantity, expected in (loops.run() | solved_stocks.CATCH).items():
        np.testing.assert_allclose(ours[quantity], expected, 1e-7, 1e-9, err_msg=quantity)

    terms = {term: own.score[0].sum() for term, own in found.terms.items()}
    if "catch" in loops.stock["initial"]:
        error = log(1.1 * 50 / (loops.first_catch + 0.1 * 50))
        assert terms["equilibrium_catch"] == pytest.approx((error / 0.1) ** 2 / 2)
    penalty = 0
    for run in loops.curve["deviations"]:
        for year in range(run["first"], run["last"] + 1):
            counted = loops.correction(year) * run.get("counts_for_sd", True)
            of_sd = log(0.5) * (counted if "bias_ramp" in loops.curve else 1)
            error = value("recruitment_deviation", year=year) / 0.5
            penalty += run.get("weight", 1) * (error**2 / 2 + of_sd)
    assert terms["recruitment"] + terms.get("early_recruitment", 0) == pytest.approx(penalty)


def one_fishery(numbers, catch, rounds=5):
    """One age with an M of 0.2, fully selected, and a catch in numbers."""
    own = Exposure(np.ones((1, 1, 1)), np.ones((1, 1, 1)))
    given = np.full((1, 1), numbers), np.full((1, 1), 0.2), np.array([catch])
    return float(hybrid(own, *given, 3.0, rounds)[0])


def test_a_solved_f_rises_with_the_catch_and_stops_at_its_cap():
    """An overshoot near the cap would put a ridge in the objective."""
    wanted = np.array([0.5, 2.6, 2.75, 2.85, 2.95])
    catches = 100 * wanted / (wanted + 0.2) * -np.expm1(-wanted - 0.2)
    np.testing.assert_allclose([one_fishery(100.0, c, 20) for c in catches], wanted, rtol=2e-3)
    assert one_fishery(100.0, 500.0) == one_fishery(0.0, 500.0) == pytest.approx(3.0)


def test_popes_harvest_has_a_finite_f_however_large():
    f = (
        np.array([0.0, 0.5, 0.9, 1.0, 5.0])
        * f_per_harvest(np.array([[0.0, 0.5, 0.9, 1.0, 5.0]]))[0]
    )
    np.testing.assert_allclose(f[:3], [0, log(2), log(10)])
    assert np.isfinite(f).all() and (np.diff(f) > 0).all()


@pytest.mark.long
def test_draws_about_a_mode_have_the_last_ssb_of_the_delta_method():
    """Doubling the step from the mode then doubles the change in the log."""
    model, truth = solved_stocks.stock("late")
    spec, mode = model.spec, read_values(model, truth)
    step = np.array([-0.4 * (key.name == "recruitment_deviation") for key in spec.keys])
    steps = np.outer([1, 2], step)
    drawn = levelled(spec, mode, mode + steps, mode + 1e-4 * steps, 1e-4)
    rows = np.vstack([mode, drawn, mode + steps[1]])
    start, once, twice, plain = np.log(
        over_draws(derive, build_design(spec), rows).series.ssb[:, -1]
    )
    assert twice - start == pytest.approx(2 * (once - start), abs=2e-3)
    assert plain < twice - 0.05


@pytest.mark.parametrize("years", [1.0, 0.25])
def test_the_cap_of_stock_synthesis_is_halfway_up_at_95_percent_of_it(years):
    """M is so high that Z does not depend on F, so one round finds the rate for this catch."""
    one, rate, m = np.ones((1, 1, 1)), 0.95 * 0.4, 1e9
    catch = np.array([rate / m])  # Baranov's share is F / M, where M dwarfs F
    found = hybrid(Exposure(one, one), one[0], m * one[0], catch, 0.4, 2, None, years, True)
    assert found[0] == pytest.approx(years * (rate + 0.4) / 2, rel=1e-6)
