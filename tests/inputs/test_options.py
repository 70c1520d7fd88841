"""The keys and tables of the further options: how they are read, and what is said of faults."""

import copy

import numpy as np
import pandas as pd
import pytest
from option_stocks import full_design, sized_design
from scipy.stats import norm

import sca
from sca.inputs.ageing import recording
from sca.posterior.design import build_design
from sca.posterior.rows import likelihood_rows

TRAWL, YEARS = "fisheries.trawl", {"first": 2000, "last": 2010}
OTHER = {"fishery": "trawl", "catch_in": "numbers", "mortality": 1}
BY_AGE = {"form": "by-age", "full": [7], "walk_sd": {"selectivity": 0.2}}
NO_SDS = {"likelihood.estimate_sd": None}
FAULTS = [
    ({"recruitment.form": "hockey"}, "'mean', 'beverton-holt', 'ricker' or 'survival'"),
    ({"stock.years.first": 1600, "stock.ages.last": 150}, "change by year need"),
    ({"recruitment.sd": 0}, "recruitment.sd.*greater than 0"),
    ({"recruitment.sd.changes": [{"year": 1996, "value": 1}]}, "already given from 1996"),
    ({"recruitment.years": {"first": 1990, "last": 2020}}, "1990 lies outside"),
    ({"recruitment.form": "mean", "recruitment.lag": 2}, "does not depend on spawners"),
    ({"recruitment.covariate": "temprature"}, "Did you mean 'temperature'"),
    ({"recruitment.covariate_lag": 2}, "no value for 1994-1995"),
    ({"fixed.steepness": 1.1}, "above 0.2 and at most 1"),
    ({"weights.recruitment": 0}, r"remove \[recruitment\]"),
    ({"stock.natural_mortality.by_sex": True}, "stock with two sexes"),
    ({"stock.initial.equilibrium": None}, "Add `equilibrium`"),
    ({"stock.initial": {"equilibrium": "fished", "last_free_age": 3}}, "Add `sd`"),
    ({f"{TRAWL}.selectivity.walk_sd.l5O": 0.1}, "Did you mean 'l50'"),
    (
        {f"{TRAWL}.selectivity": BY_AGE, "fixed.trawl.selectivity[2000,1]": 0} | NO_SDS,
        "cannot step",
    ),
    ({"discards.released.retention": BY_AGE}, "share kept above 1"),
    ({"fixed.trawl.l50": -1}, "not positive"),
    ({f"{TRAWL}.selectivity.full_at": "top"}, "full_at.*'maximum'"),
    ({"fisheries.gillnet.selectivity.mean_length": 30}, "differ between ages"),
    ({"fisheries.gillnet.selectivity.over": "age"}, "other keys say what it is over"),
    ({"fisheries.seine.selectivity": "logistic"}, "closed in every year"),
    ({"fisheries.seine.selectivity.same_as": "trawler"}, "Did you mean 'trawl'"),
    ({"fisheries.seine.selectivity.same_as": "seine"}, "itself shared"),
    ({"fisheries.seine.selectivity.same_as": "released"}, "no such fleet or block"),
    ({"surveys.spring.ages": {"first": 1, "last": 5}}, "fish of age 6-7"),
    ({f"{TRAWL}.ageing_error": "otoliths"}, "no matrix 'otoliths'"),
    ({f"{TRAWL}.ageing_error": {"sd": [0.1, 0.2]}}, "each of the 7 ages"),
    ({f"{TRAWL}.ageing_error": {"years": YEARS}}, "either `matrix`"),
    ({f"{TRAWL}.ageing_error": [{"sd": 1, "years": YEARS}] * 2}, "same years"),
    ({"discards.released.fishery": "trowl"}, "Did you mean 'trawl'"),
    ({"discards.released.fishery": "seine"}, "'seine' is closed in this year"),
    ({"discards.released.mortality": 60}, "less than or equal to 1"),
    ({"discards.again": OTHER}, "already its discards"),
    ({"discards.trawl": OTHER}, "name of its own"),
    ({"discards.released.retention": {"form": "fixed", "schedule": "length"}}, "from 0 to 1"),
    ({"likelihood.estimate_sd": ["index.sprung"]}, "Did you mean 'index.spring'"),
    ({"likelihood.estimate_sd": ["ages"]}, "mean_size, recruitment, walk only"),
    ({"likelihood.estimate_sd": ["index", "index.spring"]}, "covered twice"),
    ({"likelihood.dirichlet_multinomial": True}, "dirichlet_multinomial.*list"),
]


@pytest.mark.parametrize(("changes", "message"), FAULTS, ids=[m for _, m in FAULTS])
def test_a_fault_is_named_with_its_fix(changes, message):
    with pytest.raises(sca.InputError, match=message):
        sca.load(*full_design(), changes)


def test_any_key_may_be_wrong():
    """Each change gives a model that the equations take, or our own error."""
    junk = [None, 0, -1, 2.5, "trawl", "line", "length", "shared", [], {}, True, [[]]]
    rng = np.random.default_rng(0)

    def places(table):
        for key, value in table.items() if isinstance(table, dict) else enumerate(table):
            yield table, key
            if isinstance(value, dict | list):
                yield from places(value)

    outcomes = set()
    for design in (full_design, sized_design):
        sound, tables = design()
        for _ in range(20):
            settings = copy.deepcopy(sound)
            found = list(places(settings))
            table, key = found[rng.integers(len(found))]
            table[key] = junk[rng.integers(len(junk))]
            try:
                outcomes.add(type(build_design(sca.load(settings, tables).spec)).__name__)
            except sca.InputError:
                outcomes.add("refused")
    assert outcomes == {"Design", "refused"}


