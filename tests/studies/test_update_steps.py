"""Which steps lead from one model to another. Nothing here is fitted."""

import option_stocks
import pandas as pd
import pytest
import stocks
from changed_stocks import a_year_earlier, changed, times
from stocks import grid

import sca
from sca.studies.updating.steps import plan_steps


def with_rows(model, table, rows):
    return pd.concat([model.tables[table], rows], ignore_index=True)


def names(old, new):
    steps = plan_steps(old, new)
    assert not steps or steps[-1].model is new
    return [step.name for step in steps]


@pytest.fixture(scope="module")
def stock():
    return sca.load(stocks.ROOT / "tests/formats/1/model")


def test_each_step_makes_its_own_change_and_no_other(stock):
    old = a_year_earlier(stock)
    catch = times(stock, "catch", 2, "year in (2009, 2010)")
    new = changed(stock, {"stock.natural_mortality": 0.4}, catch=catch)
    steps = plan_steps(old, new)
    seen = [
        (
            step.name,
            step.model.tables["catch"].set_index("year")["catch"][2010],
            step.model.settings.stock.natural_mortality.value,
            *(step.model.tables[name]["year"].max() for name in ("catch", "index", "ages")),
        )
        for step in steps
    ]
    doubled = 2 * stock.tables["catch"].set_index("year")["catch"][2010]
    assert seen == [
        ("Revised catch", doubled, 0.3, 2011, 2011, 2011),
        ("Changed natural mortality", doubled, 0.4, 2011, 2011, 2011),
        ("Catch for 2012", doubled, 0.4, 2012, 2011, 2011),
        ("Index of 'spring' for 2012", doubled, 0.4, 2012, 2012, 2011),
        ("Ages for 2012", doubled, 0.4, 2012, 2012, 2012),
    ]
    assert steps[0].detail == "Catch of 'trawl' changed in 2009-2010."
    assert steps[1].detail == "stock.natural_mortality was 0.3 and is now 0.4."


def test_words_defaults_and_last_digits_are_no_change(stock):
    same = {"title": "Renamed", "units.biomass": "tonnes", "likelihood.age_offset": 0.001}
    assert names(stock, changed(stock, same, catch=times(stock, "catch", 1 + 1e-15))) == []


def test_a_late_sample_is_a_revision(stock):
    ages = stock.tables["ages"]
    old = changed(stock, ages=ages[(ages["year"] < 2012) | (ages["fleet"] == "spring")])
    (step,) = plan_steps(old, stock)
    assert step.detail == "Ages of 'trawl' added in 2012."


def test_a_block_that_grows_with_the_model_is_no_change(stock):
    def block(last):
        own = {"years": {"first": 2007, "last": last}, "selectivity": "logistic"}
        return {"fisheries.trawl.blocks.late": own}

    found = names(a_year_earlier(stock, block(2011)), changed(stock, block(2012)))
    assert found[1:] == ["Index of 'spring' for 2012", "Ages for 2012"]
    assert found[0] == "Catch for 2012"


def test_a_setting_of_the_new_year_alone_is_named_with_its_catch(stock):
    m = {"value": 0.3, "changes": [{"year": 2012, "value": 0.6}]}
    first = plan_steps(a_year_earlier(stock), changed(stock, {"stock.natural_mortality": m}))[0]
    assert first.name == "Catch for 2012, with the settings listed"
    assert "changes = [{ value = 0.6, year = 2012 }]" in first.detail


