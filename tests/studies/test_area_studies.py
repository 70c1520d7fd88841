"""Studies of stocks with areas, seasons and growth patterns. All the data are simulated."""

from pathlib import Path

import area_stocks
import numpy as np
import pandas as pd
import pytest
from area_stocks import YEARS, route, stock
from areas_by_loops import Loops
from changed_stocks import a_year_earlier, changed
from numpyro.infer.util import log_density
from relations import same, selectors
from stocks import grid

import sca
from sca import ecology
from sca.inference.options import Options
from sca.inputs.parameter_values import read_values
from sca.inputs.schedules import natural_mortality
from sca.studies.changed_models.changes import apply
from sca.studies.changed_models.peels import peel
from sca.studies.changed_models.study_file import Change
from sca.studies.kinds import profile, retro, sensitivity
from sca.studies.measures.hindcasts import predict_next_year
from sca.studies.updating.steps import plan_steps

pytestmark = pytest.mark.usefixtures("quick_compiling")

long = pytest.mark.long
MAP = Options(method="map")
HOW = {"method": "map", "workers": 1, "progress": False}
M, LATE = "stock.natural_mortality", {"first": 2007, "last": 2008}
BY_AREA = {"value": 0.35, "estimate": True, "by_area": True}
OWN_M = {"stock.areas.south.natural_mortality": [0.6, 0.5, 0.4, 0.3, 0.2]}


def with_rising_m(changes):
    settings = area_stocks.settings_of("plain", changes)
    rows = grid(schedule="m", year=YEARS, age=range(1, 6))
    schedules = rows.assign(value=0.2 + 0.02 * (rows["year"] - YEARS[0]))
    return sca.load(settings, area_stocks.tables_of(settings) | {"schedules": schedules})


def held(model, values):
    fixed = dict(zip(selectors(values), values["value"], strict=True))
    return model.with_settings({"fixed": fixed})


def starts(model, ending):
    return {str(p.key): p.start for p in model.spec.parameters if p.key.name.endswith(ending)}


# Peels.


def test_a_peel_ends_the_changes_in_movement_and_keeps_what_is_said_of_each_area():
    early = {"first": 2003, "last": 2004}
    changes = {
        "changes": {"down.movement_odds": {"blocks": {"years": [early, LATE]}}},
        "fixed": {"south.steepness": 0.6, "down.movement_odds.block[2007]": 2.0},
    }
    peeled = peel(stock("natal", changes)[0], 2)
    assert peeled.settings.fixed == {"south.steepness": 0.6}
    assert list(starts(peeled, ".block")) == ["down.movement_odds.block[2003]"]


def test_a_peel_before_m_was_estimated_has_no_m_by_area():
    later = {"year": 2008, "value": 0.5, "estimate": True}
    model, _ = stock("plain", {M: {"value": 0.35, "by_area": True, "changes": [later]}})
    assert len(starts(model, "natural_mortality")) == 2
    assert not starts(peel(model, 1), "natural_mortality")


def test_a_peel_before_the_curves_begin_starts_each_area_from_its_stated_level():
    curve = {"form": "mean", "sd": 0.5, "years": LATE}
    model, _ = stock("natal", {"recruitment": curve, "fixed": {"south.mean_recruitment": 700}})
    assert peel(model, 2).settings.fixed == {"south.initial_recruitment": 700}


def test_a_peel_keeps_the_mean_behind_each_area_s_m_or_is_refused():
    shared = with_rising_m({M: BY_AREA | {"value": "m"}})
    assert peel(shared, 3).settings.stock.natural_mortality.mean == pytest.approx(0.27)
    own = with_rising_m({M: BY_AREA, "stock.areas.south.natural_mortality": "m"})
    with pytest.raises(sca.InputError, match="the mean of the schedule 'm'"):
        peel(own, 3)


@pytest.mark.parametrize(
    ("changes", "doubted"),
    [
        ({}, False),
        ({"movement.up.share": "up"}, True),
        ({"changes": {"down.movement_odds": {"blocks": {"years": [LATE]}}}}, True),
    ],
)
def test_movement_that_changes_before_the_biology_year_is_doubted(changes, doubted):
    model, _ = stock("natal", changes | {"recruitment.biology_year": 2008})
    assert bool(retro.plan(model, 2, MAP)[1].details["doubts"]) == doubted


