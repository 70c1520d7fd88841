"""Small invented files of each format, with round numbers."""

from pathlib import Path

import pytest

import sca

SAMPLES = Path(__file__).parent / "samples"


class Sample:
    """A copy of one program's files, to edit and import."""

    def __init__(self, program, folder):
        self.program, self.folder, self.output = program, folder / "in", folder / "out"
        self.folder.mkdir()
        for file in (SAMPLES / program).iterdir():
            (self.folder / file.name).write_bytes(file.read_bytes())

    def edit(self, name, old, new):
        """Returns the number of the line where the change begins."""
        text = (self.folder / name).read_text()
        assert text.count(old) == 1
        (self.folder / name).write_text(text.replace(old, new))
        return text[: text.index(old)].count("\n") + 1

    def run(self, name="", **options):
        path = self.folder / name
        return sca.import_model(self.program, path, self.output, overwrite=True, **options)

    def column(self, table, column, where):
        """From the files that were written, not from the model in memory."""
        return sca.load(self.output).tables[table].query(where)[column].tolist()

    def lists(self, words):
        return words in " ".join((self.output / "not-carried-over.txt").read_text().split())


@pytest.fixture
def sample(tmp_path):
    return lambda program: Sample(program, tmp_path)
