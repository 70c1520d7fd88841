"""Each area through time: its size, recruits and catch, and its SSB and F beside their levels."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.advice.area_standing import area_standing_of
from sca.advice.standing import standing_of
from sca.inputs.settings import FLevel, Settings, SsbLevel
from sca.pages import charts
from sca.pages.scales import reach
from sca.pages.style import COLOURS, INK
from sca.pages.text import with_unit
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import axis_label, fished_group, point_label
from sca.report.stock import limits

WHOLE_STOCK = "Whole stock"


def _series(evidence: Evidence, name: str) -> pd.DataFrame:
    return evidence.area_series(name) if evidence.stock.areas else pd.DataFrame()


def _draw_series(table: pd.DataFrame, settings: Settings, name: str) -> Figure:
    y = with_unit("Landings", settings.units.biomass)
    return charts.lines(table, y if name == "catch" else axis_label(name, settings), series="area")


def _of_areas(name: str, caption: str) -> Exhibit:
    table, draw = partial(_series, name=name), partial(_draw_series, name=name)
    return Exhibit(f"{name}_by_area", table, draw, caption)


def _f_names(settings: Settings) -> dict[str, str]:
    """With the SPR point, unless that is the limit."""
    points, names = settings.reference_points, limits.f_names(settings)
    names.pop("fmsy", None)
    shown = FLevel(of=points.names[0]) in (points.overfishing, points.f_target)
    return names if shown else names | {points.names[0]: point_label(settings)}


def _beside(evidence: Evidence, names: dict[str, str]) -> pd.DataFrame:
    if not evidence.stock.areas:
        return pd.DataFrame()
    table = pd.concat([evidence.area_series(*names), area_standing_of(evidence.fit).table()])
    return table[table["quantity"].isin(names) & (table["sex"] != "male")].reset_index(drop=True)


def _ssb_caption(settings: Settings) -> str:
    where = "is in each area at spawning"
    if settings.stock.natal_return:
        where = "settled in each area and returns there to spawn"
    return (
        f"The spawning biomass that {where}, beside its reference points, and what it would have "
        "been with no fishing in any area."
    )


def _f_caption(settings: Settings) -> str:
    point, percent = point_label(settings), settings.reference_points.spr_percent[0]
    return (
        f"F ({fished_group(settings)}) of the fish in each area. An area's {point} is its F when "
        f"the fishing of every area is scaled alike, until this one keeps {percent:g}% of its "
        "unfished SSB in equilibrium."
    )


def _spr_point(settings: Settings) -> tuple[SsbLevel, FLevel]:
    points = settings.reference_points
    return SsbLevel(of=f"ssb{points.spr_percent[0]:g}"), FLevel(of=points.names[0])


def _status(evidence: Evidence) -> pd.DataFrame:
    """Against the SPR point, which every area has, whatever limits the model file states."""
    if not evidence.stock.areas:
        return pd.DataFrame()
    whole, areas = standing_of(evidence.fit), area_standing_of(evidence.fit)
    ssb, f = _spr_point(evidence.settings)
    table = pd.DataFrame({"area": [*evidence.stock.areas, WHOLE_STOCK], "year": evidence.years[-1]})
    for name, by_area, of_stock in (
        ("ssb_ratio", areas.ssb_over(ssb), whole.ssb_over(ssb)),
        ("f_ratio", areas.f_over(f), whole.f_over(f)),
    ):
        parts = whole.ends(by_area[:, -1]), whole.ends(of_stock[:, -1:])
        for column, end in zip((name, f"{name}_lower", f"{name}_upper"), ENDS, strict=True):
            table[column] = np.concatenate([part[end] for part in parts])
    return table.dropna(subset="ssb_ratio").reset_index(drop=True)


def _draw_status(table: pd.DataFrame, settings: Settings) -> Figure:
    styles: dict[str, dict[str, Any]] = {
        area: {"color": COLOURS[i % len(COLOURS)], "marker": charts.MARKERS[i % 3]}
        for i, area in enumerate(settings.stock.areas)
    } | {WHOLE_STOCK: {"color": INK, "marker": "D"}}
    legend = [charts.key(area, linestyle="", **styles[area]) for area in table["area"]]
    figure, (ax,) = charts.panels(height=3.2, titled=False, legend=legend)
    ssb, f = _spr_point(settings)
    charts.label(ax, f"SSB / {ssb.label()}", f"F / {f.label()}")
    reach(ax, "x", [1.4, *table["ssb_ratio"]], table["ssb_ratio_upper"])
    reach(ax, "y", [1.4, *table["f_ratio"]], table["f_ratio_upper"], room=1.12)
    limits.quadrants(ax, ax.get_xlim()[1], ax.get_ylim()[1])
    for row in table.itertuples():
        style = styles[row.area]
        ax.hlines(row.f_ratio, row.ssb_ratio_lower, row.ssb_ratio_upper, style["color"])
        ax.vlines(row.ssb_ratio, row.f_ratio_lower, row.f_ratio_upper, style["color"])
        ax.plot(row.ssb_ratio, row.f_ratio, markersize=6, clip_on=False, **style)
    return figure


EXHIBITS = [
    Exhibit(
        "ssb_by_area",
        lambda evidence: _beside(evidence, limits.ssb_names(evidence.settings)),
        limits.draw_ssb,
        _ssb_caption,
    ),
    Exhibit(
        "f_by_area",
        lambda evidence: _beside(evidence, _f_names(evidence.settings)),
        lambda table, own: limits.draw_levels(table, _f_names(own), "F per year"),
        _f_caption,
    ),
    Exhibit(
        "kobe_by_area",
        _status,
        _draw_status,
        "Each area in {year} against its own {point} and the SSB there, with 95% intervals.",
    ),
    _of_areas("recruitment", "The recruits that settle in each area, at age {first_age}.")._replace(
        parameters=("recruit_odds",)
    ),
    _of_areas("biomass", "Biomass in each area at the start of the year."),
    _of_areas("catch", "The fitted landings from each area, of all fisheries together."),
]
