"""What two models' tables say differently of the years and fleets that both have."""

import numpy as np
import pandas as pd

from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.model import Model
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import spans
from sca.studies.updating.drafts import NAMED_BY, REVISED, Change, Tables, rows_seen

DIGITS = 10  # a number that went through a spreadsheet may differ beyond these


def table_label(name: str) -> str:
    return DATA_KINDS[name].label if name in DATA_KINDS else name.replace("_", " ")


def revisions(old: Model, new: Model, settings: Settings) -> tuple[Tables, dict[str, Change]]:
    """The tables to start from, and a change for each table that was revised.

    `settings` are the new ones, to the old last year. The tables hold the rows of both models, so
    that a changed setting finds those that it needs.
    """
    start, changes = {}, {}
    for name, before in old.spec.tables.items():
        after = new.spec.tables[name]
        before = before[rows_seen(name, before, old.settings)]
        after = after[rows_seen(name, after, settings)]
        if name == "covariates":  # a latent one's new measurements come with the new years
            reached = before.groupby("covariate")["year"].max().reindex(after["covariate"])
            after = after[
                after["year"] <= np.fmax(reached.to_numpy(float), settings.stock.years.last)
            ]
        was_shared = rows_seen(name, before, settings)
        is_shared = rows_seen(name, after, old.settings)
        start[name] = pd.concat([before, after[~is_shared]], ignore_index=True)
        if detail := _describe(name, before[was_shared], after[is_shared]):
            revised = pd.concat([before[~was_shared], after], ignore_index=True)
            label = table_label(name)
            changes[name] = Change(
                REVISED, f"Revised {label}", f"{label.capitalize()} {detail}.", {}, {name: revised}
            )
    return start, changes


def _contents(name: str, table: pd.DataFrame) -> dict[tuple, set]:
    """The rows of each fleet, or each name, in each year."""
    if "count" in table:  # an age or length that is absent is a zero
        table = table[table["count"] != 0]
    owners = table[NAMED_BY.get(name, "cohort" if name == "tag_releases" else "fleet")]
    years = table["year"] if "year" in table else [None] * len(table)
    rounded = table.map(lambda cell: f"{cell:.{DIGITS}g}" if isinstance(cell, float) else cell)
    contents: dict[tuple, set] = {}
    for owner, year, row in zip(owners, years, rounded.itertuples(index=False), strict=True):
        contents.setdefault((owner, year), set()).add(tuple(row))
    return contents


def _describe(name: str, before: pd.DataFrame, after: pd.DataFrame) -> str:
    """Such as "of 'trawl' changed in 2010-2011". Empty where nothing differs."""
    old, new = _contents(name, before), _contents(name, after)
    found: dict[tuple[str, str], list] = {}
    for owner, year in old | new:
        if (owner, year) not in old:
            found.setdefault((owner, "added"), []).append(year)
        elif (owner, year) not in new:
            found.setdefault((owner, "removed"), []).append(year)
        elif old[owner, year] != new[owner, year]:
            found.setdefault((owner, "changed"), []).append(year)
    phrases = []
    for (owner, verb), years in found.items():
        when = "" if years == [None] else f" in {spans(years)}"
        phrases.append(f"of '{owner}' {verb}{when}")
    return "; ".join(phrases)
