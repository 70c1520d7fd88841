"""Reading a table of fish: its columns by role, and its groups."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sca.biology import counts, roles
from sca.biology.groups import group_labels, number_groups, sex_labels
from sca.errors import InputError, Problems, suggest
from sca.reading import Table, normalise, read_table

Data: TypeAlias = str | Path | pd.DataFrame
By = str | Sequence[str]
Columns = Mapping[str, str] | None
Codes = Mapping[str, Mapping[Any, str]] | None

_SUMMARIES = ("total", "totals", "grand_total", "sum", "mean", "average")


class Wide(NamedTuple):
    """A layout with a column for each value of `across`, named like `age_2`, holding `value`."""

    across: str
    value: str
    prefixes: str


@dataclass
class Records:
    """`frame` has a column for each role found, with `row` and `group`, a position in `groups`."""

    table: Table
    frame: pd.DataFrame
    groups: pd.DataFrame
    found: dict[str, str]
    named: dict[str, str]  # the columns that the user named, by role
    notices: list[str] = field(default_factory=list)

    @property
    def has_mean_lengths(self) -> bool:
        return self.found.get("length", "").startswith("mean")

    def notice(self, message: str) -> None:
        self.notices.append(f"{self.table.name}: {message}")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.table.name}: {message}")

    def refuse(self, faulty: pd.Series, role: str | None, message: str) -> None:
        problems = Problems()
        rows = self.frame["row"][faulty].unique()
        self.table.report(problems, rows, self.found.get(role or ""), message)
        problems.raise_if_any()

    def refuse_repeats(self, keys: list[str], message: str) -> None:
        self.refuse(self.frame.duplicated(keys), None, message)

    def refuse_varying(self, role: str, within: list[Any], message: str) -> None:
        """Refuse a value that differs between rows that must share it."""
        first = self.frame.groupby(within, dropna=False)[role].transform("first")
        self.refuse(self.frame[role].notna() & (self.frame[role] != first), role, message)

    def leave_out(self, unwanted: pd.Series, why: str) -> None:
        if unwanted.any():
            self.notice(f"left out {listed(self.frame['row'][unwanted])} {why}.")
            self.frame = self.frame[~unwanted]

    def need(self, *needed: str) -> None:
        """Leave out the rows that lack any of these, or that count no fish."""
        for role in needed:
            self.leave_out(self.frame[role].isna(), f"with no {role}")
        if "count" in needed:
            self.frame = self.frame[self.frame["count"] > 0]

    def need_exact_ages(self) -> None:
        self.leave_out(self.frame["plus"], "in a plus group, whose true age is unknown")

    def each_group(self) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
        """Every group, even one whose rows were all left out."""
        members = self.frame.groupby("group").indices
        for i, key in enumerate(self.groups.to_dict("index").values()):
            yield key, self.frame.iloc[members.get(i, [])]

    def unit(self, role: str, given: str | None = None) -> str | None:
        """As given, or else as the column's name ends."""
        known = roles.GRAMS if role == "weight" else roles.MILLIMETRES
        roles.check_choice("weight_unit" if role == "weight" else "length_unit", given, known)
        named = roles.split_unit(self.found.get(role, ""))[1]
        if given and named in known and named != given:
            raise self.error(
                f"the unit was given as {given}, but the column is named '{self.found[role]}'. "
                "Correct one or the other."
            )
        return given or (named if named in known else None)

    def label(self, role: str, given: str | None = None) -> str:
        unit = self.unit(role, given)
        return role.capitalize() + (f" ({unit})" if unit else "")

    def from_mm(self, millimetres: float, given: str | None, option: str) -> float:
        """A default length, in the records' own unit."""
        unit = self.unit("length", given)
        if unit is None and self.frame["length"].quantile(0.99) <= 100:
            raise self.error(
                f"the lengths may not be in mm, and {option} is {millimetres:g} mm unless given. "
                f"Give --length-unit (length_unit= in Python), or {option} in their own unit."
            )
        if unit is None:
            self.notice(f"lengths were taken to be in mm, with {option} at {millimetres:g}.")
        return millimetres / roles.MILLIMETRES[unit or "mm"]

    def class_width(self, width: float | None, millimetres: float, unit: str | None) -> float:
        lengths, unit = self.frame["length"], self.unit("length", unit)
        roles.check_numbers(width=width)
        if width is None:
            unit = unit or ("mm" if lengths.quantile(0.99) > 100 else "cm")
            width = millimetres / (20 if unit == "in" else roles.MILLIMETRES[unit])
            self.notice(f"length classes are {width:g} wide.")
        if lengths.max() / width > 20_000:
            raise self.error(
                f"a length of {lengths.max():g} is over 20,000 classes of width {width:g}. "
                "Correct it, or give a larger width."
            )
        return width


