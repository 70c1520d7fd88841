"""Cleaning each table, then checking them against one another."""

import numpy as np
import pandas as pd

from sca.errors import Problems, suggest
from sca.inputs.data_kinds import DATA_KINDS, aged_kinds, table_layouts
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.data_kinds.kind import Tables
from sca.inputs.find_tables import Source
from sca.inputs.places.combined import with_combined
from sca.inputs.settings import Settings
from sca.inputs.sheets.book import Book
from sca.inputs.sheets.gathering import Part, gather
from sca.inputs.tables.ageing_error import clean_ageing_error
from sca.inputs.tables.averaged_years import clean_averaged_years, fleets_averaged
from sca.inputs.tables.columns import check_header, typed
from sca.inputs.tables.covariates import clean_covariates
from sca.inputs.tables.missed_ages import against_data, clean_missed_ages
from sca.inputs.tables.names import check_named
from sca.inputs.tables.rows import Rows, spans
from sca.inputs.tables.schedules import clean_schedules
from sca.inputs.tables.spreads import notice_log_sds
from sca.inputs.tag_tables.recaptures import clean_tag_recaptures, with_zeros
from sca.inputs.tag_tables.releases import clean_tag_releases
from sca.reading import Table

_CLEANERS = {
    "schedules": clean_schedules,
    "covariates": clean_covariates,
    "missed_ages": clean_missed_ages,
    "tag_releases": clean_tag_releases,
}


def load_tables(
    source: Source | Book, settings: Settings | None, problems: Problems
) -> dict[str, pd.DataFrame]:
    """All the tables, clean and sorted, from a folder, a workbook or a mapping.

    Nothing is raised: every fault goes to `problems`, and the tables are fit for use only if
    there was none. Without settings, only the checks that need none are made. Any settings
    must have passed `check_limits`.
    """
    book = source if isinstance(source, Book) else Book(source)
    read = Problems()
    given = gather(book, settings, read)
    problems.errors.extend(dict.fromkeys(read.errors))
    problems.notices.extend(dict.fromkeys(read.notices))  # a sheet may be read for several fleets
    tables = {kind: typed(layout) for kind, layout in table_layouts().items()}
    faulty: dict[str, Table | None] = {}
    for kind in sorted(tables, key=lambda kind: kind != "tag_releases"):  # recaptures need those
        parts, found = given.get(kind, []), Problems()
        tables[kind] = _from_parts(kind, parts, book, settings, tables, found)
        if found.errors or any(part.table is None for part in parts):
            faulty[kind] = parts[0].table if len(parts) == 1 else None
        problems.errors.extend(dict.fromkeys(found.errors))
        problems.notices.extend(found.notices)
    if settings:
        if book.read_whole:
            tables["averaged_years"] = with_combined(settings, tables, book, problems)
        _check_surveys(settings, tables, faulty, problems)
        if "ageing_error" not in faulty:
            _check_matrices_named(tables, problems)
        for kind in ("catch", "index"):
            notice_log_sds(settings, kind, tables[kind], problems)
        if book.plan.given("catch") and "catch" not in faulty:
            _check_whole_catch(settings, tables["catch"], problems)
        if len(tables["tag_releases"]) and not faulty:
            layout = DATA_KINDS["tag_recaptures"].layout
            tables["tag_recaptures"] = typed(layout, with_zeros(settings, tables))
    return tables


