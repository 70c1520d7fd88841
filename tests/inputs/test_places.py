"""The `area` and `season` columns. Each model is held against the one that a user would write."""

import pandas as pd
import pytest
import tomli_w
from place_stocks import AGES, AREAS, SEASONS, YEARS, keys, lake, numbered, tables
from stocks import grid

import sca
from sca.inputs.model_file import as_written
from sca.studies.changed_models.peels import peel

CATCH, INDEX, SAMPLES = (tables()[name] for name in ("catch", "index", "ages"))
PRIOR = {"dist": "lognormal", "median": 0.5, "sd": 0.1}
WHOLE_AGES = numbered(grid(fleet="trawl", year=YEARS, age=AGES, sample_size=50), "count")
BY_SEASON = numbered(
    grid(fleet="trawl", area=AREAS, season=["spring", "rest"], year=YEARS, sd=0.05), "catch"
)
DISCARDS = {"discards.small": {"fishery": "trawl", "catch_in": "biomass", "mortality": 0.5}}


def renamed(table):
    return table.assign(fleet=table["fleet"] + "_" + table["area"]).drop(columns="area")


def assert_same(one, other, settings=True):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, other.tables[name], obj=name)
    pd.testing.assert_frame_equal(one.priors(), other.priors())
    assert not settings or one.settings == other.settings


def said(model):
    return " ".join(model.notices)


def values(model, kind, fleet, column=None):
    table = model.tables[kind]
    return table.loc[table["fleet"] == fleet, column or kind].tolist()


def follows(name):
    return {"form": "shared", "same_as": name}


def test_a_split_model_is_the_one_written_out_by_hand():
    trawl, net = {"catch_in": "biomass"}, {"index_in": "numbers"}
    fisheries = {
        "trawl_north": trawl | {"area": "north"},
        "trawl_south": trawl | {"area": "south", "selectivity": follows("trawl_north")},
    }
    surveys = {
        "net_north": net | {"area": "north"},
        "net_south": net | {"area": "south", "selectivity": follows("net_north")},
    }
    for name, own in (fisheries | surveys).items():
        own["split_from"] = name.partition("_")[0]
    given = {name: renamed(table) for name, table in tables().items()}
    model = lake()
    assert_same(model, sca.load(keys({"fisheries": fisheries, "surveys": surveys}), given))
    assert values(model, "catch", "trawl_south") == [107, 108, 109, 110, 111, 112]
    assert "fisheries.trawl: it is split into 'trawl_north' and 'trawl_south'" in said(model)
    assert "not used" not in said(model)


def test_a_fleet_of_one_place_keeps_its_name():
    catch = CATCH.query("area == 'south'").assign(area=" South", season=2)
    model = lake(SEASONS, catch=catch, ages=WHOLE_AGES)
    trawl = model.settings.fisheries["trawl"]
    assert (trawl.area, trawl.season, trawl.split_from) == ({"south": 1.0}, ["rest"], None)
    assert "its rows put it in area 'south' and season 'rest'" in said(model)
    assert "2 as rest" in said(model)


def test_all_stands_for_every_area():
    model = lake(catch=CATCH.query("area == 'south'").assign(area="All"), ages=WHOLE_AGES)
    assert model.settings.area_shares("trawl") == {"north": 1.0, "south": 1.0}


def test_areas_and_seasons_together():
    shut = (BY_SEASON["area"] == "south") & (BY_SEASON["season"] == "spring")
    catch = BY_SEASON.assign(catch=BY_SEASON["catch"].mask(shut, 0))
    model = lake(SEASONS, catch=catch, ages=None)
    places = {x: ([*own.area], own.season) for x, own in model.settings.fisheries.items()}
    assert places == {
        "trawl_north_spring": (["north"], ["spring"]),
        "trawl_north_rest": (["north"], ["rest"]),
        "trawl_south_rest": (["south"], ["rest"]),
    }
    assert values(model, "catch", "trawl_south_rest") == [19, 20, 21, 22, 23, 24]
    assert "only zeros or empty cells in area 'south' and season 'spring'" in said(model)
    assert_same(model, model.with_data(catch=catch))