@long
@pytest.mark.parametrize("name", area_stocks.CHANGES)
def test_a_peel_leaves_each_area_s_earlier_years_as_they_were(name):
    moving = {"changes": {"down.movement_odds": {"deviations": {"sd": 0.5}}}}
    model, truth = stock(name, moving)
    whole = sca.evaluate(model, truth).by_area().query("year <= 2005")
    peeled = sca.evaluate(peel(held(model, truth), 3), truth.iloc[:0]).by_area()
    same(peeled["estimate"], whole["estimate"], 1e-9)


@long
@pytest.mark.parametrize(
    ("name", "changes"),
    [("seasons", {}), ("natal", {}), ("cohorts", {}), ("cohorts", {"recruitment": None})],
)
def test_a_hindcast_is_the_next_year_of_plain_loops(name, changes):
    """The last year's F and routes are repeated, and each area's recruits are at their median."""
    model, truth = stock(name, changes)
    earlier = truth[truth["year"].fillna(0) < YEARS[-1]]
    peeled = peel(model, 1)
    ours = predict_next_year(peeled, read_values(peeled, earlier)[None])[0].sum(-1)

    again = earlier[earlier["year"] == YEARS[-2]].assign(year=YEARS[-1]).set_index("name")
    for own in again.index[again.index.str.contains("recruitment")]:
        past = earlier.loc[earlier["name"] == own, "value"]
        again.loc[own, "value"] = 0.0 if "deviation" in own else np.exp(np.log(past).mean())
    settings = area_stocks.settings_of(name, changes)
    tables = area_stocks.tables_of(settings)
    if (rows := tables.get("schedules")) is not None:
        rows.loc[rows["year"] == YEARS[-1], "value"] -= 0.03
    loops = Loops(settings, tables, pd.concat([earlier, again.reset_index()]))
    if settings.get("recruitment", {}).get("form") == "ricker":
        for area, recruits in loops.run()[-1]["on_curve"].items():
            loops.values[f"{area}.recruitment", None, YEARS[-1], None] = recruits
    last = loops.run()[-1]
    same(ours, [loops.predicted(last, fleet) for fleet in model.settings.fleets], 1e-9)


# Sensitivity and profiles.


def stated_m(model):
    own, schedules = model.settings.stock, model.spec.tables["schedules"]
    m = [natural_mortality(own.as_in(group), schedules) * np.ones(5) for group in own.groups]
    return np.array(m)


@pytest.mark.parametrize("changes", [OWN_M, {"stock.areas.south.natural_mortality": "m"}, {M: "m"}])
def test_a_factor_on_a_stated_m_acts_in_every_area(changes):
    model = with_rising_m(changes | {"movement.up.share": 0.3})
    scaled, _ = apply(model, Change(m_factor=1.2), Path(), {})
    same(stated_m(scaled), 1.2 * stated_m(model), 1e-12)


def test_a_factor_on_an_estimated_m_holds_each_area_s_at_that_multiple():
    model, _ = stock("plain", OWN_M | {M: BY_AREA})
    estimates = {"north.natural_mortality": 0.3, "south.natural_mortality": 0.5}
    scaled, were_held = apply(model, Change(m_factor=1.2), Path(), estimates)
    assert were_held == list(estimates)
    assert scaled.settings.fixed == pytest.approx({x: 1.2 * m for x, m in estimates.items()})
    same(stated_m(scaled), stated_m(model), 0)


def test_a_factor_that_an_area_s_estimate_would_take_up_is_refused():
    model = with_rising_m({M: BY_AREA, "stock.areas.south.natural_mortality": "m"})
    change = Change(data=[{"table": "schedules", "schedule": "m", "multiply": 1.5}])
    with pytest.raises(sca.InputError, match="the mean of the schedule 'm'"):
        apply(model, change, Path(), {})


