"""What each run of a study fits. Nothing is fitted here."""

from dataclasses import replace

import numpy as np
import option_stocks
import pandas as pd
import pytest
import stocks

import sca
from sca.inference.options import Options
from sca.inputs.model_file import as_written
from sca.inputs.schedules import natural_mortality
from sca.inputs.settings import Settings
from sca.studies.kinds import profile, sensitivity
from sca.studies.runs import Run

MAP = Options(method="map")
ALL_ESTIMATED = {"likelihood": {"estimate_sd": "index", "dirichlet_multinomial": "ages"}}


@pytest.fixture(scope="module")
def design():
    return sca.load(*stocks.small_design())


@pytest.fixture(scope="module")
def illinois():
    return stocks.example("illinois")[0]


def models(model, study=None, estimates=None):
    return {run.name: run.model for run in sensitivity.plan(model, study, MAP, estimates or {})[0]}


def fixed(model):
    return {str(p.key): p.start for p in model.spec.parameters if p.fixed}


def test_the_standard_design_has_each_source_in_use_and_m(design):
    weighted = design.with_settings({"weights": {"ages": 2, "catch": 0}})
    runs = models(weighted)
    sources = ["index.spring.both", "ages.trawl.both", "ages.spring.both"]
    changed = [f"{source} x{factor}" for source in sources for factor in (5, 0.2)]
    assert list(runs) == ["baseline", *changed, "M x1.2", "M x0.8"]
    settings = runs["ages.trawl.both x5"].settings
    assert [source.weight(settings) for source in design.spec.sources] == [0, 1, 10, 2]


def test_the_standard_design_has_each_walk_by_sex(illinois):
    groups = [group for _, group, _, _ in sensitivity.standard_design(illinois)]
    assert groups.count("walk.linf.female") == groups.count("walk.k.male") == 2
    assert groups.count("walk.commercial.catchability.both") == 2


def test_m_is_scaled_however_it_is_written():
    settings, tables = stocks.small_design()
    settings["stock"]["natural_mortality"] = {
        "value": "m",
        "changes": [
            {"year": 2004, "value": [0.5, 0.4, 0.3, 0.2, 0.1]},
            {"year": 2007, "value": 0.3, "estimate": True},
            {"year": 2010, "value": 0.3, "estimate": True},
        ],
    }
    settings["fixed"] = {"natural_mortality[2010]": 0.25}
    tables["schedules"] = stocks.grid(schedule="m", age=range(1, 6), value=0.6)
    run = models(sca.load(settings, tables), None, {"natural_mortality[2007]": 0.4})["M x1.2"]
    m = natural_mortality(run.settings.stock, run.tables["schedules"])
    assert m[:6:3, 0, 0] == pytest.approx([0.72, 0.6])
    assert fixed(run) == pytest.approx(
        {"natural_mortality[2007]": 0.48, "natural_mortality[2010]": 0.3}
    )


def test_m_by_sex_is_scaled_from_its_estimates():
    estimates = {"natural_mortality[female]": 0.3, "natural_mortality[male]": 0.5}
    model = sca.load(*option_stocks.sized_design())
    run = models(model, {"runs": {"a": {"m_factor": 2}}}, estimates)["a"]
    assert fixed(run) == {name: 2 * m for name, m in estimates.items()}
    assert run.tables["schedules"].equals(model.tables["schedules"])


def test_an_estimate_is_held_where_it_would_undo_a_factor():
    model = sca.load(*option_stocks.full_design()).with_settings({"fixed.steepness": 0.9})
    estimates = {"index.spring.sd": 0.23, "ages.trawl.theta": 0.4, "recruitment.deviations.sd": 0.3}
    wanted = ["index.spring.both", "index.logbook.both", "ages.trawl.both", "recruitment"]
    study = {"runs": {name: {"weight_factors": {name: 5}} for name in wanted}}
    runs = models(model.with_settings({"fixed.steepness": None}), study, estimates)
    assert [fixed(runs[name]) for name in wanted] == [
        {"index.spring.sd": 0.23},
        {},
        {"ages.trawl.theta": 0.4},
        {"recruitment.deviations.sd": 0.3},
    ]
    standard = {
        f"{group} {level}": change.settings
        for _, group, level, change in sensitivity.standard_design(model)
    }
    assert {"recruitment.deviations.both x5", "catch.released.both x0.2"} < set(standard)
    rates = {name: next(iter(own.values())) for name, own in standard.items() if own}
    assert rates == pytest.approx(
        {
            "released.mortality x1.2": 0.72,
            "released.mortality x0.8": 0.48,
            "steepness x1.111": 1.0,
            "steepness x0.8": 0.72,
        }
    )


