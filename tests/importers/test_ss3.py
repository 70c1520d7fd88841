"""An invented SS3 model. Expected values are worked by hand from SS3's own equations."""

import math
from statistics import NormalDist

import pytest
from pytest import approx

import sca

REST = "0 0 0 0 0 0 0"  # of a parameter line that does not vary


@pytest.fixture
def ss3(sample):
    return sample("ss3")


def stated(settings, name):
    return settings.priors[name].model_dump(exclude_defaults=True)


def test_data(ss3):
    settings = ss3.run().model.settings
    assert ss3.column("catch", "catch", "fleet in ('trawl', 'line')") == [100, 0, 80, 0, 7, 0]
    assert [fishery.catch_in for fishery in settings.fisheries.values()] == ["biomass", "numbers"]
    assert list(settings.surveys) == ["trawl_index", "survey"]
    assert ss3.column("index", "sd", "fleet == 'survey'") == approx([0.3, 0.3])
    # N of 40 is halved by the control file; 6 of the 8 fish are female; 30-50 cm is two bins.
    assert ss3.column("lengths", "count", "sex == 'female'") == approx([2.5, 5, 2.5, 2.5, 2.5])
    assert ss3.column("lengths", "sample_size", "sex == 'male'") == approx([5] * 5)
    assert ss3.column("ages", "sample_size", "age == 1") == [21]
    assert ss3.column("length_at_age", "mean_length", "sex == 'female'") == [22, 35]
    assert (settings.surveys["survey"].last_age, settings.weights) == (2, {"index.survey": 3})
    assert ss3.lists("negative fleet") and ss3.lists("2 season(s)")


def test_biology(ss3):
    settings = ss3.run().model.settings
    male = ss3.column("schedules", "value", "sex == 'male' and year == 2001 and age == 0")
    assert male == approx([0.2 * math.exp(0.5)])
    assert settings.fixed["linf[male]"] == approx(55 * math.exp(-0.1))
    # Recruits settle on the 1 January after spawning in April, so SS3's age 0 is our age 1.
    assert ss3.lists("Settlement after")
    ss3.edit("stock.dat", "4 2 3 1 3", "1 2 3 1 3")
    assert ss3.run().model.settings.fixed["recruit_length"] == 12
    assert not {"k[female]", "k[male]"} & set(settings.fixed)
    assert stated(settings, "k[female]") == {"dist": "normal", "mean": 0.3, "sd": 0.1}
    assert (settings.stock.maturity.slope, settings.stock.spawning.timing) == (0.5, 0.25)


def test_natural_mortality(ss3):
    ss3.edit("stock.ctl", "-1.5 0.4 3 -1", "-1.5 0.4 3 1")
    settings = ss3.run().model.settings
    assert not settings.stock.natural_mortality.by_sex
    median = math.exp(-1.5) * (1 + math.exp(0.5)) / 2  # of the mean over the sexes
    assert settings.priors["natural_mortality"].median == approx(median)
    # Without a prior, none may be centred on the initial value.
    ss3.edit("stock.ctl", "-1.5 0.4 3 1", "-1.5 0.4 0 1")
    ss3.edit("stock.ctl", f"0.5 0 1 0 -1 {REST} # male M", f"0.5 0 1 0 1 {REST}")
    settings = ss3.run().model.settings
    bounds = {"dist": "uniform", "lower": 0.01, "upper": 9}
    assert [stated(settings, f"natural_mortality[{s}]") for s in ("female", "male")] == [bounds] * 2


