"""Input that could pass for something else, and estimates that no fish could have."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from stocks import grid
from typer.testing import CliRunner

from sca import InputError, biology
from sca.biology.fitting import regression
from sca.cli.biology import app

LN2 = np.log(2)
HALVING = pd.DataFrame({"age": [2, 3, 4, 5], "count": [800, 400, 200, 100]})
LENGTH = np.array([10.0, 15, 20, 25, 30, 35])
STOCK = np.array([20.0, 120, 60, 200, 40, 160, 80, 100])
RICKER = 2 * STOCK * np.exp(-0.01 * STOCK)


def first_row(result):
    return result.table.iloc[0]


def subsample(measured=(320, 160, 80, 40, 20)):
    """Each length is one age, and nearly as many fish were aged at each."""
    aged = pd.DataFrame({"length_cm": [25, 35, 45, 55, 65], "age": [2, 3, 4, 5, 6]})
    aged["count"] = [20, 18, 16, 14, 12]
    return pd.concat([aged, aged.assign(age=np.nan, count=np.array(measured) - aged["count"])])


def test_a_catch_curve_raises_the_aged_fish_to_all_measured():
    fish = subsample()
    single = fish.iloc[np.repeat(range(10), fish["count"])].drop(columns="count")
    for table in (fish, single, fish.rename(columns={"count": "catch"})):
        row = first_row(biology.catch_curve(table))
        assert (row["status"], row["z"], row["strength"]) == ("ok", pytest.approx(LN2), 320)
    named = fish.rename(columns={"length_cm": "size"})
    assert first_row(biology.catch_curve(named, columns={"length": "size"}))["strength"] == 320


def test_lengths_that_the_key_needs_must_be_readable():
    with pytest.raises(InputError, match="column 'length_cm'"):
        biology.catch_curve(subsample().assign(length_cm="25 cm"))


def test_each_year_and_group_has_its_own_key_unless_only_aged_fish_have_the_label():
    thirds = subsample((1620, 540, 180, 60, 20))
    fish = pd.concat([subsample().assign(year=2001), thirds.assign(year=2002)])
    assert list(biology.catch_curve(fish, by="year").table["z"]) == pytest.approx(np.log([2, 3]))
    fish = subsample()
    sexed = fish.assign(sex=np.where(fish["age"].notna(), "F", None))
    assert first_row(biology.catch_curve(sexed, by="sex"))["z"] == pytest.approx(LN2)


def test_a_catch_curve_is_withheld_where_the_key_misses_many_fish():
    result = biology.catch_curve(subsample().iloc[1:])
    assert first_row(result)["status"] != "ok"
    assert any("age-length-key" in notice for notice in result.notices)


@pytest.mark.parametrize(
    ("method", "options", "column"),
    [
        (biology.growth, {}, "linf"),
        (biology.length_cv, {}, "mean_length"),
        (biology.maturity, {"over": "age"}, "a50"),
    ],
)
def test_fish_aged_by_quota_give_the_estimate_of_all_fish(method, options, column):
    """The counts are expected values, so raising must give back the whole sample exactly."""
    fish = grid(length_mm=range(75, 330, 10), age=range(1, 8), mature=[0, 1])
    mean = 300 * -np.expm1(-0.3 * (fish["age"] + 0.5))
    ripe = special.expit((fish["length_mm"] - 180) / 15)
    fish["count"] = 1e5 * 0.5 ** fish["age"] * stats.norm.pdf(fish["length_mm"], mean, 0.12 * mean)
    fish["count"] *= np.where(fish["mature"], ripe, 1 - ripe)
    share = (10 / fish.groupby("length_mm")["count"].transform("sum")).clip(upper=1)

    def estimate(share, keep_unaged=True):
        aged = fish.assign(count=fish["count"] * share)
        unaged = fish.assign(count=fish["count"] * (1 - share), age=np.nan, mature=np.nan)
        return method(pd.concat([aged, unaged]) if keep_unaged else aged, **options).table

    whole = estimate(1)[column].to_numpy()
    assert estimate(share)[column].to_numpy() == pytest.approx(whole, rel=1e-6)
    assert estimate(share, keep_unaged=False)[column].to_numpy() != pytest.approx(whole, rel=0.02)
    assert estimate(0.1).equals(estimate(0.1, keep_unaged=False))


def test_a_catch_curve_starts_at_the_peak():
    catch = pd.DataFrame({"age": range(1, 9), "catch": [10, 100, 400, 800, 400, 200, 100, 50]})
    row = first_row(biology.catch_curve(catch))
    assert (row["status"], row["first_age"], row["z"]) == ("ok", 4, pytest.approx(LN2))
    assert "peaks later, at age 4" in first_row(biology.catch_curve(catch, first_age=2))["note"]
    assert first_row(biology.catch_curve(catch, last_age=5))["status"] == "implausible"
    assert first_row(biology.catch_curve(HALVING.assign(age=range(4))))["z"] == pytest.approx(LN2)


def test_a_strong_year_class_does_not_move_the_peak():
    table = grid(year=range(2000, 2004), age=range(1, 10))
    strength = np.where(table["year"] - table["age"] == 1995, 100, 1)
    table["catch"] = strength * 0.5 ** (table["age"] - 3).abs()
    result = biology.catch_curve(table)
    assert set(result.table["first_age"]) == {3}
    assert result.tables["catch_curve_pooled"]["z"][0] == pytest.approx(LN2)


@pytest.mark.parametrize("name", ["count", "number", "abundance", "N", "No. of fish", "n_caught"])
def test_counts_are_found_under_other_names(name):
    assert first_row(biology.catch_curve(HALVING.rename(columns={"count": name})))[
        "z"
    ] == pytest.approx(LN2)
    lengths = pd.DataFrame({"length_mm": [100, 150, 200, 250], name: [9, 60, 30, 10]})
    assert first_row(biology.psd(lengths))["psd"] == 40


@pytest.mark.parametrize(
    "serial",
    [
        np.arange(150),
        np.arange(150) % 30 + 1,
        np.random.default_rng(0).permutation(150),
        np.random.default_rng(0).choice(range(40_000, 90_000), 150, replace=False),
    ],
)
def test_a_serial_number_is_not_a_count(serial):
    fish = pd.DataFrame({"age": np.repeat([2, 3, 4, 5], [80, 40, 20, 10]), "number": serial})
    row = first_row(biology.catch_curve(fish))
    assert (row["z"], row["strength"]) == pytest.approx((LN2, 80))


def test_single_fish_that_all_differ_are_not_a_tally():
    rng = np.random.default_rng(0)
    fish = pd.DataFrame({"length_cm": range(10, 34), "age": np.repeat(range(1, 5), 6)})
    fish["depth"] = rng.integers(5, 40, 24)
    shuffled = fish.assign(number=rng.permutation(24) + 1)
    assert list(biology.length_cv(shuffled).table["n"]) == [6] * 4
    each_year = np.concatenate([rng.permutation(12), rng.permutation(12)]) + 1
    with pytest.raises(InputError, match="may or may not count"):
        biology.length_cv(fish.assign(year=np.repeat([2001, 2002], 12), number=each_year))


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (HALVING.rename(columns={"count": "antal"}), "antal"),
        (pd.concat([HALVING, HALVING]).rename(columns={"count": "number"}), "number"),
        (pd.DataFrame({"age": [2, 3, 4] * 4, "count": range(1, 13)}), "count"),
    ],
)
def test_a_doubtful_count_is_asked_about(table, name):
    with pytest.raises(InputError, match=f"--column count={name} .*count=none"):
        biology.catch_curve(table)
    young = table[table["age"] == 2]
    for answer, fish in ((name, young[name].sum()), ("none", len(young))):
        result = biology.catch_curve(table, first_age=2, columns={"count": answer})
        assert first_row(result)["strength"] == fish


def test_back_calculation_counts_fish():
    fish = pd.DataFrame({"length_mm": [210, 110], "edge": 2, "rad1": 1, "count": [3, 1]})
    row = first_row(biology.back_calculate(fish))
    assert (row["n"], row["mean_length"]) == (4, (3 * 110 + 60) / 4)


NONSENSE = [
    ("length-weight", {"length_cm": LENGTH, "weight_g": 1e6 / LENGTH**3}, []),
    ("length-weight", {"length_cm": LENGTH, "weight_g": 2 * LENGTH}, []),
    ("length-weight", {"length_cm": LENGTH, "weight_g": LENGTH**7}, []),
    ("stock-recruit", {"stock": STOCK, "recruits": STOCK * np.exp(0.01 * STOCK)}, ["--lag", "0"]),
    ("quality-forecast", {"stock": STOCK, "quality": 300 - STOCK}, ["--lag", "0"]),
    ("catch-curve", {"age": [2, 3, 4, 5], "catch": 7}, []),
    ("growth", {"age": range(1, 7), "length": [200, 202, 203, 203.5, 204, 204]}, []),
    ("length-cv", {"age": 2, "length": [10, 11, 100, 110]}, []),
    (
        "maturity",
        {"age": [2, 2, 3, 3], "mature": [0, 1, 0, 1], "count": [10, 90, 9, 91]},
        ["--over", "age"],
    ),
    (
        "maturity",
        {"length": [20, 20, 30, 30], "mature": [0, 1, 0, 1], "count": [90, 9, 90, 10]},
        [],
    ),
    (
        "natural-mortality",
        {"linf_cm": [30], "k": [25]},
        ["--temperature", "10"],
    ),
    ("split-mortality", {"status": ["implausible"], "z": [0.9]}, ["--m", "0.2"]),
    (
        "gillnet-selectivity",
        {"length_cm": LENGTH, "mesh_25": [1, 2, 9, 30, 50, 20], "mesh_50": [20, 50, 30, 9, 2, 1]},
        [],
    ),
]


@pytest.mark.parametrize(("command", "columns", "options"), NONSENSE)
def test_an_impossible_estimate_is_implausible(command, columns, options, tmp_path):
    pd.DataFrame(columns).to_csv(tmp_path / "in.csv", index=False)
    arguments = [command, str(tmp_path / "in.csv"), *options, "-o", str(tmp_path)]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 3
    assert "implausible. The note column says why" in done.output


def test_an_impossible_weight_is_not_prepared():
    fish = pd.DataFrame({"year": 2001, "length_cm": LENGTH, "weight_g": 1e6 / LENGTH**3})
    assert "stock.weight" not in biology.prepare(fish).settings


@pytest.mark.parametrize("name", ["w", "wght", "W (g)"])
def test_short_names_for_weight(name):
    row = first_row(biology.length_weight(pd.DataFrame({"length": LENGTH, name: LENGTH**3 / 100})))
    assert (row["a"], row["b"]) == pytest.approx((0.01, 3))


def test_a_usual_name_outranks_a_short_one():
    fish = pd.DataFrame({"length": LENGTH, "w": LENGTH / 5, "wt": LENGTH**3})
    assert first_row(biology.length_weight(fish))["b"] == pytest.approx(3)


@pytest.mark.parametrize(
    "columns",
    [
        {"year": range(2001, 2009), "ssb": STOCK, "rec": RICKER},
        {"stock": STOCK, "recruits": RICKER},
    ],
)
def test_ricker_with_short_names_or_no_years(columns):
    table = biology.stock_recruit(pd.DataFrame(columns), lag=0).table
    assert list(table["estimate"]) == pytest.approx([LN2, 0.01])
    assert set(table["status"]) == {"ok"}


def test_ricker_does_not_depend_on_the_unit_of_the_stock():
    table = biology.stock_recruit(pd.DataFrame({"stock": STOCK * 1e12, "rec": RICKER}), lag=0).table
    assert list(table["estimate"] * [1, 1e12]) == pytest.approx([np.log(2e-12), 0.01])


def test_only_a_lag_and_durbin_watson_need_years():
    pairs = pd.DataFrame({"stock": STOCK, "recruits": RICKER + np.arange(8) % 3})
    assert biology.stock_recruit(pairs, lag=0).table["durbin_watson"].isna().all()
    with pytest.raises(InputError, match="no column for the year"):
        biology.stock_recruit(pairs, lag=2)


def test_length_against_density_needs_no_years():
    table = pd.DataFrame({"age": 2, "density": STOCK, "length": 200 * STOCK**-0.1})
    result = biology.growth_density(table).table
    assert list(result["response"]) == ["length"]
    assert result["slope"][0] == pytest.approx(-0.1)


def test_a_search_that_runs_out_of_steps_says_so():
    def valley(p):
        return np.array([1e6 * (p[1] - np.sin(30 * p[0])), p[0] - 1000])

    with pytest.raises(Exception, match="did not settle"):
        regression.least_squares(valley, [0.0, 0.0])
