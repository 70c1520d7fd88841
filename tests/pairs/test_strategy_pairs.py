"""The closed loop, beside each of the model's options."""

from functools import partial

import area_stocks
import observed_stock
import option_stocks
import pytest
import random_effect_stocks
import random_stocks
import solved_pair_stocks
import state_space_stocks
import stocks
import tagged_stocks
from closed_loops import AtTruth, held, path, refit_and_its_tables, run, updated
from pytest import approx

import sca

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_compiling")]


def enough(label, stock, covering):
    """A few of the stocks, which between them make every choice."""
    choices = [set(own.items()) for own in covering]
    chosen, unmet = {}, set().union(*choices)
    while unmet:
        best = max(range(len(covering)), key=lambda i: len(choices[i] & unmet))
        chosen[f"{label} {best}"] = partial(stock, best)
        unmet -= choices[best]
    return chosen


STOCKS = {
    "illinois": partial(stocks.example, "illinois"),
    "two basins": partial(stocks.example, "two-basins"),
    "full": option_stocks.full_stock,
    "sized": option_stocks.sized_stock,
    "observed": observed_stock.stock,
    "sam": state_space_stocks.sam_stock,
    "wham": state_space_stocks.wham_stock,
    "tagged": lambda: (tagged_stocks.simulated(), tagged_stocks.truth_of(tagged_stocks.tagged())),
    **enough("random", random_stocks.random_stock, random_stocks.covering()),
    **enough("effects", random_effect_stocks.stock, random_effect_stocks.CHOICES),
    **enough("solved", solved_pair_stocks.stock, solved_pair_stocks.covering()),
    **{f"areas {name}": partial(area_stocks.simulated, name) for name in area_stocks.CHANGES},
}
UNSEEN = ("natural_mortality", "catchability", "covariates")
STILL = {"growth": "fixed", "catchability": "fixed", "selectivity": "fixed"}


@pytest.fixture(scope="module", params=STOCKS)
def fit(request):
    return AtTruth(*STOCKS[request.param]())


def test_perfect_knowledge_is_a_projection(fit):
    controls = {"f_spr_multiplier": 0.8}
    found = run(
        fit, {"a": {"assessment": "perfect"} | controls}, 5, 2, yearly_deviations=False, **STILL
    )
    expected = fit.project({"years": 5, "draws": 2, "scenarios": {"a": controls}} | STILL)
    ends = ["estimate", "lower", "upper"]
    assert found.timeseries()[ends].to_numpy() == approx(
        expected.timeseries()[ends].to_numpy(), rel=1e-8, abs=1e-20, nan_ok=True
    )


def test_precise_data_give_back_the_true_stock(fit):
    """The data come by way of the projection's year, and are read by way of the fit's."""
    if any(own.kind in UNSEEN for own in fit.model.spec.fields):
        pytest.skip("no data can tell these random effects from a change in the stock")
    known = AtTruth(held(fit.model, fit.truth), fit.truth)
    precise = {"all": {"sd_multiplier": 0.01, "sample_size_multiplier": 1e4}}
    procedure = {"assessment": "refit", "f_spr_multiplier": 0.8, "monitoring": precise}
    found = run(known, {"a": procedure})
    assert found.failures().empty
    assert path(found, "a", "ssb_estimate")[0, :-1] == approx(path(found, "a")[0, :-1], rel=0.03)


def test_a_refit_is_the_fit_of_the_data_so_far(fit, tmp_path):
    found, tables = refit_and_its_tables(fit, tmp_path)
    fitted = sca.fit(updated(fit.model, tables), "map", progress=False).timeseries()
    assert found == approx(fitted.query("quantity == 'ssb'")["estimate"].iloc[-1], rel=2e-3)
