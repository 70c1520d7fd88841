import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from stocks import ROOT, grid

from sca import InputError, biology

INDIANA = ROOT / "data" / "indiana"
COHORT = ["sex", "year_class"]


def curve(age, linf=300, k=0.3, t0=-0.2):
    return linf * (1 - np.exp(-k * (age - t0)))


@pytest.fixture(scope="module")
def indiana():
    return biology.growth(INDIANA / "length_at_age.csv", by=COHORT).table.set_index(COHORT)


def test_36_published_fits_are_reproduced(indiana):
    printed = pd.read_csv(INDIANA / "von_bertalanffy_published.csv").set_index(COHORT)
    printed = printed.drop(("male", 1996))
    ours = indiana.loc[printed.index]
    gaps = np.abs(ours[["linf", "k", "t0"]].to_numpy() - printed.to_numpy()[:, :3])
    assert len(gaps) == 36
    assert (gaps <= [1, 0.004, 0.02]).all()
    assert (gaps <= [1, 0.001, 0.002]).all(1).sum() >= 27
    assert ((ours["r2"] - printed["r2"]).abs() <= 0.01).sum() >= 27
    means = ours.loc["female", ["linf", "k", "t0"]].mean()
    assert (np.abs(means - [387, 0.259, -0.162]) <= [1, 0.001, 0.002]).all()


def test_the_misprinted_fit_is_corrected(indiana):
    fit = indiana.loc[("male", 1996), ["linf", "k", "t0"]].to_numpy(float)
    assert (np.abs(fit - [242.8, 0.627, 0.422]) <= [0.1, 0.001, 0.001]).all()


def test_growth_and_its_intervals_agree_with_scipy():
    rng = np.random.default_rng(1)
    age = rng.integers(1, 10, 300)
    length = curve(age) + rng.normal(0, 12, 300)
    fit = biology.growth(pd.DataFrame({"age": age, "length": length})).table.iloc[0]
    best, covariance = optimize.curve_fit(curve, age, length, [300, 0.3, 0])
    half = stats.t.ppf(0.975, 297) * np.sqrt(np.diag(covariance))
    assert list(fit[["linf", "k", "t0"]]) == pytest.approx(best, rel=1e-4)
    assert fit["t0_upper"] == pytest.approx(best[2] + half[2], abs=1e-4)
    assert fit["k_lower"] == pytest.approx(best[1] * np.exp(-half[1] / best[1]), rel=1e-4)


def test_groups_that_fail_say_why_and_the_rest_go_on():
    age = np.arange(1.0, 7)
    lengths = {"good": curve(age), "straight": 40 * age, "falling": 300 - curve(age) / 2}
    lengths |= {"few": np.where(age < 3, curve(age), np.nan), "none": np.nan * age}
    fish = pd.concat(pd.DataFrame({"lake": k, "age": age, "length": v}) for k, v in lengths.items())
    table = biology.growth(fish, by="lake").table.set_index("lake")
    assert table["status"].to_dict() == {
        "good": "ok",
        "straight": "not converged",
        "falling": "implausible",
        "few": "too small",
        "none": "too small",
    }
    assert table["linf"].dropna().to_dict() == pytest.approx({"good": 300}, rel=1e-6)


@pytest.mark.parametrize("method", [biology.growth, biology.length_cv, biology.length_weight])
def test_a_count_stands_for_that_many_fish(method):
    rng = np.random.default_rng(2)
    fish = grid(age=range(1, 7), copy=range(4)).assign(count=rng.integers(0, 5, 24))
    fish["length"] = curve(fish["age"]) + rng.normal(0, 9, 24)
    fish["weight"] = 1e-5 * fish["length"] ** 3 * rng.lognormal(0, 0.1, 24)
    single = fish.loc[fish.index.repeat(fish["count"])].drop(columns="count")
    pd.testing.assert_frame_equal(method(fish).table, method(single).table, rtol=1e-5)


def test_length_weight_recovers_and_points_at_a_slip():
    rng = np.random.default_rng(3)
    length = rng.uniform(80, 320, 2000)
    fish = pd.DataFrame({"length": length, "weight": 4e-6 * length**3.2})
    fish["weight"] *= rng.lognormal(0, 0.1, 2000)
    fish.loc[7, "weight"] *= 100
    assert "row 9" in biology.length_weight(fish).notices[-1]
    fit = biology.length_weight(fish, drop_outliers=True).table.iloc[0]
    assert (fit["n"], fit["outliers"]) == (1999, 1)
    assert fit["b_lower"] < 3.2 < fit["b_upper"] < fit["b_lower"] + 0.03
    assert fit["a_lower"] < 4e-6 < fit["a_upper"]
    assert fit["a_mean"] / fit["a"] == pytest.approx(np.exp(0.005), abs=5e-4)


def test_length_cv():
    fish = pd.DataFrame({"age": [2, 2, 2, 3], "length": [90, 100, 110, 150]})
    table = biology.length_cv(fish).table
    assert list(table["status"]) == ["ok", "too small"]
    assert table["cv"][0] == pytest.approx(0.1)
    assert table["cv_upper"][0] == pytest.approx(0.1 * (2 / stats.chi2.ppf(0.025, 2)) ** 0.5)


def test_back_calculation_long_and_wide():
    wide = pd.DataFrame(
        {
            "length_mm": [210, 110],
            "edge": [4, 2],
            "age": [2, 1],
            "rad1": [1, 1.5],
            "rad2": [3, None],
        }
    )
    long = wide.melt(["length_mm", "edge", "age"], value_name="radius").dropna()
    long["annulus"] = long["variable"].str[-1]
    for fish in (wide, long):
        result = biology.back_calculate(fish)
        assert sorted(result.tables["back_calculated_fish"]["length"]) == [60, 85, 160]
        assert list(result.table["mean_length"]) == [72.5, 160]
        last = biology.back_calculate(fish, last_annulus=True)
        assert list(last.table["mean_length"]) == [85, 160]
    in_cm = wide.rename(columns={"length_mm": "length_cm"}).assign(length_cm=[21, 11])
    assert list(biology.back_calculate(in_cm).table["mean_length"]) == [7.25, 16]
    with pytest.raises(InputError, match="row 2: an annulus lies inside"):
        biology.back_calculate(wide.assign(rad2=[0.5, None]))


def test_growth_against_density():
    rng = np.random.default_rng(4)
    density = pd.DataFrame({"year": range(1984, 2004), "cpue": rng.lognormal(5, 1, 20)})
    fish = grid(year=range(1984, 2004), age=[1, 2]).merge(density)
    first = 10**1.95 * density["cpue"].to_numpy() ** -0.04
    second = np.append(80, first[:-1]) + 10**1.98 * density["cpue"].to_numpy() ** -0.09
    fish["length"] = np.column_stack([first, second]).ravel()
    table = biology.growth_density(fish.drop(columns="cpue"), density).table
    pd.testing.assert_frame_equal(table, biology.growth_density(fish).table)
    table = table.set_index(["response", "age"])[["n", "intercept", "slope"]]
    assert list(table.loc["length", 1]) == pytest.approx([20, 1.95, -0.04])
    assert list(table.loc["increment", 2]) == pytest.approx([19, 1.98, -0.09])
