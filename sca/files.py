"""Writing results so that they appear whole, replace no others unasked, and are never lost."""

import json
import math
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from sca.errors import InputError

MODEL_FILES = ("model.toml", "data")
FIT_FILES = ("fit.nc", "diagnostics.json", "tables", "report.html")
CHECK_PAGE = "check.html"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
ROOM_FOR_A_DRAFT = 2**30  # bytes


def check_destination(folder: str | Path, names: Iterable[str], overwrite: bool) -> None:
    """Refuse now, before any long work, what could not be written later."""
    folder = Path(folder)
    existing = [path for path in (folder, *folder.absolute().parents) if os.path.lexists(path)]
    if not existing:
        raise InputError(
            f"{folder}: its drive or network share cannot be reached. Connect it, or choose "
            "another place for the output."
        )
    nearest = existing[0]
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is not a folder. Choose another place for the output.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: cannot be written to. Choose another place for the output.")
    _check_vacant(folder, names, overwrite)


def _check_vacant(folder: Path, names: Iterable[str], overwrite: bool) -> None:
    held = [name for name in names if os.path.lexists(folder / name)]
    if held and not overwrite:
        raise InputError(
            f"{folder}: already holds {', '.join(held)}. Choose another folder, or replace "
            "them with --overwrite (overwrite=True in Python)."
        )


def unreadable(path: str | Path, error: OSError) -> InputError:
    """For a file that is there and may well be sound."""
    return InputError(
        f"{path}: cannot be read just now ({error.strerror or error}). Close any program that has "
        "it open, check your rights to it, and try again."
    )


@contextmanager
def _disk_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: could not be written ({error.strerror or error}). Free some space, close "
            "any program that has it open, or choose another place."
        ) from error


def _unique(prefix: str) -> str:
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


def _copy(source: Path, target: Path) -> None:
    """Copy contents alone, so that the copies take the rights of the folder that they are in."""
    target.mkdir(parents=True, exist_ok=True)
    for entry in source.iterdir():
        if entry.is_dir():
            _copy(entry, target / entry.name)
        else:
            shutil.copyfile(entry, target / entry.name)


def spare_folders() -> list[Path]:
    """New names for a folder of work that could not be saved, the most lasting first."""
    name = _unique(time.strftime("%Y-%m-%d-%H%M"))
    folders = []
    with suppress(RuntimeError):  # an account may have no home
        home = os.environ.get("SCA_UNSAVED_DIR") or Path.home() / "sca-unsaved"
        folders.append(Path(home) / name)
    with suppress(OSError):
        folders.append(Path(tempfile.gettempdir()) / f"sca-unsaved-{name}")
    return folders


def _new_draft(folder: Path) -> Path:
    """On the local disk if that has room, since the destination may fail at any moment."""
    with suppress(OSError):
        if shutil.disk_usage(tempfile.gettempdir()).free > ROOM_FOR_A_DRAFT:
            draft = Path(tempfile.gettempdir()) / _unique("sca-draft")
            draft.mkdir(mode=0o700)
            return draft
    for draft in (folder.absolute().parent / _unique(".draft"), *spare_folders()):
        with suppress(OSError):
            draft.mkdir(parents=True)
            return draft
    raise InputError(f"{folder}: cannot be written to, nor can the home or temporary folder.")


def _keep(draft: Path) -> Path:
    """Move a draft to where it will last: a cluster empties its temporary folder after a job."""
    for spare in spare_folders():
        try:
            _copy(draft, spare)
        except OSError:
            shutil.rmtree(spare, ignore_errors=True)
        else:
            shutil.rmtree(draft, ignore_errors=True)
            return spare
    return draft


@contextmanager
def _draft_for(folder: Path) -> Iterator[Path]:
    """A folder to work in. After an error its files are kept, and the error says where."""
    draft = _new_draft(folder)
    try:
        with _disk_errors(folder):
            yield draft
    except BaseException as error:
        if isinstance(error, Exception) and any(path.is_file() for path in draft.rglob("*")):
            kept = f"What was finished is kept in {_keep(draft)}"
            if isinstance(error, InputError):
                raise InputError([*error.problems[:-1], f"{error.problems[-1]} {kept}"]) from error
            error.add_note(kept)
        else:
            shutil.rmtree(draft, ignore_errors=True)
        raise
    shutil.rmtree(draft, ignore_errors=True)


def _deliver(draft: Path, folder: Path, names: list[str]) -> None:
    """Copy the draft beside the earlier results, then swap the two by renaming."""
    created = not folder.exists()
    # Not by mkdtemp: on Windows, what is made in its folders stays closed to other users.
    scratch = folder / _unique(".draft")
    new, old = scratch / "new", scratch / "old"
    leaving = [(folder / name, old / name) for name in names]
    arriving = [(new / name, folder / name) for name in reversed(names)]
    moves: list[tuple[Path, Path]] = []
    try:
        _copy(draft, new)
        for source, target in leaving + arriving:
            if os.path.lexists(source):
                target.parent.mkdir(parents=True, exist_ok=True)
                source.replace(target)
                moves.append((source, target))
    except BaseException:
        try:
            for source, target in reversed(moves):
                target.replace(source)
        except OSError as error:
            raise InputError(
                f"{folder}: failed in mid-save ({error.strerror or error}). Any earlier results "
                f"that are missing from it are in {old}."
            ) from error
        shutil.rmtree(scratch, ignore_errors=True)
        if created:
            with suppress(OSError):
                folder.rmdir()
        raise
    shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def new_folder(
    folder: str | Path, names: Iterable[str], overwrite: bool, *, costly: bool = False
) -> Iterator[Path]:
    """Give a draft folder to fill, then put its entries into `folder`, or else keep them safe.

    `names` are the entries that this kind of output owns; everything else in `folder` is kept.
    The first of them leaves first and arrives last, so where it is found the rest belong to it.
    `costly` work is kept even where it is refused only for want of `overwrite`.
    """
    folder, names = Path(folder), list(names)
    if not costly:
        _check_vacant(folder, names, overwrite)
    with _draft_for(folder) as draft:
        yield draft
        check_destination(folder, names, overwrite)
        _deliver(draft, folder, names)


@contextmanager
def new_file(path: str | Path) -> Iterator[Path]:
    """Give a draft path to write, then put it in place of `path`, or else keep it safe."""
    path = Path(path)
    with _draft_for(path.parent) as draft:
        yield draft / path.name
        replace_file(path, (draft / path.name).read_bytes())


def replace_file(path: Path, content: bytes) -> None:
    """In one step, so that no reader finds half a file."""
    beside = path.with_name(_unique(".draft"))
    with _disk_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            beside.write_bytes(content)
            beside.replace(path)
        finally:
            beside.unlink(missing_ok=True)


def _as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def write_csv(table: pd.DataFrame, path: Path) -> None:
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_as_text)
    path.parent.mkdir(parents=True, exist_ok=True)
    text = safe.to_csv(index=False, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    for name, table in tables.items():
        write_csv(table, folder / "tables" / f"{name}.csv")


def to_json(value: Any) -> str:
    """Strict JSON: a number that is not finite becomes null."""

    def finite(item: Any) -> Any:
        if isinstance(item, Mapping):
            return {key: finite(inner) for key, inner in item.items()}
        if isinstance(item, list | tuple):
            return [finite(inner) for inner in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(value), indent=2) + "\n"
