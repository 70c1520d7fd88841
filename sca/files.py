"""Writing results so that they appear whole or not at all, and never replace others unasked."""

import json
import math
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from sca.errors import InputError

MODEL_FILES = ("model.toml", "data")
FIT_FILES = ("fit.nc", "diagnostics.json", "tables", "report.html")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_destination(folder: str | Path, names: Iterable[str], overwrite: bool) -> None:
    """Refuse now, before any long work, what could not be written later."""
    folder = Path(folder)
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is not a folder. Choose another place for the output.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: cannot be written to. Choose another place for the output.")
    if not overwrite and (held := [name for name in names if os.path.lexists(folder / name)]):
        raise InputError(
            f"{folder}: already holds {', '.join(held)}. Choose another folder, or replace "
            "them with --overwrite (overwrite=True in Python)."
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


@contextmanager
def new_folder(folder: str | Path, names: Iterable[str], overwrite: bool) -> Iterator[Path]:
    """Give a draft folder to fill, then move its entries into `folder`.

    `names` are the entries that this kind of output owns; everything else in `folder` is kept.
    The first of them leaves first and arrives last, so where it is found the rest belong to it.
    """
    folder, names = Path(folder), list(names)
    check_destination(folder, names, overwrite)
    with _disk_errors(folder):
        created = not folder.exists()
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".draft-", dir=folder))
        draft, replaced = scratch / "new", scratch / "old"
        moves: list[tuple[Path, Path]] = []
        try:
            draft.mkdir()
            replaced.mkdir()
            yield draft
            check_destination(folder, names, overwrite)
            leaving = [(folder / name, replaced / name) for name in names]
            arriving = [(draft / name, folder / name) for name in reversed(names)]
            for source, target in leaving + arriving:
                if os.path.lexists(source):
                    source.replace(target)
                    moves.append((source, target))
        except BaseException:
            for source, target in reversed(moves):
                target.replace(source)
            shutil.rmtree(scratch, ignore_errors=True)
            if created and not any(folder.iterdir()):
                folder.rmdir()
            raise
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def new_file(path: str | Path) -> Iterator[Path]:
    """Give a draft path to write, then put it in place of `path`."""
    path = Path(path)
    draft = path.with_name(f".draft-{uuid.uuid4().hex[:8]}{path.suffix}")
    with _disk_errors(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _as_text(cell: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell


def write_csv(table: pd.DataFrame, path: Path) -> None:
    safe = table.rename(columns=_as_text)
    for column in safe.select_dtypes(exclude=["number", "bool"]):
        safe[column] = safe[column].map(_as_text)
    path.parent.mkdir(parents=True, exist_ok=True)
    safe.to_csv(path, index=False, lineterminator="\n")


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
