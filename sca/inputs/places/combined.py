"""Samples of a split fishery as a whole, as rows of the `averaged_years` table."""

import pandas as pd

from sca.errors import Problems
from sca.inputs.data_kinds.kind import Tables
from sca.inputs.places.assigning import OF_FISH
from sca.inputs.settings import Settings
from sca.inputs.sheets.book import Book
from sca.inputs.tables.columns import SUPPORTING, typed

_ORDER = ["data", "fleet", "year", "over_year", "over_fleet"]


def with_combined(
    settings: Settings, tables: Tables, book: Book, problems: Problems
) -> pd.DataFrame:
    """That table averages numbers of fish before they become shares, just as a sum would."""
    table = tables["averaged_years"]
    table = table.assign(over_fleet=table.get("over_fleet", ""))
    # A loaded model that is given new samples still has the rows that its old ones needed.
    for kind, whole in book.read_whole:
        parts = [x for x in settings.parts.get(whole, []) if x not in settings.surveys]
        within = table["fleet"].isin(parts) & table["over_fleet"].isin(parts)
        own = (table["data"] == kind) & (table["year"] == table["over_year"]) & within
        table = table[~own] if kind in OF_FISH else table

    stated, new = set(table[_ORDER[:3]].itertuples(index=False, name=None)), []
    for kind, fleet, year, over_fleets in book.combined:
        if (kind, fleet, year) in stated:
            problems.error(
                "averaged_years table",
                f"the {kind} of '{fleet}' in {year} are of several areas or seasons already. "
                "List each of those fleets in `over_fleet`, and give the sample to one of them.",
            )
        elif ((tables[kind]["fleet"] == fleet) & (tables[kind]["year"] == year)).any():
            new += [(kind, fleet, year, year, other, 1.0) for other in over_fleets]
    if new:
        added = pd.DataFrame(new, columns=[*_ORDER, "weight"])
        table = pd.concat([table, added]) if len(table) else added
    ranks = {name: i for i, name in enumerate(settings.fleets)}
    table = table.sort_values(_ORDER, key=lambda x: x.map(ranks) if x.name == "fleet" else x)
    return typed(SUPPORTING["averaged_years"], table)
