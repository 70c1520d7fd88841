"""Which years each fleet has data for, and what was left unread or unknown."""

from collections.abc import Mapping, Sequence

import pandas as pd

from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import spans

Tables = Mapping[str, pd.DataFrame]


def data_years(settings: Settings, tables: Tables) -> dict[str, dict[str, list[int]]]:
    """By fleet and kind of data. The kinds that a fleet usually has are listed even if empty."""
    catch = tables["catch"]
    rows = {"catch": catch[catch["catch"] > 0], "effort": catch[catch["effort"] > 0]}
    rows |= {kind: tables[kind] for kind in DATA_KINDS if kind != "catch"}
    rows["observed_at_age"] = rows["observed_at_age"].dropna()
    found: dict[str, dict[str, list[int]]] = {}
    for fleet in settings.fleets:
        usual = ("index" if fleet in settings.surveys else "catch", "ages")
        found[fleet] = {}
        for kind, table in rows.items():
            years = sorted(set(table.loc[table["fleet"] == fleet, "year"].tolist()))
            if years or kind in usual:
                found[fleet][kind] = years
    return found


def unknown_catches(settings: Settings, tables: Tables) -> dict[str, list[int]]:
    """The years with no total in which a fishery was open, for each fleet that has any."""
    catch = tables["catch"]
    fished = catch[~is_closed(catch)]
    found = {}
    for name in (*settings.fisheries, *settings.discards):
        fishery = settings.discards[name].fishery if name in settings.discards else name
        years = set(fished.loc[fished["fleet"] == fishery, "year"].tolist())
        known = catch.loc[(catch["fleet"] == name) & catch["catch"].notna(), "year"]
        if unknown := sorted(years.difference(known.tolist())):
            found[name] = unknown
    return found


def closed_years(tables: Tables) -> dict[str, list[int]]:
    closed = tables["catch"][is_closed(tables["catch"])]
    return {str(name): rows["year"].tolist() for name, rows in closed.groupby("fleet", sort=False)}


def in_words(years: Sequence[int]) -> str:
    return spans(years, most=len(years)) or "none"


def unread_notice(settings: Settings, tables: Tables, unread: Sequence[str]) -> str:
    """With what the model lacks, since that is what a misnamed table would hold."""
    names = ", ".join(f"'{name}'" for name in unread)
    indexed = set(tables["index"]["fleet"])
    lacking = [f"no index for '{name}'" for name in settings.surveys if name not in indexed]
    if tables["ages"].empty and tables["lengths"].empty:
        lacking.append("no samples of ages or lengths")
    lacks = f" The model has {' and '.join(lacking)}." if lacking else ""
    return (
        f"Not read, and so not in the fit: {names}.{lacks} To use a sheet or file, give it a "
        "table's name, or name it in the model file."
    )


def fleet_years(kinds: Mapping[str, Sequence[int]]) -> list[str]:
    """Such as 'catch 2014-2023' and 'ages none'."""
    return [f"{kind.replace('_', ' ')} {in_words(years)}" for kind, years in kinds.items()]


def incomplete(unknown: Sequence[int]) -> str:
    return f"incomplete: unknown in {in_words(unknown)}" if unknown else ""
