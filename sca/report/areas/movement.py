"""Movement between areas: as a matrix, by age and by year."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.advice.movement import fitted_movement
from sca.inputs.settings import Settings
from sca.pages import charts
from sca.pages.style import COLOURS, INK
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import age_label

KINDS = ["pattern", "born_in"]
SAME = 1e-9  # shares that differ by less are one share
MOST_WITH_INTERVALS = 6  # areas, beyond which a cell has room for its estimate alone
LONG_TITLE = 30  # characters, beyond which two panels do not fit side by side
Y = "Share that moves"


def _matrix(evidence: Evidence) -> pd.DataFrame:
    settings, stock = evidence.settings, evidence.stock
    if not settings.movement:
        return pd.DataFrame()
    from sca.posterior.batches import over_draws
    from sca.report.areas.groups import last_moves

    used = {i for route in settings.movement.values() for i in stock.calendar.numbers(route.season)}
    seasons, areas = sorted(used), list(stock.areas)
    draws = over_draws(last_moves, evidence.design, evidence.values)[:, seasons]
    names = [stock.calendar.names[i] if stock.seasons else "" for i in seasons]
    table = evidence.table(draws, season=names, source=areas, destination=areas)
    table.insert(0, "year", evidence.years[-1])
    return table


def _percent(share: float) -> str:
    return f"{100 * share:.{1 if SAME < min(share, 1 - share) < 0.1 else 0}f}"


def _cell(row: pd.Series, with_interval: bool) -> str:
    if math.isnan(row["estimate"]):
        return "no fish"
    text = f"{_percent(row['estimate'])}%"
    if with_interval and row["upper"] - row["lower"] > SAME:
        text += f"\n({_percent(row['lower'])} to {_percent(row['upper'])})"
    return text


def _draw_matrix(table: pd.DataFrame, settings: Settings) -> Figure:
    sources, destinations = (list(table[end].unique()) for end in ("source", "destination"))
    parts = list(charts.groups(table, "season"))
    figure, axes = charts.panels(
        len(parts), columns=1, height=0.45 * len(sources), left=1.5, titled=bool(parts[0][0])
    )
    for ax, (season, part) in zip(axes, parts, strict=True):
        for _, row in part.iterrows():
            x, y = destinations.index(row["destination"]), sources.index(row["source"])
            colour = "#888888" if row["source"] == row["destination"] else COLOURS[0]
            shade = 0.04 + 0.5 * np.nan_to_num(row["estimate"]) ** 0.5
            ax.bar(x, 0.94, 0.97, y - 0.47, color=colour, alpha=shade, linewidth=0)
            text = _cell(row, len(destinations) <= MOST_WITH_INTERVALS)
            ax.text(x, y, text, ha="center", va="center", fontsize=8.5, color=INK)
        charts.label(ax, "To", "From", season and f"At the end of {season}")
        room = max(5, 60 // len(destinations))
        ax.set_xticks(range(len(destinations)), [charts.short(x, room) for x in destinations])
        charts.name_rows(ax, [charts.short(name, 14) for name in sources])
        ax.set(xlim=(-0.5, len(destinations) - 0.5), ylim=(len(sources) - 0.5, -0.5))
        ax.yaxis.set_label_coords(-0.04 - 0.016 * min(max(map(len, sources)), 14), 0.5)
        ax.spines[:].set_visible(False)
        ax.tick_params(length=0)
    return figure


def _shares(evidence: Evidence) -> pd.DataFrame:
    """The rows of `fit.movement()`."""
    table = fitted_movement(evidence.fit)
    return table.assign(season=table["season"].fillna(""))


def _way(table: pd.DataFrame) -> list[str]:
    """The columns that name one panel."""
    return ["source", "destination", "season", *table.columns.intersection(KINDS)]


def _varies(table: pd.DataFrame, within: list[str]) -> pd.Series:
    """For each row, whether the shares of its panel differ in anything but `within`."""
    spread = table.groupby([*_way(table), *within])["estimate"].transform(np.ptp)
    return spread.groupby([table[column] for column in _way(table)]).transform("max") > SAME


def _by_age(evidence: Evidence) -> pd.DataFrame:
    if not evidence.settings.movement:
        return pd.DataFrame()
    table = evidence.once(_shares)
    last = table[table["year"] == evidence.years[-1]].reset_index(drop=True)
    every_fish = len(evidence.stock.ages.values) * len(evidence.stock.sexes)
    is_for_some = last.groupby(_way(last))["age"].transform("size") < every_fish
    # Otherwise the matrix says it all.
    differs = (_varies(last, []) | is_for_some).any() or len(last.columns.intersection(KINDS))
    return last if differs else pd.DataFrame()


def _by_year(evidence: Evidence) -> pd.DataFrame:
    """Each way that changes over the years, at the age at which it changes most."""
    if not evidence.settings.movement:
        return pd.DataFrame()
    table = evidence.once(_shares)
    way = [table[column] for column in _way(table)]
    spread = table.groupby([*way, "sex", "age"])["estimate"].transform(np.ptp)
    most = spread >= spread.groupby(way).transform("max") - SAME
    age = table["age"].where(most).groupby(way).transform("min")
    return table[_varies(table, ["sex", "age"]) & (table["age"] == age)].reset_index(drop=True)


def _titles(table: pd.DataFrame) -> pd.Series:
    titles = table["source"] + " to " + table["destination"]
    titles += table["season"].map(lambda season: season and f", {season}")
    if "pattern" in table:
        titles += ", " + table["pattern"]
    return titles + ", born in " + table["born_in"] if "born_in" in table else titles


def _draw(table: pd.DataFrame, titles: pd.Series, x: str, x_label: str) -> Figure:
    table, columns = table.assign(panel=titles), 1 if titles.str.len().max() > LONG_TITLE else None
    return charts.lines(
        table, Y, x=x, x_label=x_label, panel="panel", series="sex", columns=columns
    )


def _draw_by_age(table: pd.DataFrame, settings: Settings) -> Figure:
    figure, ages = _draw(table, _titles(table), "age", "Age (years)"), settings.stock.ages
    for ax in figure.axes:
        ax.set_xlim(ages.first - 0.3, ages.last + 0.3)
    return figure


def _draw_by_year(table: pd.DataFrame, settings: Settings) -> Figure:
    ages = [f", age {age_label(settings, age)}" for age in table["age"]]
    return _draw(table, _titles(table) + ages, "year", "Year")


EXHIBITS = [
    Exhibit(
        "movement_matrix",
        _matrix,
        _draw_matrix,
        "Where the fish of each area went in {year}, as a share of all those then alive, with 95% "
        "intervals. Grey cells are the fish that stayed.",
    ),
    Exhibit(
        "movement_by_age",
        _by_age,
        _draw_by_age,
        "The share of an area's fish that move to another, by age, in {year}. None move at an age "
        "that has no line.",
    ),
    Exhibit(
        "movement_by_year",
        _by_year,
        _draw_by_year,
        "Movement that changes over the years, at the age at which it changes most.",
    ),
]
