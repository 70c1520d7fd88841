"""Each study on the small stock, in this process, against fits made by another route."""

import numpy as np
import pandas as pd
import pytest
import stocks
from typer.testing import CliRunner

import sca
from sca.cli import app
from sca.studies.running import execution

HERE = {"workers": 1, "progress": False}
HIGH_M = {"runs": {"high": {"m_factor": 1.5}}}


def estimate(fit, quantity, year=2012):
    return fit.timeseries().set_index(["quantity", "year"])["estimate"][quantity, year]


@pytest.fixture
def fitted(monkeypatch):
    """The names of the runs that were fitted rather than found."""
    names, execute = [], execution.execute
    monkeypatch.setattr(
        execution, "execute", lambda run, keep: names.append(run.name) or execute(run, keep)
    )
    return names


def test_sensitivity_equals_separate_fits_and_resumes(small, small_map, tmp_path, fitted):
    how = HERE | {"method": "map", "output": tmp_path, "keep_fits": True}
    study = sca.sensitivity(small, HIGH_M, **how)
    direct = sca.fit(small.with_settings({"stock.natural_mortality": 0.45}), "map", progress=False)
    table = pd.read_csv(tmp_path / "tables" / "sensitivity.csv")
    assert list(table)[:6] == ["run", "status", "quantity", "sex", "estimate", "change_percent"]
    rows = table[table["run"] == "high"]
    assert rows["quantity"].tolist() == ["abundance", "biomass", "ssb", "fbar", "f_over_f35"]
    for row in rows.itertuples():
        ratio = estimate(direct, row.quantity) / estimate(small_map, row.quantity)
        assert row.change_percent == pytest.approx(100 * (ratio - 1), rel=1e-6)
    baseline, high = (tmp_path / "runs" / key for key in study.table("runs")["key"])
    assert estimate(sca.open_fit(f"{high}.nc"), "ssb") == pytest.approx(estimate(direct, "ssb"))
    pd.testing.assert_frame_equal(sca.open_study(tmp_path).table(), study.table())

    baseline.with_suffix(".json").write_text('{"format_version": 1, "sta')
    more = {"runs": {"renamed": {"m_factor": 1.5}, "low": {"m_factor": 0.5}}}
    sca.sensitivity(small, more, only=[1, 2, 3], **how)
    assert fitted == ["baseline", "high", "baseline", "low"]
    with pytest.raises(sca.InputError, match="already holds"):
        sca.jitter(small, output=tmp_path)


def test_a_failed_run_is_kept_as_such_until_a_retry(small, tmp_path, fitted):
    held = {f"fixed.{name}": 0.5 for name in small.priors()["name"]}
    study = {"runs": {"nothing free": {"settings": held}} | HIGH_M["runs"]}
    how = HERE | {"method": "map", "output": tmp_path, "only": [1, 2, 3]}
    for retry in (False, False, True):
        runs = sca.sensitivity(small, study, retry=retry, **how).table("runs")
    assert runs["status"].tolist() == ["converged", "failed", "converged"]
    assert "every parameter is fixed" in runs["message"][1]
    assert fitted == ["baseline", "nothing free", "high", "nothing free"]


def test_a_job_array_is_listed_run_and_gathered(small, tmp_path, fitted):
    path = small.save(tmp_path)
    command = ["jitter", str(path), "--starts", "2", "--map", "-o", str(tmp_path / "out")]
    outputs = [
        CliRunner().invoke(app, [*command, *more])
        for more in (["--only", "3"], ["--list"], ["--only", "2"], ["--only", "1"], [])
    ]
    assert [output.exit_code for output in outputs] == [0] * 5
    assert outputs[1].stdout == "1\tmissing\tbaseline\n2\tmissing\tstart 1\n3\tconverged\tstart 2\n"
    assert fitted == ["start 2", "start 1", "baseline"]
    table = pd.read_csv(tmp_path / "out" / "tables" / "jitter.csv")
    assert table["mode"].tolist() == ["same"] * 3
    assert table["max_gradient"].nunique() == 3  # three paths to it


def test_a_peel_and_its_hindcast(small, small_map, tmp_path):
    study = sca.retro(small, 1, method="map", output=tmp_path, **HERE)
    tables = {
        name: table.query("year < 2012") for name, table in small.tables.items() if len(table)
    }
    settings = stocks.small_design()[0]
    settings["stock"]["years"]["last"] = 2011
    short = sca.fit(sca.load(settings, tables), "map", progress=False)
    rho = estimate(short, "ssb", 2011) / estimate(small_map, "ssb", 2011) - 1
    assert study.table("mohns_rho")["rho"][0] == pytest.approx(rho)

    last = short.at_age().query("year == 2011")
    z, value = 0.3 + last["f"].to_numpy(), short.parameters().groupby("name")["value"]
    alive = last["abundance"].to_numpy() * np.exp(-z)
    recruits = np.exp(np.log(value.get_group("recruitment")).mean())
    numbers = np.array([recruits, *alive[:3], alive[3:].sum()])
    q, l50, slope = value.first()[["spring.catchability", "spring.l50", "spring.slope"]]
    seen = q * numbers * np.exp(-0.25 * z) / (1 + np.exp(-slope * (np.arange(1, 6) - l50)))
    assert study.table("hindcast")["predicted"].tolist() == pytest.approx([seen.sum()])


