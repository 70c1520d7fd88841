"""Run notebooks at their full settings, and store them with their outputs.

python scripts/run_notebooks.py [NOTEBOOK ...]
"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"


def is_clutter(output: nbformat.NotebookNode) -> bool:
    """What a finished progress bar leaves, and tqdm's wish for widgets that we do not use."""
    return output.get("data") == {"text/html": ""} or "TqdmWarning" in output.get("text", "")


def run(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        timeout=3600,
        kernel_name="python3",
        record_timing=False,
        resources={"metadata": {"path": str(path.parent)}},
    ).execute()
    for cell in notebook.cells:
        if "outputs" in cell:
            cell.outputs = [output for output in cell.outputs if not is_clutter(output)]
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(FOLDER.glob("*.ipynb")):
        run(Path(name).resolve())
