"""Output appears whole or not at all, and users' text stays text."""

import codecs
import os
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from stocks import small_design

import sca
from sca.files import check_destination, new_file, new_folder, to_json, write_csv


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


def kept_in(error):
    return Path(str(error.value).split("is kept in ")[1])


def lock(monkeypatch, name):
    """As Windows treats a file that is open in Excel, and the folder that holds it."""
    replace = Path.replace

    def refuse(source, target):
        if name in (source.name, target.name):
            raise PermissionError(13, "The file is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse)


def test_a_locked_file_costs_neither_the_old_results_nor_the_new(tmp_path, monkeypatch, unsaved):
    write(tmp_path, "first")
    lock(monkeypatch, "b")
    with pytest.raises(sca.InputError, match="another process") as error:
        write(tmp_path, "second", overwrite=True)
    assert listing(tmp_path) == {"a": "first", "b": "first"}
    assert listing(kept_in(error)) == {"a": "second", "b": "second"}
    assert kept_in(error).parent == unsaved


def test_a_single_locked_file_is_kept_too(tmp_path, monkeypatch):
    lock(monkeypatch, "page.html")
    with pytest.raises(sca.InputError) as error, new_file(tmp_path / "page.html") as draft:
        draft.write_text("new")
    assert listing(kept_in(error)) == {"page.html": "new"}
    assert not list(tmp_path.iterdir())


def test_without_a_home_the_results_stay_in_the_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SCA_UNSAVED_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(sca.InputError, match="not a folder") as error:
        write(tmp_path / "file" / "out", "first")
    assert listing(kept_in(error)) == {"a": "first", "b": "first"}
    assert kept_in(error).parent == tmp_path


def test_results_are_saved_without_a_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    write(tmp_path / "out", "first")
    assert listing(tmp_path / "out") == {"a": "first", "b": "first"}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_an_error_of_ours_keeps_what_was_written_before_it(tmp_path, unsaved):
    with pytest.raises(KeyError, match="is kept in"), new_folder(tmp_path, ["a"], False) as draft:
        (draft / "a").write_text("table")
        raise KeyError("figure")
    assert list(listing(unsaved).values()) == ["table"]


@pytest.mark.parametrize("fault", ["locked", "taken", "gone"])
def test_a_fit_that_cannot_be_saved_opens_from_where_it_is_kept(
    small_map, tmp_path, monkeypatch, fault
):
    out = tmp_path / "out"
    if fault == "locked":
        lock(monkeypatch, "tables")
    elif fault == "taken":
        (out / "tables").mkdir(parents=True)
    else:
        out.touch()
    with pytest.raises(sca.InputError) as error:
        small_map.save(out)
    pd.testing.assert_frame_equal(sca.open_fit(kept_in(error)).timeseries(), small_map.timeseries())


def test_results_never_pass_through_a_private_folder_on_their_way_in(tmp_path, monkeypatch):
    """Windows turns mode 0o700 into rights that a file keeps when it is renamed out."""
    private, mkdir, replace = [], os.mkdir, Path.replace

    def note(path, mode=0o777, **more):
        if mode == 0o700:
            private.append(Path(path))
        mkdir(path, mode, **more)

    def rename(source, target):
        assert not any(source.is_relative_to(folder) for folder in private)
        return replace(source, target)

    monkeypatch.setattr(os, "mkdir", note)
    monkeypatch.setattr(Path, "replace", rename)
    write(tmp_path, "first")
    assert listing(tmp_path) == {"a": "first", "b": "first"}


def test_an_unmapped_drive_is_named(monkeypatch):
    monkeypatch.setattr(os.path, "lexists", lambda path: False)
    with pytest.raises(sca.InputError, match="drive or network share"):
        check_destination("Z:/results", [], False)


def test_only_a_table_with_accents_starts_with_the_mark_that_excel_needs(tmp_path):
    write_csv(pd.DataFrame({"fleet": ["trawl"]}), tmp_path / "plain.csv")
    assert (tmp_path / "plain.csv").read_bytes() == b"fleet\ntrawl\n"
    settings, tables = small_design()
    settings["surveys"] = {"relevé": settings["surveys"]["spring"]}
    tables = {name: table.replace("spring", "relevé") for name, table in tables.items()}
    path = sca.load(settings, tables).save(tmp_path)
    assert (tmp_path / "data/index.csv").read_bytes().startswith(codecs.BOM_UTF8)
    read = pd.read_csv(tmp_path / "data/index.csv")
    assert list(read) == list(sca.load(path).tables["index"])
    assert set(read["fleet"]) == set(sca.load(path).tables["index"]["fleet"]) == {"relevé"}
