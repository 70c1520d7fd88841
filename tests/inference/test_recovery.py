"""Each option recovers the truth from simulated data."""

import option_stocks
import pandas as pd
import pytest
from scipy import stats

import sca

STOCKS = {"full": option_stocks.full_stock, "sized": option_stocks.sized_stock}
REPLICATES = 40


def against_truth(fit, truth):
    """Each parameter and each year's SSB, with its 95% interval and its true value."""
    parameters = fit.parameters().assign(truth=truth["value"].to_numpy())
    true_ssb = sca.evaluate(fit.model, truth).timeseries().query("quantity == 'ssb'")["estimate"]
    ssb = fit.timeseries().query("quantity == 'ssb'").assign(name="ssb", truth=true_ssb)
    table = pd.concat([parameters, ssb], ignore_index=True)
    return table.assign(
        covered=table["truth"].between(table["lower"], table["upper"]),
        error=table["estimate"] / table["truth"] - 1,
    )


@pytest.mark.parametrize("stock", STOCKS)
def test_one_fit_finds_the_truth(stock, request):
    fit = request.getfixturevalue(f"{stock}_map")
    assert fit.converged
    table = against_truth(fit, STOCKS[stock]()[1])
    assert table["covered"].mean() > 0.8


@pytest.mark.parametrize("stock", STOCKS)
@pytest.mark.long
def test_precise_data_give_the_true_ssb(stock):
    """With ordinary data the 95% interval is about 20% each way, so one fit's error says little."""
    model, truth = STOCKS[stock]()
    tables = model.tables
    for table in tables.values():
        if "sd" in table:
            table["sd"] /= 10
        if "sample_size" in table:
            table["sample_size"] *= 100
    precise = sca.simulate(model.with_data(**tables), truth)
    table = against_truth(sca.fit(precise, "map", progress=False), truth)
    assert table.query("name == 'ssb'")["error"].abs().max() < 0.05


@pytest.mark.long
@pytest.mark.parametrize("stock", STOCKS)
def test_intervals_cover_the_truth(stock):
    """With -s, prints the manual's table."""
    tables = []
    for seed in range(1, REPLICATES + 1):
        model, truth = STOCKS[stock](seed)
        fit = sca.fit(model, "map", progress=False)
        assert fit.converged
        tables.append(against_truth(fit, truth))
    table = pd.concat(tables)
    table["name"] += table["sex"].map({"female": "[female]", "male": "[male]"}).fillna("")
    summary = table.groupby("name", sort=False).agg({"error": "median", "covered": "mean"})
    print(f"\n{(100 * summary).round(1).to_string()}")
    # The least that honest 95% intervals would cover, 99 times in 100, over this many quantities.
    least = stats.binom.ppf(0.01 / len(summary), REPLICATES, 0.95) / REPLICATES
    assert summary["covered"].min() >= least


@pytest.mark.long
@pytest.mark.parametrize("stock", STOCKS)
def test_nuts_converges(stock):
    model, truth = STOCKS[stock]()
    fit = sca.fit(model, progress=False)
    assert fit.converged
    assert against_truth(fit, truth)["covered"].mean() > 0.8
