"""Every kind of result outlives a figure that fails, and a destination that does."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

import sca
from sca.biology.fitting.result import write_files
from sca.studies.study import write_study


@pytest.fixture(params=["projection", "equilibrium", "comparison", "study", "ecology", "biology"])
def save(request, small_map):
    if request.param == "projection":
        scenarios = {"years": 2, "draws": 20, "scenarios": {"closed": {"f": 0}}}
        return small_map.project(scenarios).save
    if request.param == "equilibrium":
        return small_map.equilibrium(draws=20).save
    if request.param == "comparison":
        return sca.compare({"a": small_map, "b": small_map}).save
    if request.param == "study":
        study = sca.open_study(request.path.parent / "studies/format-1/retro")
        return lambda folder: write_study(study, folder)
    if request.param == "ecology":
        return sca.ecology.stages().save
    files = {"figures/growth.png": Figure, "tables/growth.csv": pd.DataFrame({"k": [0.3]})}
    return lambda folder: write_files(folder, files, False)


def test_nothing_finished_is_lost(save, tmp_path, monkeypatch, unsaved):
    monkeypatch.setattr(Figure, "__init__", lambda *given, **more: 1 / 0)
    with pytest.warns(UserWarning, match="figure .* is left out"):
        save(tmp_path / "out")
    tables = {path.name: path.read_bytes() for path in tmp_path.glob("out/tables/*")}
    assert tables
    pages = [path.read_text("utf-8") for path in tmp_path.glob("out/*.html")]
    assert "growth.csv" in tables or "ZeroDivisionError" in pages[0]

    (tmp_path / "gone").touch()
    with pytest.warns(UserWarning), pytest.raises(sca.InputError, match="is kept in"):
        save(tmp_path / "gone" / "out")
    assert {path.name: path.read_bytes() for path in unsaved.glob("*/tables/*")} == tables
