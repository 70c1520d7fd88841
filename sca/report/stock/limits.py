"""SSB and F beside their limits and targets, and the Kobe plot."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.advice.standing import standing_of
from sca.inputs.settings import Settings
from sca.inputs.units import ssb_unit
from sca.pages import charts
from sca.pages.labels import name_points
from sca.pages.scales import reach
from sca.pages.style import COLOURS, INK, band, plain
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import axis_label

GOOD, MIXED, BAD = "#009E73", "#F0E442", "#D55E00"
# Each line's colour and dashes, by their place in the palette.
LINES = {"ssb": 0, "fbar": 0, "ssb_limit": 1, "f_limit": 1, "ssb_unfished_dynamic": 3, "fmsy": 3}
TARGET = 2


def ssb_names(settings: Settings) -> dict[str, str]:
    points, unit = settings.reference_points, ssb_unit(settings.units)
    word = "Limit" if points.ssb_limit else "Default limit"
    names = {"ssb": "SSB", "ssb_limit": f"{word}: {points.overfished.label(unit)}"}
    if points.ssb_target:
        names["ssb_target"] = f"Target: {points.ssb_target.label(unit)}"
    else:
        names[f"ssb{points.spr_percent[0]:g}"] = f"SSB{points.spr_percent[0]:g}%"
    return names | {"ssb_unfished_dynamic": "SSB with no fishing"}


def f_names(settings: Settings) -> dict[str, str]:
    points = settings.reference_points
    word = "Limit" if points.f_limit else "Default limit"
    names = {"fbar": "F", "f_limit": f"{word}: {points.overfishing.label()}"}
    if points.f_target:
        names["f_target"] = f"Target: {points.f_target.label()}"
    if settings.has_curve and not {"Limit: Fmsy", "Target: Fmsy"} & set(names.values()):
        names["fmsy"] = "Fmsy"
    return names


def _beside(evidence: Evidence, names: dict[str, str]) -> pd.DataFrame:
    table = pd.concat([evidence.series(*names), standing_of(evidence.fit).table()])
    return table[table["quantity"].isin(names) & (table["sex"] != "male")].reset_index(drop=True)


def _ssb_levels(evidence: Evidence) -> pd.DataFrame:
    return _beside(evidence, ssb_names(evidence.settings))


def _f_levels(evidence: Evidence) -> pd.DataFrame:
    """With F35% alone, another figure shows the same."""
    settings, points = evidence.settings, evidence.settings.reference_points
    if not (points.f_limit or points.f_target or settings.has_curve):
        return pd.DataFrame()
    return _beside(evidence, f_names(settings))


def draw_levels(table: pd.DataFrame, names: dict[str, str], y: str) -> Figure:
    """Only the stock's own line has a band: four that overlap could not be told apart."""
    drawn = set(table.dropna(subset="estimate")["quantity"])
    styles = {name: LINES.get(name, TARGET) for name in names if name in drawn}
    legend = [charts.key(names[name], i) for name, i in styles.items()]
    parts = list(charts.groups(table, "area" if "area" in table else None))
    figure, axes = charts.panels(len(parts), titled="area" in table, legend=legend)
    for ax, (area, part) in zip(axes, parts, strict=True):
        _level_lines(ax, part, styles)
        charts.label(ax, "Year", y, area)
        banded = part[part["quantity"].map(styles) == 0]
        reach(ax, "y", part["estimate"], banded["upper"])
    return figure


def _level_lines(ax: Axes, table: pd.DataFrame, styles: dict[str, int]) -> None:
    for name, i in styles.items():
        own = table[table["quantity"] == name]
        if i == 0:
            band(ax, own["year"], *(own[end] for end in ENDS))
        else:
            line = own["year"].to_numpy(), own["estimate"].to_numpy()
            ax.plot(*line, color=COLOURS[i], linestyle=charts.DASHES[i])


def draw_ssb(table: pd.DataFrame, settings: Settings) -> Figure:
    return draw_levels(table, ssb_names(settings), axis_label("ssb", settings))


def _draw_f(table: pd.DataFrame, settings: Settings) -> Figure:
    return draw_levels(table, f_names(settings), axis_label("fbar", settings))