def _from_parts(
    kind: str,
    parts: list[Part],
    book: Book,
    settings: Settings | None,
    earlier: Tables,
    problems: Problems,
) -> pd.DataFrame:
    """One table, from the usual sheet and from those of single fleets or schedules."""
    layout = table_layouts()[kind]
    label, own_sheets, frames = layout.columns[0], book.plan.given(kind), []
    everyone = [*settings.fleets, *settings.schedule_uses.values()] if settings else []
    for table, name in parts:
        if table is None or (not len(table) and kind != "catch"):
            continue
        elsewhere = [other for other in everyone if other != name] if name else list(own_sheets)
        bins = check_header(kind, layout, table, problems)
        if bins is None:
            continue
        rows = Rows(table, bins, settings, problems, elsewhere, book.from_cv)
        frames.append(typed(layout, _clean(kind, rows, earlier)))
        if name is None and own_sheets:
            for twice in sorted(set(frames[-1][label]) & set(own_sheets)):
                problems.error(
                    own_sheets[twice], f"{table.name} has rows for '{twice}' too. Keep one of them."
                )
    usual = [part.table for part in parts if part.name is None]
    if settings and all(table is not None and not len(table) for table in usual):
        check_named(kind, settings, [], problems, own_sheets)
    if len(frames) < 2:
        return frames[0] if frames else earlier[kind]
    whole = pd.concat(frames)
    order = list(settings.fleets) if settings and label == "fleet" else sorted(set(whole[label]))
    ranks = pd.Index(order).get_indexer(whole[label])
    return typed(layout, whole.iloc[np.argsort(ranks, kind="stable")])


def _check_whole_catch(settings: Settings, catch: pd.DataFrame, problems: Problems) -> None:
    """What no single fleet's sheet can show."""
    for name in settings.fisheries:
        if not (catch["fleet"] == name).any():
            problems.error(
                settings.fleet_key(name),
                "this fishery has no catch. Name its sheet with `catch_at_age` or `catch`, and "
                "give that a cv.",
            )
    if not (catch["fleet"].isin(list(settings.fisheries)) & (catch["catch"] > 0)).any():
        problems.error(
            "fisheries", "no sheet has a positive catch, so nothing sets the stock's size."
        )
    closed = catch[is_closed(catch)]
    for name, discards in settings.discards.items():
        shut = set(closed.loc[closed["fleet"] == discards.fishery, "year"])
        if years := shut & set(catch.loc[catch["fleet"] == name, "year"]):
            problems.error(
                settings.fleet_key(name),
                f"there are discards in {spans(years)}, when '{discards.fishery}' was closed. If "
                "it fished and landed nothing, leave its catch empty.",
            )


def _clean(kind: str, rows: Rows, earlier: Tables) -> pd.DataFrame:
    """One table, checked in itself and against those that were cleaned before it."""
    if kind == "tag_recaptures":
        frame = clean_tag_recaptures(rows, earlier)
    elif kind in DATA_KINDS:
        frame = DATA_KINDS[kind].clean(rows)
        _check_open(rows, frame.dropna() if "number" in frame else frame, earlier["catch"])
    elif kind == "ageing_error":
        frame = clean_ageing_error(rows, _matrices_named(earlier))
    elif kind == "averaged_years":
        data = {name: earlier[name] for name in DATA_KINDS if name != "tag_recaptures"}
        frame = clean_averaged_years(rows, data)
    else:
        frame = _CLEANERS[kind](rows)
    if kind == "missed_ages":
        data = {name: earlier[name] for name in DATA_KINDS}
        frame = against_data(rows, frame, data, aged_kinds())
    return frame


def _matrices_named(tables: Tables) -> dict[str, str]:
    """Each ageing-error matrix that a row of data names, with the table of such a row."""
    named = {kind: tables[kind].get("ageing_error", []) for kind in DATA_KINDS}
    return {name: kind for kind, column in named.items() for name in sorted(set(column)) if name}


def _check_matrices_named(tables: Tables, problems: Problems) -> None:
    given = set(tables["ageing_error"]["matrix"])
    for name, kind in _matrices_named(tables).items():
        if name not in given:
            fix = suggest(name, sorted(given)) if given else "Add it there, or empty the cell."
            place = f"{kind} table, column 'ageing_error'"
            problems.error(place, f"the ageing_error table has no matrix '{name}'. {fix}")


def _check_open(rows: Rows, frame: pd.DataFrame, catch: pd.DataFrame) -> None:
    # A catch without effort has an error of its own.
    closed = is_closed(catch).to_numpy() & ~(catch["catch"].to_numpy() > 0)
    discards = rows.settings.discards if rows.settings else {}
    closed = closed & ~catch["fleet"].isin(list(discards)).to_numpy()  # it may have released none
    if not closed.any() or frame.empty:
        return
    years = set(zip(catch["fleet"][closed], catch["year"][closed], strict=True))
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
    seen = fleets_averaged(tables["averaged_years"])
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
