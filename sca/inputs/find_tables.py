"""Finding each table in a folder, a workbook or a mapping."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from sca.errors import InputError, Problems, suggest
from sca.inputs.data_kinds import table_layouts
from sca.inputs.tables.columns import near_miss
from sca.reading import normalise, sheet_names

Source = Path | Mapping[str, pd.DataFrame | str | Path]

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_UNREAD_SUFFIXES = (".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".dat", ".tab", ".parquet", ".gz")


@dataclass(frozen=True, eq=False)
class Entry:
    """A sheet of a workbook, a file of a folder, or an item of a mapping."""

    label: str  # as the user knows it: a file's name, a sheet's or a key
    name: str  # the same, without a file's ending
    place: str
    source: pd.DataFrame | str | Path
    sheet: str | None = None
    readable: bool = True

    @property
    def table_name(self) -> str | None:
        """What messages call a table that has no path."""
        return None if isinstance(self.source, str | Path) else f"{_kind(self.name)} table"

    def own_sheet(self) -> str | None:
        """A workbook that is given for one table may have a sheet of that name."""
        if self.sheet or not isinstance(self.source, str | Path):
            return self.sheet
        if Path(self.source).suffix.lower() != ".xlsx":
            return None
        return next((t for t in sheet_names(self.source) if _kind(t) == _kind(self.name)), None)


def list_sheets(source: Source) -> list[Entry]:
    """All that the data hold, whether or not it is a table of ours."""
    if isinstance(source, Mapping):
        given = {str(key): value for key, value in source.items() if not _is_nothing(key, value)}
        return [Entry(key, key, "data", value) for key, value in given.items()]
    path = Path(source)
    try:
        if path.is_dir():
            return _in_folder(path)
        exists = path.exists()
    except OSError as error:
        raise InputError(f"{path}: this cannot be read ({error.strerror}).") from None
    if not exists or path.suffix.lower() in (".csv", ".tsv", ".txt"):
        fault = "this is a single table" if exists else "there is no such folder or workbook"
        raise InputError(
            f"{path}: {fault}. Set `data` to the folder that holds catch.csv, or to a workbook "
            "with a sheet for each table."
        )
    return [Entry(t, t, f"{path}, sheet '{t}'", path, t) for t in sheet_names(path)]


def find_sheet(sheets: Sequence[Entry], name: str) -> Entry | None:
    """The sheet that a model file names, in any case, and with or without a file's ending."""
    readable = [entry for entry in sheets if entry.readable]
    found = [entry for entry in readable if entry.label == name]
    found = found or [e for e in readable if _kind(name) in (_kind(e.name), _kind(e.label))]
    if len(found) > 1:
        labels = " and ".join(f"'{entry.label}'" for entry in found)
        raise InputError(f"{found[0].place}: {labels} could each be '{name}'. Name one in full.")
    return found[0] if found else None


def find_tables(
    source: Source,
    sheets: Sequence[Entry],
    stated: Collection[str],
    covered: Collection[str],
    problems: Problems,
) -> dict[str, Entry | None]:
    """The tables that go by their own names. None stands for one that was meant, but is at fault.

    The model file names a sheet for those that are `stated`, and has parts of those `covered`.
    """
    offered = defaultdict(list)
    for entry in sheets:
        if entry.readable and _kind(entry.name) in table_layouts().keys() - stated:
            offered[_kind(entry.name)].append(entry)
    tables: dict[str, Entry | None] = {}
    for kind, found in offered.items():
        tables[kind] = found[0] if len(found) == 1 else None
        if len(found) > 1:
            labels = " and ".join(f"'{entry.label}'" for entry in found)
            place = "data" if isinstance(source, Mapping) else str(source)
            problems.error(place, f"{labels} each give the {kind} table. Keep only one.")

    # A misnamed table would otherwise be left out of the fit without a word.
    for entry in sheets:
        meant = _probably_meant(entry.name.partition(".")[0])  # as in ages.old.csv
        if isinstance(source, Mapping) and not stated and not covered:
            if _kind(entry.name) in table_layouts():
                continue
            hint = suggest(meant or entry.name, table_layouts())
            problems.error("data", f"unknown table '{entry.name}'. {hint}")
        elif meant and meant not in (*tables, *stated, *covered):
            suffix = "" if entry.sheet or isinstance(source, Mapping) else ".csv"
            line = f', or add tables.{meant}.sheet = "{entry.name}"' if entry.readable else ""
            problems.error(
                entry.place,
                f"no table is read under this name. Did you mean '{meant}{suffix}'? "
                f"Save it as that if so{line}. Otherwise give it a name unlike a table's.",
            )
        else:
            continue
        if meant:
            tables.setdefault(meant, None)
    return tables


def _kind(name: object) -> str:
    return normalise(name).replace("-", "_")


def _probably_meant(name: object) -> str | None:
    return near_miss(_kind(name), {kind: own.other_names for kind, own in table_layouts().items()})


def _is_nothing(key: str, value: object) -> bool:
    empty = value is None or (isinstance(value, pd.DataFrame) and value.shape == (0, 0))
    return empty and _kind(key) in table_layouts()


def _in_folder(folder: Path) -> list[Entry]:
    entries = []
    for path in sorted(folder.iterdir()):
        suffix = path.suffix.lower()
        if path.name.startswith((".", "~$")):  # hidden files, and Excel's locks
            continue
        if suffix in _SUFFIXES:
            entries.append(Entry(path.name, path.stem, str(path), path))
        elif suffix in _UNREAD_SUFFIXES:
            name = path.name.partition(".")[0]
            entries.append(Entry(path.name, name, str(path), path, readable=False))
    return entries
