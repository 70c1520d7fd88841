"""The tags that came back, against those that were expected."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.forms.likelihoods import NEGATIVE_BINOMIAL
from sca.inputs.settings import Settings
from sca.inputs.tables.tag_cells import CELL, areas_of, spelt_out
from sca.pages import charts
from sca.pages.style import COLOURS, INK, whole
from sca.pages.text import listed
from sca.report.data_fits.compositions import OUTLIER, bubble_legend, bubbles
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit
from sca.report.residuals import ALARM, faults

TERM = "tag_recaptures"
MOST_NAMED = 40  # cohorts, beyond which a figure has no room for each one's name
LEAST_GAP = 0.15  # among thousands of tags, a smaller share is real and yet harmless


def _cells(evidence: Evidence) -> pd.DataFrame:
    """Each cell with where its fish were released, and where they were caught."""
    settings, rows = evidence.settings, evidence.rows[TERM]
    releases = spelt_out(evidence.fit.model.spec.tables["tag_releases"])
    sources = releases.groupby("cohort")["area"].agg(lambda own: ", ".join(own.unique()))
    areas = [", ".join(areas_of(settings, *own)) for own in rows[["fleet", "area"]].to_numpy()]
    return rows.assign(area=areas, released_in=rows["cohort"].map(sources))


def _sums(evidence: Evidence, by: list[str], mixing: bool = False) -> pd.DataFrame:
    """Sums of the fitted cells, each with the interval of new counts and its own residual.

    With `mixing`, the cells of the mixing period have sums of their own.
    """
    if not (evidence.rows[TERM]["weight"] > 0).any():
        return pd.DataFrame()
    cells = evidence.once(_cells)
    cells = cells.assign(fitted=cells["weight"] > 0)
    cells = cells[cells["fitted"] | (mixing & ~cells["mixed"])]
    groups = cells.groupby([*by, "fitted"], sort=False)
    table, draws = groups["observed"].sum().reset_index(), evidence.expected(TERM)[:, cells.index]
    expected = np.zeros((len(draws), len(table)))
    np.add.at(expected.T, groups.ngroup().to_numpy(), draws.T)
    # A sum of these counts is again negative binomial, with the same overdispersion.
    extra, unused = evidence.values[:, cells["extra_at"].to_numpy()[:1]], np.ones(1)
    sound = np.isfinite(expected) & (expected >= 0) & (expected < 1e12) & (extra < 1e4)
    given = np.where(sound, expected, 0.0), unused, np.where(sound, extra, 0.0)
    new = np.where(sound, NEGATIVE_BINOMIAL.draw(np.random.default_rng(0), *given), np.nan)
    estimate = evidence.centre(expected)
    fitted = table["observed"].to_numpy(), estimate, unused, evidence.centre(extra)
    residual = np.where(table["fitted"], NEGATIVE_BINOMIAL.residual(*fitted), np.nan)
    return table.assign(**evidence.ends(new) | {"estimate": estimate}, residual=residual)


def _draw_years(table: pd.DataFrame, settings: Settings) -> Figure:
    def title(row: pd.Series) -> str:
        where = f"{row['fleet']} in {row['area']}, from {row['released_in']}"
        return where if row["area"] else row["fleet"]

    table = table.assign(panel=table.apply(title, axis=1))
    return charts.lines(table, "Tags returned", panel="panel")


def _draw_years_out(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = list(charts.groups(table, "fleet"))
    hollow = charts.key("In the mixing period, and not fitted", color=INK, **charts.HOLLOW)
    figure, axes = charts.panels(len(parts), legend=[] if table["fitted"].all() else [hollow])
    for ax, (fleet, own) in zip(axes, parts, strict=True):
        # A year may have cells both in the mixing period and after it.
        shared = own.duplicated("years_out", keep=False)
        x = own["years_out"] + shared * np.where(own["fitted"], 0.12, -0.12)
        ax.vlines(x, own["lower"], own["upper"], color=COLOURS[0], linewidth=5, alpha=0.3)
        ax.plot(x, own["estimate"], "_", color=COLOURS[0], ms=9, mew=2)
        faces = np.where(own["fitted"], INK, "white")
        ax.scatter(x, own["observed"], s=14, c=faces, edgecolors=INK, linewidths=0.8, zorder=3)
        charts.label(ax, "Years since the year of release", "Tags returned", fleet)
        ax.set(xlim=(-0.6, table["years_out"].max() + 0.6), ylim=(0, None))
    return figure


def _draw_cohorts(table: pd.DataFrame, settings: Settings) -> Figure:
    named = len(table) <= MOST_NAMED
    if named:
        figure, (ax,) = charts.named_rows([charts.short(x, 30) for x in table["cohort"]], 0.17)
    else:
        figure, (ax,) = charts.panels(height=6.0, titled=False)
        ax.set_ylim(len(table) + 1, 0)
    y = np.arange(len(table)) + (not named)
    ax.hlines(y, table["lower"], table["upper"], color=COLOURS[0], linewidth=4, alpha=0.3)
    ax.plot(table["estimate"], y, "|", color=COLOURS[0], ms=7, mew=2)
    ax.plot(table["observed"], y, "o", color=INK, ms=3.5)
    charts.label(ax, "Tags returned", "" if named else "Cohort, in order of release")
    ax.set_xlim(0, None)
    return figure


def _gaps(table: pd.DataFrame, named: str) -> list[str]:
    """The worst few sums that chance cannot explain. `named` is filled in from each one's row."""
    if "residual" not in table:
        return []
    gap = (table["observed"] - table["estimate"]).abs() / table["estimate"]
    far = table[(table["residual"].abs() > ALARM + 0.5) & (gap > LEAST_GAP)]
    worst = far.loc[far["residual"].abs().nlargest(3).index].to_dict("records")
    return [
        f"{named.format(**row)}: {row['observed']:,.0f} tags came back, and {row['estimate']:,.1f} "
        "were expected."
        for row in worst
    ]


