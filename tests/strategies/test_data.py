"""The data that a procedure is given, and the procedures that go straight from them to a quota."""

import pickle

import numpy as np
import pytest
import stocks
from closed_loops import AtTruth, path, run
from pytest import approx

import sca

EXACT = {"all": {"sd_multiplier": 1e-4}}


def gathered(fit, folder, quota=50.0, years=6, tables=("catch", "index", "ages"), **keys):
    """The result, and by replicate and year the tables that a function was given."""
    file = folder / "seen.pickle"
    file.write_bytes(b"")

    def keep(data):
        with file.open("ab") as stream:
            pickle.dump({name: data.table(name) for name in tables}, stream)
        return quota(data.year) if callable(quota) else quota

    result = run(fit, {"a": {"assessment": "function", "function": keep}}, years, **keys)
    with file.open("rb") as stream:
        count = result.draws.sizes["replicate"] * result.draws.sizes["operating_model"]
        return result, [[pickle.load(stream) for _ in range(years)] for _ in range(count)]


def new_years(table, fleet="spring", after=2012):
    return sorted(set(table.query("fleet == @fleet and year > @after")["year"]))


def test_the_data_follow_the_models_design(known, tmp_path):
    _, [seen] = gathered(known, tmp_path, lambda year: 0.0 if year == 2014 else 50.0)
    for name, table in seen[0].items():
        assert len(table) == len(known.model.tables[name])
    last = seen[-1]
    assert new_years(last["index"]) == new_years(last["ages"]) == list(range(2013, 2018))
    assert new_years(last["ages"], "trawl") == [2013, 2015, 2016, 2017]  # it was closed in 2014
    assert last["catch"].set_index("year").loc[2014, "catch"] == 0
    fish = last["ages"].query("year > 2012").groupby(["fleet", "year"])["count"].sum()
    assert set(fish) == set(known.model.tables["ages"]["sample_size"])


def test_a_plan_changes_what_is_gathered(known, tmp_path):
    monitoring = {
        "spring": {"every": 2},
        "ages": {"lag": 2, "sample_size_multiplier": 3},
        "ages.spring": {"dropped": True},
    }
    _, [seen] = gathered(known, tmp_path, monitoring=monitoring)
    assert new_years(seen[-1]["index"]) == [2014, 2016]
    assert new_years(seen[-1]["ages"]) == []
    assert new_years(seen[-1]["ages"], "trawl") == [2013, 2014, 2015]
    usual = known.model.tables["ages"]["sample_size"].iloc[0]
    assert seen[-1]["ages"].query("year == 2013")["count"].sum() == 3 * usual


@pytest.mark.thorough
def test_errors_have_their_stated_size(known, tmp_path):
    keys = {"years": 11, "replicates": 12, "tables": ["catch", "index"]}
    _, exact = gathered(known, tmp_path, monitoring=EXACT, **keys)
    _, noisy = gathered(known, tmp_path, **keys)
    for name in ("catch", "index"):
        errors = [
            np.log(a[-1][name][name] / b[-1][name][name])[12:]
            for a, b in zip(noisy, exact, strict=True)
        ]
        assert np.std(errors) == approx(known.model.tables[name]["sd"].iloc[0], rel=0.2)


def test_creep_and_unreported_catch_show_in_the_data_as_they_should(known, tmp_path):
    models = {
        "usual": {},
        "creep": {"catchability_creep": {"spring": 0.05}},
        "hidden": {"unreported_catch": {"trawl": 0.5}},
    }
    result, seen = gathered(known, tmp_path, monitoring=EXACT, operating_models=models)
    usual, creep, hidden = (own[-1] for own in seen)
    ratio = (creep["index"]["index"] / usual["index"]["index"])[12:]
    assert ratio.tolist() == approx(1.05 ** np.arange(1, 6))
    assert hidden["catch"]["catch"][12:].tolist() == approx([50] * 5, rel=1e-4)
    assert path(result, "a", "catch", 2)[0] == approx([75] * 6)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("change", "keys"),
    [
        ({"surveys.spring.catchability": {"walk_sd": 0.2}}, {"catchability": "fixed"}),
        (
            {"surveys.spring.selectivity": {"form": "logistic", "walk_sd": {"l50": 0.2}}},
            {"selectivity": "fixed"},
        ),
        (
            {"random_effects.catchability.spring": {"over_years": "walk", "sd": 0.2}},
            {"random_effects": False},
        ),
    ],
)
def test_a_surveys_own_processes_go_on(change, keys, tmp_path):
    model = stocks.small_stock()[0].with_settings(change)
    fit = AtTruth(model, stocks.values_for(model, spring__catchability=0.01, spring__l50=2.0))
    how = {"years": 2, "replicates": 60, "tables": ["index"], "monitoring": EXACT, "quota": 0.0}
    how["recruitment"] = {"method": "lognormal", "sd": 0}
    going, held = (
        np.array(
            [
                own[-1]["index"]["index"].iloc[-1]
                for own in gathered(fit, tmp_path, **how, **more)[1]
            ]
        )
        for more in ({}, keys)
    )
    assert np.log(held).std() < 1e-3
    if "selectivity" in keys:
        assert np.log(going / held).std() > 0.03
    else:
        assert np.log(going / held).std() == approx(0.2, rel=0.3)


