"""The commands, as a user types them."""

import json
import subprocess
import sys

import pandas as pd
import pytest
import state_space_stocks
from stocks import ROOT

import sca
from sca.cli import main


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["sca", *line.split()])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code or 0, *capsys.readouterr()

    return call


def test_from_an_example_to_simulated_data(run, tmp_path):
    assert "simulated" in run("init illinois perch")[1]
    status, out, _ = run("check perch/model.toml")
    assert status == 0
    assert "(simulated data)" in out
    assert "normal(mean=1.3, sd=0.15)  [model file]" in out

    summary = json.loads(run("check perch --json")[1])
    sizes = ("first_year", "last_year", "n_ages", "n_sexes", "n_fisheries", "n_surveys")
    assert [summary[key] for key in sizes] == [1986, 2002, 8, 2, 2, 1]
    catch = pd.read_csv(tmp_path / "perch/data/catch.csv").groupby("fleet")["catch"].sum()
    assert summary["total_catch"] == pytest.approx(catch.to_dict())

    assert run("evaluate perch --parameters perch/parameters.csv -o at")[0] == 0
    for table in ("timeseries.csv", "at_age.csv", "objective.csv"):
        expected = pd.read_csv(ROOT / "tests/expected/illinois" / table)
        assert list(pd.read_csv(tmp_path / "at/tables" / table)) == list(expected)

    assert run("simulate perch --parameters perch/parameters.csv --seed 2 -o new")[0] == 0
    assert json.loads(run("check new --json")[1])["total_catch"] != summary["total_catch"]


def test_fit_writes_everything_and_keeps_an_earlier_fit(run, tmp_path, small):
    small.save("stock")
    status, out, _ = run("fit stock -o out --map --set stock.natural_mortality=0.25")
    assert status == 0
    assert "simulated" in out.lower()
    written = {str(p.relative_to(tmp_path / "out")) for p in (tmp_path / "out").rglob("*.*")}
    tables = ("timeseries", "at_age", "objective", "parameters", "reference_points", "status")
    assert written == {
        "fit.nc",
        "report.html",
        "diagnostics.json",
        *(f"tables/{t}.csv" for t in tables),
    }
    assert sca.open_fit("out").settings.stock.natural_mortality.value == 0.25

    before = (tmp_path / "out/fit.nc").read_bytes()
    status, _, error = run("fit stock -o out --map")
    assert (status, (tmp_path / "out/fit.nc").read_bytes()) == (2, before)
    assert "--overwrite" in error


@pytest.mark.slow
def test_a_fit_that_has_not_converged_is_saved_with_status_3(run, tmp_path, small):
    small.save("stock")
    status, out, _ = run("fit stock -o out --draws 20 --warmup 20")
    assert status == 3
    assert "ESS" in out
    assert json.loads((tmp_path / "out/diagnostics.json").read_text())["converged"] is False


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check nowhere.toml", "nowhere.toml: No such file"),
        ("init ilinois here", "Did you mean 'illinois'"),
        ("init illinois perch", "already holds"),
        ("fit perch -o out --set title", "KEY=VALUE"),
        ("fit perch -o out --chains 0", "chains"),
        ("fit perch -o perch/model.toml/out", "is not a folder"),
        ("evaluate perch --parameters perch/data/catch.csv -o out", "name"),
    ],
)
def test_bad_input_gives_status_2_and_writes_nothing(run, tmp_path, line, message):
    sca.init("illinois", "perch")
    status, _, error = run(line)
    assert status == 2
    assert message in error
    assert [path.name for path in tmp_path.iterdir()] == ["perch"]


@pytest.mark.parametrize(
    ("arguments", "unloaded"),
    [
        (["--help"], {"jax", "pandas", "numpy"}),
        (["fit", "model.toml", "-o", "out", "--set", "stock.weight=-1"], {"jax", "matplotlib"}),
        (["check", "model.toml"], {"jax", "matplotlib"}),
    ],
    ids=["help", "input error", "check"],
)
def test_help_and_errors_do_not_wait_for_jax(tmp_path, arguments, unloaded):
    sca.init("illinois", tmp_path)
    command = [sys.executable, "-X", "importtime", "-m", "sca", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & unloaded
    assert "Traceback" not in done.stderr


def test_check_lists_the_years_and_draws_only_when_asked(run, tmp_path):
    model = ROOT / "tests/faults/blank-catch-no-notice"
    status, out, notices = run(f"check {model}")
    assert status == 0
    assert "'gillnet' is unknown in 2023" in notices
    assert "Total catch, gillnet: 36,649.3 thousands (incomplete: unknown in 2023)" in out
    assert "gillnet: catch 2014-2022; effort 2014-2023; ages 2014-2023" in out
    assert "add -o" in out
    assert not list(tmp_path.iterdir())

    assert json.loads(run(f"check {model} --json -o out")[1])["unknown_catch"] == {
        "gillnet": [2023]
    }
    assert "<img" in (tmp_path / "out/check.html").read_text()
    assert "--overwrite" in run(f"check {model} -o out")[2]


@pytest.mark.long
def test_from_new_random_effects_to_a_laplace_fit(run, tmp_path):
    model, truth = state_space_stocks.sam_stock()
    model.save(tmp_path / "stock")
    truth.to_csv(tmp_path / "truth.csv", index=False)
    assert run("simulate stock --parameters truth.csv --new-random-effects --seed 4 -o new")[0] == 0
    drawn = pd.read_csv(tmp_path / "new/parameters.csv")
    changed = set(drawn.loc[(drawn["value"] / truth["value"] - 1).abs() > 1e-9, "name"])
    assert changed == {"recruitment", "survivors", "trawl.f_at_age"}

    status, _, error = run("fit new --map --laplace -o out")
    assert status == 2
    assert "Give one of them" in error
    assert run("fit new --laplace -o out")[0] == 0
    found = json.loads((tmp_path / "out/diagnostics.json").read_text())
    assert found["aic"] == pytest.approx(2 * found["marginal_nll"] + 2 * 12)
    assert (tmp_path / "out/report.html").exists()