def length_class(length: Any, width: float, first: float = 0.0) -> np.ndarray:
    """The slack keeps a length that lies on an edge, such as 0.3 in tenths, in its own class."""
    return np.floor((np.asarray(length) - first) / width + 1e-6).astype(int)


def listed(rows: pd.Series) -> str:
    distinct = rows.unique()
    shown = ", ".join(map(str, distinct[:5]))
    if len(distinct) > 5:
        shown += ", ..."
    return f"row {shown}" if len(distinct) == 1 else f"{len(distinct):,} rows ({shown})"


def names(given: By | None) -> list[str]:
    """Column names, from a list or from text with commas."""
    parts = [given] if isinstance(given, str) else given or []
    split = [normalise(name) for part in parts for name in str(part).split(",")]
    return list(dict.fromkeys(filter(None, split)))


def open_table(data: Data | Table, wanted: Sequence[str], name: str | None = None) -> Table:
    if isinstance(data, Table):
        return data
    expected = []
    for role in wanted:
        for usual in roles.usual_names(role):
            expected += [usual + unit for unit in ("", "_mm", "_cm", "_g", "_kg")]
    name = name if isinstance(data, pd.DataFrame) else None
    return read_table(data, name=name, expected=expected)


@dataclass
class _Reader:
    """Finds and reads a table's columns by role, and collects every fault."""

    table: Table
    named: dict[str, str]
    codes: Mapping[str, Mapping[Any, str]]
    problems: Problems

    def find(self, role: str) -> str | None:
        if role in self.named:
            present = self.table.require([self.named[role]], self.problems)
            return self.named[role] if present else None
        found = [c for c in roles.candidates(self.table, role) if c not in self.named.values()]
        if len(found) > 1:
            self.problems.error(
                self.table.name,
                f"{' and '.join(map(repr, found))} could each be the {role}. Choose one, as in "
                f"--column {role}={found[0]} (columns= in Python).",
            )
        return found[0] if found else None

    def read(self, role: str, column: str) -> pd.Series:
        return roles.read_role(self.table, role, column, self.codes.get(role), self.problems)

    def labels(self, key: str) -> pd.Series | None:
        """Each row's label for one of the groups, which is named as a column or as a role."""
        column = key if key in self.table.columns and key not in self.named else self.find(key)
        if column and column in [*roles.candidates(self.table, "sex"), self.named.get("sex")]:
            return sex_labels(self.table, column, self.codes, self.problems)
        if column:
            return group_labels(self.table, column, self.problems)
        if key == "year_class":
            year, age = self.find("year"), self.find("age")
            if year and age:
                hatched = self.read("year", year) - np.floor(self.read("age", age))
                return hatched.mask(self.table.plus_groups(age)).astype("Int64")
        self.table.require([key], self.problems)
        return None


