"""An installed package, away from the checkout. Set SCA_TEST_PYTHONS to try several Pythons."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from stocks import ROOT

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not shutil.which("uv"), reason="needs uv to make environments"),
]


@pytest.mark.parametrize("python", os.environ.get("SCA_TEST_PYTHONS", sys.executable).split())
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_fit(tmp_path, python, source):
    def run(*command):
        subprocess.run(command, cwd=tmp_path, check=True)

    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run("uv", "build", "--quiet", "--out-dir", tmp_path, ROOT)
        requirement = next(tmp_path.glob("*.whl"))
    run("uv", "venv", "--quiet", "--python", python, "env")
    run("uv", "pip", "install", "--quiet", "--python", "env", requirement)
    run("env/bin/sca", "init", "illinois", "perch")
    method = [] if source == "wheel" else ["--map"]  # the same files are installed either way
    run("env/bin/sca", "fit", "perch/model.toml", "-o", "out", *method)
    run("env/bin/sca", "ecology", "stages", "-o", "stages")
    assert json.loads((tmp_path / "out/diagnostics.json").read_text())["converged"]
    assert "simulated" in (tmp_path / "out/report.html").read_text().lower()
