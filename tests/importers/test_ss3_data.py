"""What becomes of the data of an invented SS3 model. Expected values are worked by hand."""

import math
from statistics import NormalDist

import pytest
from pytest import approx
from ss3_files import DATA, before, line, put


def stated(section):
    return section.model_dump(exclude_defaults=True)


def add(files, block, *rows):
    before(files, block, *rows, name=DATA)


def test_samples_keep_their_bins_sexes_and_sizes(annual):
    put(annual, "trawl lengths", "0.01 0.002 1 1 0 0 6", name=DATA)
    before(annual, "adjustments", "4 1 0.5")
    before(annual, "lambdas", "4 1 1 3 1")
    settings = annual.run().model.settings
    assert stated(settings.fisheries["trawl"].length_samples) == {
        "bins": [10, 20, 30],
        "joint_sexes": True,
        "combine_sexes_below": 20,
        "tail_share": 0.01,
        "added_share": 0.002,
    }
    assert set(annual.column("lengths", "sample_size", "fleet == 'trawl'")) == {20}
    assert set(annual.column("lengths", "sample_size", "fleet == 'trawl_discards'")) == {6}
    males = "year == 2002 and sex == 'male'"
    assert annual.column("lengths", "count", males) == approx([0, 1.5, 8.5])
    assert settings.likelihood.factors == {"lengths.trawl": 3, "lengths.trawl_discards": 3}


def test_each_time_and_part_of_the_catch_has_its_own_sampler(annual):
    add(annual, "indices", "2002 6 3 800 0.2", "2002 7 1 3 0.3")
    before(annual, "survey q setup", "1 1 0 0 1 1")
    before(annual, "survey q", line(0))
    put(annual, "extra SD", line(0.1, 2, "0 1"))
    fish = "10 1 2 3 4 0 0 0 0"
    add(annual, "lengths", f"2003 7 1 0 0 {fish}", f"2004 1010 2 0 0 {fish}")
    settings = annual.run().model.settings
    keys = ("timing", "length_timing", "through_year", "part")
    assert {name: [getattr(s, k) for k in keys] for name, s in settings.surveys.items()} == {
        "trawl_index": [0, 0.5, True, "kept"],
        "trawl_samples": [0, 0.5, True, None],
        "line_samples": [0.75, 0.5, False, None],
        "survey": [0.5, None, False, None],
        "survey_month_6": [approx(5 / 12), 0, False, None],
    }
    floating = {"closed_form": True, "bias_corrected": True}
    assert stated(settings.surveys["trawl_index"].catchability) == floating
    assert settings.tied["survey_month_6.catchability"] == "survey.catchability"
    assert settings.likelihood.extra_sd == [["index.survey", "index.survey_month_6"]]


def test_rows_of_one_sub_season_take_the_first_ones_time(annual):
    annual.edit(DATA, "2003 7 3 0 0 30", "2003 11 3 0 0 30")
    assert list(annual.run().model.settings.surveys) == ["survey"]


@pytest.mark.parametrize(
    ("units", "index_of"), [(30, "ssb"), (31, "recruitment-deviation"), (34, "depletion")]
)
def test_a_special_index_leaves_the_samples_a_gear(annual, units, index_of):
    put(annual, "index units", f"3 {units} 4 0", name=DATA)
    settings = annual.run().model.settings
    assert settings.surveys["survey"].index_of == index_of
    assert settings.surveys["survey_samples"].age_selectivity.form == "logistic-95"
    assert settings.likelihood.forms["index.survey"] == "log-t"
    assert settings.likelihood.degrees_of_freedom == {"index.survey": 4}
    assert ("survey.catchability" in settings.fixed) == (units == 34)


def test_catchability_with_a_power_and_a_mirror(annual):
    add(annual, "indices", "2002 7 2 3 0.3")
    put(annual, "survey q setup", "2 3 0 0 0 0", "3 4 2 0 0 0")
    put(annual, "survey q", line(-2, 1), line(0.2, 2, "-0.5 1", "0 0.1 6"), line(0))
    put(annual, "extra SD", line(0.7))
    settings = annual.run().model.settings
    assert settings.starts["line_index.catchability_power"] == 1.2
    assert settings.priors["line_index.catchability_power"].mean == 1
    assert settings.offsets["survey.catchability"].base == "line_index.catchability"
    assert settings.fixed["survey.catchability.offset"] == 0.7


