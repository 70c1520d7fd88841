"""Output appears whole or not at all, and users' text stays text."""

from pathlib import Path

import pandas as pd
import pytest
from stocks import small_design

import sca
from sca.files import new_folder, to_json


def listing(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}


def write(folder, text, overwrite=False, interrupt=False):
    with new_folder(folder, ["a", "b"], overwrite) as draft:
        (draft / "a").write_text(text)
        if interrupt:
            raise KeyboardInterrupt
        (draft / "b").write_text(text)


def test_earlier_output_is_replaced_only_when_asked_and_other_files_never(tmp_path):
    (tmp_path / "notes").write_text("mine")
    write(tmp_path, "first")
    with pytest.raises(sca.InputError, match="--overwrite"):
        write(tmp_path, "second")
    write(tmp_path, "third", overwrite=True)
    assert listing(tmp_path) == {"notes": "mine", "a": "third", "b": "third"}


def test_an_interrupted_write_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path / "out", "first", interrupt=True)
    assert not list(tmp_path.iterdir())


def test_a_failure_while_moving_restores_the_earlier_output(tmp_path, monkeypatch):
    write(tmp_path, "first")
    replace = Path.replace

    def full_disk(source, target):
        if source.parts[-2:] == ("new", "a"):
            raise OSError(28, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", full_disk)
    with pytest.raises(sca.InputError, match="No space left"):
        write(tmp_path, "second", overwrite=True)
    assert listing(tmp_path) == {"a": "first", "b": "first"}


def test_a_name_like_a_formula_is_guarded_and_read_back(tmp_path):
    settings, tables = small_design()
    settings["surveys"] = {"=1+1": settings["surveys"]["spring"]}
    tables = {name: table.replace("spring", "=1+1") for name, table in tables.items()}
    path = sca.load(settings, tables).save(tmp_path)
    assert set(pd.read_csv(tmp_path / "data/index.csv")["fleet"]) == {"'=1+1"}
    assert set(sca.load(path).tables["index"]["fleet"]) == {"=1+1"}


def test_json_is_strict():
    assert to_json({"rhat": [float("nan")]}).split() == ["{", '"rhat":', "[", "null", "]", "}"]
