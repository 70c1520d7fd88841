"""SS3's forecast file as a scenario file, and its .par file as a table of parameters."""

import math
import re
import tomllib

import pytest
from pytest import approx
from ss3_files import DATA, before, blocks, estimates, line, put, short

import sca
from sca.advice.scenarios.checks import read_scenarios


def forecast(files, **lines):
    """The scenario file, once `sca project` has accepted it. Keywords are the lines' comments."""
    for comment, text in lines.items():
        put(files, comment.replace("_", " "), text, name="forecast.ss")
    imported = files.run()
    read_scenarios(imported.scenarios, imported.model)
    return tomllib.loads(imported.scenarios.read_text())


def test_the_policy_follows_the_given_catches(annual):
    levels = {"ssb_trigger": 0.4, "ssb_limit": 0.1}
    rule = {key: {"of": "unfished", "share": share} for key, share in levels.items()}
    assert forecast(annual) == {
        "years": 4,
        "max_f": 3,
        "status_quo_years": {"first": 2004, "last": 2006},
        "interim": {"year": 2007, "catch": {"trawl": [55], "line": [8]}},
        "scenarios": {"forecast": {"f_spr_multiplier": 0.9, "rule": rule}},
    }
    points = sca.load(annual.output).settings.reference_points
    assert (points.spr_percent, points.ssb_target.share) == ([45], 0.4)


@pytest.mark.parametrize(
    ("basis", "expected"),
    [
        (2, {"f_msy_multiplier": 1}),
        # At steepness 0.7 and 40% of unfished SSB, recruits are 1.12 / 1.3 of R0.
        (3, {"f_spr_multiplier": 1, "spr_percent": approx(40 * 1.3 / 1.12, abs=1e-3)}),
        (4, {"f_multiplier": 1}),
        (5, {"apical_f": 0.2}),
        (0, {"f_multiplier": 1}),
    ],
)
def test_each_basis_of_f(annual, basis, expected):
    file = forecast(annual, forecast=str(basis), rule="0 0.4 0.1 0.9")
    assert file["scenarios"]["forecast"] == expected


def test_f01_leaves_no_biomass_target(annual):
    put(annual, "benchmarks, MSY", "2 2", name="forecast.ss")
    assert annual.run().model.settings.reference_points.ssb_target is None
    assert annual.lists("The benchmark F0.1")


def test_buffers_by_year_shares_and_listed_years(annual):
    annual.edit("forecast.ss", "-2 0 -2 0 -999 0 # years to average\n0", "-12345 #")
    before(annual, "rule", "11 1 -1 0", "12 1 2002 2004", "-9999 0 0 0", name="forecast.ss")
    lines = {
        "rule": "1 0.4 0.1 -1\n2007 1\n2009 0.8\n-9999 0",
        "loops,_recruitment,_anchor": "3 3 4 1 3",
        "relative_F,_basis_of_caps": "2 2\n1 1 3\n1 2 1\n-9999 0 0",
        "fleet_caps": "1 500\n-9999 -1",
    }
    file = forecast(annual, **lines)
    policy = file["scenarios"]["forecast"]
    assert policy["f_spr_multiplier"] == [1, 0.8, 0.8]
    assert policy["shares"] == {"trawl": 0.75, "line": 0.25}
    assert policy["rule"]["ssb_trigger"] == {"of": "msy", "share": 0.4}
    assert file["recruitment"] == {"method": "resample", "years": {"first": 2002, "last": 2004}}
    assert annual.lists("caps on catch by fleet") and annual.lists("lowers F in a straight line")


def test_an_allocation_and_catches_that_are_no_interim(annual):
    annual.edit("forecast.ss", "2007 1 2 8", "2007 1 2 8\n2009 1 2 5")
    lines = {"first_capped_year,_implementation_error": "2008 0.1"}
    file = forecast(annual, groups="1 2\n2 1\n-9999 -1\n2008 1 4\n-9999 0 0", **lines)
    policy = file["scenarios"]["forecast"]
    assert policy["catch_shares"] == {"trawl": 0.8, "line": 0.2}
    assert policy["implementation_sd"] == 0.1
    assert annual.lists("1 of the forecast's given catches")


@pytest.mark.parametrize("is_open", [True, False])
def test_only_an_open_fishery_misses_its_interim_catch(annual, is_open):
    annual.edit("forecast.ss", "2007 1 2 8\n", "")
    if not is_open:
        data = annual.folder / DATA
        data.write_text(re.sub(r"(?m)^(200[4-6] 1 2) \S+", r"\1 0", data.read_text()))
    annual.run()
    assert annual.lists("without a given catch: line") == is_open


