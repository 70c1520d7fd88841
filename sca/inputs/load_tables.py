"""Cleaning each table, then checking them against one another."""

from collections.abc import Callable

import pandas as pd

from sca import limits
from sca.errors import Problems
from sca.inputs.data_kinds import DATA_KINDS, table_layouts
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.find_tables import Source, read_tables
from sca.inputs.settings import Settings
from sca.inputs.tables.ageing_error import clean_ageing_error
from sca.inputs.tables.columns import check_header, typed
from sca.inputs.tables.covariates import clean_covariates
from sca.inputs.tables.missed_ages import against_data, clean_missed_ages
from sca.inputs.tables.names import check_named
from sca.inputs.tables.rows import Rows
from sca.inputs.tables.schedules import clean_schedules
from sca.reading import Table

_CLEANERS: dict[str, Callable[[Rows], pd.DataFrame]] = {
    "schedules": clean_schedules,
    "ageing_error": clean_ageing_error,
    "covariates": clean_covariates,
    "missed_ages": clean_missed_ages,
}


def load_tables(
    source: Source, settings: Settings | None, problems: Problems
) -> dict[str, pd.DataFrame]:
    """All the tables, clean and sorted, from a folder, a workbook or a mapping.

    Nothing is raised: every fault goes to `problems`, and the tables are fit for use only if
    there was none. Without settings, only the checks that need none are made.
    """
    if settings and not _within_limits(settings):
        settings = None  # the check of the model file names the limit
    given = read_tables(source, problems)
    layouts = table_layouts()
    tables = {kind: typed(layout) for kind, layout in layouts.items()}
    cleaners = {name: kind.clean for name, kind in DATA_KINDS.items()} | _CLEANERS
    faulty = {}
    for kind, clean in cleaners.items():
        table, found = given.get(kind), Problems()
        if table is not None and (len(table) or kind == "catch"):
            bins = check_header(kind, layouts[kind], table, found)
            if bins is not None:
                rows = Rows(table, bins, settings, found)
                frame = clean(rows)
                if kind in DATA_KINDS and kind not in ("catch", "index"):
                    _check_open(rows, frame, tables["catch"])
                elif kind == "missed_ages":
                    frame = against_data(rows, frame, tables)
                tables[kind] = typed(layouts[kind], frame)
        elif settings and (table is not None or kind not in given):
            check_named(kind, settings, [], found)
        if found.errors or (kind in given and table is None):
            faulty[kind] = table
        problems.errors.extend(dict.fromkeys(found.errors))
        problems.notices.extend(found.notices)
    if settings:
        _check_surveys(settings, tables, faulty, problems)
    return tables


def _within_limits(settings: Settings) -> bool:
    stock = settings.stock
    return (
        len(stock.years.values) <= limits.MAX_YEARS
        and len(stock.ages.values) <= limits.MAX_AGES
        and (stock.lengths is None or stock.lengths.count <= limits.MAX_BINS)
    )


def _check_open(rows: Rows, frame: pd.DataFrame, catch: pd.DataFrame) -> None:
    closed = catch[is_closed(catch) & ~(catch["catch"] > 0)]  # that contradiction has its own error
    if closed.empty or frame.empty:
        return
    years = set(zip(closed["fleet"], closed["year"], strict=True))
    for name, own in rows.settings.discards.items() if rows.settings else ():
        years |= {(name, year) for fleet, year in years if fleet == own.fishery}
    firsts = frame.sort_values("row").drop_duplicates(["fleet", "year"])
    rows.refuse(
        firsts,
        pd.Series([key in years for key in zip(firsts["fleet"], firsts["year"], strict=True)]),
        "year",
        lambda r: (
            f"'{r['fleet']}' has a sample in {r['year']:.0f}, when the catch table says that it "
            "was closed. Remove the sample, or correct that year's catch and effort."
        ),
    )


def _check_surveys(
    settings: Settings,
    tables: dict[str, pd.DataFrame],
    faulty: dict[str, Table | None],
    problems: Problems,
) -> None:
    """Every survey needs data. One whose rows may be in a faulty table is left in doubt."""
    seen = set()
    for kind in DATA_KINDS.keys() - {"catch"}:
        seen.update(tables[kind]["fleet"].unique())
        if kind in faulty:
            if (table := faulty[kind]) is None or "fleet" not in table.columns:
                return
            seen.update(table.labels("fleet", Problems(), known=settings.fleets))
    for name in settings.surveys:
        if name not in seen:
            problems.error(
                settings.fleet_key(name),
                "this survey has no rows in any table. Add its index or samples, or remove it.",
            )
