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
    for words in ("index unused", "borrows fleet 1", "CV of 100", "Negative numbers", "closed"):
        assert asap.lists(words)


def test_three_selectivity_options_and_penalties(asap):
    settings = asap.run().model.settings
    trawl, line = settings.fisheries.values()
    assert (trawl.selectivity.form, trawl.selectivity.full) == ("by-age", [3])
    assert list(trawl.blocks) == ["from_2002"]  # block 1 returns in 2003 as the same parameters
    assert trawl.blocks["from_2002"].selectivity.form == "logistic"
    assert line.selectivity.form == "double-logistic"
    assert settings.fixed["trawl.selectivity[2]"] == 0.6
    assert (settings.fixed["trawl.from_2002.slope"], settings.fixed["line.l50_down"]) == (2, 2.5)
    assert settings.priors["trawl.selectivity[1]"].sd == approx(SD / 2)
    assert settings.priors["line.slope_down"].median == 4
    assert settings.priors["recruitment"].sd == approx(SD)
    assert (trawl.catchability.walk_sd, line.catchability.walk_sd) == approx((0, SD / 2))


def test_dead_discards_join_the_catch(asap):
    weight = asap.run().model.settings.fisheries["line"].weight
    assert asap.column("catch", "catch", "fleet == 'line'") == [22, 23, 0]
    # 20 t landed at a mean 2 kg is 5, 2.5 and 2.5 fish; 2 t discarded at 0.5 kg is 4 more.
    assert asap.column("ages", "count", "fleet == 'line' and year == 2001") == [9, 2.5, 2.5]
    # Without a sample: half of age 1 is released, and half of those die.
    assert asap.column("ages", "count", "fleet == 'line' and year == 2002") == [6, 4, 2]
    own = asap.column("schedules", "value", f"schedule == '{weight}' and year == 2001")
    assert own == approx([(0.5 * 1 + 0.25 * 0.5) / 0.75, 2, 4])
    assert asap.lists("dead discards (5 in all)")


def test_discards_that_asap_does_not_fit_stay_out(asap):
    asap.edit("stock.dat", "1 1  0 1 # lambdas", "1 1  0 0 # lambdas")
    asap.run()
    assert asap.column("catch", "catch", "fleet == 'line'") == [20, 20, 0]
    assert asap.lists("discard totals of 2001-2002")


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
