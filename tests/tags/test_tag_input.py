"""The tables and keys of tags, as `sca check` reads them. All data are made up."""

import subprocess
import sys

import area_stocks
import numpy as np
import pandas as pd
import pytest
from stocks import grid, small_design
from tagged_stocks import releases, tagged

import sca
from sca.posterior.design import build_design
from sca.posterior.rows import likelihood_rows

ONE = {"cohort": "c2004", "year": 2005, "fleet": "trawl", "recaptured": 12}
BATCH = {"cohort": "c2004", "year": 2004, "age": 2, "released": 100}
IN_PLACE = {"area": "north", "season": "summer"}


def table(usual, *changes):
    return pd.DataFrame([usual | change for change in changes or [{}]])


def in_seasons(changes=None, batch=IN_PLACE, recaptures=()):
    settings = area_stocks.settings_of("seasons", changes)
    tables = area_stocks.tables_of(settings) | {"tag_releases": table(BATCH, batch)}
    return sca.load(settings, tables | {"tag_recaptures": table(ONE, *recaptures)})


def cells(model, *columns):
    rows = likelihood_rows(model.spec)["tag_recaptures"]
    return rows[list(columns)].to_numpy().tolist()


def test_an_absent_row_is_a_zero_and_an_empty_cell_is_unknown():
    given = table(ONE, {}, {"year": 2006, "recaptured": np.nan}, {"year": 2010, "recaptured": 2})
    given["cohort"] = "C2004"
    changes = {"tags.years_followed": 3, "tags.mixing_period": 1}
    model = tagged(changes, tag_releases=table(BATCH), tag_recaptures=given)
    assert cells(model, "year", "observed", "weight") == [[2004, 0, 0], [2005, 12, 1], [2007, 0, 1]]
    assert "Of 14 recaptures, these are not fitted: 2 after tags.years_followed." in model.notices
    longer = model.with_settings({"tags.years_followed": 6})
    assert cells(longer, "observed") == [[0], [12], [0], [0], [0], [2]]


def test_a_wide_table_and_old_fish_give_the_same_releases():
    wide = pd.DataFrame([{"Cohort": 7, "Year": 2004, "2": 100, "3": None, "5": 30, "8+": 12}])
    found = tagged(tag_releases=wide).tables["tag_releases"]
    assert found[["cohort", "age", "released"]].to_numpy().tolist() == [["7", 2, 100], ["7", 5, 42]]


def test_the_mixing_period_counts_seasons_and_takes_any_row_that_it_touches():
    """Released in summer. The trawl is closed in 2004, and the nets fish in spring and summer."""
    changes = {"tags": {"mixing_period": 4, "years_followed": 1}}
    model = in_seasons(changes, recaptures=[{"season": "summer"}])
    assert cells(model, "year", "fleet", "season", "weight") == [
        [2004, "nets", "", 0],
        [2004, "hooks", "", 0],
        [2005, "trawl", "winter", 0],
        [2005, "trawl", "spring", 0],
        [2005, "trawl", "summer", 1],
        [2005, "trawl", "autumn", 1],
        [2005, "nets", "", 0],
        [2005, "hooks", "", 0],
    ]


def test_tags_that_outran_the_routes_are_named_and_not_fitted():
    """Released in the north in spring. The way south opens only at the end of autumn."""
    batch = {"area": "north", "season": "spring"}
    model = in_seasons(batch=batch, recaptures=[{"fleet": "nets", "year": 2004}])
    nets = [row[1:] for row in cells(model, "fleet", "year", "weight") if row[0] == "nets"]
    assert nets[:2] == [[2004, 0], [2005, 1]]
    assert any(notice.startswith("12 tags came back from another area") for notice in model.notices)


def test_rates_can_be_tied_and_a_prior_frees_one_that_is_held():
    prior = {"dist": "beta", "a": 2.0, "b": 20.0}
    tied = {"tags.nets.reporting": "tags.trawl.reporting"}
    model = in_seasons({"tied": tied, "priors": {"tags.initial_loss": prior}})
    free = {str(p.key): p for p in model.spec.parameters if not p.fixed}
    assert "tags.nets.reporting" not in free and 0 < free["tags.initial_loss"].start < 1
    at = build_design(model.spec).tags.positions.reporting[0]
    assert at[0] == at[1] != at[2]


def split(*recaptures, **tags):
    """The trawl's catch is given by area, and so it becomes two fleets."""
    settings = area_stocks.settings_of("plain", {"tags": tags, "fisheries.nets": None})
    tables = area_stocks.tables_of(settings)
    del settings["fisheries"]["trawl"]["area"]
    tables["catch"] = pd.concat(tables["catch"].assign(area=x) for x in ("north", "south"))
    tables["tag_releases"] = table(BATCH, {"area": "north"})
    return sca.load(settings, tables | {"tag_recaptures": table(ONE, *recaptures)})


def test_a_row_of_a_split_fishery_finds_its_part():
    model = split({"area": "South"}, {"fleet": "trawl_north", "recaptured": 5})
    found = [row for row in cells(model, "fleet", "observed") if row[1]]
    assert found == [["trawl_north", 5], ["trawl_south", 12]]
    assert [x for x in model.priors()["name"] if "reporting" in x] == ["tags.trawl.reporting"]
    own = split({"area": "south"}, reporting={"trawl": 0.3, "trawl_south": 0.6}).priors()
    assert own.loc[own["name"].str.endswith("reporting"), "start"].tolist() == [0.3, 0.6]
    with pytest.raises(sca.InputError, match="could be of 'trawl_north' and 'trawl_south'"):
        split({})


