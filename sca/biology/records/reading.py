"""From a user's table to `Records`, a step at a time."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.biology.arguments import By, Codes, Columns, Data, names
from sca.biology.records import counts, roles
from sca.biology.records.fish import Records, listed
from sca.errors import InputError, Problems, suggest
from sca.reading import Table, normalise, read_table

_SUMMARIES = ("total", "totals", "grand_total", "sum", "mean", "average")


class Wide(NamedTuple):
    """A layout with a column for each value of `across`, named like `age_2`, holding `value`."""

    across: str
    value: str
    prefixes: str


def open_table(data: Data | Table, wanted: Sequence[str], name: str | None = None) -> Table:
    if isinstance(data, Table):
        return data
    expected = []
    for role in wanted:
        for usual in roles.usual_names(role):
            expected += [usual + unit for unit in ("", "_mm", "_cm", "_g", "_kg")]
    name = name if isinstance(data, pd.DataFrame) else None
    return read_table(data, name=name, expected=expected)


class _Reader:
    """Fills `frame` with a table's columns by role, and collects every fault."""

    def __init__(self, table: Table, named: dict[str, str], codes: Codes) -> None:
        self.table, self.named, self.codes = table, named, codes or {}
        self.frame = pd.DataFrame(index=table.rows)
        self.found: dict[str, str] = {}
        self.problems = Problems()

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
            # Numbers serve as group labels without our knowing which sex each means.
            labels = _group_labels(self.table, column, Problems())
            if "sex" not in self.codes and labels.dtype == "Int64":
                return labels
            return self.read("sex", column)
        if column:
            return _group_labels(self.table, column, self.problems)
        if key == "year_class":
            year, age = self.find("year"), self.find("age")
            if year and age:
                hatched = self.read("year", year) - np.floor(self.read("age", age))
                return hatched.mask(self.table.plus_groups(age)).astype("Int64")
        self.table.require([key], self.problems)
        return None

    def add(self, role: str, column: str) -> None:
        self.found[role] = column
        self.frame[role] = self.read(role, column)

    def add_roles(self, wanted: Sequence[str]) -> None:
        for role in wanted:
            column = self.find(role)
            if column:
                self.add(role, column)
        if "age" in self.found:
            self.frame["plus"] = self.table.plus_groups(self.found["age"])

    def add_covariates(self, columns: Sequence[str]) -> None:
        if self.table.require(columns, self.problems):
            for i, column in enumerate(columns):
                self.frame[f"covariate_{i}"] = self.table.numbers(column, self.problems)

    def add_groups(self, by: list[str]) -> pd.DataFrame:
        """Give each row its group's number, and return the groups' labels."""
        if not by:
            self.frame["group"] = 0
            return pd.DataFrame(index=[0])
        labels = pd.DataFrame({key: self.labels(key) for key in by}, index=self.table.rows)
        for key in labels.columns[labels.isna().any()]:
            message = f"rows with no {key} form a group with an empty label."
            self.problems.notice(self.table.name, message)
        self.frame["group"] = labels.groupby(by, dropna=False).ngroup().to_numpy()
        first_rows = np.unique(self.frame["group"], return_index=True)[1]
        groups = labels.iloc[first_rows].astype(object)
        return groups.where(groups.notna(), None).reset_index(drop=True)

    def require(self, required: Sequence[str]) -> None:
        for role in required:
            if role not in self.frame and role not in self.named:
                self.problems.error(
                    self.table.name,
                    f"there is no column for the {role}. Name it, as in --column {role}=NAME "
                    f"(columns= in Python). The header has {', '.join(self.table.columns[:30])}.",
                )

    def settle_count(self, by: list[str]) -> None:
        """Look for a count under an unusual name, and doubt one that runs 1, 2, 3."""
        frame = self.frame
        if "count" in self.found and len(frame) >= 10 and counts.runs_in_order(frame["count"]):
            raise counts.unclear(self.table, self.found["count"])
        if {"count", "catch", "radius"} & set(frame) or roles.are_mean_lengths(self.found):
            return
        used = {*self.found.values(), *self.named.values(), *by}
        column = counts.find_count(self.table, frame, used, self.problems)
        if column:
            self.add("count", column)
            self.problems.raise_if_any()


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
    by, wanted = names(by), [*required, *optional]
    named = {normalise(role): normalise(column) for role, column in (columns or {}).items()}
    _check_request(named, codes, [*roles.USUAL_NAMES, *wanted, *by])
    table = open_table(data, [*wanted, *by, *named.values(), *covariates], name)
    if not len(table):
        raise InputError(f"{table.name}: the table has a header but no rows.")
    if named.get("count") == "none":
        wanted = [role for role in wanted if role != "count"]

    reader = _Reader(table, named, codes)
    if "length" in required or "age" in required:
        _refuse_totals(table, reader.problems)
    reader.add_roles(wanted)
    reader.add_covariates(covariates)
    groups = reader.add_groups(by)
    reader.frame = _lengthen(table, reader.frame, wide, reader.problems)
    reader.require(required)
    reader.problems.raise_if_any()

    if "count" in wanted and "count" not in named:
        reader.settle_count(by)
    if "count" in optional and "count" not in reader.frame:
        reader.frame["count"] = 1.0
    notices = list(dict.fromkeys(reader.problems.notices))
    records = Records(table, reader.frame.reset_index(), groups, reader.found, named, notices)
    _describe(records)
    return records


def _group_labels(table: Table, column: str, problems: Problems) -> pd.Series:
    labels = table.labels(column, problems)
    distinct = labels.dropna().unique()
    whole = [re.fullmatch(r"(0|-?[1-9]\d{0,14})(\.0{1,2})?", label) for label in distinct]
    if all(whole):
        return labels.map({m[0]: int(m[1]) for m in whole if m}).astype("Int64")
    if len({normalise(label) for label in distinct}) < len(distinct):
        problems.notice(
            table.place(column=column),
            "some labels differ only in case or spacing, and were kept as separate groups.",
        )
    return labels


def _check_request(named: Mapping[str, str], codes: Codes, known: list[str]) -> None:
    """Faults in `columns` and `codes` need no table, so they are reported before it is read."""
    problems = Problems()
    for role in named:
        if role not in known:
            problems.error("columns", f"'{role}' is not a role. {suggest(role, known)}")
    roles.check_codes(codes or {}, problems)
    problems.raise_if_any()


def _refuse_totals(table: Table, problems: Problems) -> None:
    """A spreadsheet's closing row of sums would pass for one more fish."""
    first = [normalise(table.cell(row, table.columns[0])) for row in table.rows[-2:]]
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