def test_recruitment_and_the_first_year(ss3):
    ss3.edit("stock.dat", "4 2 3 1 3", "1 2 3 1 3")
    settings = ss3.run().model.settings
    curve, initial = settings.recruitment, settings.stock.initial
    assert (curve.form, curve.sd.value, curve.bias_correction) == ("beverton-holt", 0.6, 0.8)
    assert settings.priors["unfished_recruitment"].median == approx(math.exp(8))
    assert stated(settings, "steepness") == {"dist": "beta", "a": 8.25, "b": 2.75}
    assert (initial.equilibrium, initial.sd, initial.last_free_age) == ("fished", 0.6, 2)
    assert settings.priors["initial_deviation"].median == approx(math.exp(-0.8 * 0.36 / 2))
    assert not curve.sum_to_zero and ss3.lists("sum of zero") and ss3.lists("no ramp")

    ss3.edit("stock.ctl", "-2 3 0 1 #", "0 3 -1 1 #")
    ss3.edit("stock.ctl", "1 2001 2003 2 1", "1 2002 2003 2 1")
    ss3.edit("stock.dat", "-999 1 1 500 0.1\n", "")
    settings = ss3.run().model.settings
    assert (settings.stock.initial.equilibrium, settings.stock.initial.sd) == ("unfished", None)
    assert [settings.recruitment.sd.in_year(year) for year in (2001, 2002)] == [0.05, 0.6]
    assert settings.recruitment.sum_to_zero and not ss3.lists("no ramp")


def test_a_fixed_initial_f_and_an_estimated_sigma(ss3):
    ss3.edit("stock.dat", "2 6 6 2 #", "1 12 2 #")
    ss3.edit("stock.ctl", "0.1 2 0.6 0 1 0 -1", "0.1 2 0.6 0 1 0 4")
    settings = ss3.run().model.settings
    assert settings.fixed["initial_f"] == 0.1
    bounds = {"dist": "uniform", "lower": 0.1, "upper": 2}
    assert stated(settings, "recruitment.deviations.sd") == bounds


def test_ricker_keeps_its_curve(ss3):
    ss3.edit("stock.ctl", "3 0 0 # curve", "2 0 0")
    ss3.edit("stock.ctl", "0.7 0.75 0.125 2 3", "0.7 0.75 0.125 2 -3")
    at_a_fifth = 0.2 * math.exp(0.7 * (1 - 0.2))
    assert ss3.run().model.settings.fixed["steepness"] == approx(at_a_fifth)


def test_a_lambda_of_zero_removes_the_priors(ss3):
    ss3.edit("stock.ctl", "-9999 1 1 1 1", "11 1 1 0 1\n-9999 1 1 1 1")
    assert set(ss3.run().model.settings.priors) == {"index.survey.sd", "initial_deviation"}


def test_noise_is_estimated_where_ss3_estimates_it(ss3):
    settings = ss3.run().model.settings
    assert settings.likelihood.estimate_sd == ["index.survey"]
    prior = settings.priors["index.survey.sd"]
    assert (prior.lower, prior.upper) == approx((0.2, 1.0))
    assert settings.likelihood.dirichlet_multinomial == [["ages.survey", "age_at_length.survey"]]
    assert stated(settings, "ages.survey.theta") == {"dist": "lognormal", "median": 1, "sd": 1.8}
    assert settings.priors["survey.catchability"].median == approx(math.exp(-1))


def test_an_index_of_ssb_sees_the_spawners(ss3):
    ss3.edit("stock.dat", "3 0 0 0\n2001", "3 30 0 0\n2001")
    settings = ss3.run().model.settings
    assert ss3.column("index", "sex", "fleet == 'survey'") == ["female"] * 2
    assert (settings.surveys["survey"].timing, settings.measure("survey")) == (0.25, "biomass")
    assert settings.surveys["survey_samples"].selectivity.form == "by-age"


def test_a_survey_keeps_its_ages_beside_a_mirrored_size_curve(ss3):
    text = (ss3.folder / "stock.ctl").read_text()
    own = text[text.index("-99 99 -1000") : text.index("# age 2")]
    ss3.edit("stock.ctl", own, "".join(f"0 9 {age} 0 1 0 -1 {REST}\n" for age in (2, 9)))
    ss3.edit("stock.ctl", "0 0 0 0\n" * 3 + "17 0 0 2", "15 0 0 1\n10 0 0 0\n0 0 0 0\n11 0 0 0")
    ss3.edit("stock.ctl", text[text.index("0 2 0.3") : text.index("0 # 2D")], "")
    # Its samples hold fish of age 1, which that range would refuse.
    assert ss3.run().model.settings.surveys["survey"].ages is None
    assert ss3.lists("survey's selectivity by age")
    ss3.edit("stock.ctl", "0 9 2 0 1", "0 9 1 0 1")
    survey = ss3.run().model.settings.surveys["survey"]
    assert (survey.selectivity.same_as, list(survey.ages.values)) == ("trawl", [1, 2, 3])
    assert ss3.run().model.settings.fisheries["trawl"].ages.first == 1
    assert not ss3.lists("exclusion of age 0") and not ss3.lists("survey's selectivity by age")