def test_the_standard_runs_vary_each_area_s_fixed_steepness():
    model, _ = stock("natal", {"fixed": {"north.steepness": 0.5, "south.steepness": 0.75}})
    runs = {group + level: x for _, group, level, x in sensitivity.standard_design(model)}
    assert {"north.steepnessx1.2", "north.steepnessx0.8", "south.steepnessx1.2"} < set(runs)
    varied, _ = apply(model, runs["south.steepnessx0.8"], Path(), {})
    assert varied.settings.fixed == pytest.approx({"north.steepness": 0.5, "south.steepness": 0.6})


def test_the_standard_runs_scale_a_pooled_m_and_leave_a_pooled_steepness():
    pools = {"m": {"parameters": ["natural_mortality"]}, "h": {"parameters": ["steepness"]}}
    model, _ = stock("natal", {M: BY_AREA, "pooled": pools})
    assert not [run for run in sensitivity.standard_design(model) if "steepness" in run[1]]
    estimates = {"m.mean": 0.3, "m.sd": 0.5, "south.natural_mortality.pool_deviation": 1.0}
    scaled, _ = apply(model, Change(m_factor=1.2), Path(), estimates)
    same(list(starts(scaled, "natural_mortality").values()), [0.36, 0.36 * np.exp(0.5)], 1e-12)


def test_one_area_s_stated_m_can_be_profiled():
    model, _ = stock("plain", OWN_M)
    each, parameter = profile.find(model, "south.natural_mortality")
    assert (str(parameter.key), parameter.start) == ("south.natural_mortality", pytest.approx(0.4))
    assert each.settings.fixed["north.natural_mortality"] == 0.35
    assert profile.find(model, "natural_mortality")[1].start == 0.35


# Updates.


def test_an_update_names_a_change_in_movement_or_in_the_order_of_the_seasons():
    new, _ = stock("plain", area_stocks.IN_SEASONS)
    seasons = dict(reversed(area_stocks.SEASONS.items()))
    old = a_year_earlier(new, {"movement.up.share": 0.1, "stock.seasons": seasons})
    names = [step.name for step in plan_steps(old, new)]
    assert names[:3] == ["Changed seasons", "Changed movement by 'up'", "Catch for 2008"]


@long
def test_an_update_leads_from_a_pooled_stock_to_one_with_areas():
    new, _ = stock("plain")
    fleets = ["fisheries.trawl", "fisheries.nets", "surveys.bottom", "surveys.sonar"]
    old = changed(new, dict.fromkeys(["stock.areas", "movement", *(f"{x}.area" for x in fleets)]))
    steps = plan_steps(old, new)
    assert [len(step.model.settings.movement) for step in steps] == [0, 1, 2]
    assert steps[0].name.startswith("Changed areas")


# Whole studies.


@pytest.fixture(scope="module")
def lake():
    known = {"movement.down": route("north", "south", ["winter", "autumn"], share=0.15)}
    return area_stocks.simulated("plain", area_stocks.IN_SEASONS | OWN_M | known)


@pytest.fixture(scope="module")
def lake_map(lake):
    return sca.fit(lake[0], "map", progress=False)


def ssb_of(fit, area, year):
    return fit.by_area().set_index(["area", "quantity", "year"])["estimate"][area, "ssb", year]


@long
def test_each_area_has_its_own_mohns_rho(lake, lake_map, tmp_path):
    sca.retro(lake[0], 2, output=tmp_path, **HOW)
    study = sca.open_study(tmp_path)
    assert study.converged
    peels = {YEARS[-1] - k: sca.fit(peel(lake[0], k), "map", progress=False) for k in (1, 2)}
    rho = study.table("mohns_rho_by_area").query("quantity == 'ssb'").set_index("area")["rho"]
    for area in ("north", "south"):
        errors = [ssb_of(x, area, year) / ssb_of(lake_map, area, year) for year, x in peels.items()]
        assert rho[area] == pytest.approx(np.mean(errors) - 1, abs=1e-6)
    assert np.isfinite(study.table("hindcast")["predicted"]).all()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Area: north" in page and "Area: south" in page and "south" in repr(study)