def test_a_new_survey_comes_with_its_data_and_priors(stock):
    settings = {
        "surveys.fall": {"index_in": "numbers"},
        "weights.index.fall": 0.5,
        "fixed.fall.l50": 2.0,
    }
    fall = grid(fleet="fall", year=range(2008, 2013), sex="both", index=5.0, sd=0.2)
    old, new = (
        a_year_earlier(stock),
        changed(stock, settings, index=with_rows(stock, "index", fall)),
    )
    steps = plan_steps(old, new)
    assert [step.name for step in steps[:2]] == ["New survey 'fall'", "Catch for 2012"]
    assert steps[0].model.settings.fixed == {"fall.l50": 2.0}
    assert names(new, stock) == ["Without survey 'fall'"]

    begun = changed(stock, settings, index=with_rows(stock, "index", fall[-1:]))
    assert names(old, begun) == [
        "Catch for 2012",
        "Index of 'spring' for 2012",
        "Index of 'fall' for 2012, with the settings listed",
        "Ages for 2012",
    ]


def test_a_renamed_fishery_is_never_counted_twice(stock):
    tables = {name: stock.tables[name].replace("trawl", "otter") for name in ("catch", "ages")}
    new = changed(stock, {"fisheries": {"otter": {"catch_in": "biomass"}}}, **tables)
    assert names(stock, new) == ["New fishery 'otter' in place of fishery 'trawl'"]


def test_a_unit_or_a_measure_goes_with_the_numbers_that_it_describes(stock):
    catch = times(stock, "catch", 1000)
    (step,) = plan_steps(stock, changed(stock, {"units.biomass": "kg"}, catch=catch))
    assert step.name == "Changed units, with the changes listed"
    counted = changed(stock, {"fisheries.trawl.catch_in": "numbers"}, catch=catch)
    assert names(stock, counted) == ["Changed measure of the catch of 'trawl', with revised catch"]


def test_changed_ages_are_one_step(stock):
    fewer = {
        "stock.ages.last": 4,
        "stock.weight": [0.1, 0.3, 0.6, 1.0],
        "stock.maturity": [0, 0.3, 0.8, 1],
        "reference_points.fbar_ages.last": 4,
    }
    new = changed(stock, fewer, index=times(stock, "index", 1.1, "year == 2005"))
    expected = ["Revised index", "Changed ages, with the changes listed"]
    assert names(stock, new) == names(new, stock) == expected


def test_another_first_year_is_one_step(stock):
    tables = {name: t[t["year"] > 2002] for name, t in stock.tables.items() if "year" in t}
    later = changed(stock, {"stock.years.first": 2003}, **tables)
    assert names(stock, later) == names(later, stock) == ["Changed first year"]


def test_a_change_waits_for_one_that_it_needs(stock):
    old = changed(stock, {"fixed.trawl.l50": 2.5})
    new = changed(stock, {"fisheries.trawl.selectivity": {"form": "by-age", "full": [4, 5]}})
    assert names(old, new) == [
        "Changed prior or value of trawl.l50",
        "Changed selectivity of 'trawl'",
    ]


def test_a_new_schedule_comes_with_the_key_that_names_it(stock):
    weights = grid(schedule="w", age=range(1, 6)).assign(value=[0.1, 0.3, 0.6, 0.9, 1.3])
    new = changed(stock, {"stock.weight": "w"}, schedules=weights)
    assert names(stock, new) == names(new, stock) == ["Changed weight"]
    assert names(new, changed(new, schedules=weights.assign(value=1.0))) == ["Revised schedules"]


def test_a_year_added_to_a_stock_with_every_option_is_only_new_data():
    full = sca.load(*option_stocks.full_design())
    assert names(a_year_earlier(full), full) == [
        "Catch for 2020",
        "Index of 'spring' for 2020",
        "Index of 'logbook' for 2020",
        "Ages for 2020",
    ]
    sized = sca.load(*option_stocks.sized_design())
    assert names(a_year_earlier(sized), sized) == [
        "Catch for 2020",
        "Index of 'nets' for 2020",
        "Lengths for 2020",
        "Age at length for 2020",
    ]


def test_a_model_that_ends_sooner_is_refused(stock):
    with pytest.raises(sca.InputError, match=r"ends in 2011, before the earlier fit does \(2012\)"):
        plan_steps(stock, a_year_earlier(stock))
