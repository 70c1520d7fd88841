import math

import pytest
from pytest import approx

import sca

SD = math.sqrt(math.log(1.09))  # of a CV of 0.3


@pytest.fixture
def asap(sample):
    return sample("asap")


def test_stock_and_indices(asap):
    settings = asap.run().model.settings
    assert (settings.stock.weight, settings.stock.spawning.weight) == ([1, 2, 4], "weight_2")
    assert asap.column("schedules", "value", "schedule == 'weight_2' and age == 3") == [2, 2, 3]
    assert list(settings.surveys) == ["spring_survey", "cpue"]
    assert [survey.timing for survey in settings.surveys.values()] == [0.25, 0.5]
    assert settings.weights == {"index.spring_survey": 2}
    assert asap.column("index", "sd", "fleet == 'spring_survey'") == approx([SD, SD])
    assert asap.column("index", "sd", "fleet == 'cpue' and year == 2003") == approx([3.0349], 1e-4)
    # Age 3 is outside its range, 2002 has no index, and -999 is no fish.
    assert asap.column("ages", "count", "fleet == 'spring_survey'") == [6, 4, 0, 0, 2, 0]
    assert settings.fixed["spring_survey.selectivity[3]"] == 0
    assert settings.surveys["spring_survey"].ages.last == 2
    followed = [settings.curve_in("cpue", year).name for year in (2001, 2002, 2003)]
    assert followed == ["trawl", "trawl.from_2002", "trawl"]
    for words in ("index unused", "CV of 100", "Negative numbers", "closed"):
        assert asap.lists(words)


def test_three_selectivity_options_and_penalties(asap):
    settings = asap.run().model.settings
    trawl, line = settings.fisheries.values()
    assert (trawl.selectivity.form, trawl.selectivity.full) == ("by-age", [3])
    assert list(trawl.blocks) == ["from_2002"]  # block 1 returns in 2003 as the same parameters
    assert trawl.blocks["from_2002"].selectivity.form == "logistic"
    assert (line.selectivity.form, line.selectivity.full_at) == ("double-logistic", "maximum")
    assert settings.fixed["trawl.selectivity[2]"] == 0.6
    assert (settings.fixed["trawl.from_2002.slope"], settings.fixed["line.l50_down"]) == (2, 2.5)
    assert settings.priors["trawl.selectivity[1]"].sd == approx(SD / 2)
    assert settings.priors["line.slope_down"].median == 4
    assert (trawl.catchability.walk_sd, line.catchability.walk_sd) == approx((0, SD / 2))


def test_a_curve_with_no_age_at_one_keeps_its_scale(asap):
    asap.edit("stock.dat", "0.6 -1 0 1  1 -1 0 1", "0.6 -1 0 1  0.9 1 0 1")
    assert asap.run().model.settings.fisheries["trawl"].selectivity.full == []
    asap.edit("stock.dat", "0.1 1 4 0.3  0.6 -1", "0.1 1 0 0.3  0.6 1")
    assert asap.run().model.settings.fisheries["trawl"].selectivity.full == [3]
    assert asap.lists("Nothing sets the scale of the selectivity of trawl")


def test_discards_are_a_fleet(asap):
    discards = asap.run().model.settings.discards["line_discards"]
    assert (discards.fishery, discards.mortality, discards.weight) == ("line", 0.5, "weight_2")
    assert discards.retention.values == [0.5, 1, 1]
    assert asap.column("catch", "catch", "fleet == 'line'") == [20, 20, 0]
    assert asap.column("catch", "catch", "fleet == 'line_discards'") == [2, 3]
    assert asap.column("ages", "sample_size", "fleet == 'line_discards' and age == 1") == [10]


def test_discards_that_asap_does_not_fit_stay_out(asap):
    asap.edit("stock.dat", "1 1  0 1 # lambdas", "1 1  0 0 # lambdas")
    assert asap.run().model.settings.weights["catch.line_discards"] == 0
    asap.edit("stock.dat", "1 0.5 # release", "1 0 # release")
    asap.run()
    assert asap.column("catch", "catch", "fleet == 'line_discards'") == []
    assert asap.lists("2 row(s) of discards of line in 2001-2002")


def test_a_sample_without_its_index_or_sample_size_is_listed(asap):
    asap.run()
    assert set(asap.column("ages", "year", "fleet == 'spring_survey'")) == {2001, 2003}
    assert asap.lists("1 row(s) of ages of spring_survey in 2002: the total is missing")
    assert asap.lists("sample sizes come to 40")
    assert asap.lists("1 row(s) of ages of trawl in 2003: the sample size is 0")
    asap.edit("stock.dat", "6 4 9 40", "6 4 9 -40")
    asap.run()
    assert asap.lists("ages of spring_survey in 2001: the sample size is negative")


