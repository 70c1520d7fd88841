"""The manual's examples work as they are written. Run with `pytest -m manual [-k PAGE]`.

Each page runs from top to bottom in an empty folder. The folder is given a copy of `models/`,
`data/` and the importers' samples, and of the data files and folders that lie beside the page.

- An `sh` block runs line by line. Commands that install, test or benchmark (`TOOLS`) are left out.
- The `python` blocks of a page share their variables.
- A `toml` block must parse, and if it is a whole model file its keys must be sound.
- A block that opens like ```toml title="model.toml" is written to that file, and is not run.

A comment on the line above a block changes this. Readers do not see it.

    <!-- not run -->                          leaves the block out; a reason may follow a colon
    <!-- exit status: 2 -->                   its commands must end with this status, not with 0
    <!-- added to: models/illinois.toml -->   that model must load with the block's keys set
    <!-- output -->                           the last block that ran must have printed each line

Keep examples cheap: fit small stocks with `--map`, and mark long runs as not run.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import pytest
from stocks import ROOT

import sca
from sca.cli import main
from sca.forms.likelihoods import LIKELIHOODS
from sca.forms.selectivity import CURVES
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.settings import Settings
from sca.inputs.sheets.keys import split

TOOLS = {"pip", "uv", "pytest", "python", "git", "mkdocs", "ruff", "mypy", "lint-imports"}
BLOCK = re.compile(
    r"^(?: *<!-- (?P<comment>[^\n]*?) -->\n+)?"
    r"(?P<indent> *)```(?P<language>\w*)(?: title=\"(?P<file>[^\"]+)\")?[^\n]*\n"
    r"(?P<text>.*?)^(?P=indent)```",
    re.MULTILINE | re.DOTALL,
)


class Block(NamedTuple):
    line: int
    language: str
    file: str | None
    mark: str  # the comment above it, up to any colon
    detail: str  # the rest of that comment
    text: str


def blocks_of(page):
    text = page.read_text(encoding="utf-8")
    blocks = []
    for found in BLOCK.finditer(text):
        mark, _, detail = (found["comment"] or "").partition(":")
        line = text.count("\n", 0, found.start("text"))
        body = re.sub(f"(?m)^{found['indent']}", "", found["text"])
        if mark != "not run":
            blocks.append(Block(line, found["language"], found["file"], mark, detail.strip(), body))
    return blocks


def run_sca(arguments):
    """In this process, so that all pages share the compiled models. Returns the exit status."""
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        patch.setattr(sys, "argv", arguments)
        try:
            main()
        except SystemExit as stop:
            return stop.code or 0
    return 0


def run_commands(text, expected_status):
    for line in text.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if not words or words[0] in TOOLS:
            continue
        if words[0] == "cd":
            os.chdir(words[1])
        elif words[0] == "sca":
            assert run_sca(words) == expected_status, line
        else:
            assert subprocess.run(line, shell=True).returncode == expected_status, line


def merged(model, fragment):
    both = dict(model)
    for key, value in fragment.items():
        if isinstance(value, dict) and isinstance(model.get(key), dict):
            value = merged(model[key], value)
        both[key] = value
    return both


def check_toml(block):
    keys = tomllib.loads(block.text)
    if block.mark == "added to":
        path = Path(block.detail)
        model = tomllib.loads(path.read_text(encoding="utf-8"))
        sca.load(merged(model, keys), path.parent / model.get("data", "data"))
    elif "fisheries" in keys and "years" in keys.get("stock", {}):
        keys, _ = split(keys, "example")
        if keys["stock"]["years"]["last"] == "latest":
            keys["stock"]["years"]["last"] = keys["stock"]["years"]["first"]
        Settings.model_validate(keys)


def run_block(block, variables):
    if block.file:
        Path(block.file).parent.mkdir(parents=True, exist_ok=True)
        Path(block.file).write_text(block.text, encoding="utf-8")
    elif block.language == "sh":
        run_commands(block.text, int(block.detail) if block.mark == "exit status" else 0)
    elif block.language == "python":
        exec(compile(block.text, "<example>", "exec"), variables)
    elif block.language == "toml":
        check_toml(block)


def has_examples(page):
    return any(block.language in ("sh", "python", "toml") for block in blocks_of(page))


PAGES = [page for page in sorted((ROOT / "docs").rglob("*.md")) if has_examples(page)]


@pytest.fixture
def scratch(page, tmp_path, monkeypatch):
    for name in ("models", "data", "tests/importers/samples"):
        shutil.copytree(ROOT / name, tmp_path / name)
    if page.parent.name != "docs":
        pages_and_pictures = shutil.ignore_patterns("*.md", "*.png")
        shutil.copytree(page.parent, tmp_path, ignore=pages_and_pictures, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    for registry in (CURVES, LIKELIHOODS, DATA_KINDS):  # what a page adds must not outlive it
        monkeypatch.setattr(registry, "_entries", dict(registry))
    yield
    plt.close("all")


@pytest.mark.manual
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT / "docs").as_posix())
def test_the_examples_run(page, scratch, capsys):
    variables, printed = {"__name__": "__main__"}, ""
    for block in blocks_of(page):
        where = f"{page.relative_to(ROOT)}, line {block.line}"
        if block.mark == "output":
            for line in block.text.splitlines():
                assert " ".join(line.split()) in " ".join(printed.split()), f"{where}\n{printed}"
            continue
        try:
            run_block(block, variables)
        except Exception as error:
            error.add_note(f"In the example at {where}")
            raise
        printed = "".join(capsys.readouterr())