def test_without_a_forecast_there_are_no_late_deviations(annual):
    put(annual, "forecast", "-1", name="forecast.ss")
    imported = annual.run()
    assert imported.scenarios is None
    assert imported.model.settings.recruitment.deviations[-1].last == 2005


def test_recruitment_does_not_vary_if_the_forecasts_deviations_are_held(annual):
    put(annual, "early start, its phase, late phase, lambda", "-2 3 -4 1")
    assert forecast(annual)["recruitment"] == {"sd": 0}
    assert not annual.lists("varies at random")


def test_a_faulty_forecast_is_listed_and_replaces_no_file(annual):
    put(annual, "rule", "2 0.4 x 0.9", name="forecast.ss")
    annual.output.mkdir()
    (annual.output / "scenarios.toml").write_text("mine")
    assert annual.run().scenarios is None
    assert annual.lists("forecast.ss, line 9: expected the control rule's cutoff")
    assert (annual.output / "scenarios.toml").read_text() == "mine"


@pytest.fixture
def with_par(sample):
    return sample("ss3-annual")


@pytest.mark.parametrize("name", ["ss3.par", "ss.par"])
def test_estimates_are_written_but_not_started_from(with_par, name):
    (with_par.folder / "ss3.par").rename(with_par.folder / name)
    imported = with_par.run()
    found = estimates(imported)
    assert found["unfished_recruitment"] == approx(math.exp(6.9))
    assert [found[f"recruitment_deviation[{y}]"] for y in (2000, 2001, 2006)] == [-0.2, 0.3, 0.02]
    assert (found["k[female]"], imported.model.settings.starts["k[female]"]) == (0.41, 0.4)


def test_the_starter_file_can_start_from_the_par(with_par):
    put(with_par, "start from the .par", "1", name="starter.ss")
    starts = with_par.run().model.settings.starts
    assert (starts["k[female]"], starts["recruitment_deviation[2003]"]) == (0.41, -0.4)
    with_par.edit("ss3.par", " 0.1 -0.2", " 0.1")
    with pytest.raises(sca.InputError, match=r"expected 2 value\(s\) of recdev_early"):
        with_par.run()


def test_a_fixed_value_that_the_par_contradicts_is_listed(with_par):
    put(with_par, "M", line(0.25))
    assert with_par.run().model.settings.stock.natural_mortality.value == 0.3
    assert with_par.lists("M of females (line 12), 0.3 and not 0.25")


def test_f_and_changes_are_found_in_the_par(with_par):
    put(with_par, "F method", "2 3 0.05 1 0")
    put(with_par, "width", line(10, 2, "1 30", changes="0 2 2005 2009 3 1 1"))
    before(with_par, "2D AR1", short(1, 2), short(2, 2), short(0.5), short(0))
    more = [f"# selparm[{k}]:\n{v}" for k, v in enumerate((1.1, 2.2, 0.5, 0), 13)]
    more += [f"# F_rate[{k}]:\n0.{k}" for k in range(1, 9)] + ["# parm_dev[1]:\n 0.7 0.8 0 0 0"]
    with_par.edit("ss3.par", "# checksum999:", "\n".join([*more, "# checksum999:"]))
    found = estimates(with_par.run())
    names = ("trawl.f[2006]", "line.f[2002]", "trawl.width.block[2005]")
    assert [found[name] for name in names] == [0.6, 0.7, 2.2]
    assert found["trawl.width.deviation[2006]"] == 0.8


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("0.41", "0,41", "line 11: expected a number, but found '0,41'"),
        ("# MGparm[4]:\n0.41\n", "", "expected MGparm[4]"),
        ("999:\n999", "999:", "expected 999 as its last value"),
    ],
)
def test_a_faulty_par_is_listed_and_not_used(with_par, old, new, expected):
    with_par.edit("ss3.par", old, new)
    assert with_par.run().parameters is None
    assert with_par.lists(expected)


def test_a_par_of_another_model_is_not_used(with_par):
    put(with_par, "K", line(0.4, 2, "0.1 1", changes=blocks(0)))
    assert with_par.run().parameters is None
    assert with_par.lists("expected 24 value(s) of MGparm for this control file, but found 22")
