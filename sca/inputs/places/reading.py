"""A first look at the sheets: the fleet, year, area and season of each row."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sca.errors import Problems, suggest
from sca.inputs.places.place import ALL, AXES, EMPTY, Axes, Place
from sca.inputs.sheets.book import Book, is_of_fleets
from sca.inputs.sheets.fleets import own_column, read_yearly
from sca.inputs.sheets.gathering import usual_table
from sca.inputs.sheets.keys import AtAge, Effort, Use
from sca.inputs.tables.columns import bin_of
from sca.reading import Table, normalise
from sca.reading.cells import quoted

_AMOUNTS = ("catch", "effort", "index", "count", "number")


@dataclass(eq=False)
class Sheet:
    """`rows` has fleet, year, area and season, and whether each row `has_data` or `is_zero`."""

    key: str  # that names it in the model file, or could
    kind: str  # the table that it is part of
    table: Table
    rows: pd.DataFrame  # by their numbers in the file

    def refuse(self, problems: Problems, rows: pd.DataFrame, column: str, message: str) -> None:
        named = column if column in self.table.columns else None
        self.table.report(problems, rows.index, named, message)

    def by_place(self, rows: pd.DataFrame) -> Iterator[tuple[Place, pd.DataFrame]]:
        for place, own in rows.groupby(list(AXES), sort=False):
            yield Place(*map(str, place)), own


def fleet_tables(book: Book, problems: Problems) -> list[tuple[Use | None, str, Table]]:
    """Each sheet that has rows of fleets, with its kind, and its use if it is one fleet's own."""
    found: list[tuple[Use | None, str, Table | None]] = []
    for kind, entry in book.usual_tables(problems).items():
        if is_of_fleets(kind):
            found.append((None, kind, usual_table(book, kind, entry, None, problems)))
    own: list[Use] = [*book.plan.at_age, *book.plan.totals, *book.plan.effort]
    for use in own:
        kind = use.total_kind
        if isinstance(use.keys, AtAge) and not use.keys.has_spread:
            kind = "ages"
        found.append((use, kind, read_yearly(book, use, None, problems)))
    return [(use, kind, table) for use, kind, table in found if table is not None]


def describe(
    use: Use | None,
    kind: str,
    table: Table,
    fleets: Collection[str],
    axes: Axes,
    problems: Problems,
) -> Sheet:
    """Only faults of area and season are reported. The rest are found when the table is cleaned."""
    quiet = Problems()
    rows = pd.DataFrame({"year": table.numbers("year", quiet)})
    rows["fleet"] = use.name if use else table.labels("fleet", quiet, known=fleets, others=True)
    for axis in AXES:
        rows[axis] = read_axis(table, axis, axes[axis], problems) if axis in axes else EMPTY
    amounts = _amounts(use, kind, table)
    zero = np.array([table.numbers(column, quiet) == 0 for column in amounts], bool)
    empty = np.array([table.empty(column) for column in amounts], bool)
    rows["has_data"] = (~zero & ~empty).any(axis=0) if amounts else True
    rows["is_zero"] = zero.any(axis=0) & ~rows["has_data"]
    return Sheet(use.key if use else f"tables.{kind}", kind, table, rows)


def _amounts(use: Use | None, kind: str, table: Table) -> list[str]:
    """The columns that tell whether a row has any fish or effort."""
    if use is None or (isinstance(use.keys, AtAge) and use.keys.column is None):
        binned = "length" if kind == "lengths" else "age"
        return [c for c in table.columns if c in _AMOUNTS or bin_of(binned, c)]
    column = own_column(table, use, "effort" if isinstance(use.keys, Effort) else kind, Problems())
    return [column] if column else []


def read_axis(table: Table, axis: str, names: list[str], problems: Problems) -> pd.Series:
    """Each row's area or season as the model file spells it, ALL or EMPTY."""
    labels = table.labels(axis, Problems(), known=[ALL, *names], others=True).fillna(EMPTY)
    # Where a season is named by a number, no other number can safely be taken as a place in line.
    if axis == "season" and not any(name.isdecimal() for name in names):
        numbered = {str(number): name for number, name in enumerate(names, start=1)}
        plain = labels.map(lambda label: label.removesuffix(".0").lstrip("0"))
        if used := [f"{x} as {name}" for x, name in numbered.items() if (plain == x).any()]:
            said = f"the seasons are numbered in their order: {', '.join(used)}."
            problems.notice(table.place(column=axis), said)
        labels = plain.map(numbered).fillna(labels)

    def unknown(row: int) -> str:
        label = labels[row]
        hint = suggest(label, names)
        if normalise(label).rstrip("s:") in ("total", "sum", "grand_total"):
            hint = "If this row adds up the others, remove it."
        return f"stock.{axis}s has no {axis} {quoted(label)}. {hint}"

    table.report(problems, table.rows[~labels.isin([EMPTY, ALL, *names])], axis, unknown)
    return labels
