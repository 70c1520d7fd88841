"""Fish drawn from a population that is simulated here, with none of the package's equations."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import sca
from sca import InputError, biology

YEARS, AGES = np.arange(2001, 2013), np.arange(1, 7)
F = np.array([0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.6, 0.5, 0.4, 0.3, 0.3])
MIDPOINTS = np.arange(4.5, 42)
LINF, K = np.array([[32.0], [26.0]]), np.array([[0.3], [0.35]])


def weight(cm):
    return 7e-6 * cm**3.2


def ripe(cm):
    return special.expit(0.6 * (cm - 18))


def population():
    """Each year's numbers, catch and survey, by sex, age and length."""
    recruits = 1000 * np.exp(np.random.default_rng(0).normal(0, 0.5, 12))
    numbers = np.tile([recruits[0] / 2, 350, 225, 125, 70, 80], (2, 1))
    mean = LINF - (LINF - 11) * np.exp(-K * (AGES - 1))
    for i in range(12):
        edges = np.r_[-np.inf, MIDPOINTS[1:] - 0.5, np.inf]
        shares = np.diff(stats.norm.cdf(edges, mean[..., None], 0.1 * mean[..., None]))
        fishing = F[i] * special.expit(0.5 * (MIDPOINTS - 19))
        z, alive = 0.3 + shares @ fishing, numbers[..., None] * shares
        caught = alive * fishing * (-np.expm1(-z) / z)[..., None]
        yield alive, caught, 0.01 * alive * special.expit(0.5 * (MIDPOINTS - 11))
        grown, left = LINF - (LINF - mean) * np.exp(-K), numbers * np.exp(-z)
        oldest = np.average(grown[:, -2:], weights=numbers[:, -2:], axis=1)
        mean = np.column_stack([[11, 11], grown[:, :-2], oldest])
        young = [recruits[min(i + 1, 11)] / 2] * 2
        numbers = np.column_stack([young, left[:, :-2], left[:, -2:].sum(1)])


@pytest.fixture(scope="module")
def stock():
    """A model with no biology or samples, its fish in mm and g, and the truth.

    The catch and index are exact, so that any error in a fit comes from the fish.
    """
    rng, fish, truth = np.random.default_rng(1), [], []
    for year, (alive, caught, seen) in zip(YEARS, population(), strict=True):
        ssb = alive[0].sum(0) @ (weight(MIDPOINTS) * ripe(MIDPOINTS))
        truth.append([ssb, alive[:, 0].sum(), caught.sum(), seen.sum()])
        for fleet, pool in (("Trawl", caught), ("spring", seen)):
            drawn = rng.choice(pool.size, 1500, p=pool.ravel() / pool.sum())
            sex, age, size = np.unravel_index(drawn, pool.shape)
            cm = MIDPOINTS[size] + rng.uniform(-0.5, 0.5, 1500)
            own = pd.DataFrame({"fleet": fleet, "year": year, "length_mm": 10 * cm})
            own["sex"] = np.array(["F", "M"])[sex]
            own["age"] = pd.Series(AGES[age])[own.groupby([sex, size]).cumcount() < 12]
            own["weight_g"] = 1000 * weight(cm) * rng.lognormal(-0.005, 0.1, 1500)
            own["mature"] = rng.random(1500) < ripe(cm + 6 * sex)
            fish.append(own)
    truth = pd.DataFrame(truth, YEARS, ["ssb", "recruitment", "catch", "index"])
    model = {
        "units": {"numbers": "thousands", "biomass": "t", "weight": "kg", "length": "cm"},
        "stock": {
            "years": {"first": 2001, "last": 2012},
            "ages": {"first": 1, "last": 6},
            "lengths": {"first": 4, "last": 41},
            "sexes": ["female", "male"],
            "natural_mortality": 0.3,
            "catch_equation": "age",
        },
        "fisheries": {"trawl": {"catch_in": "numbers"}},
        "surveys": {"spring": {"index_in": "numbers"}},
        "data": {
            name: truth[[name]].rename_axis("year").assign(fleet=fleet, sd=sd)
            for name, fleet, sd in (("catch", "trawl", 0.03), ("index", "spring", 0.1))
        },
    }
    return model, pd.concat(fish, ignore_index=True), truth


