"""Tables and pages from made-up records, against arithmetic, and from the stored format."""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stocks

import sca
from sca.inference.options import Options
from sca.studies.kinds import reweighting
from sca.studies.results import Results, describe
from sca.studies.runs import Record, Run, to_columns

STORED = Path(__file__).parent / "format-1"
KINDS = ["sensitivity", "retro", "profile", "jitter", "selftest", "reweight"]


def ssb(by_year, **more):
    table = pd.DataFrame({"year": list(by_year), "estimate": list(by_year.values())})
    return table.assign(quantity="ssb", sex="both", **more)


def record(status="converged", **tables):
    return Record(status, tables={name: to_columns(table) for name, table in tables.items()})


@pytest.fixture(scope="module")
def study():
    design = sca.load(*stocks.small_design())

    def make(kind, members, **details):
        runs = [Run(name, design, Options(method="map"), labels) for name, labels, _ in members]
        return sca.Study(Results(describe(kind, runs, **details), [m[2] for m in members]))

    return make


def test_mohns_rho_and_mase(study):
    def peel(year, estimate, predicted, status="converged"):
        ahead = stocks.grid(fleet="spring", sex="both", year=year + 1, predicted=predicted)
        tables = {"timeseries": ssb({year - 1: 1, year: estimate}), "hindcast": ahead}
        return f"to {year}", {"last_year": year}, record(status, **tables)

    full = record(timeseries=ssb({2009: 50, 2010: 90, 2011: 100, 2012: 70}))
    members = [
        ("baseline", {"last_year": 2012}, full),
        peel(2011, 110, 8 * math.exp(0.1)),
        peel(2010, 108, 4 * math.exp(-0.3)),
        peel(2009, 95, 1.0, "not converged"),
    ]
    # No survey in 2010: the last value before 2011's is 2009's.
    index = stocks.grid(fleet="spring", sex="both", year=[2009, 2011, 2012]).assign(index=[1, 4, 8])
    retro = study("retro", members, index=to_columns(index))
    rho = retro.table("mohns_rho").iloc[0]
    assert rho[["rho", "peels", "rho_all"]].tolist() == pytest.approx([0.15, 2, 1.2 / 3])
    mase = retro.table("mase").iloc[0]
    assert mase[["mase", "years"]].tolist() == pytest.approx([0.4 / math.log(8), 2])


def test_the_worked_multipliers():
    counts = np.array([[2, 5, 3], [4, 4, 2], [1, 5, 4]])
    predicted = np.tile([0.3, 0.4, 0.3], (3, 1))
    given = counts, predicted, [1, 2, 3], np.full(3, 50)
    z, effective = reweighting.composition_residuals(*given, np.arange(3))
    assert effective == pytest.approx([33, 33, 11])
    rows = pd.DataFrame({"term": "ages", "z": z, "effective_size": effective, "size": 50})
    assert reweighting.multiplier(rows, "mcallister-ianelli") == pytest.approx(0.396)
    assert reweighting.multiplier(rows, "francis") == pytest.approx(0.18947, abs=1e-5)
    assert reweighting.multiplier(rows.assign(term="index", z=2), "francis") == 0.25
    assert np.isnan(reweighting.multiplier(rows[:2], "francis"))


def test_a_years_ages_at_length_are_judged_together():
    rng, size = np.random.default_rng(0), np.tile([1, 2, 5, 30], 4000)
    predicted = rng.dirichlet([0.5] * 3, len(size))
    counts, year = rng.multinomial(size, predicted), np.arange(len(size)) // 4
    z, effective = reweighting.composition_residuals(counts, predicted, [1, 2, 3], 2 * size, year)
    rows = pd.DataFrame({"term": "age_at_length", "z": z, "effective_size": effective, "size": 76})
    for rule in ("mcallister-ianelli", "francis"):  # the sizes were stated twice too large
        assert reweighting.multiplier(rows, rule) == pytest.approx(0.5, rel=0.07)


def test_bias_and_coverage_leave_out_and_count_failed_refits(study):
    def refit(estimate, status="converged"):
        found = ssb({2012: estimate}, lower=estimate - 15, upper=estimate + 15)
        return record(status, timeseries=found, truth=ssb({2012: 100}))

    records = [refit(90), refit(110), refit(130), refit(900, "not converged"), Record("failed")]
    row = study("selftest", [(str(i), {}, r) for i, r in enumerate(records)]).table().iloc[0]
    columns = ["bias_percent", "bias_se", "rmse_percent", "coverage", "replicates", "failed_share"]
    assert row[columns].tolist() == pytest.approx(
        [10, 20 / 3**0.5, (1100 / 3) ** 0.5, 2 / 3, 3, 0.4]
    )


def test_jitter_flags_a_better_mode(study):
    def start(name, objective):
        return name, {}, record(timeseries=ssb({2012: 1}), objective=stocks.grid(value=objective))

    jitter = study("jitter", [start("baseline", 9), start("a", 8), start("b", 12)], sd=0.3)
    assert jitter.table()["mode"].tolist() == ["same", "better", "worse"]
    assert "not the best mode" in str(jitter)