def test_a_phase_of_zero_is_estimated(asap):
    expected = asap.run().model.settings
    asap.edit("stock.dat", "0.1 1 4 0.3", "0.1 0 4 0.3")
    asap.edit("stock.dat", "1.5 1 0 1", "1.5 0 0 1")
    asap.edit("stock.dat", "1 2 3 2 1 -1 1 -1", "0 0 0 2 0 -1 0 -1")
    assert asap.run().model.settings == expected
    # ASAP applies the first year's deviations only at a positive phase.
    asap.edit("stock.dat", "0 0 0 2 0 -1", "0 0 0 0 0 -1")
    assert asap.run().model.settings.fixed["initial_abundance[2]"] == 80


def test_zero_landings_beside_discards_and_zero_discards_are_unknown(asap):
    asap.edit("stock.dat", "4 4 2 20", "0 0 0 0")
    asap.edit("stock.dat", "1 0 0 2 ", "0 0 0 0 ")
    asap.run()
    assert asap.column("catch", "catch", "fleet == 'line'") == approx(
        [20, math.nan, 0], nan_ok=True
    )
    assert asap.lists("0 beside discards (2002)")
    assert asap.lists("though fish are released and die (2001)")


def test_a_fleet_without_catch_is_kept_and_its_index_takes_the_curve(asap):
    asap.edit("stock.dat", "10 20 10 90\n10 10 10 70\n0.2 0.3 0.5 100", "0 " * 12)
    settings = asap.run().model.settings
    assert list(settings.fisheries) == ["trawl", "line"]
    assert asap.column("catch", "catch", "fleet == 'trawl'") == [0, 0, 0]
    assert settings.curve_in("cpue", 2002).name == "cpue.from_2002"


def test_recruitment_about_a_mean_and_an_equilibrium_first_year(asap):
    settings = asap.run().model.settings
    assert (settings.recruitment.form, settings.recruitment.sum_to_zero) == ("mean", True)
    assert (settings.recruitment.sd.value, settings.stock.initial.sd) == (approx(SD), None)
    asap.edit("stock.dat", "0 1  1 # first", "3 0.3  1 # first")
    settings = asap.run().model.settings
    assert settings.stock.initial.equilibrium == "first-year"
    assert settings.stock.initial.sd == approx(SD / math.sqrt(3))
    # The first recruits have both penalties: 1 + 3 times the precision.
    assert [settings.recruitment.sd.in_year(y) for y in (2001, 2002)] == approx([SD / 2, SD])
    assert asap.lists("sum of the log equilibrium numbers")


def test_a_fixed_curve_from_unfished_ssb(asap):
    asap.edit("stock.dat", "1 2 3 2 1 -1 1 -1", "1 2 -3 2 1 -1 -1 -1")
    asap.edit("stock.dat", "1 100 1 5 0", "0 100 0.8 5 0")
    settings = asap.run().model.settings
    s = math.exp(-0.3)  # in the last year
    per_recruit = s**0.25 * (0.5 * 1 * s + 1 * 3 * s**2 / (1 - s))
    assert settings.fixed["unfished_recruitment"] == approx(100 / per_recruit)
    assert (settings.fixed["steepness"], settings.recruitment.biology_year) == (0.8, 2003)
    assert (settings.recruitment.sd.value, settings.recruitment.sum_to_zero) == (0.001, False)


def test_unpenalised_recruits_are_free_unless_their_level_is_fixed(asap):
    asap.edit("stock.dat", "0 1  1 # first", "0 1  0 # first")
    assert asap.run().model.settings.recruitment is None
    asap.edit("stock.dat", "1 2 3 2 1 -1 1 -1", "1 2 3 2 1 -1 -1 -1")
    settings = asap.run().model.settings
    assert (settings.recruitment.sum_to_zero, settings.fixed["mean_recruitment"]) == (True, 100)


def test_fixed_parameters_and_catchability_walks(asap):
    asap.edit("stock.dat", "1 2 3 2 1 -1 1 -1", "-1 2 3 -2 -1 1 1 -1")
    settings = asap.run().model.settings
    assert settings.fixed["initial_abundance[3]"] == 60
    assert (settings.fixed["trawl.f[2001]"], settings.fixed["cpue.catchability[2001]"]) == (
        0.2,
        0.1,
    )
    assert settings.surveys["cpue"].catchability.walk_sd > 0


def test_names_stay_text(asap):
    asap.edit("stock.dat", "#$line", "#$=cmd|' /c x'.[1]")
    assert list(asap.run().model.settings.fisheries) == ["trawl", "cmd_c_x_1"]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("3 2001 3 2", "999999999 2001 3 2", "the number of years"),
        ("0 0.25 #", "0 1+1 #", "fraction of the year before spawning"),
        ("1 2 1 2 1 2 2 1", "1 2 1 2 1 2 2 3", "pointer"),
        ("2003 30", "2013 30", "index 1 for 2003"),
        ("-23456", "7", "the check value"),
    ],
)
def test_malformed(asap, old, new, expected):
    line = asap.edit("stock.dat", old, new)
    with pytest.raises(sca.InputError, match=f"stock.dat, line {line}: expected .*{expected}"):
        asap.run()
    assert not asap.output.exists()