def test_a_negative_extra_sd_keeps_the_total(annual):
    put(annual, "extra SD", line(-0.05, 2, "-0.1 0.5"))
    start = annual.run().model.settings.starts["index.survey.extra_sd"]
    assert annual.column("index", "sd", "year == 2001")[0] + start == approx(0.15)


@pytest.mark.parametrize(
    ("options", "table", "form", "sd"),
    [
        ("1 30", "catch", "t", 0.07),
        ("3 0", "catch", "normal", 0.07),
        ("2 -1", "share_discarded", "normal", 0.31),
        ("1 -2", "catch", "lognormal", 0.31),
    ],
)
def test_discards(annual, options, table, form, sd):
    annual.edit(DATA, "1 1 -2\n2002 7 1 6 0.3\n2005 7 1 5 0.3", f"1 {options}\n2002 7 1 0.2 0.3")
    before(annual, "adjustments", "2 1 0.01")
    put(annual, "lambda phases, SD offset", "1 0")
    settings = annual.run().model.settings
    assert annual.column(table, "sd", "fleet == 'trawl_discards'") == approx([sd])
    assert settings.likelihood.forms[f"{table}.trawl_discards"] == form
    assert f"{table}.trawl_discards" in settings.likelihood.without_log_sd
    measure = settings.discards["trawl_discards"].catch_in
    assert measure == ("numbers" if options[0] == "3" else "biomass")


def test_a_bycatch_fleet_catches_its_discards_over_a_super_period(annual):
    annual.edit(DATA, "1 -1 1 2 0 line", "2 -1 1 2 0 line")
    annual.edit(DATA, "0 survey\n", "0 survey\n2 1 2 0.1 0 0\n")
    rows = "2 3 -2\n2002 -7 2 9 0.1\n2006 -7 -2 1 0.5"
    annual.edit(DATA, "1 # fleets with discards\n1 1 -2\n", f"2\n1 1 -2\n{rows}\n")
    put(annual, "line by size", "15 3 0 1")
    annual.run()
    catch = annual.column("catch", "catch", "fleet == 'line'")
    assert catch == approx([0, 9, 0, 0, 0, math.nan], nan_ok=True)
    assert annual.column("averaged_years", "over_year", "year == 2002") == [2002, 2006]
    assert annual.column("averaged_years", "weight", "year == 2002") == [1, 0.5]
    assert annual.lists("1 row(s) of discards that mark the years of a super-period")
    assert not annual.lists("discards with a negative fleet")


def test_mean_sizes_generalised_sizes_and_dirichlets(annual):
    put(annual, "body size", "1 30", "2002 7 1 1 2 0.2 0.1", "-9999 0 0 0 0 0 0", name=DATA)
    sizes = "1\n3 2 3 0.01 1\n20 30 40\n1 2004 7 3 0 0 9 1 2 3 0 0 0"
    put(annual, "size frequencies", sizes, name=DATA)
    put(annual, "survey ages", "-1 0.001 0 0 2 1 1", name=DATA)
    before(annual, "2D AR1", line(2, 3))
    before(annual, "adjustments", "3 1 0.05", "7 3 2")
    settings = annual.run().model.settings
    assert annual.column("mean_size", "sd", "fleet == 'trawl_discards'") == approx([0.03])
    expected = {"bins": [20, 30, 40], "shortest": 15, "added_share": 0.01}
    assert stated(settings.surveys["survey_sizes_1"].length_samples) == expected
    assert annual.column("lengths", "count", "year == 2004") == approx([3, 6, 9])
    assert settings.starts["ages.survey.beta"] == approx(math.exp(2))


def test_each_row_has_its_own_ageing_error(annual):
    assert annual.run().model.settings.likelihood.labelled_samples
    assert set(annual.column("ages", "ageing_error", "year == 2005")) == {"definition_2"}
    assert "definition_2" not in annual.column("ages", "ageing_error", "year == 2001")
    young = annual.column("ageing_error", "share", "age == 1 and true_age < 4")
    assert young == approx([NormalDist(m, 0.5).cdf(2) for m in (0.5, 2, 2.5, 3.5)], abs=1e-8)


def test_ageing_error_from_parameters(annual):
    annual.edit(DATA, "0.5 0.5 0.5 0.5 0.5 0.5 0.5", "-1 -1 -1 -1 -1 -1 -1")
    before(annual, "female fraction", *map(line, (1, 0, -2.5, 0, 0.3, 1.3, 0)))
    annual.run()
    young = annual.column("ageing_error", "share", "age == 1 and true_age < 4")
    read = [(0.5, 0.1), (1.5, 0.3), (2, 0.5), (2.5, 0.7)]
    assert young == approx([NormalDist(*own).cdf(2) for own in read], abs=1e-8)


