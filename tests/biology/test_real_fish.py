"""Other people's records, against their reference fits or an independent route."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from stocks import shared

from sca import InputError, biology

CODES = {
    "sex": {1: "male", 2: "female", 9: "unknown"},
    "mature": {1: "immature", 2: "mature", 9: "unknown"},
}
FORK = {"length": "FLEN"}


@pytest.fixture(scope="module")
def holt():
    folder = shared("cases/gillnet-holt-sockeye")
    meshes = pd.read_csv(folder / "mesh_sizes.csv")["mesh_cm"]
    return pd.read_csv(folder / "holt.dat", sep=r"\s+", names=["length_cm", *meshes])


@pytest.fixture(scope="module")
def ontario():
    return shared("cases/fish-ontario-perch-walleye-gillnet/yellow_perch.csv")


@pytest.mark.parametrize(
    ("form", "location", "spread", "deviance"),
    [
        ("normal-fixed", 4.04445 * 13.5, 5.14795, 862.92),
        ("normal", 4.09498 * 13.5, 0.32174 * 13.5, 772.76),
        ("lognormal", 4.01215, 0.080268, 704.28),
    ],
)
def test_holts_sockeye(holt, form, location, spread, deviance):
    row = biology.gillnet_selectivity(holt, form=form).table.iloc[0]
    assert (row["location"], row["spread"]) == pytest.approx((location, spread), rel=2e-5)
    assert (row["deviance"], row["df"]) == pytest.approx((deviance, 75), abs=0.006)
    assert 9 < row["dispersion"] < 13


def test_ontario_needs_its_length_and_codes_named(ontario):
    with pytest.raises(InputError) as caught:
        biology.maturity(ontario)
    assert "--column length=" in str(caught.value)
    assert "--codes mature:" in str(caught.value)


def test_ontario_growth_weight_and_maturity(ontario):
    females = pd.read_csv(ontario).query("SEX == 2")
    options = {"by": "sex", "columns": FORK, "codes": CODES}

    aged = females.dropna(subset="AGE")
    expected = optimize.curve_fit(
        lambda t, linf, k, t0: linf * (1 - np.exp(-k * (t - t0))),
        aged.AGE,
        aged.FLEN,
        [300, 0.3, 0],
    )[0]
    fit = biology.growth(ontario, **options).table.iloc[0]
    assert list(fit[["linf", "k", "t0"]]) == pytest.approx(expected, rel=1e-3)

    weighed = females.query("RWT > 0")
    line = stats.linregress(np.log(weighed.FLEN), np.log(weighed.RWT))
    fit = biology.length_weight(ontario, **options).table.iloc[0]
    assert (np.log(fit["a"]), fit["b"]) == pytest.approx((line.intercept, line.slope))

    seen = females.query("MAT in (1, 2)")
    fit = biology.maturity(ontario, **options).table.iloc[0]
    miss = (seen.MAT - 1) - special.expit(fit["slope"] * (seen.FLEN - fit["l50"]))
    assert [miss.mean(), (miss * seen.FLEN).mean()] == pytest.approx([0, 0], abs=1e-5)


def test_ontario_keys_and_nets(ontario):
    key = biology.age_length_key(ontario, columns=FORK)
    assert key.table["count"].sum() == pytest.approx(6033)
    assert key.table["aged"].sum() == 875
    assert any("far from all the others" in notice for notice in key.notices)
    nets = biology.gillnet_selectivity(ontario, form="lognormal", columns=FORK).table
    assert set(nets["status"]) == {"ok"}
    median = pd.read_csv(ontario).query("MESH == 51")["FLEN"].median()
    assert nets.set_index("mesh")["mode"][51] == pytest.approx(median, rel=0.2)


def test_lake_superior_catch_curves():
    path = shared("cases/gl-fsadata-perch-and-recruitment/YPerchCB1.csv")
    table = biology.catch_curve(path).table.set_index("year_class")
    raw = pd.read_csv(path, index_col="age")
    for year_class in range(1971, 1980):
        catch = pd.Series({age: raw[f"year{year_class + age - 1900}"][age] for age in range(2, 10)})
        line = stats.linregress(catch.index[catch > 0], np.log(catch[catch > 0]))
        half = stats.t.ppf(0.975, (catch > 0).sum() - 2) * line.stderr
        row = table.loc[year_class]
        assert (row["z"], row["z_upper"]) == pytest.approx((-line.slope, half - line.slope))
        assert (row["strength"], row["zeros"]) == (catch[2], (catch == 0).sum())


def test_lake_superior_recruitment():
    path = shared("cases/gl-fsadata-perch-and-recruitment/YPerchCB2.csv")
    raw = pd.read_csv(path)
    line = stats.linregress(raw["stock"], np.log(raw["recruits"] / raw["stock"]))
    estimates = biology.stock_recruit(path).table["estimate"]
    assert list(estimates) == pytest.approx([line.intercept, -line.slope])
