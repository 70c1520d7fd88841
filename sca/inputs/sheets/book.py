"""A model's workbook, folder or DataFrames, with a record of which sheets were read."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sca.errors import InputError, Problems, first_few
from sca.inputs import sources
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.find_tables import Entry, Source, find_sheet, find_tables, list_sheets
from sca.inputs.sheets.headers import USUAL, find_column, need_column, with_our_names
from sca.inputs.sheets.keys import ALREADY_READ, Plan, ScheduleSheet, Use
from sca.inputs.sheets.layout import data_rows
from sca.reading import Table, normalise, read_table

LEFT_OUT = ""  # in place of a fleet


def is_of_fleets(kind: str) -> bool:
    """Whether each row of a table is of one fleet in one year."""
    if kind == "tag_recaptures":  # these keep their areas and seasons, and split no fleet
        return False
    return kind in DATA_KINDS or kind in ("missed_ages", "averaged_years")


class Combined(NamedTuple):
    """A sample of the fish of several fleets together, which is listed under one of them."""

    kind: str
    fleet: str
    year: int
    over_fleets: list[str]


class Book:
    def __init__(
        self, source: Source, plan: Plan | None = None, fleets: Collection[str] = ()
    ) -> None:
        self.source, self.plan, self.fleets = source, plan or Plan(), fleets
        self.sheets: list[Entry] = []
        self.fault: InputError | None = None  # kept to be reported with those of the model file
        try:
            self.sheets = list_sheets(source)
        except InputError as error:
            self.fault = error
        self._opened: dict[tuple[str, tuple[str, ...]], Table] = {}
        self.from_cv: set[sources.Source] = set()  # whose SDs were made from CVs
        self._where_found: set[str] = set()
        self.axes: Mapping[str, list[str]] = {}  # the stock's names under "area" and "season"
        # By a sheet's key: the fleet or schedule that each row's area and season make it of.
        self.assigned: dict[str, dict[int, str]] = {}
        self.combined: list[Combined] = []
        self.read_whole: set[tuple[str, str]] = set()  # a table, and a split fleet that it names

    @property
    def unread(self) -> tuple[str, ...]:
        """The sheets or files that nothing has asked for."""
        read = {label for label, _ in self._opened}
        return tuple(entry.label for entry in self.sheets if entry.label not in read)

    def usual_tables(self, problems: Problems) -> dict[str, Entry | None]:
        """Where each of the usual tables is. None stands for one that was meant but not found."""
        named = [find_sheet(self.sheets, use.keys.sheet) for use in self.plan.uses]
        free = [entry for entry in self.sheets if entry not in named]
        stated = {kind: use for kind, use in self.plan.tables.items() if use.keys.sheet}
        covered = [
            kind for kind in ("catch", "index", "ages", "schedules") if self.plan.given(kind)
        ]
        found = find_tables(self.source, free, stated, covered, problems)
        for kind, use in self.plan.tables.items():
            if kind in stated:
                found[kind] = self.find(use, problems)
            elif kind not in found:
                found[kind] = None
                problems.error(use.key, f"there is no {kind} table. Name its `sheet` here.")
        return found

    def find(self, use: Use, problems: Problems) -> Entry | None:
        entry = find_sheet(self.sheets, use.keys.sheet)
        if entry is None:
            names = first_few([f"'{entry.name}'" for entry in self.sheets], 30)
            problems.error(
                f"{use.key}.sheet",
                f"the data have no sheet or file '{use.keys.sheet}'. They have {names or 'none'}.",
            )
        return entry

    def read(
        self,
        entry: Entry | None,
        use: Use,
        wanted: Collection[str],
        labels: Collection[str],
        problems: Problems,
    ) -> Table | None:
        """A sheet's rows of data, with our names for the `wanted` columns. None if at fault."""
        if entry is None:
            return None
        try:
            table = self._open(entry, self._expected(use, wanted))
        except InputError as error:
            problems.errors.extend(error.problems)
            return None
        errors, wanted = len(problems.errors), [*wanted, *self._axes_in(use)]
        choosing = [*self.plan.where, *use.keys.where]
        written = table
        table = with_our_names(table, wanted, use, choosing, problems)
        where = self._where(written, table, use, problems)
        if len(problems.errors) > errors:
            return None
        if "year" in labels and not {"fleet", "sex", "age", "length", *where} & set(table.columns):
            labels = [label for label in labels if label != "year"]
        chosen = data_rows(table, labels, where, self.fleets, problems)
        if where and len(table) and not len(chosen):
            said = " and ".join(f"{c} is {' or '.join(labels)}" for c, labels in where.items())
            others = f" It has {first_few(chosen.passed_over)}." if chosen.passed_over else ""
            # A unit may well lack one kind of sample that the others have.
            if use.key.startswith("tables.") and use.name != "catch" and not use.keys.where:
                problems.notice(table.name, f"there is no row where {said}.{others}")
            else:
                problems.error(
                    table.name, f"there is no row where {said}.{others} Correct `where`."
                )
                return None
        return chosen.without([column for column in where if column not in wanted])

    def _axes_in(self, use: Use) -> list[str]:
        """Those of the columns `area` and `season` that would mean something in a sheet."""
        if use.key == "tables.schedules" or isinstance(use.keys, ScheduleSheet):
            axes = [axis for axis in self.axes if axis == "area"]
        elif not use.key.startswith("tables.") or is_of_fleets(use.name):
            axes = list(self.axes)
        else:
            return []
        # `where` may choose by a column of that name whose labels are not the stock's.
        where = {normalise(x): own for x, own in {**self.plan.where, **use.keys.where}.items()}
        return [
            axis
            for axis in axes
            if axis not in where
            or (all(x.isdecimal() for x in where[axis]) and axis == "season")
            or {*map(normalise, where[axis])} & {*map(normalise, self.axes[axis])}
        ]

    def relabelled(self, table: Table, use: Use, column: str) -> Table:
        """One of the usual tables, in which `column` now tells the areas and seasons apart."""
        if use.key not in self.assigned:
            return table
        given, table = self.assigned[use.key], table.without(self._axes_in(use))
        if column not in table.columns:
            return table
        cells = zip(table.rows, table.cells(column), strict=True)
        labels = np.array([given.get(row, cell) for row, cell in cells], object)
        kept = np.array([given.get(row) != LEFT_OUT for row in table.rows], bool)
        return table.with_cells({column: labels}).select(kept)

    def own_rows(self, table: Table, use: Use) -> Table:
        """Of a fleet's or a schedule's own sheet, the rows of the part that this use is for."""
        if use.key not in self.assigned:
            return table
        own = np.array([self.assigned[use.key].get(row) == use.name for row in table.rows], bool)
        return table.select(own).without(self._axes_in(use))

    def check_where(self, problems: Problems) -> None:
        """Once all is read: a shared `where` that chose nothing is a mistake."""
        for header in self.plan.where.keys() - self._where_found:
            problems.error(
                "tables.where", f"no sheet has a column '{header}'. Check it. {ALREADY_READ}"
            )

    def _expected(self, use: Use, wanted: Collection[str]) -> tuple[str, ...]:
        """The names by which the header is told from a title."""
        if not use.key.startswith("tables."):  # ages and fleets may be headed in any way
            return (use.keys.columns.get("year", "year"),)
        usual = [header for column in wanted for header in USUAL.get(column, ())]
        return (*wanted, *usual, *use.keys.columns.values(), *self.plan.where, *use.keys.where)

    def _open(self, entry: Entry, expected: tuple[str, ...]) -> Table:
        if (entry.label, expected) not in self._opened:
            table = read_table(
                entry.source,
                name=entry.table_name,
                sheet=entry.own_sheet(),
                expected=expected,
                notes=True,
            )
            self._opened[entry.label, expected] = replace(table, title=(*table.title, entry.name))
        return self._opened[entry.label, expected]

    def _where(
        self, written: Table, table: Table, use: Use, problems: Problems
    ) -> dict[str, list[str]]:
        """The labels to choose, by column. A sheet's own `where` overrides the shared one."""
        ours = {table.header(column): column for column in table.columns}
        where = {}
        for header, labels in self.plan.where.items():
            if column := find_column(written, header):
                self._where_found.add(header)
                if column in ours:
                    where[ours[column]] = labels
            elif not use.keys.where:
                problems.notice(
                    table.name, f"there is no column '{header}', so all rows were read."
                )
        for header, labels in use.keys.where.items():
            column = need_column(written, header, f"{use.key}.where", problems)
            if column in ours:
                where[ours[column]] = labels
        return where