@pytest.mark.parametrize(
    ("method", "ends", "expected"),
    [(1, "3 3", (15, 15)), (2, "3 3", (30, 30)), (3, "20 30", (20, 30)), (1, "5 -1", (25, 60))],
)
def test_ages_at_length_cover_population_bins(annual, method, ends, expected):
    put(annual, "length ranges", str(method), name=DATA)
    annual.edit(DATA, "2005 7 3 3 0 2 -1 -1", f"2005 7 3 3 0 2 {ends}")
    rows = annual.run().model.tables["age_at_length"].query("year == 2005")
    assert set(map(tuple, rows[["length", "last_length"]].values)) == {expected}


def test_a_retrospective_drops_the_later_rows_but_not_the_catch(annual):
    put(annual, "retrospective year", "-2", name="starter.ss")
    runs = annual.run().model.settings.recruitment.deviations
    assert [run.last for run in runs] == [2000, 2004, 2006]
    assert annual.column("index", "year", "year > 0") == [2001, 2003]
    assert annual.column("catch", "catch", "year == 2006") == [50, 9]
    assert annual.lists("2 row(s) of indices after the retrospective year")


def test_each_fished_season_is_a_fishery(sample):
    files = sample("ss3")
    settings = files.run().model.settings
    seasons = {name: own.season for name, own in settings.fisheries.items()}
    first, second = ["season_1"], ["season_2"]
    assert seasons == {"trawl_season_1": first, "trawl_season_2": second, "line": first}
    assert files.column("catch", "catch", "fleet == 'trawl_season_1'") == [60, 0, 80]
    assert files.column("catch", "catch", "fleet == 'trawl_season_2'") == [40, 0, 0]
    assert files.column("catch", "catch", "fleet == 'trawl_season_1_discards'") == [4, 5]
    assert files.column("length_at_age", "mean_length", "sex == 'female'") == [22, 35]
    assert settings.fisheries["trawl_season_2"].selectivity.same_as == "trawl_season_1"
    assert settings.surveys["trawl_index"].season == second
    assert files.column("index", "index", "fleet == 'trawl_index'") == [10]  # 5 in half a year
    assert settings.fixed["trawl_season_1.initial_f"] == 0.05
    assert files.lists("negative fleet") and files.lists("is SS3's times 2")


def test_a_catch_of_season_0_is_divided_equally(sample):
    files = sample("ss3")
    files.edit(DATA, "2002 1 2 7 0.05", "2002 0 2 7 0.05")
    files.run()
    assert files.column("catch", "catch", "year == 2002 and catch > 0") == [3.5, 3.5]


def test_a_year_that_is_really_a_season_is_named(annual):
    put(annual, "seasons, their months, subseasons", "1 3 2", name=DATA)
    annual.run()
    assert annual.lists("years of 3 months became whole years")


def test_a_fleet_without_catch_is_kept(annual):
    annual.edit(DATA, "2002 1 2 7 0.05\n2006 1 2 9 0.05\n", "")
    put(annual, "line by size", "1 0 0 0")
    before(annual, "survey age 1", line(22.5, 2), line(5))
    values = annual.run().model.settings.fisheries["line"].selectivity.values
    assert values[3:5] == approx([0.5, 0.95])
    add(annual, "lengths", "2003 7 2 0 0 10 1 2 3 4 0 0 0 0")
    settings = annual.run().model.settings
    assert settings.fisheries["line"].selectivity.same_as == "line_samples"
    assert settings.starts["line_samples.l50"] == 22.5


def test_a_data_file_alone_says_that_its_biology_is_invented(annual):
    (annual.folder / "starter.ss").unlink()
    put(annual, "index units", "3 31 0 0", name=DATA)  # which needs a recruitment curve
    annual.edit(DATA, "2002 1 2 7 0.05\n2006 1 2 9 0.05\n", "")
    add(annual, "lengths", "2003 7 2 0 0 10 1 2 3 4 0 0 0 0")
    control = (annual.folder / "stock.ctl").rename(annual.folder / "other")
    assert "PLACEHOLDER" in annual.run(DATA).model.settings.note
    assert "PLACEHOLDER" not in annual.run(DATA, control=control).model.settings.note