def test_early_years_may_be_whole_and_later_ones_by_season():
    catch = grid(fleet="trawl", area="north", season=["all", "spring", "rest"], year=YEARS, sd=0.1)
    catch["catch"] = 9.0 * ((catch["season"] == "all") == (catch["year"] < 2004))
    model = lake(SEASONS, catch=catch, ages=WHOLE_AGES)
    assert model.settings.fisheries["trawl_all"].season is None
    assert values(model, "catch", "trawl_spring") == [0, 0, 0, 9, 9, 9]
    assert set(values(model, "ages", "trawl_all", "year")) == {2001, 2002, 2003}
    assert set(model.tables["averaged_years"]["over_fleet"]) == {"trawl_spring", "trawl_rest"}


def test_without_areas_the_columns_stay_unused():
    north = {name: table.query("area == 'north'") for name, table in tables().items()}
    model = sca.load(keys({"stock.areas": None}), {x: t.assign(season=1) for x, t in north.items()})
    assert "catch table: these columns are not used: 'area', 'season'." in model.notices
    assert list(model.settings.fleets) == ["trawl", "net"]
    assert "not used: 'season'" in said(lake(catch=CATCH.assign(season="spring")))


def test_a_row_after_the_last_year_makes_no_fleet():
    index = INDEX.query("area == 'north'")
    late = pd.concat([index, index.tail(1).assign(year=2007, area="south")])
    for last in (2006, "latest"):
        model = lake({"stock.years.last": last}, index=late, ages=None)
        assert list(model.settings.surveys) == ["net"] and model.settings.stock.years.last == 2006


def test_discards_blocks_and_second_curves_follow_the_split():
    late = {"years": {"first": 2004, "last": 2006}, "selectivity": "logistic"}
    changes = DISCARDS | {
        "fisheries.trawl.blocks.late": late,
        "fisheries.trawl.age_selectivity": "logistic",
        "surveys.net.selectivity": follows("trawl.late"),
        "surveys.net.age_selectivity": follows("trawl"),
        "stock.initial": {"equilibrium": "fished", "fisheries": ["trawl"]},
    }
    released = CATCH.assign(fleet="small", catch=CATCH["catch"] / 10)
    model = lake(changes, catch=pd.concat([CATCH, released]))
    settings = model.settings
    assert settings.discards["small_south"].fishery == "trawl_south"
    assert values(model, "catch", "small_south")[0] == 10.7
    assert settings.stock.initial.fisheries == ["trawl_north", "trawl_south"]
    for name in settings.fleets:
        shared = ["small_north"] if "small" in name else ["trawl_north.late", "trawl_north.age"]
        assert [curve.name for curve in settings.curves_in(name, 2005)] == shared
    assert settings.curve_in("trawl_south", 2002).name == "trawl_north"


NAMED = {
    "priors": {"net_south.catchability": PRIOR | {"sd": 0.7}, "net.catchability": PRIOR},
    "fixed": {"trawl.l50": 2.2, "trawl.f[2002]": 0.1},
    "weights": {"ages.net": 0.5, "catch.trawl": 2.0},
    "likelihood": {
        "estimate_sd": ["index.net", ["catch.trawl"]],
        "stated_sd": {"catch.trawl.sd": 0.07},
        "forms": {"ages.trawl": "dirichlet-multinomial"},
    },
    "changes": {"net.l50": {"blocks": {"years": [{"first": 2004, "last": 2006}]}}},
    "random_effects": {"catchability": {"net": {}}, "selectivity": {"trawl": {}}},
}


def test_what_is_said_of_the_fleet_holds_for_its_parts():
    model = lake(NAMED, ages=SAMPLES.query("fleet == 'trawl' or area == 'south'"))
    settings = model.settings
    assert settings.fixed == {
        "trawl_north.l50": 2.2,
        "trawl_north.f[2002]": 0.1,
        "trawl_south.f[2002]": 0.1,
    }
    sds = {name: prior.sd for name, prior in settings.priors.items()}
    assert sds == {"net_north.catchability": 0.1, "net_south.catchability": 0.7}
    assert settings.weights == {
        "ages.net_south": 0.5,
        "catch.trawl_north": 2,
        "catch.trawl_south": 2,
    }
    assert {own.name: len(own.sources) for own in model.spec.dispersions} == {
        "index.net_north.sd": 1,
        "index.net_south.sd": 1,
        "catch.trawl_north.sd": 2,
        "ages.trawl_north.theta": 1,
        "ages.trawl_south.theta": 1,
    }
    assert settings.likelihood.stated_sd == {"catch.trawl_north.sd": 0.07}
    assert list(settings.changes) == ["net_north.l50"]
    assert list(settings.random_effects.catchability) == ["net_north", "net_south"]
    assert list(settings.random_effects.selectivity) == ["trawl_north"]