def test_a_profile_is_lowest_at_the_mode_and_as_wide_as_the_hessian_says(small, tmp_path):
    how = HERE | {"default_priors": False}
    row = sca.fit(small, "map", default_priors=False, progress=False).parameters().iloc[-1]
    assert row["name"] == "spring.catchability"
    step = (row["upper"] / row["value"]) ** (0.2 / 1.96)  # a fifth of an SD
    values = [row["value"] / step, row["value"], row["value"] * step]
    table = sca.profile(small, row["name"], values, output=tmp_path, **how).table()
    total = table[table["term"] == "total"]
    assert total["change"].tolist() == pytest.approx([0.02, 0, 0.02], rel=0.05)
    parts = table[table["term"] != "total"].groupby("value")["objective"].sum()
    assert parts.tolist() == pytest.approx(total["objective"].tolist())


def test_a_profile_over_a_year_of_a_fixed_walk_has_no_jump(small):
    held = {"surveys.spring.catchability.walk_sd": 0.1, "fixed.spring.catchability": 0.01}
    values = 0.01 * np.exp([-0.001, 0, 0.001])
    study = sca.profile(small.with_settings(held), "spring.catchability[2005]", values, **HERE)
    change = study.table().set_index("term")["change"]
    two_steps = 2 * (0.001 / 0.1) ** 2 / 2
    assert change["walk"].tolist() == pytest.approx([two_steps, 0, two_steps])
    assert change["total"].max() < 0.01
    others = study.table("parameters").query("name == 'spring.catchability' and year != 2005")
    assert others["value"].tolist() == pytest.approx([0.01] * 11 * 4)


def test_a_self_test_refits_data_drawn_from_a_fit(small_map, tmp_path):
    study = sca.selftest(small_map, replicates=3, method="map", output=tmp_path, **HERE)
    table = study.table().set_index(["quantity", "year"])
    assert set(study.table()["quantity"]) == {"ssb", "fbar", "recruitment", "f35"}
    assert table["truth"]["ssb", 2012] == pytest.approx(estimate(small_map, "ssb"))
    assert study.table("replicates").query("quantity == 'ssb'")["estimate"].nunique() == 3 * 12
    assert "Simulated" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.long
def test_a_self_test_of_the_right_model_covers_the_truth():
    model, truth = stocks.small_stock()
    study = sca.selftest(model, truth, replicates=200, method="map", progress=False)
    summary = study.table("selftest_summary").query("period == 'all'")
    assert (abs(summary["coverage"] - 0.95) < 3 * (0.95 * 0.05 / 200) ** 0.5).all()


def test_reweighting_undoes_a_wrong_sample_size_and_keeps_edits(small, tmp_path):
    ages = small.tables["ages"]
    overstated = small.with_data(ages=ages.assign(sample_size=10 * ages["sample_size"]))
    study = sca.reweight(overstated, output=tmp_path, **HERE)
    assert study.converged
    written = sca.load(tmp_path)
    assert written.settings.weights == study.model.settings.weights
    assert 0.05 < written.settings.weights["ages.trawl.both"] < 0.2

    fit = sca.fit(written, "map", progress=False)
    predicted = fit.idata["posterior"]["predicted"].sel(fleet="spring").to_numpy().ravel()
    errors = np.log(small.tables["index"]["index"] / predicted)
    variance = 0.15**2 / written.settings.weights["index.spring.both"]
    assert variance == pytest.approx((errors**2).mean(), rel=0.02)

    with (tmp_path / "model.toml").open("a") as file:
        file.write("# mine\n")
    with pytest.raises(sca.InputError, match=r"already holds model\.toml"):
        sca.reweight(overstated, output=tmp_path, **HERE)


def test_weights_that_do_not_settle_are_not_called_converged(small):
    with pytest.warns(sca.ConvergenceWarning):
        study = sca.reweight(small, "francis", tolerance=0.001, max_iterations=1, **HERE)
    assert "did not settle" in str(study)


@pytest.mark.long
def test_a_run_by_nuts_is_the_fit_of_the_same_seed(small, small_nuts):
    study = sca.retro(small, 1, workers=2, progress=False)
    series = study.table("timeseries").query("run == 'baseline'")
    np.testing.assert_allclose(series["estimate"], small_nuts.timeseries()["estimate"])
    assert study.table("hindcast")["predicted"].notna().all()
