"""The stock through time: its size, recruitment and growth."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sca.inputs.settings import Settings
from sca.pages import charts
from sca.pages.style import COLOURS, INK, band, whole
from sca.pages.text import number, with_unit
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import age_label, axis_label, fish, point_label


def series(name: str, caption: str) -> Exhibit:
    def draw(table: pd.DataFrame, settings: Settings) -> Figure:
        figure = charts.lines(table, axis_label(name, settings))
        if name == "spr":
            percent = settings.reference_points.spr_percent[0]
            charts.reference_line(figure.axes[0], percent / 100, f"{percent:g}%")
            figure.axes[0].set_ylim(0, 1.03)
        return figure

    return Exhibit(name, lambda evidence: evidence.series(name), draw, caption)


def beside_ssb(evidence: Evidence, quantity: str, name: str, lag: int = 0) -> pd.DataFrame:
    """A year's SSB, and another series `lag` years later."""

    def columns(quantity: str, name: str) -> pd.DataFrame:
        table = evidence.series(quantity).set_index("year")[ENDS]
        return table.set_axis([name, f"{name}_lower", f"{name}_upper"], axis="columns")

    later = columns(quantity, name).rename(index=lambda year: year - lag)
    return columns("ssb", "ssb").join(later, how="inner").dropna(subset=name).reset_index()


def draw_against_ssb(
    table: pd.DataFrame,
    settings: Settings,
    name: str,
    y: str,
    least_top: float = 0.0,
    legend: Sequence[Line2D] = (),
) -> Figure:
    """A point for each year, with both its intervals."""
    figure, (ax,) = charts.panels(height=3.0, titled=False, legend=legend)
    charts.label(ax, axis_label("ssb", settings), y)
    if len(table):
        _crosses(ax, table, name, alpha=0.3)
        _points(ax, table, name, "o", least_top)
        _name_years(ax, table, name)
    return figure


def _crosses(ax: Axes, table: pd.DataFrame, name: str, alpha: float) -> None:
    style: dict[str, Any] = {"color": COLOURS[0], "alpha": alpha}
    ax.hlines(table[name], table["ssb_lower"], table["ssb_upper"], **style)
    ax.vlines(table["ssb"], table[f"{name}_lower"], table[f"{name}_upper"], **style)


def _points(ax: Axes, table: pd.DataFrame, name: str, style: str, least_top: float) -> None:
    ax.plot(table["ssb"], table[name], style, ms=4, lw=0.7, clip_on=False)
    ax.set_xlim(0, 1.15 * table["ssb"].max() or None)
    ax.set_ylim(0, 1.2 * max(table[name].max(), least_top))


def _name_years(ax: Axes, table: pd.DataFrame, name: str) -> None:
    """The last and first years, and then each other that has room."""
    places = table[["ssb", name]].to_numpy() / [ax.get_xlim()[1] or 1, ax.get_ylim()[1]]
    named: list[int] = []
    for i in [len(table) - 1, *range(len(table) - 1)]:
        if not (np.abs(places[named] - places[i]) < [0.08, 0.06]).all(1).any():
            named.append(i)
            year, x, height = table[["year", "ssb", name]].iloc[i]
            ax.text(x, height, f" {year:.0f}", va="bottom", fontsize=8.5)


def _draw_phase(table: pd.DataFrame, settings: Settings) -> Figure:
    figure, (ax,) = charts.panels(height=3.0, titled=False)
    charts.label(ax, axis_label("ssb", settings), f"F / {point_label(settings)}")
    latest = table.tail(1)
    _crosses(ax, latest, "f_ratio", alpha=0.7)
    _points(ax, table, "f_ratio", "o-", least_top=1.0)
    ax.plot(latest["ssb"], latest["f_ratio"], "D", color=INK, ms=6, clip_on=False)
    ax.axhspan(1, ax.get_ylim()[1], color=COLOURS[1], alpha=0.08, linewidth=0)
    charts.reference_line(ax, 1)
    ax.text(0.99, 0.98, "Overfishing", transform=ax.transAxes, ha="right", va="top")
    _name_years(ax, table, "f_ratio")
    return figure


def _phase(evidence: Evidence) -> pd.DataFrame:
    ratio = f"f_over_{evidence.settings.reference_points.names[0]}"
    table = beside_ssb(evidence, ratio, "f_ratio")
    if table.empty:
        return table
    # With nothing fished the reference point is missing, yet F is surely none of it.
    fbar = evidence.series("fbar").query("sex != 'male'")
    closed = beside_ssb(evidence, "ssb", "f_ratio")
    closed = closed[closed["year"].isin(fbar.loc[fbar["estimate"] == 0, "year"])]
    closed = closed.assign(f_ratio=0.0, f_ratio_lower=0.0, f_ratio_upper=0.0)
    return pd.concat([table, closed]).drop_duplicates("year").sort_values("year", ignore_index=True)