def test_ties_and_offsets_go_place_by_place():
    index = pd.concat([INDEX, INDEX.assign(fleet="seine")])
    seine = {"surveys.seine": {"index_in": "numbers"}}
    tied = lake(seine | {"tied": {"seine.catchability": "net.catchability"}}, index=index)
    assert tied.settings.tied == {f"seine_{x}.catchability": f"net_{x}.catchability" for x in AREAS}
    offset = lake(seine | {"offsets": {"seine.catchability": "net.catchability"}}, index=index)
    assert offset.settings.offsets["seine_south.catchability"].base == "net_south.catchability"
    one = lake({"tied": {"net.catchability": "net_north.catchability"}})
    assert one.settings.tied == {"net_south.catchability": "net_north.catchability"}


def test_a_split_model_goes_round(tmp_path):
    ages = pd.concat([WHOLE_AGES, SAMPLES.query("fleet == 'net'")])
    model = lake(NAMED | {"likelihood": {}}, ages=ages)
    saved = sca.load(model.save(tmp_path / "saved"))
    assert_same(model, saved, settings=False)
    assert as_written(saved.settings) == as_written(model.settings) | {"data": "data"}
    assert_same(model, model.with_settings({}))
    assert_same(model, model.with_data(**tables(ages=ages)))
    assert_same(model, model.with_data(ages=model.tables["ages"]))
    # Samples by area in place of those of the whole fleet are no longer predicted from both.
    assert model.with_data(ages=SAMPLES).tables["averaged_years"].empty
    early = {x: table.query("year <= 2005") for x, table in tables(ages=ages).items()}
    peeled, direct = (
        peel(model, 1),
        lake(NAMED | {"likelihood": {}, "stock.years.last": 2005}, **early),
    )
    assert_same(peeled, direct, settings=False)


@pytest.mark.parametrize(
    "changes",
    [
        {"fisheries.trawl.catch_in": "numbers"},
        {"surveys.net.selectivity": {"form": "by-age", "full": [4]}, "changes.net.l50": None},
        {"surveys.net.selectivity": follows("trawl"), "changes.net.l50": None},
        {"fixed.trawl.l50": 3.0, "fixed.net.slope": 1.0},
        {"weights.catch.trawl": None, "weights.ages.net": 4.0},
        {"random_effects.catchability.net.sd": 0.3},
        {"changes.net.l50.blocks.by": "factor"},
    ],
)
def test_a_loaded_model_is_changed_by_the_fleets_own_name(changes):
    later = lake(NAMED).with_settings(changes)
    assert_same(later, sca.load(keys(NAMED), tables(), changes))


def test_the_part_that_began_first_holds_the_curves():
    late = (CATCH["area"] == "north") & (CATCH["year"] < 2006)
    model = lake(catch=CATCH.assign(catch=CATCH["catch"].mask(late, 0)), ages=WHOLE_AGES)
    assert model.settings.curve_in("trawl_north", 2006).name == "trawl_south"
    assert list(peel(model, 1).settings.fisheries) == ["trawl_south"]


def test_a_sample_of_the_whole_fishery_is_predicted_from_its_open_parts():
    shut = (CATCH["area"] == "north") & (CATCH["year"] == 2002)
    own = SAMPLES.query("fleet == 'trawl' and area == 'north' and year == 2003")
    ages = pd.concat([WHOLE_AGES.query("year <= 2003").assign(area="all"), own])
    model = lake(catch=CATCH.assign(catch=CATCH["catch"].mask(shut, 0)), ages=ages)
    assert model.tables["averaged_years"][["fleet", "year", "over_fleet"]].to_numpy().tolist() == [
        ["trawl_north", 2001, "trawl_north"],
        ["trawl_north", 2001, "trawl_south"],
        ["trawl_south", 2003, "trawl_north"],
        ["trawl_south", 2003, "trawl_south"],
    ]
    assert values(model, "ages", "trawl_south", "count") == [5, 6, 7, 8, 9, 10, 11, 12]
    assert "compared with the sum of their catches" in said(model)


