"""Every table's parts: the usual table, if there is one, and the sheets of fleets and schedules."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.errors import Problems
from sca.inputs import sources
from sca.inputs.data_kinds import DATA_KINDS, table_layouts
from sca.inputs.find_tables import Entry
from sca.inputs.settings import Settings
from sca.inputs.sheets.book import Book
from sca.inputs.sheets.by_age import read_by_age
from sca.inputs.sheets.fleets import at_age_tables, read_effort, stated_cells, totals_table
from sca.inputs.sheets.hints import no_catch_table
from sca.inputs.sheets.keys import ScheduleSheet, TableSheet, Use
from sca.inputs.sheets.layout import within_years
from sca.inputs.sheets.stated_units import factor
from sca.inputs.tables.rows import Rows
from sca.inputs.tables.spreads import is_normal
from sca.reading import Table

_LABELS = ("fleet", "schedule", "matrix", "covariate")


class Part(NamedTuple):
    table: Table | None  # None if it could not be read
    name: str | None = None  # the one fleet or schedule that it holds; None for the usual table


def gather(book: Book, settings: Settings | None, problems: Problems) -> dict[str, list[Part]]:
    """The parts of each table that was given."""
    if book.fault:
        problems.errors.extend(book.fault.problems)
        return {kind: [Part(None)] for kind in table_layouts()}
    plan, errors = book.plan, len(problems.errors)
    parts: dict[str, list[Part]] = defaultdict(list)
    for kind, entry in book.usual_tables(problems).items():
        parts[kind].append(Part(usual_table(book, kind, entry, settings, problems)))
    for at_age in plan.at_age:
        tables = at_age_tables(book, at_age, settings, problems)
        parts["ages"].append(Part(tables.get("ages"), at_age.name))
        if at_age.keys.has_spread:
            parts[at_age.total_kind].append(Part(tables.get(at_age.total_kind), at_age.name))
    for totals in plan.totals:
        tables = totals_table(book, totals, settings, problems)
        parts[totals.total_kind].append(Part(tables.get(totals.total_kind), totals.name))
    for schedule in plan.schedules:
        parts["schedules"].append(
            Part(_schedule(book, schedule, settings, problems), schedule.name)
        )
    if "catch" not in parts:
        problems.errors.append(no_catch_table(book, settings))
    for use in plan.effort:
        effort = read_effort(book, use, settings, problems)
        if effort is not None and "catch" in parts:
            parts["catch"] = [_with_effort(part, use, effort, problems) for part in parts["catch"]]
    if settings:
        _refuse_unconverted_sds(book, parts.get("catch", []), settings, problems)
    if len(problems.errors) == errors:
        book.check_where(problems)
    return dict(parts)


def usual_table(
    book: Book, kind: str, entry: Entry | None, settings: Settings | None, problems: Problems
) -> Table | None:
    use = book.plan.tables.get(kind) or Use(f"tables.{kind}", kind, TableSheet())
    accepted = table_layouts()[kind].accepted
    labels = [column for column in _LABELS if column in accepted]
    if kind != "schedules":  # there an empty year stands for every year
        labels.append("year")
    table = book.read(entry, use, accepted, labels, problems)
    if table is None:
        return None
    if settings and (kind in DATA_KINDS or kind in ("missed_ages", "tag_releases")):
        years = settings.stock.years
        first = years.first if kind in book.plan.tables or book.plan.where else None
        advice = ' To use them, set stock.years.last to "latest".' if kind == "catch" else ""
        table = within_years(table, first, years.last, problems, advice)
    table = _with_stated_columns(table, use, accepted, problems)
    table = book.relabelled(table, use, "schedule" if kind == "schedules" else "fleet")
    if kind != "catch":
        if use.keys.unit is not None:
            problems.error(f"{use.key}.unit", "only the catch table has a unit. Remove this key.")
        return table
    return _in_the_models_unit(table, use, settings, problems) if settings else table


def _with_stated_columns(
    table: Table, use: Use[TableSheet], accepted: tuple[str, ...], problems: Problems
) -> Table:
    keys = use.keys
    numbers = {"cv": keys.cv, "sd": keys.sd, "sample_size": keys.sample_size}
    cells = stated_cells(table, numbers, use, problems)
    if keys.fleet is not None:
        cells["fleet"] = np.full(len(table), keys.fleet, object)
    for column in cells:
        if column not in accepted:
            problems.error(f"{use.key}.{column}", f"this table has no {column}. Remove the key.")
        elif column in table.columns and not isinstance(numbers.get(column), str):
            problems.error(
                f"{use.key}.{column}",
                f"{table.name} has this column too. Remove the key, or add "
                f'ignore = ["{table.header(column)}"].',
            )
    return table.with_cells(cells)


def _in_the_models_unit(table: Table, use: Use, settings: Settings, problems: Problems) -> Table:
    if "catch" not in table.columns:
        return table
    fleets = table.labels("fleet", Problems(), known=[*settings.fisheries, *settings.discards])
    scale, found = 1.0, Problems()
    for measure in sorted({settings.measure(name) for name in fleets.dropna().unique()}):
        scale = factor(table, ["catch"], use, measure, getattr(settings.units, measure), found)
    problems.notices += found.notices
    # A table that is wholly in our own form is taken at its word, whatever its title says.
    if use.keys == TableSheet() and table.header("catch") == "catch" and not table.units:
        problems.notices += found.errors
    else:
        problems.errors += found.errors
    if scale == 1:
        return table
    return table.with_cells({"catch": Rows(table, {}, None, problems).amounts("catch") * scale})


def _refuse_unconverted_sds(
    book: Book, parts: list[Part], settings: Settings, problems: Problems
) -> None:
    """A normal likelihood's SD has a unit, which could be the sheet's or the model's."""
    uses: list[Use] = [*book.plan.tables.values(), *book.plan.at_age, *book.plan.totals]
    for use in uses:
        if use.keys.unit is None:
            continue
        name = None if use.key == "tables.catch" else use.name
        fleets = [name] if name else [*settings.fisheries, *settings.discards]
        has_sd = any(p.name == name and p.table and "sd" in p.table.columns for p in parts)
        if has_sd and any(is_normal(settings, sources.Source("catch", f, "both")) for f in fleets):
            problems.error(
                f"{use.key}.unit", "with a normal likelihood the sd has a unit too. Give a cv."
            )


