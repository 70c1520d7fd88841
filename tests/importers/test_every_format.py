import contextlib
import random
import re
import subprocess
import sys

import pytest

import sca

MAIN_FILES = {"asap": "stock.dat", "lowestoft": "cn.dat", "sam": "cn.dat", "ss3": "stock.dat"}
MAIN_FILES |= {"ss3-annual": "stock.dat", "ss3-areas": "stock.dat"}
WORDS = ["0", "0", "1", "2", "3", "-1", "-999", "-9999", "0.5", "1e30", "1e-320", "1e999", "99999"]
WORDS += ["nan", "x", "", "1 1", "\n", "#", "\0", "__import__('os')", "6", "24", "-2", "500"]
pytestmark = pytest.mark.parametrize("program", MAIN_FILES)


def mutate(text, rng):
    lines = text.splitlines(keepends=True)
    line, kind = rng.randrange(len(lines)), rng.random()
    if kind < 0.05:
        return text[: rng.randrange(len(text))]
    if kind < 0.15:
        return "".join(lines[:line] + [lines[line]] * rng.choice([0, 2]) + lines[line + 1 :])
    word = rng.choice(list(re.finditer(r"\S+", text)))
    return text[: word.start()] + rng.choice(WORDS) + text[word.end() :]


@pytest.mark.parametrize("rounds", [40, pytest.param(1500, marks=pytest.mark.long)])
@pytest.mark.filterwarnings("error")
def test_mutations_give_a_model_or_an_input_error(sample, program, rounds):
    files, rng, refused = sample(program), random.Random(rounds), 0
    originals = {path: path.read_text() for path in sorted(files.folder.iterdir())}
    for _ in range(rounds):
        (path,) = rng.choices(list(originals), [len(text) for text in originals.values()])
        path.write_text(mutate(originals[path], rng))
        refused += 1
        with contextlib.suppress(sca.InputError):
            files.run()
            refused -= 1
        path.write_text(originals[path])
    assert 0 < refused < rounds


def test_a_file_cut_at_any_line_is_refused_with_its_place(sample, program):
    files = sample(program)
    for name in [MAIN_FILES[program], *["stock.ctl"] * program.startswith("ss3")]:
        text = (files.folder / name).read_text()
        lines = text.partition("#$")[0].splitlines()
        for kept in range(len(lines)):
            (files.folder / name).write_text("\n".join(lines[:kept]))
            with pytest.raises(sca.InputError, match=rf"{name}, line \d+: expected"):
                files.run()
        (files.folder / name).write_text(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_files_read_the_same(sample, program, encoding):
    files = sample(program)
    expected = files.run().model
    for path in files.folder.iterdir():
        path.write_bytes(path.read_text().replace("\n", "\r\n").replace(" ", "\t").encode(encoding))
    model = files.run().model
    assert model.settings == expected.settings
    assert all(model.tables[name].equals(table) for name, table in expected.tables.items())


@pytest.mark.slow
def test_command_prints_the_list_and_replaces_nothing(sample, program):
    files = sample(program)
    program = files.program
    command = [sys.executable, "-m", "sca", "import", program, files.folder, "-o", files.output]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (files.output / "not-carried-over.txt").read_text() in done.stdout
    assert sca.check(files.output)["first_year"] == 2001
    with pytest.raises(sca.InputError, match="already holds"):
        sca.import_model(program, files.folder, files.output)