@long
def test_sensitivity_is_given_for_each_area(lake, lake_map, tmp_path):
    more = {"movement.up.share": 0.4}
    study = sca.sensitivity(lake[0], {"runs": {"more": {"settings": more}}}, output=tmp_path, **HOW)
    other = sca.fit(lake[0].with_settings(more), "map", progress=False)
    rows = study.table("sensitivity_by_area").set_index(["run", "area", "quantity"])
    change = 100 * (ssb_of(other, "south", 2008) / ssb_of(lake_map, "south", 2008) - 1)
    assert rows.loc[("more", "south", "ssb"), "change_percent"] == pytest.approx(change, abs=1e-4)
    assert "Area: south" in (tmp_path / "report.html").read_text(encoding="utf-8")


@long
def test_a_self_test_judges_each_area_against_its_own_truth(lake):
    study = sca.selftest(*lake, replicates=3, **HOW)
    rows = study.table("selftest_by_area").query("quantity == 'ssb' and year == 2004")
    true_stock = sca.evaluate(*lake)
    same(rows["truth"], [ssb_of(true_stock, area, 2004) for area in rows["area"]], 1e-12)
    assert len(rows) == 2 and (rows["bias_percent"].abs() < 30).all()


@long
def test_a_profile_jitter_and_reweighting_find_the_mode(lake):
    study = sca.profile(lake[0], "south.natural_mortality", [0.3, 0.4], **HOW)
    at_stated = study.table("timeseries").set_index("run")["estimate"]
    same(at_stated["south.natural_mortality=0.4"], at_stated["baseline"], 1e-4)
    assert set(sca.jitter(lake[0], 2, **HOW).table()["mode"]) == {"same"}
    assert sca.reweight(lake[0], "francis", max_weight=1, **HOW).converged


@long
def test_an_update_bridges_two_fits(lake, lake_map, tmp_path):
    old = sca.fit(a_year_earlier(lake[0], {"movement.up.share": 0.3}), "map", progress=False)
    update = sca.update(old, lake[0], tmp_path / "new", workers=1, progress=False)
    same(update.fit.by_area()["estimate"], lake_map.by_area()["estimate"], 1e-6)
    assert update.converged


@long
def test_the_numpyro_model_has_each_area_s_series(lake):
    model = lake[0]
    free = sum(not parameter.fixed for parameter in model.spec.parameters)
    value, trace = log_density(sca.numpyro_model(model), (), {}, {"coordinates": np.zeros(free)})
    values = model.priors().assign(value=np.asarray(trace["parameters"]["value"]))
    assert np.isfinite(value)
    ours = trace["ssb_by_area"]["value"][-1, 1]
    assert ours == pytest.approx(ssb_of(sca.evaluate(model, values), "south", 2008))


@long
def test_a_leslie_matrix_refuses_such_a_fit_and_hypotheses_sum_its_areas(lake_map):
    from_fit = {"from_fit": {"first_year_survival": 1e-3, "eggs_at_age": [1e3] * 5}}
    with pytest.raises(sca.InputError, match=r"(?s)stock\.areas.*stock\.seasons"):
        ecology.leslie(from_fit, fit=lake_map)
    result = ecology.hypotheses(fit=lake_map, settings={"hypotheses": {"1": {}}, "starts": 2})
    assert any("areas are summed" in notice for notice in result.notices)
    whole = lake_map.at_age_by_area().groupby(["year", "age"])["abundance"].sum()
    same(result.tables["fitted"].query("hypothesis == '1'")["observed"], whole, 1e-9)


@long
def test_laplace_s_method_follows_movement_that_varies_by_year():
    """All else is held at the truth, and precise samples show each year's movement."""
    moving = {"changes": {"down.movement_odds": {"deviations": {}}}}
    design, truth = stock("plain", moving)
    tables = design.tables
    tables["ages"]["sample_size"], tables["index"]["sd"] = 5000.0, 0.01
    truth.loc[truth["name"].str.endswith("deviation_sd"), "value"] = 0.8
    model = sca.simulate(design.with_data(**tables), truth, seed=1)
    fit = sca.fit(
        held(model, truth[~truth["name"].str.contains("deviation")]), "laplace", progress=False
    )
    assert fit.converged
    ours, true = (x.movement() for x in (fit, sca.evaluate(model, truth)))
    seen = ours["year"] < YEARS[-1]  # the last move comes after all the data
    np.testing.assert_allclose(ours["estimate"][seen], true["estimate"][seen], atol=0.03)
