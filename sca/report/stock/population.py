"""The stock through time: its size, recruitment and growth."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.pages import charts
from sca.pages.labels import name_points
from sca.pages.scales import reach
from sca.pages.style import COLOURS, INK, band, whole
from sca.pages.text import number, rounded, with_unit
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import age_label, axis_label, fish, point_label


def _draw_recruitment(table: pd.DataFrame, settings: Settings) -> Figure:
    """Each year class stands alone, and one that failed still shows as a point."""
    figure, (ax,) = charts.panels(titled=False)
    years, estimate, lower, upper = (table[column].to_numpy() for column in ("year", *ENDS))
    ax.bar(years, estimate, 0.75, color=COLOURS[0], alpha=0.3, linewidth=0)
    ax.vlines(years, lower, upper, color=COLOURS[0], linewidth=1)
    ax.plot(years, estimate, "o", color=COLOURS[0], ms=3.3, clip_on=False, zorder=3)
    charts.label(ax, "Year", axis_label("recruitment", settings))
    charts.from_zero(ax, table)
    return figure


def series(name: str, caption: str) -> Exhibit:
    def draw(table: pd.DataFrame, settings: Settings) -> Figure:
        if name == "recruitment":
            return _draw_recruitment(table, settings)
        if name != "spr":
            return charts.lines(table, axis_label(name, settings))
        percent = settings.reference_points.spr_percent[0]
        entry = f"{percent:g}%, which {point_label(settings)} leaves"
        figure = charts.lines(
            table, axis_label(name, settings), legend=[charts.key(entry, **charts.DOTTED)]
        )
        charts.reference_line(figure.axes[0], percent / 100)
        reach(figure.axes[0], "y", 1, table[ENDS], room=1.03)
        return figure

    return Exhibit(name, lambda evidence: evidence.series(name), draw, caption)


def beside_ssb(
    evidence: Evidence, quantity: str, name: str, lag: int = 0, area: str = ""
) -> pd.DataFrame:
    """A year's SSB, and another series `lag` years later: of the whole stock, or of one area."""

    def columns(quantity: str, name: str) -> pd.DataFrame:
        rows = evidence.area_series(quantity) if area else evidence.series(quantity)
        table = (rows[rows["area"] == area] if area else rows).set_index("year")[ENDS]
        return table.set_axis([name, f"{name}_lower", f"{name}_upper"], axis="columns")

    later = columns(quantity, name).rename(index=lambda year: year - lag)
    return columns("ssb", "ssb").join(later, how="inner").dropna(subset=name).reset_index()


def draw_against_ssb(ax: Axes, table: pd.DataFrame, name: str) -> None:
    """A point for each year, with both its intervals. Its limits and names are yet to set."""
    _crosses(ax, table, name, alpha=0.3)
    ax.plot(table["ssb"], table[name], "o", color=COLOURS[0], ms=4, clip_on=False)


def _crosses(ax: Axes, table: pd.DataFrame, name: str, alpha: float) -> None:
    style: dict[str, Any] = {"color": COLOURS[0], "alpha": alpha}
    ax.hlines(table[name], table["ssb_lower"], table["ssb_upper"], **style)
    ax.vlines(table["ssb"], table[f"{name}_lower"], table[f"{name}_upper"], **style)


def name_years(ax: Axes, table: pd.DataFrame, name: str) -> None:
    """The last and first years, and then each other that has room."""
    rows = table[["ssb", name, "year"]].astype(float).to_numpy()
    name_points(ax, [(x, y, f"{year:.0f}") for x, y, year in np.roll(rows, 1, axis=0)])


def _draw_phase(table: pd.DataFrame, settings: Settings) -> Figure:
    latest = table.tail(1)
    shade: dict[str, Any] = {"color": COLOURS[1], "alpha": 0.1}
    legend = [
        charts.key(latest["year"].iloc[0], color=INK, marker="D", linestyle=""),
        charts.key("Overfishing", linewidth=9, solid_capstyle="butt", **shade),
    ]
    figure, (ax,) = charts.panels(height=3.0, titled=False, legend=legend)
    charts.label(ax, axis_label("ssb", settings), f"F / {point_label(settings)}")
    _crosses(ax, latest, "f_ratio", alpha=0.7)
    ax.plot(table["ssb"], table["f_ratio"], "o-", ms=4, lw=0.7, clip_on=False)
    ax.plot(latest["ssb"], latest["f_ratio"], "D", color=INK, ms=6, clip_on=False)
    reach(ax, "x", table["ssb"], latest["ssb_upper"], room=1.1)
    reach(ax, "y", [*table["f_ratio"], 1], latest["f_ratio_upper"], room=1.15)
    ax.axhspan(1, ax.get_ylim()[1], linewidth=0, **shade)
    charts.reference_line(ax, 1)
    name_years(ax, table, "f_ratio")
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
    round_number = 10 ** np.floor(np.log10(largest))
    legend = []
    for count in (round_number, round_number / 10):
        style = {"marker": "o", "markersize": size * (count / largest) ** 0.5, "mew": 0}
        entry = f"{number(count, 1)} {fish(settings)}"
        if settings.units.numbers == "thousands" and count >= 1000:
            entry = f"{number(count / 1000, 1)} million fish"
        legend.append(charts.key(entry, linestyle="", alpha=0.6, **style))
    figure, (ax,) = charts.panels(titled=False, legend=legend)
    area = size**2 * table["estimate"] / largest
    charts.dots(ax, table["year"], table["age"], area, 40, color=COLOURS[0], alpha=0.6, mew=0)
    charts.label(ax, "Year", "Age (years)")
    whole(ax.yaxis, 10)
    ax.yaxis.set_major_formatter(lambda age, _: age_label(settings, round(age)))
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
    shown = [rounded(*ends)[0] for ends in table[ENDS].to_numpy()]
    wide = table.assign(shown=shown).pivot(index="year", columns="age", values="shown")
    wide = wide.rename(columns=lambda age: f"Age {age_label(settings, age)}")
    caption = with_unit("Numbers at age at the start of the year", settings.units.numbers)
    return wide.rename_axis("Year").reset_index(), caption


def _growth(evidence: Evidence) -> pd.DataFrame:
    return _stored(evidence, "mean_length") if evidence.stock.lengths else pd.DataFrame()


def _draw_growth(table: pd.DataFrame, settings: Settings) -> Figure:
    ages = table["age"].unique()
    shown = ages[charts.evenly(0, len(ages) - 1, 8)]
    parts = list(charts.groups(table[table["age"].isin(shown)], "sex"))
    names = [f"Age {age_label(settings, age)}" for age in shown]
    legend = [charts.key(name, i, linestyle="-") for i, name in enumerate(names)]
    figure, axes = charts.panels(len(parts), height=2.8, left=0.75, legend=legend)
    for ax, (sex, part) in zip(axes, parts, strict=True):
        for i, (_, own) in enumerate(charts.groups(part, "age")):
            band(ax, own["year"], own["estimate"], own["lower"], own["upper"], COLOURS[i])
        title = "" if sex == "both" else f"{sex.capitalize()}s"
        charts.label(ax, "Year", with_unit("Mean length", settings.units.length), title)
        charts.from_zero(ax, table[table["age"].isin(shown)])
    return figure


SSB = series("ssb", "Spawning stock biomass (SSB).")
PHASE = Exhibit(
    "phase",
    _phase,
    _draw_phase,
    "The stock's path, year by year. The diamond is the latest year shown, with its 95% "
    "intervals. Years are named where there is room.",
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
        "Mean length at the start of the year. Each line is one age.",
    ),
]
