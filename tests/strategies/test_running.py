"""The command, its folder, and its workers."""

import json
import subprocess
import sys
import time

import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import sca
from sca.strategies.batches import Batch

PLAN = """
years = 4
replicates = 6
[procedures."=1+1 <b>$x$"]
assessment = "perfect"
f = 0.3
[procedures.refit]
assessment = "refit"
f = 0.3
[procedures.own]
assessment = "function"
function = "rules.py:steady"
"""
RULES = "QUOTA = {}\ndef steady(data):\n    return QUOTA\n"


@pytest.fixture
def folder(small_map, tmp_path):
    small_map.save(tmp_path / "fit")
    (tmp_path / "plan.toml").write_text(PLAN)
    (tmp_path / "rules.py").write_text(RULES.format(50))
    return tmp_path


def mse(folder, **how):
    return sca.mse(folder / "fit", folder / "plan.toml", progress=False, **how)


@pytest.mark.thorough
def test_a_folder_is_written_and_only_what_changed_runs_again(folder, monkeypatch):
    out = folder / "out"
    first = mse(folder, output=out, workers=1)
    page = (out / "mse.html").read_text(encoding="utf-8")
    assert "Simulated data" in page and "&lt;b&gt;" in page and "<b>$x$" not in page
    table = pd.read_csv(out / "tables/mse.csv")
    assert list(table) == ["procedure", "quantity", "year", "sex", "estimate", "lower", "upper"]
    assert not table["procedure"].str.startswith("=").any()
    assert len(pd.read_csv(out / "tables/performance.csv")) == len(first.performance())

    ran, carry_out = [], Batch.carry_out
    monkeypatch.setattr(Batch, "carry_out", lambda own: ran.append(own.name) or carry_out(own))
    xr.testing.assert_identical(mse(folder, output=out, workers=1).draws, first.draws)
    assert ran == []
    (folder / "rules.py").write_text(RULES.format(60))
    again = mse(folder, output=out, workers=1)
    assert ran == ["procedure 'own'"]
    assert again.draws["catch"].sel(procedure="own").mean() == pytest.approx(60)


@pytest.mark.thorough
def test_a_killed_command_goes_on_to_the_same_result_on_other_workers(folder):
    out = folder / "out"
    command = [sys.executable, "-m", "sca", "mse", folder / "fit", "--plan", folder / "plan.toml"]
    command += ["-o", out, "-q", "--workers"]
    with subprocess.Popen([*command, "1"]) as process:
        while not list(out.glob("runs/*.json")) and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    kept = {path: path.read_bytes() for path in out.glob("runs/*.json")}
    assert kept and not (out / "mse.html").exists()

    done = subprocess.run([*command, "2"], capture_output=True, text=True, check=True)
    assert "Landings a year" in done.stdout
    assert all(path.read_bytes() == content for path, content in kept.items())
    mse(folder, output=folder / "here", workers=1)
    for name in ("mse.csv", "performance.csv"):
        assert (out / "tables" / name).read_bytes() == (folder / "here/tables" / name).read_bytes()
    assert all(json.loads(path.read_bytes())["format_version"] == 1 for path in kept)


@pytest.mark.long
def test_dask_gives_the_same_result(folder):
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(processes=False, **options) as cluster, Client(cluster) as client:
        found = mse(folder, cluster=client)
    xr.testing.assert_identical(found.draws, mse(folder, workers=1).draws)