def test_ageing_error_by_year(ss3):
    entries = ss3.run().model.settings.surveys["survey"].ageing_error
    assert [(e.matrix[-1], e.years.first) for e in entries] == [("1", 2001), ("2", 2003)]
    # Exact ages still pool age 0 into the first bin.
    assert ss3.column("ageing_error", "age", "matrix == 'definition_1'") == [1, 1, 2, 2]
    young = ss3.column("ageing_error", "share", "matrix == 'definition_2' and age == 1")
    assert young == approx([NormalDist(m, 0.5).cdf(2) for m in (0.5, 2, 2.5, 3.5)], abs=1e-8)


def test_ageing_error_from_parameters(ss3):
    ss3.edit("stock.dat", "0.5 0.5 0.5 0.5", "-1 -1 -1 -1")
    lines = "".join(f"-9 9 {v} 0 1 0 -1 {REST}\n" for v in (1, 0, -1, 0, 0.3, 0.7, 0))
    ss3.edit("stock.ctl", "# cohort\n", f"\n{lines}")
    ss3.run()
    young = ss3.column("ageing_error", "share", "matrix == 'definition_2' and age == 1")
    read = [(0.5, 0.1), (1.5, 0.3), (2, 0.5), (2.5, 0.7)]
    assert young == approx([NormalDist(*own).cdf(2) for own in read], abs=1e-8)


@pytest.mark.parametrize(
    ("method", "ends", "expected"),
    [(1, "3 3", (20, 20)), (2, "3 3", (30, 40)), (3, "20 30", (20, 30)), (1, "5 -1", (40, 50))],
)
def test_ages_at_length(ss3, method, ends, expected):
    ss3.edit("stock.dat", "1\n2001 7 3 0 0", f"{method}\n2001 7 3 0 0")
    ss3.edit("stock.dat", "0 2 3 3 5", f"0 2 {ends} 5")
    rows = ss3.run().model.tables["age_at_length"]
    columns = ["length", "last_length", "sex", "age", "sample_size"]
    assert rows[columns].values.tolist() == [[*expected, "female", 1, 5]]


def test_selectivity(ss3):
    settings = ss3.run().model.settings
    assert settings.fisheries["line"].selectivity.same_as == "trawl"
    assert settings.surveys["trawl_index"].selectivity.same_as == "trawl"
    assert settings.fisheries["trawl"].blocks["from_2003"].selectivity.form == "logistic"
    survey = settings.surveys["survey"].selectivity
    assert (survey.full, survey.walk_sd) == ([2, 3], {"selectivity": 0.3})
    assert settings.fixed["survey.selectivity[0]"] == 0


def test_a_block_without_samples_is_held(ss3):
    ss3.edit("stock.dat", "2003 7 1 0 1 10", "2003 7 -1 0 1 10")
    block = ss3.run().model.settings.fisheries["trawl"].blocks["from_2003"]
    assert block.selectivity.values[2:4] == approx([0.5, 0.95])  # the inflection is 25 + 10
    assert ss3.lists("held at its initial values in 2003")


def test_flat_initial_values_do_not_fix_a_curve(ss3):
    ss3.edit("stock.ctl", "0.5 0 1 0 2 0 2", "0 0 1 0 2 0 2")
    assert ss3.run().model.settings.surveys["survey"].selectivity.full == [2, 3]


def test_blocks_in_catchability_are_surveys(ss3):
    ss3.edit("stock.ctl", f"6 1 {REST} # survey q", "6 1 0 0 0 0 0 1 2")
    ss3.edit("stock.ctl", "# extra SD", "\n-9 9 0.5 0 1 0 -1")
    settings = ss3.run().model.settings
    assert ss3.column("index", "fleet", "year == 2003") == ["survey_from_2003"]
    assert settings.fixed["survey_from_2003.catchability"] == approx(math.exp(0.5))
    assert settings.likelihood.estimate_sd == [["index.survey", "index.survey_from_2003"]]


