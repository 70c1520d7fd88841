import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sca import InputError, biology


def series(noise):
    rng = np.random.default_rng(9)
    table = pd.DataFrame(
        {
            "year": range(1970, 2010),
            "stock": rng.uniform(5, 60, 40),
            "alewife": rng.lognormal(4, 1, 40),
        }
    )
    log_rate = 6 - 0.05 * table["stock"] - 1.2 * np.log(table["alewife"]) + rng.normal(0, noise, 40)
    table["recruits"] = (table["stock"] * np.exp(log_rate)).shift(2)
    table["quality"] = ((2.68 + 0.1 * table["stock"] + rng.normal(0, noise, 40)) ** 2).shift(2)
    return table


def test_ricker_is_recovered_across_a_gap_and_in_any_order():
    table = series(1e-9).drop(index=10).iloc[::-1]
    result = biology.stock_recruit(table, lag=2, covariates="alewife")
    terms = result.table.set_index("term")["estimate"].to_dict()
    assert terms == pytest.approx({"log_alpha": 6, "beta": 0.05, "gamma_alewife": 1.2})
    forecast = result.tables["recruitment_forecast"]
    assert list(forecast["year"][forecast["observed"].isna()]) == [1980, 2010, 2011]
    with pytest.raises(InputError, match="--lag"):
        biology.stock_recruit(table)


def test_the_prediction_interval_is_the_textbook_one():
    table = series(0.4)
    x, y = table["stock"][:-2].to_numpy(), np.sqrt(table["quality"][2:].to_numpy())
    line, new = stats.linregress(x, y), table["stock"].iloc[-1]
    sigma = np.std(y - line.intercept - line.slope * x, ddof=2)
    half = (
        stats.t.ppf(0.975, 36) * sigma * np.sqrt(1 + 1 / 38 + (new - x.mean()) ** 2 / 38 / x.var())
    )
    result = biology.quality_forecast(table)
    last = result.tables["quality_forecast"].iloc[-1]
    root = line.intercept + line.slope * new + np.array([0, -half, half])
    assert last["year"] == 2011
    assert list(last[["predicted", "predicted_lower", "predicted_upper"]]) == pytest.approx(root**2)
    assert result.table["p"][1] == pytest.approx(line.pvalue)


def test_presets():
    table = pd.DataFrame({"year": [2006], "stock": [27], "alewife": [70]})
    for preset, expected in (
        ("indiana-4", 31.8),
        ("indiana-ricker", 27 * np.exp(12.65) / 70**1.41),
    ):
        row = biology.stock_recruit(table, preset=preset).tables["recruitment_forecast"].iloc[0]
        assert (row["year"], row["predicted"]) == pytest.approx((2008, expected), abs=0.05)
    row = biology.quality_forecast(table, preset="indiana-2").tables["quality_forecast"].iloc[0]
    assert row["predicted"] == pytest.approx((3.11 + 0.108) ** 2)
