import subprocess
import sys

import pandas as pd
import pytest
from stocks import ROOT
from typer.testing import CliRunner

import sca
from sca import ecology
from sca.cli import app

ONE_MATRIX = {"matrix": {"fecundity": [10, 20], "survival": 0.5}}


def command(*words):
    result = CliRunner().invoke(app, ["ecology", *map(str, words)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def test_stages_with_no_file_writes_the_published_baseline(tmp_path):
    assert "create fish" in command("stages", "-o", tmp_path)
    expected = pd.read_csv(ROOT / "data" / "stage-model" / "baseline_recomputed.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "tables/stocks.csv"), expected, rtol=1e-6)
    assert "create fish" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(list(tmp_path.glob("figures/*.png"))) == 3


def test_leslie_with_no_file(tmp_path):
    assert "G is corrected" in command("leslie", "-o", tmp_path)
    assert len(pd.read_csv(tmp_path / "tables/scenarios.csv")) == 13 + 9 + 9 + 3


def test_a_copied_case_runs_and_users_text_stays_text(tmp_path):
    command("init", "saginaw", tmp_path / "case")
    odd = r"=<script>$\frac$"
    only = f"hypotheses={{ '{odd}' = {{}}, other = {{ perturbation = true }} }}"
    assert "simulated" in command("hypotheses", tmp_path / "case", "-o", tmp_path, "--set", only)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert set(pd.read_csv(tmp_path / "tables/ranking.csv")["hypothesis"]) == {f"'{odd}", "other"}


def test_results_are_replaced_only_when_asked(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    result = ecology.leslie(ONE_MATRIX)
    with pytest.raises(sca.InputError, match="overwrite"):
        result.save(tmp_path)
    with pytest.raises(sca.InputError, match="overwrite"):
        command("stages", "-o", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    result.save(tmp_path, overwrite=True)
    assert (tmp_path / "tables" / "at_age.csv").exists()


def test_an_unknown_figure_is_named():
    with pytest.raises(sca.InputError, match="Did you mean 'elasticities'"):
        ecology.leslie(ONE_MATRIX).plot("elasticity")


@pytest.mark.slow
def test_an_input_error_loads_nothing_heavy():
    script = (
        "import sys, sca\n"
        "try: sca.ecology.hypotheses(data='absent.csv')\n"
        "except sca.InputError: print({'jax', 'scipy', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "set()"