def test_a_page_shows_bad_runs_and_keeps_names_as_text(study, tmp_path):
    name = "<script>$x^$"
    members = [("baseline", {}, record(timeseries=ssb({2012: 80})))]
    for run, found in {
        name: record("not converged", timeseries=ssb({2012: 100})),
        "slow": Record("timed out", "It passed its time limit."),
    }.items():
        members.append((run, {"group": run, "level": ""}, found))
    sensitivity = study("sensitivity", members)
    rows = sensitivity.table().query("quantity == 'ssb'")
    assert rows["status"].tolist() == ["converged", "not converged", "timed out"]
    np.testing.assert_array_equal(rows["change_percent"], [0, 25, np.nan])
    sensitivity.report(tmp_path / "page.html")
    for text in ((tmp_path / "page.html").read_text("utf-8"), sensitivity._repr_html_()):
        assert "<script>" not in text
        assert "1 not converged, 1 timed out" in text


@pytest.mark.parametrize("kind", KINDS)
def test_a_study_whose_runs_all_failed_still_has_tables_and_a_page(study, kind, tmp_path):
    labels = {"last_year": 2011, "value": 1.0, "group": "a", "level": ""}
    index = to_columns(stocks.grid(fleet=[], year=[], sex=[], index=[]))
    details = {"index": index, "parameter": "k", "rule": "francis", "settled": False}
    failed = study(
        kind, [(n, labels, Record("failed", "Why.")) for n in ("baseline", "a")], **details
    )
    failed.report(tmp_path / "page.html")
    assert "Why." in (tmp_path / "page.html").read_text("utf-8")
    assert "2 failed" in str(failed)
    assert not failed.converged


@pytest.mark.parametrize("kind", KINDS)
def test_the_first_stored_format_still_opens(kind):
    """Never make these fixtures again: a new format gets its own."""
    opened = sca.open_study(STORED / kind)
    assert set(opened.table("runs")["status"]) == {"converged"}
    paths = list((STORED / kind / "tables").iterdir())
    assert paths
    for path in paths:
        saved, table = pd.read_csv(path), opened.table(path.stem).replace("", np.nan)
        pd.testing.assert_frame_equal(table[list(saved)], saved, check_dtype=False)
    assert "Small stock" in str(opened)


def test_a_stored_reweighting_opens_whatever_became_of_its_model(tmp_path):
    folder = shutil.copytree(STORED / "reweight", tmp_path / "study")
    assert sca.open_study(folder).model.settings.weights
    (folder / "model.toml").write_text("half an edit")
    sca.open_study(folder).report(tmp_path / "page.html")
    assert "left to index.spring.sd" in (tmp_path / "page.html").read_text("utf-8")


def test_a_stored_reweighting_keeps_a_name_that_fixed_both_a_year_and_an_age():
    """Version 0.1 wrote this one, with `trawl.selectivity[1]` under [fixed]."""
    study = sca.open_study(STORED / "year-or-age")
    fixed = {(p.key.year, p.key.age): p.start for p in study.model.spec.parameters if p.fixed}
    assert fixed == {(year, 1): 0.1 for year in range(1, 7)} | {(1, 2): 0.1}
    assert study.model.settings.weights["index.survey.both"] == pytest.approx(188.82)


def test_a_newer_format_and_a_folder_without_a_study_are_refused(tmp_path):
    with pytest.raises(sca.InputError, match="no readable"):
        sca.open_study(tmp_path)
    path = shutil.copytree(STORED / "jitter", tmp_path / "new") / "study.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 2}))
    with pytest.raises(sca.InputError, match="Upgrade"):
        sca.open_study(path)


def reweighted(asked, rule="francis", max_weight=None, most=20, start=1, francis=1):
    """With no fitting: the residuals of each source ask for one weight, whatever it has."""
    model = sca.load(*stocks.small_design(), {"weights": {"ages": start}})

    def fit(run):
        parts = []
        for source, wanted in zip(reweighting.can_reweight(model), asked, strict=True):
            weight = source.weight(run.model.settings)
            z = np.array([-1.0, 0, 1]) if source.term == "ages" else np.ones(3)
            z *= (weight / wanted / (francis if source.term == "ages" else 1)) ** 0.5
            rows = {"z": z, "weight": weight, "size": 50 * weight, "effective_size": 50 * wanted}
            parts.append(pd.DataFrame(source._asdict() | rows).assign(parameter=""))
        return record(residuals=pd.concat(parts))

    runs, manifest = reweighting.iterate(
        model, rule, 0.02, most, max_weight, Options(method="map"), fit
    )
    return sca.Study(Results(manifest, [fit(run) for run in runs]), runs[-1].model)


@pytest.mark.parametrize("start", [1, 1.01, 3])
def test_weights_settle_at_their_cap(start):
    study = reweighted([4, 0.25, 3], max_weight=1, start=start)
    last = study.table().tail(3)
    assert last["weight"].tolist() == [1, 0.25, 1]
    assert last["note"].tolist() == ["at the cap", "", "at the cap"]
    assert study.converged
    assert "Warning" not in str(study)


def test_reweighting_says_where_francis_or_a_cap_would_matter():
    assert "Warning" not in str(reweighted([1, 0.5, 0.5], "mcallister-ianelli"))
    assert "ages.trawl.both (x0.2)" in str(reweighted([1, 1, 1], "mcallister-ianelli", francis=0.2))
    assert "ages.spring.both is above 1" in str(reweighted([1, 0.5, 3]))


def test_reweighting_says_at_which_limit_it_stopped():
    assert "1,000-fold: ages.trawl.both" in str(reweighted([1, 1e-5, 1]))
    assert "--max-iterations" in str(reweighted([1, 0.5, 1], most=0))