def test_a_run_may_change_one_key_of_the_curve_or_a_whole_ageing_error():
    model = sca.load(*option_stocks.full_design())
    nested = {
        "recruitment": {"form": "ricker"},
        "fisheries": {"trawl": {"ageing_error": {"sd": 1}}},
    }
    settings = models(model, {"runs": {"a": {"settings": nested}}})["a"].settings
    assert (settings.recruitment.form, settings.recruitment.covariate) == ("ricker", "temperature")
    assert [entry.sd for entry in settings.fisheries["trawl"].ageing_error] == [1]


def test_the_shipped_studies(illinois):
    wisconsin = stocks.example("wisconsin")[0]
    runs, _ = sensitivity.plan(wisconsin, stocks.ROOT / "models/wisconsin-yield.toml", MAP, {})
    catch = wisconsin.tables["catch"]
    chosen = (catch["fleet"] == "commercial") & catch["year"].isin([1989, 1990, 1991, 1992])
    for run, factor in zip(runs[1:], (0.5, 1, 1.5), strict=True):
        expected = catch["catch"] * np.where(chosen, factor, 1)
        np.testing.assert_allclose(run.model.tables["catch"]["catch"], expected)
        assert run.labels["priors_moved"] == (factor != 1)
    assert runs[2].key == runs[0].key

    _, changed = models(illinois, stocks.ROOT / "models/mortality-1997.toml").values()
    assert len(changed.priors()) == len(illinois.priors()) + 1


def test_a_grid_runs_every_combination(design):
    grid = {
        "settings": {"stock": {"spawning": {"timing": [0.25, 0.5]}}},
        "weight_factors": {"index": [3]},
        "m_factor": [1, 2],
    }
    runs = models(design, {"grids": {"g": grid}})
    assert len(runs) == 5
    settings = runs["g: stock.spawning.timing=0.5, index x3, M x2"].settings
    assert (settings.stock.spawning.timing, settings.stock.natural_mortality.value) == (0.5, 0.6)
    assert settings.weights == {"index.spring.both": 3}


def test_a_run_may_drop_a_survey_or_replace_a_table(design, tmp_path):
    design.tables["index"].assign(index=7.0).to_csv(tmp_path / "other.csv", index=False)
    (tmp_path / "study.toml").write_text(
        """
        [runs.blind]
        remove = ["surveys.spring"]
        data = [{ table = "index", drop = true }, { table = "ages", fleet = "spring", drop = true }]
        [runs.other]
        tables = { index = "other.csv" }
        data = [{ table = "index", column = "sd", multiply = 2 }]
        """
    )
    runs = models(design, tmp_path / "study.toml")
    assert not runs["blind"].settings.surveys
    assert set(runs["blind"].tables["ages"]["fleet"]) == {"trawl"}
    assert runs["other"].tables["index"].loc[0, ["index", "sd"]].tolist() == [7, 0.3]


