"""Every notebook runs from top to bottom, with the small settings that its first cell offers."""

import re

import nbformat
import pytest
import stocks
from nbclient import NotebookClient

from sca.cores import available_cores

FOLDER = stocks.ROOT / "notebooks"
each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem
)


@each_notebook
def test_a_notebook_is_stored_with_the_outputs_of_one_whole_run(path):
    code = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output.output_type == "error" for output in outputs)
    text = str(
        [output.get("text") or output.get("data", {}).get("text/plain") for output in outputs]
    )
    assert not re.search(r"/(tmp|home|root|Users|site-packages)/|[A-Z]:\\\\", text), (
        "names a machine's folder"
    )


@pytest.mark.manual
@each_notebook
def test_a_notebook_runs_and_leaves_nothing_behind(path, monkeypatch):
    monkeypatch.setenv("SCA_NOTEBOOK_QUICK", "1")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook, before = nbformat.read(path, as_version=4), set(FOLDER.iterdir())
    resources = {"metadata": {"path": str(FOLDER)}}
    NotebookClient(notebook, timeout=900, kernel_name="python3", resources=resources).execute()

    shown = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any({"image/png", "text/html"} & set(output.get("data", {})) for output in shown)
    assert set(FOLDER.iterdir()) == before


@pytest.mark.manual
def test_jupyter_shows_progress_and_runs_chains_in_parallel_after_jax():
    source = f"""
import sys; sys.path.insert(0, {str(stocks.ROOT / "tests")!r})
import jax.numpy as jnp; jnp.zeros(3).block_until_ready()
import sca, stocks
fit = sca.fit(stocks.small_stock()[0], chains=2, cores=2, draws=50, warmup=20)
print("chains ran", fit.diagnostics["chain_method"])
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    sent = []

    class Listener(NotebookClient):
        def process_message(self, msg, cell, cell_index):
            sent.append(str(msg["content"]))
            return super().process_message(msg, cell, cell_index)

    Listener(notebook, timeout=900, kernel_name="python3").execute()
    said = " ".join(content for content in sent if "'code':" not in content)
    assert "<progress" in said
    assert f"chains ran {'parallel' if available_cores() > 1 else 'sequential'}" in said