def test_each_source_gets_a_parameter_unless_they_share_one():
    settings, tables = full_design()
    tables["index"].loc[tables["index"]["year"] < 2001, "sd"] = 3.2
    changes = {"likelihood.estimate_sd": ["index", ["walk.trawl.l50", "catch"]]}
    start = sca.load(settings, tables, changes).priors().set_index("name")["start"]
    usual = 0.1 * 32 ** (5 / 25)  # the geometric mean of 20 years at 0.1 and 5 at 3.2
    expected = {"index.spring.sd": usual, "index.logbook.sd": usual, "walk.trawl.l50.sd": 0.08}
    assert start.filter(regex=r"\.sd$").to_dict() == pytest.approx(expected)


def test_an_age_that_is_fixed_throughout_takes_no_steps():
    """They would all be zero, and drag an estimated SD down."""
    changes = {f"{TRAWL}.selectivity": BY_AGE, "fixed.trawl.selectivity[1]": 0} | NO_SDS
    steps = likelihood_rows(sca.load(*full_design(), changes).spec)["walk"]
    assert (steps["fleet"] == "trawl.selectivity").sum() == 5 * 24


def test_a_saved_model_comes_back_the_same(tmp_path):
    for design in (full_design, sized_design):
        model = sca.load(*design())
        again = sca.load(model.save(tmp_path / design.__name__))
        assert again.settings.model_dump() == model.settings.model_dump()
        for name, table in model.tables.items():
            pd.testing.assert_frame_equal(again.tables[name], table)


def test_discards_are_no_fishery_and_a_zero_is_not_fitted():
    settings, tables = full_design()
    catch = tables["catch"]
    catch.loc[(catch["fleet"] == "released") & (catch["year"] == 2003), "catch"] = 0
    summary = sca.load(settings, tables).summary()
    assert summary["total_catch"] == {"trawl": 2500, "gillnet": 1250, "seine": 0}
    assert (summary["n_fisheries"], summary["total_discards"]) == (3, {"released": 19 * 20})
    assert "'released' is not fitted in 2003" in summary["notices"][0]


def test_ageing_error_by_year():
    model = sca.load(*full_design(), {f"{TRAWL}.last_age": 6})
    trawl = recording(model.settings, model.tables["ageing_error"])[:, 0]
    np.testing.assert_allclose(trawl[11, 2], [0, 0.14, 0.86, 0, 0, 0, 0])
    np.testing.assert_allclose(trawl[11, 6], [0, 0, 0, 0, 0, 1, 0])
    assert trawl[12, 2, 2] == pytest.approx(1 - 2 * norm.cdf(-0.5 / 0.3))
    assert trawl[12, 0, 0] == pytest.approx(norm.cdf(0.5 / 0.3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(share=100 * t["share"]), "percentages"),
        (lambda t: t.rename(columns={"age": "true_age", "true_age": "age"}), "may be swapped"),
        (lambda t: t[t["true_age"] != 4], "no shares for true age 4"),
        (lambda t: pd.concat([t, t[:1]]), "duplicate"),
        (lambda t: t.assign(share=(t["age"] == 3) * 1.0), "fish of age 1-2, 4-7 in 1996-2007"),
    ],
)
def test_a_faulty_matrix(change, message):
    settings, tables = full_design()
    with pytest.raises(sca.InputError, match=message):
        sca.load(settings, tables | {"ageing_error": change(tables["ageing_error"])})


def test_a_wide_matrix_is_the_long_one_and_an_idle_one_is_noticed():
    settings, tables = full_design()
    long = tables["ageing_error"]
    wide = long.pivot(index=["matrix", "true_age"], columns="age", values="share").reset_index()
    wide = pd.concat([wide.assign(matrix="SCALES "), wide.assign(matrix="spines")])
    model = sca.load(settings, tables | {"ageing_error": wide})
    read = model.tables["ageing_error"].query("matrix == 'scales'")
    pd.testing.assert_frame_equal(read, sca.load(settings, tables).tables["ageing_error"])
    assert "no effect: 'spines'" in model.notices[0]


def test_ages_at_lengths_in_one_bin_are_merged():
    """10 effective fish at 3:1 and 30 at 0:1 are 7.5 of age 1 and 32.5 of age 2."""
    settings, tables = sized_design()
    rows = pd.DataFrame(
        {
            "length": [13, 14, 16, "43+"],
            "sample_size": [10, 30, 5, 2],
            1: [3, 0, 1, 0],
            2: [1, 6, 4, 0],
            9: [0, 0, 0, 2],
        }
    )
    model = sca.load(settings, tables | {"age_at_length": rows.assign(fleet="nets", year=2010)})
    read = model.tables["age_at_length"].query("count > 0")
    assert read[["length", "last_length", "age", "count", "sample_size"]].to_numpy().tolist() == [
        [13, 13, 1, 7.5, 40],
        [13, 13, 2, 32.5, 40],
        [16, 16, 1, 1, 5],
        [16, 16, 2, 4, 5],
        [43, 49, 6, 2, 2],
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(last_length=10), "below the row's length"),
        (lambda t: t.assign(length=10 * t["length"], last_length=None), "wrong unit"),
        (lambda t: t.assign(sample_size=t["age"]), "differs from"),
        (lambda t: t.drop(columns="length"), "'length'"),
    ],
)
def test_faulty_ages_at_length(change, message):
    settings, tables = sized_design()
    with pytest.raises(sca.InputError, match=message):
        sca.load(settings, tables | {"age_at_length": change(tables["age_at_length"])})