@pytest.fixture(scope="module")
def prepared(stock):
    return biology.prepare(stock[1], stock[0])


def test_the_settings_are_recovered_in_the_models_units(prepared):
    fitted = prepared.settings["stock.weight"]
    assert fitted["a"] * 20 ** fitted["b"] == pytest.approx(weight(20), rel=0.005)
    assert prepared.settings["stock.maturity"] == pytest.approx({"l50": 18, "slope": 0.6}, rel=0.04)
    assert prepared.settings["growth.length_cv"] == pytest.approx([0.1] * 6, abs=0.008)


def test_a_new_stock_gets_the_better_defaults_and_a_whole_model_keeps_its_own(prepared, stock):
    settings = prepared.model.settings
    assert (settings.likelihood.age_offset, settings.reference_points.fbar_weighting) == (
        1e-6,
        "equal",
    )
    landed = stock[1].query("fleet == 'Trawl'")
    commonest = np.sum([caught.sum((0, 2)) for _, caught, _ in population()], 0).argmax() + 1
    assert settings.reference_points.fbar_ages.values == range(commonest, 6)
    alone = biology.prepare(SMALL, ages=(1, 4)).settings
    assert alone["stock.catch_equation"] == "age"
    assert alone["reference_points.fbar_ages"] == {"first": 2, "last": 3}
    whole = stock[0] | {"growth": {"length_cv": 0.1}}
    whole["stock"] = whole["stock"] | {"weight": 1.0, "maturity": 1.0}
    kept = biology.prepare(landed.head(1500), whole).model.settings
    assert not {"likelihood", "reference_points"} & kept.model_fields_set