def _with_effort(part: Part, use: Use, effort: pd.Series, problems: Problems) -> Part:
    table = part.table
    if table is None or part.name not in (None, use.name):
        return part
    own = table.labels("fleet", Problems(), known=[use.name]).notna().to_numpy()
    if (own & ~table.empty("effort").to_numpy()).any():
        problems.error(use.key, f"{table.name} has an effort for '{use.name}' too. Keep one.")
    by_row = effort.reindex(table.numbers("year", Problems())).to_numpy()
    cells = np.where(own, by_row, table.cells("effort"))
    return Part(table.with_cells({"effort": cells}), part.name)


def read_schedule(book: Book, use: Use[ScheduleSheet], problems: Problems) -> Table | None:
    table = book.read(book.find(use, problems), use, ["year", "sex", "age"], ["year"], problems)
    return None if table is None else book.own_rows(table, use)


def _schedule(
    book: Book, use: Use[ScheduleSheet], settings: Settings | None, problems: Problems
) -> Table | None:
    table = read_schedule(book, use, problems)
    if table is None:
        return None
    if "year" in table.columns:
        table.integers("year", problems, required=True)  # an empty one would serve every year
        if settings:
            years = settings.stock.years
            table = within_years(table, years.first, years.last, problems)
    if not len(table):
        problems.error(table.name, f"there are no rows in the stock's years. Check {use.key}.")
        return None
    sheet = read_by_age(table, use, problems)
    if sheet is None:
        return None
    scale = 1.0
    if use.key.endswith((".weight", ".spawning_weight")):
        if settings:
            scale = factor(table, sheet.headers, use, "biomass", settings.units.weight, problems)
    elif use.keys.unit in ("%", "percent"):
        scale = 0.01
    elif use.keys.unit is not None:
        problems.error(f"{use.key}.unit", 'only "%" can be converted here. Remove this key.')
    table = sheet.table.without([c for c in sheet.table.columns if c not in ("year", "sex")])
    cells = sheet._replace(values=sheet.values * scale).as_columns()
    return table.with_cells({"schedule": np.full(len(table), use.name, object), **cells})
