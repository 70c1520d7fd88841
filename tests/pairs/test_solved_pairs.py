"""Growth forms, solved rates, changes and the rules for samples, beside one another.

The fits hold every parameter but one at its true value, so that they are quick.
"""

import warnings

import numpy as np
import pytest
import solved_pair_stocks
from pytest import approx
from relations import same, selectors, series
from solved_stocks import TRUTH, YEARS

import sca
from sca.studies.changed_models.peels import peel

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_compiling")]

LAST = YEARS[-1]


@pytest.fixture(scope="module", params=range(len(solved_pair_stocks.covering())))
def stock(request):
    return solved_pair_stocks.stock(request.param)


def held(model, truth):
    return model.with_settings({"fixed": dict(zip(selectors(truth), truth["value"], strict=True))})


@pytest.fixture(scope="module")
def fit(stock):
    model, truth = stock
    return sca.fit(held(model, truth[truth["name"] != "rate.catchability"]), "map", progress=False)


def project(fit, scenarios, **keys):
    file = {"years": 200, "draws": 2, "recruitment": {"sd": 0}, "scenarios": scenarios} | keys
    return fit.project(file).timeseries()


def test_simulated_data_give_back_a_parameter(fit):
    assert fit.converged
    found = fit.parameters().set_index("name").loc["rate.catchability", "estimate"]
    assert np.log(found / TRUTH["rate.catchability"]) == approx(0, abs=4 * 0.15 / 12**0.5)


def test_a_peel_leaves_the_earlier_years_as_they_were(stock):
    model, truth = stock
    peeled = series(sca.evaluate(peel(held(model, truth), 3), truth.iloc[:0]))
    same(peeled, series(sca.evaluate(model, truth))[peeled.index], 1e-9)


def test_a_projection_takes_the_fits_own_step(fit):
    """The fitted years' catches, as quotas, give the fitted stock."""
    landed = fit.idata.posterior["predicted"].sum("sex").sel(year=[LAST - 2, LAST - 1, LAST])
    quotas = {}
    for name in ("trawl", "hooks"):
        own = landed.sel(fleet=name).to_numpy().ravel().tolist()
        quotas[name] = {"quota": own + own[-1:] * 197}
    ahead = project(fit, {"again": {"fisheries": quotas}}, first_year=LAST - 2)
    ahead = ahead.set_index(["quantity", "sex", "year"])["estimate"]
    fitted = series(fit, "abundance", "biomass", "ssb", "fbar").sort_index().loc[:, :, LAST - 2 :]
    same(ahead[fitted.index], fitted, 1e-7)


def test_a_long_projection_ends_at_the_equilibrium(fit):
    points = fit.equilibrium(draws=2).reference_points().set_index("quantity")["estimate"]
    at_msy = {"f_multiplier": points["fmsy"] / points["f_current"]}
    end = project(fit, {"closed": {"closed": True}, "msy": at_msy})
    end = end.query("year == year.max() and sex != 'male'")
    end = end.pivot(index="scenario", columns="quantity", values="estimate")
    # Where growth changes, a projection weighs the plus group's length by its numbers, and an
    # equilibrium by a fixed rule. The manual says so.
    apart = 0.02 if "k" in fit.settings.changes else 0.0
    assert end.loc["closed", "ssb"] == approx(points["ssb_unfished"], rel=apart or 1e-4)
    same(end.loc["msy", ["catch", "ssb"]], points[["msy", "ssb_msy"]], apart or 1e-3)


def test_a_stored_fit_has_its_whole_report(fit, tmp_path):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*left out, because it failed")
        fit.save(tmp_path / "fit")
    same(series(sca.open_fit(tmp_path / "fit")), series(fit), 0)