def test_discards(ss3):
    settings = ss3.run().model.settings
    own = settings.discards["trawl_discards"]
    assert (own.mortality, own.counted, own.retention.form) == (0.4, "released", "logistic")
    assert settings.fixed["trawl_discards.slope"] == 0.25
    assert ss3.column("catch", "catch", "fleet == 'trawl_discards'") == [6, 5]
    assert set(ss3.column("lengths", "year", "fleet == 'trawl_discards'")) == {2003}

    # As fractions of all that was caught. 2001 now lacks its second season.
    ss3.edit(
        "stock.dat", "1 1 -2\n2001 3 1 4 0.3\n2001 9 1 2", "1 2 -2\n2001 3 1 0.5 0.3\n2001 9 -1 2"
    )
    ss3.edit("stock.dat", "2003 3 1 5", "2003 3 1 0.2")
    ss3.edit("stock.dat", "2001 7 1 3 2 40", "2001 7 1 3 0 40")
    ss3.run()
    assert ss3.column("catch", "catch", "fleet == 'trawl_discards'") == approx([20])
    assert ss3.column("catch", "sd", "fleet == 'trawl_discards'") == approx([0.25])
    assert set(ss3.column("lengths", "fleet", "year == 2001")) == {"trawl_samples"}


def test_a_fleet_without_catch_is_kept(ss3):
    ss3.edit("stock.dat", "2002 1 2 7", "2002 1 2 0")
    ss3.edit("stock.dat", "2001 7 3 0 0 1", "2001 7 2 0 0 1")
    settings = ss3.run().model.settings
    assert settings.fisheries["line"].selectivity.values[1:3] == approx([0.5, 0.95])
    assert settings.surveys["line_samples"].selectivity.same_as == "trawl"


def test_a_bycatch_fleet_catches_its_discards(ss3):
    ss3.edit("stock.dat", "1 -1 1 2 0 line", "2 -1 1 2 0 line")
    ss3.edit("stock.dat", "survey\n", "survey\n2 1 1 0 0 0\n")
    ss3.edit("stock.dat", "1 # discards\n1 1 -2\n", "2\n1 1 -2\n2 3 -2\n2002 3 2 9 0.1\n")
    # F by fleet, with details: both lists end at any negative fleet.
    ss3.edit(
        "stock.ctl", "3 3 4 # F", "4 3\n2 0.1 1\n-9998 1 1\n4\n2 2002 1 0.1 0.1 1\n-1 1 1 1 1 1"
    )
    ss3.run()
    assert ss3.column("catch", "catch", "fleet == 'line'") == [0, 9, 0]


def test_2d_ar1_deviations_walk(ss3):
    lines = "1\n3 2001 2003 1 2 1 1 2 5 0 0\n0 4 0.9 1 1 6 -4\n" + "-1 1 0 0 1 6 -4\n" * 2
    ss3.edit("stock.ctl", "0 # 2D AR1", lines + "-1" + " 1" * 10)
    assert ss3.run().model.settings.surveys["survey"].selectivity.walk_sd == {"selectivity": 0.9}


@pytest.mark.parametrize(
    ("pattern", "values", "expected"),
    [
        # -999 repeats the step before it.
        ("17 0 0 0", [-1000, 0, math.log(2), -999], [0, 0.25, 0.5, 1]),
        ("17 0 0 -2", [0, math.log(2), 0], [0.5, 1, 1, 0]),
        ("41 0 0 0", [1, 1, -1000, 0, math.log(2), 0], [0, 1, 2, 2]),
        ("14 0 0 0", [-9, -999, 0, -9], [0.5, 0.5, 1, 0.5]),
        ("112 0 0 0", [1, 1], [0, 0.5, 0.95, 0.9972]),
        ("20 0 0 0", [1, -99, 0, 0, -999, -999], [math.exp(-1), 1, 1, math.exp(-1)]),
        ("20 0 0 0", [1, -99, 0, 0, -1001, 0], [0, 1, 1, 0.5]),
    ],
)
def test_fixed_age_patterns(ss3, pattern, values, expected):
    text = (ss3.folder / "stock.ctl").read_text()
    own = text[text.index("-99 99 -1000") : text.index("# age 2")]
    ss3.edit("stock.ctl", own, "".join(f"-9 9 {v} 0 1 0 -1 {REST}\n" for v in values))
    ss3.edit("stock.ctl", "17 0 0 2", pattern)
    ss3.edit("stock.ctl", text[text.index("0 2 0.3") : text.index("0 # 2D")], "")
    found = ss3.run().model.settings.surveys["survey"].selectivity.values
    assert found == approx(expected, abs=2e-4)


