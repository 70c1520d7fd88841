"""Keys, mortality, stock density and maturity."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from stocks import grid

from sca import InputError, biology

FISH = pd.DataFrame(
    {
        "length_mm": [101, 103, 105, 111, 113, 131],
        "age": [1, 2, None, 2, None, None],
        "count": [3, 1, 36, 2, 48, 10],
    }
)


def test_a_key_leaves_unaged_lengths_in_the_open():
    result = biology.age_length_key(FISH)
    assert list(result.table["count"]) == pytest.approx([30, 60, 10])
    assert list(result.table["status"]) == ["ok", "ok", "unaged"]
    assert "130" in result.table["note"][2]
    key = result.tables["age_length_key"]
    assert list(key["share"].fillna(-1)) == [0.75, 0.25, 1, -1]


def test_a_key_can_borrow_and_be_applied_to_each_catch():
    assert list(biology.age_length_key(FISH, unaged="nearest").table["count"]) == [30, 70]
    hauls = pd.DataFrame({"haul": ["a", "b"], "length_mm": [104, 119], "count": [8, 5]})
    table = biology.age_length_key(FISH, hauls, sample_by="haul").table
    assert list(table["count"]) == [6, 2, 0, 5]


def test_a_key_undoes_ageing_by_quota_and_its_intervals_cover():
    rng, covered, means = np.random.default_rng(5), [], []
    shares = np.array([0.6, 0.3, 0.1])
    fish = pd.DataFrame({"trial": np.repeat(range(60), 1500)})
    fish["age"] = rng.choice([1, 2, 3], len(fish), p=shares)
    fish["length_mm"] = rng.normal(70 + 35 * fish["age"], 14)
    quota = fish.groupby(["trial", fish["length_mm"] // 10]).cumcount() < 15
    table = biology.age_length_key(fish.assign(age=fish["age"][quota]), by="trial").table
    truth = shares[table["age"] - 1]
    covered = (table["share_lower"] < truth) & (truth < table["share_upper"])
    means = table.groupby("age")[["share", "mean_length"]].mean()
    assert 0.9 < covered.mean() < 0.995
    assert list(means["share"]) == pytest.approx(shares, abs=0.01)
    assert list(means["mean_length"]) == pytest.approx([105, 140, 175], abs=1)


def test_with_every_fish_aged_a_key_gives_plain_means():
    fish = FISH.dropna()
    assert list(biology.age_length_key(fish).table["mean_length"]) == pytest.approx([101, 325 / 3])


def cohorts():
    table = grid(year=range(2000, 2008), age=range(1, 7))
    strength = 1 + (table["year"] - table["age"]) % 3
    return table.assign(cpue=100 * strength * np.exp(-0.8 * (table["age"] - 2).abs()))


def test_catch_curves_follow_year_classes():
    result = biology.catch_curve(cohorts())
    fitted = result.table[result.table["status"] == "ok"].set_index("year_class")
    assert list(fitted.index) == list(range(1996, 2004))
    assert fitted["z"].to_numpy() == pytest.approx(0.8)
    assert fitted["strength"][2000] == pytest.approx(300)
    pooled = result.tables["catch_curve_pooled"].iloc[0]
    assert pooled["annual_mortality"] == pytest.approx(1 - np.exp(-0.8))


def test_catch_curves_from_wide_tables_and_effort():
    long = cohorts()
    effort = long["year"] - 1990
    for table in (
        long.pivot(index="year", columns="age", values="cpue"),
        long.pivot(index="age", columns="year", values="cpue"),
        long.drop(columns="cpue").assign(catch=long["cpue"] * effort, effort=effort),
    ):
        assert biology.catch_curve(table).table["z"].dropna().tolist() == pytest.approx([0.8] * 8)
    with pytest.raises(InputError, match="repeats"):
        biology.catch_curve(pd.concat([long, long]))


def test_pauly_and_the_parts_of_mortality():
    growth = pd.DataFrame({"sex": ["M", "F"], "linf": [251, 387], "k": [0.341, 0.259]})
    with pytest.raises(InputError, match="unit of linf"):
        biology.natural_mortality(growth, temperature=10, by="sex")
    m = biology.natural_mortality(growth, temperature=10, length_unit="mm", by="sex")
    assert list(m.table["m"]) == pytest.approx([0.427, 0.576], abs=5e-4)
    total = pd.DataFrame({"sex": ["male", "female"], "z": [0.5, 1], "z_lower": 0.3, "z_upper": 2})
    female, male = (row for _, row in biology.split_mortality(total, m, by="sex").table.iterrows())
    assert male["status"] == "implausible"
    assert np.isnan(male["f"])
    assert female["f"] == pytest.approx(0.573, abs=5e-4)
    assert female["exploitation"] == pytest.approx(0.573 * 0.6321, abs=5e-4)
    assert female["exploitation"] + female["natural_deaths"] == pytest.approx(1 - np.exp(-1))
    assert female["conditional_fishing"] == pytest.approx(1 - np.exp(-0.573), abs=5e-4)
    assert female["f_lower"] == 0
    assert female["natural_deaths_lower"] < female["natural_deaths"]


def test_a_catch_curve_feeds_the_split():
    table = biology.split_mortality(biology.catch_curve(cohorts()), 0.3).table
    assert table.set_index("year_class")["f"].dropna().to_dict() == pytest.approx(
        dict.fromkeys(range(1996, 2004), 0.5)
    )


def test_stock_density():
    lengths = np.array([129, 130, 199, 200, 150])
    for name, scale in (("length_mm", 1), ("length_cm", 10), ("length", 1)):
        row = biology.psd(pd.DataFrame({name: lengths / scale})).table.iloc[0]
        assert row["psd"] == 25
    assert row["psd_upper"] == pytest.approx(100 * stats.binomtest(1, 4).proportion_ci().high)
    with pytest.raises(InputError, match="may not be in mm"):
        biology.psd(pd.DataFrame({"length": lengths / 10}))


def maturing(male_l50, seed=6):
    rng = np.random.default_rng(seed)
    fish = pd.DataFrame({"sex": ["F", "M"] * 2000, "length": rng.integers(60, 300, 4000)})
    l50 = np.where(fish["sex"] == "F", 178, male_l50)
    return fish.assign(mature=rng.random(4000) < special.expit(9 * (fish["length"] / l50 - 1)))


def test_maturity_is_recovered_and_the_sexes_told_apart():
    result = biology.maturity(maturing(103), by="sex")
    for (_, row), l50 in zip(result.table.iterrows(), [178, 103], strict=True):
        assert row["l50"] == pytest.approx(l50, rel=0.02)
        assert row["slope"] == pytest.approx(9 / l50, rel=0.15)
    test = result.tables["maturity_sex_test"].iloc[0]
    assert test["male_slope_lower"] < 9 / 103 - 9 / 178 < test["male_slope_upper"]
    assert max(test["p"], test["p_curves"]) < 1e-10
    alike = biology.maturity(maturing(178)).tables["maturity_sex_test"].iloc[0]
    assert min(alike["p"], alike["p_curves"]) > 0.01


def test_maturity_at_two_ages_is_arithmetic():
    fish = pd.DataFrame({"age": [2, 2, 3, 3], "mature": [0, 1, 0, 1], "count": [30, 10, 10, 30]})
    row = biology.maturity(fish, over="age").table.iloc[0]
    assert (row["a50"], row["slope"]) == pytest.approx((2.5, np.log(9)))
    assert row["slope_upper"] - row["slope"] == pytest.approx(1.96 * (8 / 30) ** 0.5, rel=1e-4)


def test_maturity_with_no_overlap_or_backward_codes_has_no_estimate():
    fish = maturing(178)
    sharp = biology.maturity(fish.assign(mature=fish["length"] > 170)).table.iloc[0]
    backward = biology.maturity(fish.assign(mature=~fish["mature"])).table.iloc[0]
    assert (sharp["status"], backward["status"]) == ("not converged", "implausible")
    assert np.isnan([sharp["l50"], backward["l50"]]).all()
