import nbformat
import pytest
from nbclient import NotebookClient

from sca.inference.progress import Progress

CELL = """
import threading
from sca.inference.progress import Progress
bar = Progress(True).__enter__()
bar.stage("Sampling", 200)
bar._drawn = 0
chain = threading.Thread(target=bar.advance, args=[50])
chain.start(), chain.join()
None
"""


@pytest.mark.slow
def test_a_chains_thread_moves_the_bar_in_a_notebook():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)])
    (output,) = NotebookClient(notebook).execute().cells[0].outputs
    assert output.data["text/html"] == '<progress value="50" max="200"></progress> Sampling'


@pytest.mark.parametrize(("show", "expected"), [(True, "Sampling ...\n"), (False, "")])
def test_a_log_gets_a_line_a_stage(capsys, show, expected):
    with Progress(show) as bar:
        bar.stage("Sampling", 200)
        bar.advance(50)
    assert capsys.readouterr() == ("", expected)