def _residuals(evidence: Evidence) -> pd.DataFrame:
    rows = evidence.rows[TERM]
    if not (rows["weight"] > 0).any() or evidence.has_states:
        return pd.DataFrame()
    table = rows[[*CELL, "years_out", "observed"]].assign(
        expected=evidence.centre(evidence.expected(TERM)), residual=evidence.residuals(TERM)
    )
    return table[rows["weight"] > 0].reset_index(drop=True)


def _draw_residuals(table: pd.DataFrame, settings: Settings) -> Figure:
    lengths = settings.stock.calendar
    starts = dict(zip(lengths.names, lengths.starts, strict=False))
    table = table.assign(
        panel=[f"{f} in {a}" if a else f for f, a in table[["fleet", "area"]].to_numpy()],
        time=table["year"] + table["season"].map(starts).fillna(0.0),
        number=pd.factorize(table["cohort"])[0] + 1,
    )
    parts, count = list(charts.groups(table, "panel")), table["number"].max()
    first, last = table["year"].min(), table["year"].max()
    height = float(np.clip(0.13 * count, 1.0, 3.0))
    room = min(400 / (last - first + 1) / table["season"].nunique(), 72 * height / count)
    unit = float(np.clip(0.62 * room, 2.5, 7))
    legend = bubble_legend(unit, "observed")
    figure, axes = charts.panels(len(parts), columns=1, height=height, left=0.7, legend=legend)
    for ax, (title, own) in zip(axes, parts, strict=True):
        bubbles(ax, own, "time", "number", unit)
        charts.label(ax, "Year", "Cohort", title)
        whole(ax.yaxis, 5)
        ax.set(xlim=(first - 1, last + 1), ylim=(count + 0.8, 0.2))
    return figure


def _residual_flags(table: pd.DataFrame) -> list[str]:
    found = {name: faults(own["residual"].to_numpy(), by="model") for name, own in _fleets(table)}
    flags = [f"Tags from {name}: {listed(own)}." for name, own in found.items() if own]
    for name, own in _fleets(table[table["residual"].abs() > OUTLIER]):
        years = listed(sorted(set(own["year"])))
        flags.append(f"Tags from {name}: residuals beyond {OUTLIER:g} in {years}.")
    return flags


def _fleets(table: pd.DataFrame) -> list:
    return list(charts.groups(table, "fleet"))


SHOWN = "observed (points) and expected, with the range that holds 95% of new counts"
FITS = [
    Exhibit(
        "tags_by_year",
        partial(_sums, by=["fleet", "area", "released_in", "year"]),
        _draw_years,
        f"Tags returned by each fishery, {SHOWN}. The mixing period is left out.",
        bad="runs of points above or below the band, as when reporting or movement has changed",
        flags=partial(_gaps, named="{fleet} in {year}"),
        flattered=True,
    ),
    Exhibit(
        "tags_by_years_out",
        partial(_sums, by=["fleet", "years_out"], mixing=True),
        _draw_years_out,
        f"Tags returned by their time at liberty, {SHOWN}.",
        bad="points that fall faster or slower than the bars, which puts M or the loss of tags in "
        "doubt; or a first filled point far off its bar, which calls for a longer mixing period",
        flags=partial(_gaps, named="{fleet}, {years_out} years after the year of release"),
        flattered=True,
    ),
    Exhibit(
        "tags_by_cohort",
        partial(_sums, by=["cohort"]),
        _draw_cohorts,
        f"Tags returned from each cohort after the mixing period, {SHOWN}.",
        bad="a cohort far off its bar, as when many of its fish died from handling",
        flags=partial(_gaps, named="Cohort {cohort}"),
        flattered=True,
    ),
]
RESIDUALS = Exhibit(
    "tag_residuals",
    _residuals,
    _draw_residuals,
    "Quantile residuals of the recaptures, as the areas of circles. Cohorts are numbered in order "
    "of release. Where almost no tags are expected and none came back, a residual is mere chance.",
    bad=f"residuals beyond {OUTLIER:g}, or rows, columns or diagonals of one colour",
    flags=_residual_flags,
)
