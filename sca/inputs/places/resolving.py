"""From `area` and `season` columns to the keys and tables of a model that has neither.

The equations give a fleet one set of areas and seasons, and one row a year. So this is done once,
before any check. The rows keep their numbers, and later messages still point at the user's own.
"""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import Field

from sca.errors import Problems
from sca.inputs.model_file import validate
from sca.inputs.places.assigning import Assigner
from sca.inputs.places.finding import find_places, refuse_gaps
from sca.inputs.places.place import ALL, Axes, Place, Raw, axes_of, fleets_of, parts_of
from sca.inputs.places.reading import Sheet, describe, fleet_tables
from sca.inputs.places.schedules import split_schedules
from sca.inputs.places.splitting import redirect, split_fleets
from sca.inputs.settings.fleets import Discards, Fishery, Survey
from sca.inputs.settings.values import Section
from sca.inputs.sheets.book import Book
from sca.inputs.sheets.hints import no_catch_table


class _Fleets(Section):
    fisheries: dict[str, Fishery]
    discards: dict[str, Discards] = Field(default_factory=dict)
    surveys: dict[str, Survey] = Field(default_factory=dict)


def resolve_places(raw: Raw, book: Book, file: str, problems: Problems) -> None:
    """Change the keys in place, and tell the book which fleet or schedule each row is of."""
    book.axes = axes = axes_of(raw)
    if not axes or book.fault:
        return

    def error(key: str, message: str) -> None:
        problems.error(f"{file}, key '{key}'", message)

    book.fleets = [*book.fleets, *parts_of(raw)]
    unread = Problems()
    tables = fleet_tables(book, unread)
    has_columns = any(axis in table.columns for *_, table in tables for axis in axes)
    if has_columns or parts_of(raw):
        # With a fleet's keys or a sheet at fault, the fleets could be split wrongly.
        problems.errors += unread.errors
        for use, _, table in tables:
            if use is None and len(table):
                table.require(["fleet", "year"], problems)
        if not unread.errors and all(kind != "catch" for _, kind, _ in tables):
            problems.errors.append(no_catch_table(book, None))
        validate(_Fleets, {x: raw[x] for x in _Fleets.model_fields if x in raw}, problems, file)
        for axis in (axis for axis in axes if ALL in axes[axis]):
            error(
                f"stock.{axis}s", f"in a table, '{ALL}' stands for every {axis}. Rename this one."
            )
        problems.raise_if_any()
        sheets = [describe(*each, book.fleets, axes, problems) for each in tables]
        _mark_years(sheets, raw)
        problems.raise_if_any()
        places = _places(raw, sheets, axes, problems)
        problems.raise_if_any()
        split_fleets(raw, places, axes, problems, error)
        redirect(raw, axes, error)
        problems.raise_if_any()
        Assigner(raw, axes, book, problems).assign(sheets)
        problems.raise_if_any()
    if "area" in axes:
        split_schedules(raw, axes["area"], book, problems, error)
        problems.raise_if_any()


def _mark_years(sheets: Sequence[Sheet], raw: Raw) -> None:
    """A row outside the stock's years makes no fleet."""
    years = raw["stock"]["years"] if isinstance(raw["stock"].get("years"), dict) else {}
    first, last = years.get("first"), years.get("last")
    if not isinstance(last, int):  # "latest"
        catches = [sheet.rows for sheet in sheets if sheet.kind == "catch"]
        last = max(
            (x["year"].where(x["has_data"]).fillna(0).max() for x in catches if len(x)), default=0
        )
    for sheet in sheets:
        sheet.rows["in_years"] = sheet.rows["year"].between(
            first if isinstance(first, int) else 0, last
        )


def _places(
    raw: Raw, sheets: Sequence[Sheet], axes: Axes, problems: Problems
) -> dict[str, dict[Place, float]]:
    """Of each fishery and survey that is not already part of one."""
    sheets = [replace(sheet, rows=sheet.rows[sheet.rows["in_years"]]) for sheet in sheets]
    refuse_gaps(sheets, [*fleets_of(raw), *parts_of(raw)], problems)
    problems.raise_if_any()
    return {
        name: find_places(sheets, name, f"{section}.{name}", keys, axes, problems)
        for name, (section, keys) in fleets_of(raw).items()
        if section != "discards" and "split_from" not in keys
    }
