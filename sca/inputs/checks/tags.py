"""`[tags]` against the tables, and what the tags cannot tell apart."""

from collections.abc import Sequence

import pandas as pd

from sca import limits
from sca.errors import Report, suggest
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.parameters import tags as names
from sca.inputs.parameters.parameter import Parameter
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import spans
from sca.inputs.tables.tag_cells import Tables, cohorts, reporting_fisheries, tag_settings

TELLING = 10  # tags in one year, after which none in the next is a surprise


def check_tags(settings: Settings, tables: Tables, error: Report) -> None:
    tags, releases, stock = tag_settings(settings), tables["tag_releases"], settings.stock
    if releases.empty:
        if settings.tags or len(tables["tag_recaptures"]):
            fix = "Add a tag_releases table, or remove [tags] and the recaptures."
            error("tags", f"no tagged fish were released in the stock's years. {fix}")
        return
    known = [x for name, own in settings.fisheries.items() for x in (own.split_from, name) if x]
    for name in tags.named_rates:
        if name not in known:
            error(f"tags.reporting.{name}", f"no such fishery. {suggest(name, known)}")
    released = cohorts(settings, releases)
    years = stock.years.last - released["year"].min()
    years = years if tags.years_followed is None else min(years, tags.years_followed)
    cells = len(released) * (years + 1) * len(stock.calendar.lengths) * len(settings.fisheries)
    if cells * len(stock.groups) * len(stock.ages.values) > limits.MAX_CELLS:
        error(
            "tags.years_followed",
            f"{len(released):,} cohorts are too many to follow for {years} years. Follow them "
            "for fewer, or join those that were released together.",
        )


def tag_doubts(settings: Settings, tables: Tables, parameters: Sequence[Parameter]) -> list[str]:
    if tables["tag_releases"].empty:
        return []
    rows = DATA_KINDS["tag_recaptures"].fitted_rows(settings, tables)
    if not (rows["mixed"] & rows["reached"]).any():
        return ["No recaptures are fitted, so the tags inform nothing."]
    return _too_soon(rows) + _odd_counts(settings, tables, rows) + _confounded(parameters)


def _too_soon(rows: pd.DataFrame) -> list[str]:
    early = rows[rows["mixed"] & ~rows["reached"] & (rows["observed"] > 0)]
    if early.empty:
        return []
    cohort, fleet, year = early.iloc[0][["cohort", "fleet", "year"]]
    return [
        f"{early['observed'].sum():,.0f} tags came back from another area before any route could "
        f"take them there, as those of cohort '{cohort}' did from '{fleet}' in {year}. They are "
        "not fitted. Fish move at the end of a year or season, so add seasons to use them."
    ]


def recaptures_left_out(settings: Settings, tables: Tables) -> list[str]:
    if (given := tables["tag_recaptures"]).empty:
        return []
    rows = DATA_KINDS["tag_recaptures"].fitted_rows(settings, tables)
    silent = ~given["fleet"].isin(reporting_fisheries(settings))
    counts = {
        "in the mixing period": rows.loc[~rows["mixed"], "observed"].sum(),
        "after tags.years_followed": given.loc[~silent, "recaptured"].sum()
        - rows["observed"].sum(),
        "by fisheries whose tags.reporting is 0": given.loc[silent, "recaptured"].sum(),
    }
    parts = [f"{count:,.0f} {why}" for why, count in counts.items() if count >= 0.5]
    total = given["recaptured"].sum()
    return [f"Of {total:,.0f} recaptures, these are not fitted: {', '.join(parts)}."] * bool(parts)


def _odd_counts(settings: Settings, tables: Tables, rows: pd.DataFrame) -> list[str]:
    """A cell with no row is a zero, so records that are only missing would be fitted."""
    found = []
    for fleet, own in rows.groupby("fleet", sort=False):
        by_year = own.groupby("year")["observed"].sum()
        stopped = by_year.index[(by_year == 0) & (by_year.shift() >= TELLING)]
        if not by_year.any():
            found.append(
                f"'{fleet}' returned no tags, and those zeros are fitted. If it was not asked "
                "for them, give it a rate of 0 in tags.reporting."
            )
        elif len(stopped):
            found.append(
                f"'{fleet}' returned no tags in {spans(stopped)}, after many the year before, and "
                "those zeros are fitted. If they are unknown, add rows with `recaptured` empty."
            )
    released = cohorts(settings, tables["tag_releases"])["released"]
    returned = rows.groupby("cohort")["observed"].sum().reindex(released.index)
    if len(over := released.index[returned > released]):
        found.append(
            f"More tags came back from cohort '{over[0]}' than were released. Both tables count "
            "single fish, whatever the stock's unit of numbers."
        )
    return found


def _confounded(parameters: Sequence[Parameter]) -> list[str]:
    free = {p.key for p in parameters if not p.fixed}
    rates = [p for p in parameters if p.key.name.endswith(".reporting")]
    product = [key.name for key in (names.INITIAL_LOSS, names.TAGGING_MORTALITY) if key in free]
    if product and not any(p.held for p in rates):
        product.append("the reporting rates")
    found = []
    if len(product) > 1:
        found.append(
            f"Recaptures cannot tell {' from '.join(product)}, so only their priors do. State "
            "all but one, or give them priors from studies of their own."
        )
    mortality = any("natural_mortality" in key.name.split(".") for key in free)
    if mortality and names.CHRONIC_LOSS in free:
        found.append(
            "Recaptures cannot tell tags.chronic_loss from M, so M rests on the other data and "
            "the priors. State the loss, as from fish that carried two tags."
        )
    return found