def _numbers(evidence: Evidence) -> pd.DataFrame:
    if len(evidence.stock.sexes) == 1:
        return _stored(evidence, "numbers_at_age").drop(columns="sex")
    both = evidence.draws("numbers_at_age").sum(2)
    return evidence.table(both, year=evidence.years, age=evidence.stock.ages.values)


def _stored(evidence: Evidence, name: str) -> pd.DataFrame:
    return evidence.fit._summary(name).to_dataframe(["sex", "year", "age"]).reset_index()


def _draw_numbers(table: pd.DataFrame, settings: Settings) -> Figure:
    largest = table["estimate"].max()
    size = min(18, 520 / table["year"].nunique(), 230 / table["age"].nunique())
    entry = f"{number(largest)} {fish(settings)}"
    legend = [charts.key(entry, linestyle="", marker="o", markersize=min(size, 18), alpha=0.6)]
    figure, (ax,) = charts.panels(titled=False, legend=legend)
    area = size**2 * table["estimate"] / largest
    charts.dots(ax, table["year"], table["age"], area, 40, color=COLOURS[0], alpha=0.6, mew=0)
    charts.label(ax, "Year", "Age (years)")
    whole(ax.yaxis, 8)
    ax.set_ylim(table["age"].min() - 0.7, table["age"].max() + 0.5)
    return figure


def _numbers_caption(settings: Settings) -> str:
    said = "Numbers at age, as the areas of circles. A strong year class runs up a diagonal."
    initial = settings.stock.initial
    if initial.equilibrium is None:
        return said
    f = {"unfished": "no fishing", "fished": "an estimated F", "first-year": "that year's F"}
    how = "vary about an" if initial.sd else "are in"
    return f"{said} The first year's older fish {how} equilibrium with {f[initial.equilibrium]}."


def _numbers_by_year(table: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, str]:
    wide = table.pivot(index="year", columns="age", values="estimate")
    if wide.median().median() >= 30:
        wide = wide.round()
    wide = wide.rename(columns=lambda age: f"Age {age_label(settings, age)}")
    caption = with_unit("Numbers at age at the start of the year", settings.units.numbers)
    return wide.rename_axis("Year").reset_index(), caption


def _growth(evidence: Evidence) -> pd.DataFrame:
    return _stored(evidence, "mean_length") if evidence.stock.lengths else pd.DataFrame()


def _draw_growth(table: pd.DataFrame, settings: Settings) -> Figure:
    ages = table["age"].unique()
    shown = ages[charts.evenly(0, len(ages) - 1, 8)]
    parts = list(charts.groups(table[table["age"].isin(shown)], "sex"))
    figure, axes = charts.panels(len(parts), height=2.8, left=0.75)
    low, high = table["estimate"].min(), table["estimate"].max()
    first, last = table["year"].min(), table["year"].max()
    for ax, (sex, part) in zip(axes, parts, strict=True):
        named = -np.inf
        for i, (age, own) in enumerate(charts.groups(part, "age")):
            band(ax, own["year"], own["estimate"], own["lower"], own["upper"], COLOURS[i])
            # Old ages lie close together, so their names are pushed apart.
            named = max(own["estimate"].iloc[-1], named + 0.06 * (high - low))
            name = f" {age_label(settings, age)}"
            ax.text(last, named, name, color=COLOURS[i], va="center", fontsize=9, weight="bold")
        title = "" if sex == "both" else f"{sex.capitalize()}s"
        charts.label(ax, "Year", with_unit("Mean length", settings.units.length), title)
        ax.set(ylim=(0.85 * low, 1.12 * high), xlim=(first - 0.3, last + 0.08 * (last - first + 1)))
    return figure


SSB = series("ssb", "Spawning stock biomass (SSB).")
PHASE = Exhibit(
    "phase",
    _phase,
    _draw_phase,
    "The stock's path, year by year. The diamond is the latest year shown, with its 95% "
    "intervals. The model sets no reference point for biomass.",
)
SERIES = [
    series("abundance", "Fish of age {first_age} and older at the start of the year."),
    series("biomass", "Biomass of fish of age {first_age} and older at the start of the year."),
    series("recruitment", "Recruitment, by the year in which the fish reach age {first_age}."),
]
AT_AGE = [
    Exhibit(
        "numbers_at_age",
        _numbers,
        _draw_numbers,
        _numbers_caption,
        digest=_numbers_by_year,
        parameters=("initial_recruitment", "initial_f"),
    ),
    Exhibit(
        "length_at_age",
        _growth,
        _draw_growth,
        "Mean length at the start of the year. Each line is one age, named in its colour.",
    ),
]