def read_records(
    data: Data | Table,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    by: By | None = (),
    columns: Columns = None,
    codes: Codes = None,
    wide: Sequence[Wide] = (),
    covariates: Sequence[str] = (),
    name: str | None = None,
) -> Records:
    """An optional `count` is 1 where its column is absent; other absent roles stay absent."""
    problems, by, wanted = Problems(), names(by), [*required, *optional]
    named = {normalise(role): normalise(column) for role, column in (columns or {}).items()}
    known = [*roles.USUAL_NAMES, *wanted, *by]
    for role in named:
        if role not in known:
            problems.error("columns", f"'{role}' is not a role. {suggest(role, known)}")
    roles.check_codes(codes or {}, problems)
    problems.raise_if_any()
    table = open_table(data, [*wanted, *by, *named.values(), *covariates], name)
    if not len(table):
        raise InputError(f"{table.name}: the table has a header but no rows.")
    if "length" in required or "age" in required:
        _refuse_totals(table, problems)
    if named.get("count") == "none":
        wanted = [role for role in wanted if role != "count"]

    reader = _Reader(table, named, codes or {}, problems)
    found, frame = {}, pd.DataFrame(index=table.rows)
    for role in wanted:
        column = reader.find(role)
        if column:
            found[role], frame[role] = column, reader.read(role, column)
    if "age" in found:
        frame["plus"] = table.plus_groups(found["age"])
    if table.require(covariates, problems):
        for i, column in enumerate(covariates):
            frame[f"covariate_{i}"] = table.numbers(column, problems)
    labels = pd.DataFrame({key: reader.labels(key) for key in by}, index=table.rows)
    frame["group"], groups = number_groups(labels, table, problems)
    frame = _lengthen(table, frame, wide, problems)
    for role in required:
        if role not in frame and role not in named:
            problems.error(
                table.name,
                f"there is no column for the {role}. Name it, as in --column {role}=NAME "
                f"(columns= in Python). The header has {', '.join(table.columns[:30])}.",
            )
    problems.raise_if_any()

    records = Records(table, frame, groups, found, named)
    if "count" in wanted and "count" not in named:
        _settle_count(records, reader, by)
    if "count" in optional and "count" not in frame:
        frame["count"] = 1.0
    records.frame, records.notices = frame.reset_index(), list(dict.fromkeys(problems.notices))
    _describe(records)
    return records


def _settle_count(records: Records, reader: _Reader, by: list[str]) -> None:
    """Where the user named no count, look for one under another name, and doubt a serial one."""
    frame, table = records.frame, records.table
    if "count" in records.found and len(frame) >= 10 and counts.runs_in_order(frame["count"]):
        raise counts.unclear(table, records.found["count"])
    if {"count", "catch", "radius"} & set(frame) or records.has_mean_lengths:
        return
    used = {*records.found.values(), *records.named.values(), *by}
    column = counts.find_count(table, frame, used, reader.problems)
    if column:
        records.found["count"], frame["count"] = column, reader.read("count", column)
        reader.problems.raise_if_any()


def _refuse_totals(table: Table, problems: Problems) -> None:
    """A spreadsheet's closing row of sums would pass for one more fish."""
    first = [normalise(table._cell(row, table.columns[0])) for row in table.rows[-2:]]
    if first[-1].rstrip(":") in _SUMMARIES and first[0] != first[-1]:
        problems.error(table.place(table.rows[-1]), "this row sums up the others. Remove it.")


def _describe(records: Records) -> None:
    """Say how the columns were taken, and point at lengths that look like slips."""
    frame = records.frame
    renamed = [f"{role} from '{c}'" for role, c in records.found.items() if not c.startswith(role)]
    if renamed:
        records.notice(f"read {', '.join(renamed)}.")
    if "length" in frame and len(frame) >= 30:
        low, high = frame["length"].quantile([0.02, 0.98])
        odd = (frame["length"] > 2.5 * high) | (frame["length"] < low / 4)
        if odd.any():
            records.notice(
                f"check {listed(frame['row'][odd])}: the length is far from all the others, "
                f"which mostly lie between {low:g} and {high:g}. It was used as it stands."
            )


def _lengthen(
    table: Table, frame: pd.DataFrame, layouts: Sequence[Wide], problems: Problems
) -> pd.DataFrame:
    """A wide table, with a row for each of its filled cells."""
    for across, value, prefixes in layouts:
        pattern = re.compile(rf"(?:{prefixes})[_.]?(\d+(?:[.,]\d+)?)(\+?)(?:_?[cm]m)?")
        heads = list(filter(None, map(pattern.fullmatch, table.columns)))
        if across in frame or value in frame or not heads:
            continue
        parts, shown = [], []
        for head in heads:
            column, number, plus = head.group(0, 1, 2)
            level = float(number.replace(",", "."))
            if across == "year" and len(number) == 2:
                level += 1900 if level >= 50 else 2000
            part = frame.copy()
            part[across], part[value] = level, roles.read_role(table, value, column, None, problems)
            if across == "age":
                part["plus"] = plus == "+"
            parts.append(part.dropna(subset=value))
            if len(parts[-1]):
                shown.append(f"'{column}' as {level:g}")
        if len(shown) > 2:
            shown = [shown[0], "...", shown[-1]]
        problems.notice(table.name, f"read a column for each {across}: {', '.join(shown)}.")
        return pd.concat(parts)
    return frame