def test_fleets_own_sheets_and_a_workbook(tmp_path):
    wide = SAMPLES.pivot(index=["fleet", "area", "year"], columns="age", values="count")
    wide = wide.reset_index().rename(columns={"area": "Basin"})
    effort = CATCH.assign(effort=CATCH["catch"] / 50)
    sheets = {
        "Harvest": CATCH[["area", "year", "catch"]].rename(columns={"catch": "trawl"}),
        "Effort": effort[["year", "area", "effort"]],
        "Trawl ages": wide.query("fleet == 'trawl'").drop(columns="fleet"),
        "Net ages": wide.query("fleet == 'net'").drop(columns="fleet"),
        "index": INDEX,
    }
    with pd.ExcelWriter(tmp_path / "lake.xlsx") as book:
        for name, sheet in sheets.items():
            sheet.to_excel(book, sheet_name=name, index=False)
    by_age = {"sample_size": 50, "columns": {"area": "Basin"}}
    changes = {
        "data": "lake.xlsx",
        "fisheries.trawl.catch": {"sheet": "Harvest", "sd": 0.05},
        "fisheries.trawl.effort": "Effort",
        "fisheries.trawl.catch_at_age": by_age | {"sheet": "Trawl ages"},
        "surveys.net.index_at_age": by_age | {"sheet": "Net ages"},
    }
    (tmp_path / "model.toml").write_text(tomli_w.dumps(keys(changes)))
    assert_same(sca.load(tmp_path), lake(catch=effort), settings=False)


def test_where_may_choose_areas_or_something_else():
    three = {x: pd.concat([t, t.head(1).assign(area="east")]) for x, t in tables().items()}
    assert_same(lake({"tables.where.area": AREAS}, **three), lake())
    catch = CATCH.assign(area=CATCH["area"].map({"north": "MU1", "south": "MU2"}))
    changes = {"tables.catch.where.area": "MU2", "fisheries.trawl.area": "south"}
    assert values(lake(changes, catch=catch, ages=None), "catch", "trawl")[0] == 107


WEIGHTS = numbered(grid(schedule="w", area=AREAS, age=AGES), "value")


def weights(model, name):
    return model.tables["schedules"].query("schedule == @name and year == 2001")["value"].tolist()


def test_schedules_by_area():
    changes = {"stock.weight": "w", "fisheries.trawl.weight": "w"}
    model = lake(changes, schedules=WEIGHTS)
    stock = model.settings.stock
    assert [weights(model, stock.areas[x].weight) for x in AREAS] == [[1, 2, 3, 4], [5, 6, 7, 8]]
    assert model.settings.fisheries["trawl_south"].weight == stock.areas["south"].weight
    assert_same(model, model.with_data(schedules=WEIGHTS))
    sheet = WEIGHTS.pivot(index="area", columns="age", values="value").reset_index()
    own = lake({"stock.weight": {"sheet": "Weights"}}, Weights=sheet)
    assert weights(own, own.settings.stock.areas["south"].weight) == [5, 6, 7, 8]


def test_a_schedules_rows_with_no_area_serve_the_other_areas():
    model = lake({"stock.natural_mortality": "w"}, schedules=WEIGHTS.replace({"north": None}))
    stock = model.settings.stock
    assert weights(model, stock.natural_mortality.value) == [1, 2, 3, 4]
    assert stock.areas["north"].natural_mortality is None
    assert weights(model, stock.areas["south"].natural_mortality) == [5, 6, 7, 8]


def with_cell(table, row, column, value):
    """`row` is as a spreadsheet numbers it."""
    table = table.astype({column: object}).reset_index(drop=True)
    table.loc[row - 2, column] = value
    return table