def test_every_fault_of_a_study_is_named_before_any_fit(design, tmp_path):
    runs = {
        "a": {"settings": {"stock.natural_mortalty": 0.2}},
        "b": {"data": [{"table": "catch", "fleet": "trwal", "multiply": 2}]},
        "c": {"data": [{"table": "index", "years": {"first": 1, "last": 2}, "drop": True}]},
        "d": {"weight_factors": {"index.sprng": 2}},
        "baseline": {"m_factor": 2},
    }
    with pytest.raises(sca.InputError) as caught:
        sca.sensitivity(design, {"runs": runs}, output=tmp_path / "out")
    hints = ["'natural_mortality'", "'trawl'", "no row", "'index.spring'", "name of its own"]
    assert all(hint in problem for hint, problem in zip(hints, caught.value.problems, strict=True))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("call", "hint"),
    [
        (lambda m: sca.retro(m, 10), "at most 9"),
        (lambda m: sca.retro(m, 0), "peels"),
        (lambda m: sca.jitter(m, sd=-1), "sd"),
        (lambda m: sca.jitter(m, 2, only=4), "1 to 3"),
        (lambda m: sca.jitter(m, keep_fits=True), "needs a folder"),
        (lambda m: sca.jitter(m, worker=2), "worker"),
        (lambda m: sca.profile(m, "recruitment"), "names 12 parameters"),
        (lambda m: sca.profile(m, "trawl.slope", [-1]), "not positive"),
        (lambda m: sca.profile(m, "index.spring.sd"), "likelihood.estimate_sd"),
        (lambda m: sca.profile(m, method="nuts"), "always by mode"),
        (lambda m: sca.reweight(m, "franciss"), "francis"),
        (lambda m: sca.reweight(m.with_settings(ALL_ESTIMATED)), "other than those"),
        (lambda m: sca.sensitivity(m, {}), "names no run"),
        (lambda m: sca.sensitivity(m, {"runs": {"a": {"tables": {"idx": ""}}}}), "catch, index"),
        (lambda m: sca.sensitivity(m, {"runs": {"a": {"settings": {"x": None}}}}), "remove"),
    ],
)
def test_bad_arguments(design, call, hint):
    with pytest.raises(sca.InputError, match=hint):
        call(design)


def test_a_key_follows_content_alone(design, tmp_path):
    run = Run("a", design, MAP)
    moved = sca.load(design.with_settings({"title": "Other"}).save(tmp_path))
    assert Run("b", moved, Options(method="map", cores=3)).key == run.key
    index = design.tables["index"]
    index.loc[3, "index"] += 1e-9
    others = [
        replace(run, model=design.with_data(index=index)),
        replace(run, model=design.with_settings({"weights.index": 2})),
        replace(run, options=Options(method="map", seed=1), replicate=1),
        replace(run, replicate=1),
        replace(run, version="0"),
    ]
    assert len({run.key, *(other.key for other in others)}) == 6


def test_a_key_ignores_what_a_run_does_not_use(design):
    run = Run("", design, MAP)
    spelt_out = {"surveys.spring.catchability.walk_sd": 0.0, "likelihood.estimate_sd": []}
    tables = design.spec.tables | {"tags": pd.DataFrame({"year": []})}
    later = replace(design, spec=replace(design.spec, tables=tables))

    class Later(Settings):
        tagging: float | None = None

    with_a_new_key = Later(**as_written(design.settings))
    same = [
        replace(run, model=design.with_settings(spelt_out)),
        replace(run, model=later),
        replace(run, model=replace(design, spec=replace(design.spec, settings=with_a_new_key))),
        replace(run, options=Options(method="map", seed=1, warmup=500)),
    ]
    assert {other.key for other in same} == {run.key}


@pytest.mark.parametrize(
    ("name", "held", "ends"),
    [
        ("steepness", 0.8, (0.4, 1)),
        ("steepness", 0.3, (0.21, 0.45)),
        ("trawl.l50[2000]", 3, (1.5, 4.5)),
        ("natural_mortality", None, (0.5 * 2.15 / 7, 1.5 * 2.15 / 7)),
    ],
)
def test_a_profile_keeps_to_its_parameters_range(name, held, ends):
    settings, tables = option_stocks.full_design()
    model = sca.load(settings | {"fixed": {name: held} if held else {}}, tables)
    values = profile.default_values(model, profile.find(model, name)[1], None)
    assert values == pytest.approx(np.linspace(*ends, 9), abs=1e-3)


def test_a_profile_of_m_leaves_the_other_priors_alone(design):
    held, parameter = profile.find(design, "natural_mortality")
    runs, _ = profile.plan(design, held, parameter, [0.1, 0.9], MAP, {})
    for run, value in zip(runs[1:], (0.1, 0.9), strict=True):
        priors = run.model.priors()
        is_m = priors["name"] == "natural_mortality"
        assert priors.loc[is_m, "start"].tolist() == [value]
        pd.testing.assert_frame_equal(priors[~is_m].reset_index(drop=True), design.priors())
