"""Every notebook runs from top to bottom, with the small settings that its first cell offers."""

import nbformat
import pytest
import stocks
from nbclient import NotebookClient

FOLDER = stocks.ROOT / "notebooks"


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_leaves_nothing_behind(path, monkeypatch):
    monkeypatch.setenv("SCA_NOTEBOOK_QUICK", "1")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook, before = nbformat.read(path, as_version=4), set(FOLDER.iterdir())
    assert not any(cell.get("outputs") for cell in notebook.cells), "store it without outputs"

    resources = {"metadata": {"path": str(FOLDER)}}
    NotebookClient(notebook, timeout=900, kernel_name="python3", resources=resources).execute()

    shown = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any({"image/png", "text/html"} & set(output.get("data", {})) for output in shown)
    assert set(FOLDER.iterdir()) == before