def test_a_fishery_that_reports_nothing_has_no_rows_and_no_rate():
    model = in_seasons({"tags": {"reporting": {"nets": 0, "hooks": 0.4}}})
    assert {fleet for (fleet,) in cells(model, "fleet")} == {"trawl", "hooks"}
    priors = model.priors().set_index("name")["prior"].filter(like="reporting")
    assert priors.to_dict() == {
        "tags.trawl.reporting": "beta(a=2, b=2)",
        "tags.hooks.reporting": "fixed at 0.4",
    }


@pytest.mark.parametrize(
    ("batches", "recaptures", "said"),
    [
        ([{}], [{"cohort": "c04"}], "row 2, column 'cohort'.*no fish in cohort 'c04'"),
        ([{}], [{"year": 2003}], "row 2.*had not been released"),
        ([{}], [{}, {}], "row 3.*duplicate of row 2"),
        ([{}], [{"fleet": "spring"}], "'spring' is not a fishery"),
        ([{}], [{"recaptured": -1}], "column 'recaptured'"),
        ([{}], [{"area": "north"}], "the stock has no areas"),
        ([{}, {"year": 2005}], [{}], "row 3.*released at another time in row 2"),
        ([{"year": 1999}], [{}], "outside the stock's years"),
        ([{"age": 0}], [{}], "no fish of age 0"),
        ([{"age": "3+"}], [{}], "ages go on to 5"),
        ([{"released": None}], [{}], "column 'released'.*empty"),
        ([{"timing": 5}], [{}], "column 'timing'.*below 1"),
        ([{"sex": "male"}], [{}], "the stock has no sexes"),
        ([{"released": 0}], [{}], "no tagged fish were released"),
    ],
)
def test_a_fault_in_a_table_is_named_once(batches, recaptures, said):
    with pytest.raises(sca.InputError, match=said) as caught:
        tagged(tag_releases=table(BATCH, *batches), tag_recaptures=table(ONE, *recaptures))
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("changes", "batch", "recaptures", "said"),
    [
        ({}, {"season": "summer"}, [{}], "no column 'area'"),
        ({}, IN_PLACE | {"age": 1, "season": "winter"}, [{}], "settle in a later season"),
        ({}, IN_PLACE, [{"area": "east"}], "'trawl' does not fish in 'east'"),
        ({}, IN_PLACE, [{"area": "north"}, {"year": 2006}], "other rows of 'trawl' give"),
        ({}, IN_PLACE, [{"year": 2004}], "'trawl' was closed in 2004"),
        ({}, IN_PLACE, [{"fleet": "released"}], "only tags on landed fish"),
        ({"movement.down": None}, IN_PLACE, [{"fleet": "nets"}], "no route leads here"),
    ],
)
def test_a_fault_of_place_is_named(changes, batch, recaptures, said):
    with pytest.raises(sca.InputError, match=said):
        in_seasons(changes, batch, recaptures)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"tags.reporting": {"trawls": 0.5}}, "tags.reporting.trawls.*Did you mean 'trawl'"),
        ({"tags.reporting": 80}, "tags.reporting"),
        ({"tags.initial_loss": 1}, "tags.initial_loss"),
        ({"tags.chronic_loss": {"value": 0, "estimate": True}}, "best guess above 0"),
        ({"likelihood.forms.tag_recaptures": "normal"}, "cannot be named here"),
        ({"likelihood.estimate_sd": ["tag_recaptures"]}, "cannot be named here"),
    ],
)
def test_a_fault_in_a_key_is_named(changes, said):
    with pytest.raises(sca.InputError, match=said):
        tagged(changes)


GUESS = {"value": 0.1, "estimate": True}
STEADY = grid(cohort="c2003", year=range(2003, 2013), fleet="trawl", recaptured=20)


@pytest.mark.parametrize(
    ("changes", "recaptures", "said"),
    [
        ({"tags.initial_loss": GUESS, "tags.reporting": 0.5}, STEADY, None),
        ({"tags.initial_loss": GUESS}, STEADY, "tags.initial_loss from the reporting rates"),
        (
            {"tags": {"initial_loss": GUESS, "tagging_mortality": GUESS, "reporting": 0.5}},
            STEADY,
            "tags.initial_loss from tags.tagging_mortality,",
        ),
        ({"tags.chronic_loss": GUESS, "stock.natural_mortality": GUESS}, STEADY, "loss from M"),
        ({}, STEADY[:-1], "returned no tags in 2012"),
        ({}, STEADY[:0], "'trawl' returned no tags, and"),
        ({}, STEADY.assign(recaptured=200), "More tags came back from cohort 'c2003'"),
        ({"tags.reporting": 0}, STEADY[:0], "No recaptures are fitted"),
    ],
)
def test_what_may_mislead_gets_a_notice(changes, recaptures, said):
    notices = tagged(changes, tag_recaptures=recaptures).notices
    assert [said in notice for notice in notices] == ([True] if said else [])


def test_a_model_without_tags_has_none_of_their_arrays():
    assert build_design(sca.load(*small_design()).spec).tags is None


@pytest.mark.long
def test_a_saved_model_is_checked_without_jax(tmp_path):
    path = tagged(tag_releases=releases(), tag_recaptures=STEADY).save(tmp_path / "model")
    code = "import sys, sca; print(sca.check(sys.argv[1])['data_years'], 'jax' in sys.modules)"
    said = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True).stdout
    assert "'tag_recaptures': [2003, " in said
    assert said.endswith("False\n")