def _kobe(evidence: Evidence) -> pd.DataFrame:
    """Each year's estimate, and then numbered draws of the last year."""
    standing, points = standing_of(evidence.fit), evidence.settings.reference_points
    ratios = {
        "ssb_ratio": standing.ssb_over(points.overfished),
        "f_ratio": standing.f_over(points.overfishing),
    }
    path, cloud = pd.DataFrame({"year": evidence.years}), pd.DataFrame()
    for name, rows in ratios.items():
        ends = standing.ends(rows)
        path[name], path[f"{name}_lower"], path[f"{name}_upper"] = (ends[end] for end in ENDS)
        cloud[name] = standing.cloud(rows[:, -1])
    path = path.dropna(subset=list(ratios))
    if evidence.years[-1] not in set(path["year"]):
        return pd.DataFrame()
    cloud = cloud.assign(year=evidence.years[-1], draw=np.arange(len(cloud)) + 1)
    return pd.concat([path, cloud], ignore_index=True)


def quadrants(ax: Axes, right: float, top: float) -> None:
    for across, up, colour in (
        ((1, right), (0, 1), GOOD),
        ((0, 1), (0, 1), MIXED),
        ((1, right), (1, top), MIXED),
        ((0, 1), (1, top), BAD),
    ):
        ax.fill_between(across, *up, color=colour, alpha=0.16, linewidth=0)
    ax.axvline(1, color=INK, linewidth=0.8)
    ax.axhline(1, color=INK, linewidth=0.8)
    ax.set(xlim=(0, right), ylim=(0, top))


def _draw_kobe(table: pd.DataFrame, settings: Settings) -> Figure:
    points, is_draw = settings.reference_points, table["draw"].notna()
    path, cloud = table[~is_draw], table[is_draw]
    last, year = path.tail(1), settings.stock.years.last
    legend = [
        charts.key("Each year", marker="o", markersize=3.5, linewidth=0.7),
        charts.key(f"{year}, with 95% intervals", color=INK, marker="D"),
    ]
    if len(cloud):
        legend.append(charts.key(f"Draws of {year}", color="#777777", marker=".", linestyle=""))
    figure, (ax,) = charts.panels(height=3.4, titled=False, legend=legend)
    x_label = f"SSB / limit ({points.overfished.label(ssb_unit(settings.units))})"
    charts.label(ax, x_label, plain(f"F / limit ({points.overfishing.label()})"))

    reach(ax, "x", [1.4, *path["ssb_ratio"]], [*last["ssb_ratio_upper"], *cloud["ssb_ratio"]])
    reach(ax, "y", [1.4, *path["f_ratio"]], [*last["f_ratio_upper"], *cloud["f_ratio"]], room=1.12)
    quadrants(ax, ax.get_xlim()[1], ax.get_ylim()[1])
    ax.plot(cloud["ssb_ratio"], cloud["f_ratio"], ".", color="#777777", ms=3, alpha=0.4, mew=0)
    ax.plot(path["ssb_ratio"], path["f_ratio"], "o-", ms=3.5, lw=0.7, clip_on=False)
    ax.hlines(last["f_ratio"], last["ssb_ratio_lower"], last["ssb_ratio_upper"], INK, zorder=3)
    ax.vlines(last["ssb_ratio"], last["f_ratio_lower"], last["f_ratio_upper"], INK, zorder=3)
    ax.plot(last["ssb_ratio"], last["f_ratio"], "D", color=INK, ms=6, clip_on=False)
    earlier = path[["ssb_ratio", "f_ratio", "year"]].to_numpy(float)[:-1]
    name_points(ax, [(x, y, f"{own:.0f}") for x, y, own in earlier])
    return figure


def _kobe_caption(settings: Settings) -> str:
    points = settings.reference_points
    caption = (
        "Kobe plot. The stock is overfished to the left of the upright line, and there is "
        "overfishing above the level one."
    )
    if points.ssb_limit is None:
        caption += f" The model file states no SSB limit, so it is {points.overfished.label()}."
    return caption


SSB_LEVELS = Exhibit(
    "ssb_levels",
    _ssb_levels,
    draw_ssb,
    "Spawning biomass beside its reference points, and what it would have been with no fishing in "
    "these years (dynamic unfished SSB).",
)
F_LEVELS = Exhibit("f_levels", _f_levels, _draw_f, "F ({group}) beside its limit and any target.")
KOBE = Exhibit("kobe", _kobe, _draw_kobe, _kobe_caption)