NORTH, OLD = CATCH.query("area == 'north'"), {"equilibrium": "fished", "fisheries": ["trawl"]}
FAULTS = [
    (
        {"fisheries.trawl.area": "north"},
        {},
        "row 8, column 'area': the row puts 'trawl' in 'south'",
    ),
    ({"fisheries.trawl.area": AREAS}, {"catch": NORTH, "ages": None}, "no row of 'trawl' has data"),
    ({}, {"catch": with_cell(CATCH, 5, "area", "nroth")}, "row 5, .* Did you mean 'north'"),
    ({}, {"catch": with_cell(CATCH, 5, "area", None)}, "row 5, column 'area': the cell is empty"),
    ({}, {"ages": with_cell(SAMPLES, 9, "area", None)}, "row 9, column 'area': the cell is empty"),
    ({}, {"catch": with_cell(CATCH, 9, "catch", -1)}, "row 9, column 'catch': '-1' is negative"),
    ({}, {"catch": with_cell(CATCH, 9, "year", 2001)}, "row 9: a duplicate of row 8"),
    ({}, {"catch": with_cell(CATCH, 9, "area", "all")}, "row 9, .* would count twice"),
    ({}, {"catch": with_cell(CATCH, 9, "fleet", "trawls")}, "row 9, .* Did you mean 'trawl'"),
    ({}, {"catch": CATCH.head(0)}, "^catch table: fishery 'trawl' has no rows of catch"),
    ({}, {"catch": CATCH.drop(columns="year")}, "^catch table: there is no column 'year'"),
    ({"stock.weight": None}, {}, "^model, key 'stock.weight': is required"),
    ({}, {"catch": CATCH.drop(8)}, "'trawl' has no row for 2003 in south. Add a row with catch 0"),
    ({}, {"catch": NORTH}, "ages table, row 26, .* 'trawl' does not work in area 'south'"),
    ({}, {"ages": WHOLE_AGES.assign(fleet="net")}, "'net' is split by area, .* Add a column"),
    ({}, {"ages": pd.concat([SAMPLES, WHOLE_AGES.assign(area="all")])}, "row 98, .* count twice"),
    (SEASONS, {"ages": SAMPLES.assign(season=1)}, "catch of 'trawl' is not given by season"),
    (SEASONS, {"catch": CATCH.assign(season=3)}, "row 2, .* stock.seasons has no season '3'"),
    ({"surveys.trawl_south": {"index_in": "numbers"}}, {}, "the name 'trawl_south' is taken"),
    ({"fisheries.trawl.catch_in": None}, {}, "^model, key 'fisheries.trawl.catch_in': is required"),
    ({"surveys.net.last_age": 9}, {}, "^model, key 'surveys.net.last_age'"),
    ({"fixed.trawl.l5": 2.0}, {}, "key 'fixed.trawl.l5': no such parameter"),
    (
        {"stock.initial": OLD | {"catch": {"trawl": {"catch": 9.0, "sd": 0.1}}}},
        {},
        "Give each its own catch",
    ),
    (
        DISCARDS,
        {"catch": pd.concat([CATCH, NORTH.assign(fleet="small", area=None)])},
        "row 14, column 'area': 'small' is split by area",
    ),
    ({"stock.weight": "w"}, {"schedules": WEIGHTS.head(4)}, "schedule 'w' has no rows for 'south'"),
    ({"stock.spawning.m_before": "w"}, {"schedules": WEIGHTS}, "one value for several areas"),
    (
        {"stock.weight": "w", "stock.areas": {"north": {"weight": 1.0}, "south": {}}},
        {"schedules": WEIGHTS},
        "key 'stock.areas.north.weight': schedule 'w' has rows for 'north' too",
    ),
]


@pytest.mark.parametrize(("changes", "changed", "message"), FAULTS)
def test_faults_name_the_users_own_row_or_key(changes, changed, message):
    with pytest.raises(sca.InputError, match=message):
        lake(changes, **changed)


def test_a_loaded_model_refuses_what_it_cannot_split():
    model = lake(SEASONS, catch=BY_SEASON.query("area == 'north'"), ages=None)
    with pytest.raises(sca.InputError, match="load the model file again"):
        model.with_data(catch=BY_SEASON)
    with pytest.raises(sca.InputError, match="this fleet is split into 'trawl_spring' and"):
        model.with_settings({"fisheries.trawl.season": "rest"})


def test_the_summary_has_areas_seasons_and_routes():
    route = {"source": "north", "destination": "south", "season": "spring", "share": 0.1}
    changes = {"movement.down": route, "surveys.net.area": {"north": 2.0, "south": 1.0}}
    index = INDEX.query("area == 'north'").drop(columns="area")
    model = lake(SEASONS | changes, catch=CATCH.assign(season="rest"), index=index, ages=None)
    summary = model.summary()
    assert summary["seasons"] == pytest.approx({"spring": 1 / 3, "rest": 2 / 3})
    assert summary["fleet_areas"]["net"] == {"north": 1, "south": 0.5}
    assert summary["fleet_seasons"]["trawl_south"] == ["rest"]
    assert summary["split_fleets"] == {"trawl": ["trawl_north", "trawl_south"]}
    assert str(model).splitlines()[2:5] == [
        "Areas: north, south",
        "Seasons: spring (33%), rest (67%)",
        "Routes: down (north to south after spring, stated)",
    ]