def test_a_parameter_may_run_over_lines(ss3):
    expected = ss3.run().model.settings
    ss3.edit("stock.ctl", "-99 99 55 0", "-99 99 55\n0")
    ss3.edit("stock.dat", "2001 2003 # years", "#V3.24\n2001 2003")
    assert ss3.run().model.settings == expected
    ss3.edit("stock.dat", "2 6 6 2 #", "2 6 6 #")
    with pytest.raises(sca.InputError, match="ss_trans"):
        ss3.run()


def test_weight_at_age_file(ss3):
    ss3.edit("stock.ctl", "0 1 1 # weight", "1 1 1 # weight")
    with pytest.raises(sca.InputError, match=r"uses wtatage\.ss"):
        ss3.run()
    rows = ["-2001 -1 1 1 1 0 1 2 3 4", "-2001 1 1 1 1 -2 0 1 3 8", "2003 1 1 1 1 0 1 2 3 5"]
    rows += ["-2001 -2 1 1 1 0 2 3 4 5"]  # the fleets take the season at mid-year
    (ss3.folder / "wtatage.ss").write_text("\n".join(["3", *rows, "-9999" + " 0" * 9]))
    model = ss3.run().model
    assert model.settings.fisheries["trawl"].weight == [2, 3, 4, 5]
    assert model.settings.stock.maturity == [0, 0.5, 1, 1]
    assert model.settings.stock.spawning.weight == [1, 2, 3, 8]
    where = "schedule == 'stock_weight' and age == 3 and sex == 'female'"
    assert ss3.column("schedules", "value", where) == [4, 4, 5]


def test_a_data_file_alone_says_that_its_biology_is_invented(ss3):
    (ss3.folder / "starter.ss").unlink()
    control = (ss3.folder / "stock.ctl").rename(ss3.folder / "other")
    assert "PLACEHOLDER" in ss3.run("stock.dat").model.settings.note
    assert "PLACEHOLDER" not in ss3.run("stock.dat", control=control).model.settings.note


@pytest.mark.parametrize("bins", [False, True])
def test_blocks_after_empty_ages_keep_their_values(ss3, bins):
    text = (ss3.folder / "stock.dat").read_text()
    first = "2001 7 3 0 0 1" if bins else "2 1 2 # age bins"
    later = (
        "0\n1\n2001 1 0.5\n-9999 0 0\n0\n1\n1 1 0 5\n1 1 2001 1 999 0 2 50\n1 2002 1 1 4\n0 0 999"
    )
    ss3.edit("stock.dat", text[text.index(first) :], ("-9999 0 0\n" if bins else "0\n") + later)
    if not bins:
        ss3.edit("stock.ctl", f"-99 99 3 0 1.8 6 2 {REST}", "")
    assert ss3.run().model.tables["ages"].empty
    assert ss3.lists("1 row(s) of environmental") and ss3.lists("2 row(s) of tags")


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("stock.dat", "2003 1 1 80 0.05", "2003 1 9 80 0.05", "the fleet"),
        ("stock.dat", "2003 7 3 20 0.2", "2003 7 3 20", "5 values"),
        ("stock.dat", "2 10 0 60", "2 1e-9 0 60", "length bins"),
        ("stock.ctl", "-99 99 55 0", "-99 99 55", "lines of 14 values"),
        ("stock.ctl", "17 0 0 2", "33 0 0 2", "no such pattern 33"),
        ("starter.ss", "stock.ctl", "lost.ctl", "control file"),
    ],
)
def test_malformed(ss3, name, old, new, expected):
    line = ss3.edit(name, old, new)
    with pytest.raises(sca.InputError, match=f"{name}, line {line}: expected .*{expected}"):
        ss3.run()
