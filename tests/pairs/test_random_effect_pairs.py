"""Each random effect and each way of recording fish, beside the other options.

The fits hold every parameter but one at its true value, so that they are quick.
"""

import numpy as np
import pytest
import random_effect_stocks
from pytest import approx
from random_stocks import FIRST
from relations import renumbered, same, selectors, series

import sca
from sca.dynamics.likelihood import terms_at
from sca.inputs.model_file import as_written
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.studies.changed_models.peels import peel

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_compiling")]


@pytest.fixture(scope="module", params=range(len(random_effect_stocks.CHOICES)))
def stock(request):
    return random_effect_stocks.stock(request.param)


def held_at(model, values):
    return model.with_settings(
        {"fixed": dict(zip(selectors(values), values["value"], strict=True))}
    )


@pytest.fixture(scope="module")
def fit(stock):
    model, truth = stock
    known = truth[truth["name"] != "spring.catchability"]
    return sca.fit(held_at(model, known), "laplace", progress=False)


def process_innovations(design, values):
    return terms_at(design, values)["process"].innovation


def test_new_effects_have_the_density_that_is_fitted(stock):
    model, truth = stock
    draws = [sca.draw_random_effects(model, truth, seed=seed)["value"] for seed in range(100, 112)]
    z = over_draws(process_innovations, build_design(model.spec), np.array(draws))
    assert (z**2).mean() == approx(1, abs=4 * np.sqrt(2 / z.size))
    assert z.mean() == approx(0, abs=4 / np.sqrt(z.size))


def test_row_order_and_counting_the_years_from_one_change_nothing(stock):
    model, truth = stock
    tables = {name: table.sample(frac=1, random_state=1) for name, table in model.tables.items()}
    for table in tables.values():
        if "year" in table:
            table["year"] -= FIRST - 3  # the covariate starts two years early
    settings = renumbered(as_written(model.settings), FIRST - 3)
    for entry in settings["fisheries"]["trawl"].get("catch_multipliers", []):
        entry["years"] = "7-11"
    other = sca.evaluate(sca.load(settings, tables), truth.assign(year=truth["year"] - FIRST + 3))
    ours = sca.evaluate(model, truth)
    same(series(other), series(ours), 1e-10)
    same(other.objective()["value"], ours.objective()["value"], 1e-9)


def test_a_peel_keeps_the_earlier_years(stock):
    model, truth = stock
    peeled = sca.evaluate(peel(held_at(model, truth), 3), truth.iloc[:0])
    same(series(peeled), series(sca.evaluate(model, truth))[series(peeled).index], 1e-9)


def test_without_process_error_a_long_projection_ends_at_the_equilibrium(fit):
    points = fit.equilibrium(draws=2).reference_points().set_index("quantity")["estimate"]
    constant = {"method": "lognormal", "sd": 0}
    scenarios = {
        "closed": {"closed": True},
        "f35": {"f_multiplier": points["f35"] / points["f_current"]},
    }
    file = {"years": 150, "draws": 2, "random_effects": False, "recruitment": constant}
    end = fit.project(file | {"scenarios": scenarios}).timeseries()
    end = end.query("year == year.max() and sex != 'male'")
    end = end.pivot(index="scenario", columns="quantity", values="estimate")
    per_recruit = end["ssb"] / end["recruitment"]
    assert per_recruit["f35"] / per_recruit["closed"] == approx(0.35, rel=1e-4)


def test_the_fit_is_stored_and_reported(fit, tmp_path):
    fit.save(tmp_path / "fit")
    assert (tmp_path / "fit" / "report.html").exists()
    assert (tmp_path / "fit" / "tables" / "status.csv").exists()
    opened = sca.open_fit(tmp_path / "fit")
    same(series(sca.evaluate(opened.model, opened.parameters())), series(fit), 1e-10)
