"""Each random effect and each way of recording fish, beside the other options.

The fits hold every parameter but one at its true value, so that they are quick.
"""

import numpy as np
import pytest
import random_stocks
from pytest import approx
from random_stocks import FIRST, LAST, YEARS, covering_of, tables_for, true_values
from relations import renumbered, same, selectors, series
from stocks import grid

import sca
from sca.dynamics.likelihood import terms_at
from sca.inputs.model_file import as_written
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.studies.changed_models.peels import peel

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_compiling")]

EFFECTS, AR1 = "random_effects", {"over_years": "ar1"}
WARMTH = {"name": "warmth", "centre": 1.0}
AT_AGE = {"index_in": "numbers", "timing": 0.8}
OTHERS = {
    "lengths": ["none", "walking"],
    "sexes": ["one", "two"],
    "first_age": ["0", "2"],
    "start": ["free", "unfished", "fished"],
    "recruitment": ["free", "mean", "beverton-holt"],
    "discards": ["none", "dead"],
}
OPTIONS = {
    option: {choice: random_stocks.OPTIONS[option][choice] for choice in choices}
    for option, choices in OTHERS.items()
} | {
    "survival": {
        "exact": {},
        "independent": {f"{EFFECTS}.survival": {"bias_correction": True, "sd": 0.1}},
        "correlated": {f"{EFFECTS}.survival": AR1 | {"over_ages": "equal", "sd": 0.1}},
    },
    "recruits": {"plain": {}, "random": {}},  # AR1 about a curve, or else a walk
    "fishing": {
        "curve": {f"{EFFECTS}.selectivity.trawl": AR1 | {"sd": 0.05}},
        "effort": {f"{EFFECTS}.catchability.trawl": {"over_years": "walk", "sd": 0.1}},
        "at-age": {
            "fisheries.trawl.selectivity": "f-at-age",
            f"{EFFECTS}.f.trawl": {"over_ages": "ar1", "sd": 0.1},
        },
    },
    "m": {
        "known": {},
        "random": {f"{EFFECTS}.natural_mortality": AR1 | {"sd": 0.1}},
        "latent": {
            "stock.natural_mortality": {"value": 0.3, "covariate": WARMTH},
            f"{EFFECTS}.covariates.warmth": {},
        },
    },
    "recorded": {
        "multiplier": {
            "fisheries.trawl.catch_multipliers": [{"years": "2005-2009", "each_year": True}],
            "surveys.autumn": AT_AGE | {"errors_at_age": {"over_ages": "unstructured"}},
        },
        "power": {
            "surveys.spring.catchability.power": True,
            "surveys.autumn": AT_AGE | {"selectivity": "catchability-at-age"},
            "stock.spawning": {"f_before": 0.2, "m_before": 0.5},
        },
        "ssb": {
            "surveys.autumn": {"index_in": "biomass", "index_of": "ssb"},
            "likelihood.forms": {"ages.trawl": "logistic-normal", "catch": "lognormal-mean"},
        },
    },
}


def possible(choices):
    return (choices.get("start"), choices.get("fishing")) != ("fished", "at-age")


CHOICES = covering_of(OPTIONS, possible)


def design_of(choices, rng):
    effort = "known" if choices["fishing"] == "effort" else "none"
    tables = tables_for(choices | {"effort": effort, "mortality": "known", "deviations": ""}, rng)
    ages = sorted(set(tables["ages"]["age"]))
    if choices["recorded"] == "ssb":
        eggs = grid(fleet="autumn", year=YEARS, index=10.0, sd=0.2)
        tables["index"] = tables["index"].merge(eggs, "outer")
    else:
        tables["observed_at_age"] = grid(fleet="autumn", year=YEARS, age=ages, number=10.0)
    if choices["m"] == "latent":
        warmth = grid(covariate="warmth", year=range(FIRST - 2, LAST))
        tables["covariates"] = warmth.assign(value=rng.normal(1, 0.5, len(warmth)))
    changes = {}
    for option, choice in choices.items():
        changes |= OPTIONS[option][choice]
    if choices["recruits"] == "random":
        walks = choices["recruitment"] == "free"
        changes[f"{EFFECTS}.recruitment"] = {"over_years": "walk", "sd": 0.2} if walks else AR1
    return sca.load(random_stocks.plain_settings(), tables, changes)


@pytest.fixture(scope="module", params=range(len(CHOICES)))
def stock(request):
    print(CHOICES[request.param])  # shown with any failure
    rng = np.random.default_rng(request.param)
    design = design_of(CHOICES[request.param], rng)
    truth = sca.draw_random_effects(design, true_values(design, rng), seed=request.param)
    return sca.simulate(design, truth, seed=request.param), truth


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