@pytest.mark.thorough
def test_effort_is_what_the_true_catchability_makes_of_f(perch, tmp_path):
    quotas = {"commercial": 0.0, "recreational": 100.0}
    models = {"usual": {}, "creep": {"catchability_creep": {"recreational": 0.1}}}
    _, seen = gathered(perch, tmp_path, quotas, 3, operating_models=models, catchability="fixed")
    usual, creep = (
        own[-1]["catch"].query("fleet == 'recreational' and year > 2002")["effort"] for own in seen
    )
    assert (usual / creep).tolist() == approx([1.1, 1.21])


def test_index_rules_follow_their_arithmetic(known, tmp_path):
    level = {"survey": "spring", "years": 2, "reference": 20.0, "quota": 60.0, "gain": 0.5}
    trend = {"survey": "spring", "follows": "trend", "years": 2, "earlier_years": 3}
    index, last = (
        known.model.tables["index"]["index"].to_numpy(),
        known.model.tables["catch"]["catch"].iloc[-1],
    )
    recent = index[-2:].mean()
    procedures = {
        "level": {"index": level},
        "cut": {"index": level | {"limit": 4 * recent}},
        "trend": {"index": trend},
        "as now": {"index": "spring"},
        "limited": {"index": level, "max_change": 0.1, "last_quota": 10},
    }
    found = run(known, {k: own | {"assessment": "index"} for k, own in procedures.items()}, 2)
    first = {name: path(found, name, "catch")[0, 0] for name in procedures}
    wanted = 60 * (recent / 20) ** 0.5
    assert first == approx(
        {
            "level": wanted,
            "cut": wanted / 4,
            "trend": last * recent / index[-5:-2].mean(),
            "as now": last,
            "limited": 11,
        }
    )
    assert path(found, "limited", "catch")[0, 1] == approx(12.1)


@pytest.mark.parametrize(("fallback", "share"), [("last-quota", 1), ("closed", 0), (0.5, 0.5)])
def test_a_failure_is_counted_and_falls_back(known, fallback, share):
    def patchy(data):
        return None if data.year in (2014, 2015) else 40.0

    procedure = {"assessment": "function", "function": patchy, "fallback": fallback}
    found = run(known, {"a": procedure}, years=4, replicates=2)
    assert path(found, "a", "catch") == approx(np.tile([40, 40 * share, 40 * share**2, 40], (2, 1)))
    assert found.failures()[["failed", "assessed"]].to_numpy().tolist() == [[4, 8]]
    assert any("4 of 8 assessments failed" in words for words in found.warnings)


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda data: 1 / 0, "failed in 2013: ZeroDivisionError"),
        (lambda data: -1, "gave -1 in 2013"),
        (lambda data: float("nan"), "gave nan in 2013"),
        (lambda data: {"trall": 5}, "Give one for each of 'trawl'"),
        (lambda data: data.table("indx"), "Did you mean 'index'"),
    ],
)
def test_a_broken_function_is_an_error_and_not_a_result(known, function, words):
    with pytest.raises(sca.InputError, match=words):
        run(known, {"a": {"assessment": "function", "function": function}})


def test_a_function_remembers_within_a_replicate_and_never_across_them(known):
    calls = []

    def counting(data):
        calls.append(data.year)
        return 10.0 * len(calls)

    found = run(known, {"a": {"assessment": "function", "function": counting}}, 3, 2)
    assert path(found, "a", "catch") == approx(np.tile([10, 20, 30], (2, 1)))