def test_the_saved_folder_is_a_model(prepared, tmp_path):
    prepared.save(tmp_path)
    assert sca.check(tmp_path)["n_sexes"] == 2
    written = tomllib.loads((tmp_path / "settings.toml").read_text())
    assert written["stock"]["weight"] == prepared.settings["stock.weight"]
    with pytest.raises(InputError, match="already holds"):
        prepared.save(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("by_length", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_fit_recovers_the_true_stock(prepared, stock, by_length):
    if by_length:  # the lengths now carry the age structure, and these fish are independent
        prepared = biology.prepare(stock[1], stock[0], age_at_length=True, max_sample_size=1500)
    fit = sca.fit(prepared.model, "map", progress=False)
    assert fit.converged
    series = fit.timeseries()
    for quantity in ("ssb", "recruitment"):
        own, truth = series[series["quantity"] == quantity].set_index("year"), stock[2][quantity]
        error = (own["estimate"] / truth - 1).abs()
        assert error.median() < 0.05
        assert error.max() < 0.15
        assert ((own["lower"] < truth) & (truth < own["upper"])).sum() >= 10


SMALL = pd.DataFrame(
    {
        "year": 2001,
        "length_cm": [10.2, 10.4, 10.6, 11.5, 11.5, 12.5],
        "age": [1, 2, None, 2, None, None],
        "count": [3, 1, 36, 2, 48, 10],
    }
)


def test_ages_are_raised_by_the_key_and_young_fish_leave_the_lengths():
    tables = biology.prepare(SMALL).tables
    assert list(tables["ages"]["count"]) == [30, 70]
    assert list(tables["ages"]["sample_size"]) == [6, 6]
    assert tables["length_at_age"]["mean_length"][1] == pytest.approx((104 + 60 * 11.5) / 70)
    older = biology.prepare(SMALL, ages=(2, 4))
    assert list(older.tables["lengths"]["count"]) == [10, 50, 10]
    assert any("below age 2" in notice for notice in older.notices)


def test_a_sample_that_is_mostly_unaged_gives_lengths_only():
    result = biology.prepare(SMALL.assign(count=[3, 1, 36, 2, 48, 100]))
    assert result.tables["ages"].empty
    assert result.tables["lengths"]["count"].sum() == 190
    assert any("no ages or lengths at age" in notice for notice in result.notices)


def test_sexes_are_pooled_where_only_the_aged_fish_were_sexed():
    tables = biology.prepare(SMALL.assign(sex=["F", "M", None, "F", None, None])).tables
    assert set(tables["lengths"]["sex"]) == {"both"}
    assert list(tables["length_at_age"]["sex"]) == ["female", "female", "male"]


def test_other_fleets_samples_are_kept(prepared, stock):
    fish = stock[1].query("fleet == 'spring' and year == 2005").head(700)
    lengths = biology.prepare(fish, prepared.model).model.tables["lengths"]
    totals = lengths.groupby(["fleet", "year"])["count"].sum()
    assert sorted(totals.round()) == [700] + [1500] * 23


def test_aged_fish_may_be_written_by_length():
    fish = SMALL.assign(sex=["F", "M", None, None, None, None], count=[3, 1, 36, 2, 48, 100])
    tables = biology.prepare(fish, age_at_length=True, max_sample_size=2.5).tables
    assert tables["age_at_length"].iloc[:, 2:].to_numpy().tolist() == [
        ["both", 11, 11, 2, 2, 2],
        ["female", 10, 10, 1, 3, 2.5],
        ["male", 10, 10, 2, 1, 1],
    ]
    assert tables["ages"].empty
    assert tables["length_at_age"].empty
    assert tables["lengths"]["count"].sum() == 190


def test_aged_fish_count_once_whichever_table_held_them(prepared, stock, tmp_path):
    fish = stock[1].query("fleet == 'spring' and year == 2005")
    keyed = biology.prepare(fish, prepared.model, age_at_length=True)
    tables = keyed.model.tables
    assert tables["age_at_length"]["count"].sum() == fish["age"].count()
    for name in ("ages", "length_at_age"):
        assert len(tables[name].drop_duplicates(["fleet", "year"])) == 23
    keyed.save(tmp_path)
    biology.prepare(fish, tmp_path).save(tmp_path, overwrite=True)
    assert sca.load(tmp_path).tables["age_at_length"].empty


def test_a_models_other_keys_and_tables_are_kept(stock):
    settings = {
        "recruitment": {"form": "ricker", "sd": 0.5, "covariate": "warmth"},
        "discards": {"shorts": {"fishery": "trawl", "catch_in": "numbers", "mortality": 0.5}},
        "surveys": {"spring": {"index_in": "numbers", "ageing_error": "scales", "last_age": 3}},
        "likelihood": {"estimate_sd": ["index"], "dirichlet_multinomial": ["lengths.shorts"]},
    }
    tables = {
        "covariates": pd.DataFrame({"covariate": "warmth", "year": YEARS, "value": F}),
        "ageing_error": pd.DataFrame(
            {"matrix": "scales", "true_age": AGES, "age": AGES, "share": 1}
        ),
    }
    model = stock[0] | settings | {"data": stock[0]["data"] | tables}
    result = biology.prepare(stock[1].query("year < 2005").replace("Trawl", "shorts"), model)
    written = result.model.settings.model_dump(exclude_unset=True)
    assert all(written[key] == settings[key] for key in ("discards", "likelihood"))
    assert all(len(result.model.tables[name]) == len(table) for name, table in tables.items())
    # The survey's ages from 3 up are a mixture, which must not pass for the spread at age 3.
    assert result.settings["growth.length_cv"][2] == pytest.approx(0.1, abs=0.008)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda fish: fish.rename(columns={"weight_g": "weight"}), "--weight-unit"),
        (lambda fish: fish.rename(columns={"length_mm": "length_cm"}), "outside the bins"),
        (lambda fish: fish.assign(fleet="trawll"), "Did you mean 'trawl'"),
        (lambda fish: fish.assign(age="4+"), "pools ages sooner"),
    ],
)
def test_records_at_odds_with_the_model_are_refused(stock, change, message):
    with pytest.raises(InputError, match=message):
        biology.prepare(change(stock[1].head(200)), stock[0])
