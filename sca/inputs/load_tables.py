"""Cleaning each table, then checking them against one another."""

import numpy as np
import pandas as pd

from sca.errors import Problems
from sca.inputs.data_kinds import DATA_KINDS, aged_kinds, table_layouts
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.data_kinds.kind import Tables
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

_CLEANERS = {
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
    there was none. Without settings, only the checks that need none are made. Any settings
    must have passed `check_limits`.
    """
    given = read_tables(source, problems)
    tables = {kind: typed(layout) for kind, layout in table_layouts().items()}
    faulty = {}
    for kind in tables:
        table, found = given.get(kind), Problems()
        if table is not None and (len(table) or kind == "catch"):
            tables[kind] = _clean(kind, table, settings, tables, found)
        elif settings and (table is not None or kind not in given):
            check_named(kind, settings, [], found)
        if found.errors or (kind in given and table is None):
            faulty[kind] = table
        problems.errors.extend(dict.fromkeys(found.errors))
        problems.notices.extend(found.notices)
    if settings:
        _check_surveys(settings, tables, faulty, problems)
    return tables


def _clean(
    kind: str, table: Table, settings: Settings | None, earlier: Tables, problems: Problems
) -> pd.DataFrame:
    """One table, checked in itself and against those that were cleaned before it."""
    layout = table_layouts()[kind]
    bins = check_header(kind, layout, table, problems)
    if bins is None:
        return typed(layout)
    rows = Rows(table, bins, settings, problems)
    if kind in DATA_KINDS:
        frame = DATA_KINDS[kind].clean(rows)
        _check_open(rows, frame, earlier["catch"])
    else:
        frame = _CLEANERS[kind](rows)
    if kind == "missed_ages":
        data = {name: earlier[name] for name in DATA_KINDS}
        frame = against_data(rows, frame, data, aged_kinds())
    return typed(layout, frame)


def _check_open(rows: Rows, frame: pd.DataFrame, catch: pd.DataFrame) -> None:
    # A catch without effort has an error of its own.
    closed = is_closed(catch).to_numpy() & ~(catch["catch"].to_numpy() > 0)
    if not closed.any() or frame.empty:
        return
    years = set(zip(catch["fleet"][closed], catch["year"][closed], strict=True))
    discards = rows.settings.discards if rows.settings else {}
    for name, own in discards.items():
        years |= {(name, year) for fleet, year in years if fleet == own.fishery}
    firsts = frame.sort_values("row").drop_duplicates(["fleet", "year"])
    rows.refuse(
        firsts,
        np.array([key in years for key in zip(firsts["fleet"], firsts["year"], strict=True)]),
        "year",
        lambda r: (
            f"'{r['fleet']}' has a sample in {r['year']:.0f}, when the catch table says that it "
            "was closed. Remove the sample, or correct that year's catch and effort."
        ),
    )


def _check_surveys(
    settings: Settings, tables: Tables, faulty: dict[str, Table | None], problems: Problems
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
