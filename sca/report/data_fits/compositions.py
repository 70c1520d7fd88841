"""Figures of the fits to age and length samples, and of their residuals."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import special

from sca.inputs.settings import Settings
from sca.pages import charts, grid
from sca.pages.style import COLOURS, whole
from sca.pages.text import listed
from sca.report.data_fits import samples
from sca.report.data_fits.totals import POINTS_AND_LINE, fit_to_series
from sca.report.exhibit import Exhibit
from sca.report.names import labelled, size_label, source_name
from sca.report.residuals import ALARM

OUTLIER = 4.5  # by chance, in fewer than one in a hundred reports of a thousand residuals
OUTSIDE = "well over 1 point in 20 outside the band"
ABOVE: dict[str, Any] = {"color": COLOURS[0], "markeredgewidth": 0, "alpha": 0.75}
BELOW: dict[str, Any] = {"color": COLOURS[1], "markerfacecolor": "none", "markeredgewidth": 0.8}


def as_drawn(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    return samples.drawn_apart(labelled(table, settings))


def _draw_means(table: pd.DataFrame, settings: Settings, size: str) -> Figure:
    name = size_label(size, settings)
    y = f"Mean {name[0].lower()}{name[1:]}"
    figure = charts.lines(as_drawn(table, settings), y, panel="fleet", series="sex", zero=False)
    years = settings.stock.years
    for ax in figure.axes:
        if np.ptp(ax.get_xlim()) > 2 * len(years.values):  # a lone year gets centuries around it
            ax.set_xlim(years.first - 1, years.last + 1)
    return figure


def _draw_compositions(table: pd.DataFrame, settings: Settings, size: str) -> Figure:
    def limits(part: pd.DataFrame) -> tuple[float, float]:
        return 0, min(math.ceil(10 * part[["observed", "estimate", "upper"]].max().max()) / 10, 1)

    labels = size_label(size, settings), "Share of the sample"
    return grid.by_year(as_drawn(table, settings), size, labels, limits)


def outside_flags(table: pd.DataFrame) -> list[str]:
    found = []
    for fleet, own in charts.groups(table[table["sample_size"] > 0].dropna(), "fleet"):
        half = 0.5 / own["sample_size"]  # new samples hold whole fish, and these need not
        outside = (own["observed"] < own["lower"] - half) | (own["observed"] > own["upper"] + half)
        surprise = special.bdtrc(outside.sum() - 1, len(own), 0.05)
        if outside.mean() > 0.1 and surprise < special.ndtr(-ALARM):
            found.append(f"{fleet}: {outside.mean():.0%} of the points lie outside the band.")
    return found


def bubble_panels(
    count: int, columns: int, across: int, up: int
) -> tuple[Figure, list[Axes], float]:
    """Panels for circles `across` by `up`, and the diameter of a residual of 1 that fits them."""
    width, height = (400 if columns == 1 else 175), (1.3 if up < 12 else 2.0)  # points; inches
    unit = float(np.clip(0.62 * min(width / across, 72 * height / up), 2.5, 7))
    legend = bubble_legend(unit)
    return *charts.panels(count, columns=columns, height=height, left=0.7, legend=legend), unit


def bubble_legend(unit: float, what: str = "observed") -> list[Line2D]:
    names = {f"+2: {what} is higher": ABOVE, f"\u22122: {what} is lower": BELOW}
    return [
        charts.key(name, linestyle="", marker="o", markersize=unit * 2**0.5, **style)
        for name, style in names.items()
    ]


def bubbles(ax: Axes, table: pd.DataFrame, x: str, y: str, unit: float) -> None:
    for sign, style in ((1, ABOVE), (-1, BELOW)):
        own = table[sign * table["residual"] > 0]
        charts.dots(ax, own[x], own[y], unit**2 * own["residual"].abs(), **style)


def _draw_bubbles(table: pd.DataFrame, settings: Settings, size: str) -> Figure:
    table = as_drawn(table, settings)
    table = table.assign(source=list(map(source_name, table["fleet"], table["sex"])))
    parts, years = list(charts.groups(table, "source")), settings.stock.years
    columns = 1 if len(years.values) > 24 else min(2, len(parts))
    across, up = len(years.values), table[size].nunique()
    figure, axes, unit = bubble_panels(len(parts), columns, across, up)
    low, high = table[size].min(), table[size].max()
    margin = max(0.05 * (high - low), 0.6 if size == "age" else 0) or 1
    for ax, (source, part) in zip(axes, parts, strict=True):
        bubbles(ax, part, "year", size, unit)
        charts.label(ax, "Year", size_label(size, settings), source)
        if size == "age":
            whole(ax.yaxis, 5)
        ax.set(xlim=(years.first - 1, years.last + 1), ylim=(low - margin, high + margin))
    return figure


def outlier_flags(table: pd.DataFrame) -> list[str]:
    far = table[table["residual"].abs() > OUTLIER]
    return [
        f"{fleet}: residuals beyond {OUTLIER:g} in {listed(sorted(set(own['year'])))}."
        for fleet, own in charts.groups(far, "fleet")
    ]


def _draw_pit(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = list(labelled(table, settings).groupby(["fleet", "data"], sort=False))
    figure, axes = charts.panels(len(parts), height=1.05)
    for ax, ((fleet, data), part) in zip(axes, parts, strict=True):
        ax.stairs(part["share"], [*part["from"], part["to"].iloc[-1]], fill=True, alpha=0.6)
        charts.reference_line(ax, 1 / samples.PIT_BINS)
        charts.label(ax, "PIT", "Share", f"{fleet} {data}")
    return figure


def _by_source(table: pd.DataFrame) -> pd.DataFrame:
    return table.drop_duplicates(["fleet", "data"])


def _pit_flags(table: pd.DataFrame) -> list[str]:
    return [f"{r.fleet} {r.data}: {r.fault}." for r in _by_source(table).itertuples() if r.fault]


def _pit_digest(table: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, str]:
    shown = labelled(_by_source(table), settings)[["fleet", "data", "count", "mean", "sd"]]
    shown = shown.assign(**{c: shown[c].map("{:z.2f}".format, "ignore") for c in ("mean", "sd")})
    names = ["Fleet", "Data", "Residuals", "Mean", "SD"]
    return shown.set_axis(names, axis="columns"), "Residuals, ideally of mean 0 and SD 1"


def _has_logistic_normal(settings: Settings, size: str) -> bool:
    forms = settings.likelihood.forms.items()
    return any(name.startswith(f"{size}s") and form == "logistic-normal" for name, form in forms)


def _residuals_caption(settings: Settings, size: str) -> str:
    caption = ONE_STEP.format(size)
    if _has_logistic_normal(settings, size):
        caption += " Under a logistic-normal, each is of a log ratio to the last bin with fish."
    return caption


def _samples_caption(settings: Settings, size: str) -> str:
    caption = (
        f"{size.capitalize()} samples by year, observed (points) and fitted (line), all on one "
        "scale. The band holds 95% of new samples that the fitted model predicts."
    )
    if size == "age" and any(fleet.ageing_error for fleet in settings.fleets.values()):
        caption += " Fitted ages are as they would be read, with any ageing error."
    rules = {name: fleet.sample_rules(size) for name, fleet in settings.fleets.items()}
    if any(own.joint_sexes for own in rules.values()):
        caption += " Where the sexes are one sample, their two cells sum to 1 together."
    if any(own.combine_sexes_below for own in rules.values()):
        caption += " Males too small to be told apart are counted with the females."
    if any(own.tail_share is not None for own in rules.values()):
        caption += " Tails are shown as they were before the likelihood folded them."
    if _has_logistic_normal(settings, size):
        caption += " A logistic-normal takes an empty bin as missing, so that has no point."
    return caption


def _bubbles(name: str, term: str, size: str, caption: str | Callable[[Settings], str]) -> Exhibit:
    return Exhibit(
        name,
        lambda evidence: evidence.once(samples.all_residuals)[term],
        partial(_draw_bubbles, size=size),
        caption,
        bad=f"residuals beyond {OUTLIER:g} or, for the eye alone to judge, rows, columns or "
        "diagonals of one colour",
        flags=outlier_flags,
    )


def _means(size: str) -> Exhibit:
    return fit_to_series(
        f"mean_{size}",
        partial(samples.means, term=f"{size}s"),
        partial(_draw_means, size=size),
        f"Mean {size} of the samples, {POINTS_AND_LINE}.",
    )


def _compositions(size: str) -> Exhibit:
    return Exhibit(
        f"{size}_compositions",
        partial(samples.compositions, term=f"{size}s"),
        partial(_draw_compositions, size=size),
        partial(_samples_caption, size=size),
        bad=OUTSIDE,
        flags=outside_flags,
        by_fleet=True,
        flattered=True,
    )


ONE_STEP = (
    "One-step-ahead residuals of the {} samples, as the areas of circles. Each bin is judged given "
    "those below it, so a column ends where its fish run out."
)
STANDARDISED = "Standardised residuals of mean length at age, as the areas of circles."
AT_AGE = (
    "Standardised residuals of the numbers at age, as the areas of circles. Where errors are "
    "correlated, each age is judged given the younger ones."
)
MEANS = [_means("age"), _means("length")]
COMPOSITIONS = [_compositions("age"), _compositions("length")]
RESIDUALS = [
    _bubbles("age_residuals", "ages", "age", partial(_residuals_caption, size="age")),
    _bubbles("length_residuals", "lengths", "length", partial(_residuals_caption, size="length")),
    _bubbles("length_at_age_residuals", "length_at_age", "age", STANDARDISED),
    _bubbles("observed_at_age_residuals", "observed_at_age", "age", AT_AGE),
]
PIT = Exhibit(
    "pit",
    samples.pit_histograms,
    _draw_pit,
    "The samples' residuals as probability integral transforms (PIT), which are level under the "
    "right model. The fit has seen these data, so this is kinder than a test of forecasts.",
    bad="a U (more noise than the sample sizes allow) or a slope (bias)",
    flags=_pit_flags,
    digest=_pit_digest,
)
