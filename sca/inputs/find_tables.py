"""Finding each table in a folder, a workbook or a mapping."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from sca.errors import InputError, Problems, suggest
from sca.inputs.data_kinds import table_layouts
from sca.inputs.tables.columns import near_miss
from sca.reading import Table, normalise, read_table, sheet_names

Source = Path | Mapping[str, pd.DataFrame | str | Path]

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_UNREAD_SUFFIXES = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".dat", ".tab", ".parquet", ".gz")


class _Entry(NamedTuple):
    label: str  # as the user knows it: a file's name, a sheet's or a key
    source: pd.DataFrame | str | Path
    sheet: str | None = None


Entries = dict[str, list[_Entry]]  # by table
Offer = tuple[str, str, _Entry | None]  # a file's or sheet's place, its name, and any entry


def read_tables(source: Source, problems: Problems) -> dict[str, Table | None]:
    """The tables that were given. None stands for one that was meant but could not be read."""
    place = "data" if isinstance(source, Mapping) else str(source)
    try:
        entries, fix = _entries(source, problems)
    except InputError as error:
        problems.errors.extend(error.problems)
        return dict.fromkeys(table_layouts())
    tables: dict[str, Table | None] = {}
    for kind, found in entries.items():
        tables[kind] = None
        if len(found) > 1:
            labels = " and ".join(f"'{entry.label}'" for entry in found)
            problems.error(place, f"{labels} each give the {kind} table. Keep only one.")
        elif found:
            tables[kind] = _read(kind, found[0], problems)
    if "catch" not in tables:
        problems.error(place, f"there is no catch table. {fix}")
    return tables


def _read(kind: str, entry: _Entry, problems: Problems) -> Table | None:
    name = None if isinstance(entry.source, str | Path) else f"{kind} table"
    try:
        sheet, layout = entry.sheet or _own_sheet(kind, entry.source), table_layouts()[kind]
        return read_table(entry.source, name=name, sheet=sheet, expected=layout.accepted)
    except InputError as error:
        problems.errors.extend(error.problems)
        return None


def _own_sheet(kind: str, source: pd.DataFrame | str | Path) -> str | None:
    if isinstance(source, str | Path) and Path(source).suffix.lower() == ".xlsx":
        return next((title for title in sheet_names(source) if _kind(title) == kind), None)
    return None


def _kind(name: object) -> str:
    return normalise(name).replace("-", "_")


def _probably_meant(name: object) -> str | None:
    return near_miss(_kind(name), {kind: own.other_names for kind, own in table_layouts().items()})


def _entries(source: Source, problems: Problems) -> tuple[Entries, str]:
    """What is offered for each table, and how to add a catch table there."""
    if isinstance(source, Mapping):
        return _in_mapping(source, problems), "Add one under the key 'catch'."
    path = Path(source)
    try:
        if path.is_dir():
            return _in_folder(path, problems), "Add catch.csv to this folder."
        exists = path.exists()
    except OSError as error:
        raise InputError(f"{path}: this cannot be read ({error.strerror}).") from None
    if not exists or path.suffix.lower() in (".csv", ".tsv", ".txt"):
        fault = "this is a single table" if exists else "there is no such folder or workbook"
        raise InputError(
            f"{path}: {fault}. Set `data` to the folder that holds catch.csv, or to a workbook "
            "with a sheet for each table."
        )
    sheets = [(f"{path}, sheet '{t}'", t, _Entry(t, path, t)) for t in sheet_names(path)]
    return _by_name(sheets, "", problems), "Add a sheet named catch."


def _in_mapping(source: Mapping[str, pd.DataFrame | str | Path], problems: Problems) -> Entries:
    entries: Entries = defaultdict(list)
    for key, value in source.items():
        if _kind(key) not in table_layouts():
            meant = _probably_meant(key)
            problems.error(
                "data", f"unknown table '{key}'. {suggest(meant or str(key), table_layouts())}"
            )
            if meant:
                entries.setdefault(meant, [])
        elif not (value is None or (isinstance(value, pd.DataFrame) and value.shape == (0, 0))):
            entries[_kind(key)].append(_Entry(key, value))
    return entries


def _in_folder(folder: Path, problems: Problems) -> Entries:
    files: list[Offer] = []
    for path in sorted(folder.iterdir()):
        suffix = path.suffix.lower()
        if path.name.startswith((".", "~$")):  # hidden files, and Excel's locks
            continue
        if suffix in _SUFFIXES and _kind(path.stem) in table_layouts():
            files.append((str(path), path.stem, _Entry(path.name, path)))
        elif suffix in _SUFFIXES + _UNREAD_SUFFIXES:
            files.append((str(path), path.name.partition(".")[0], None))
    return _by_name(files, ".csv", problems)


def _by_name(offers: Sequence[Offer], suffix: str, problems: Problems) -> Entries:
    entries: Entries = defaultdict(list)
    for _, name, entry in offers:
        if entry and _kind(name) in table_layouts():
            entries[_kind(name)].append(entry)
    # A misnamed table would otherwise be left out of the fit without a word.
    for place, name, _ in offers:
        meant = _probably_meant(name)
        if meant and not entries.get(meant):
            entries[meant] = []
            problems.error(
                place,
                f"no table is read under this name. Did you mean '{meant}{suffix}'? "
                "Save it as that if so, and otherwise give it a name unlike a table's.",
            )
    return entries
