"""Figures of the fish that were chosen for ageing by their length."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.pages import charts, grid
from sca.pages.style import whole
from sca.pages.text import listed
from sca.report.data_fits import compositions, samples
from sca.report.data_fits.compositions import OUTLIER, bubble_panels, bubbles
from sca.report.exhibit import Exhibit
from sca.report.names import size_label, source_name

TERM = "age_at_length"


def _as_drawn(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A sample from several bins is drawn at their middle."""
    return compositions.as_drawn(table, settings).assign(
        length=(table["length"] + table["last_length"]) / 2
    )


def _draw_fit(table: pd.DataFrame, settings: Settings) -> Figure:
    def limits(part: pd.DataFrame) -> tuple[float, float]:
        foot = settings.stock.ages.first
        top = part[["observed", "estimate", "upper"]].max().max()
        return foot, max(math.ceil(top - 1e-9), foot + 1)

    labels = size_label("length", settings), "Mean age (years)"
    return grid.by_year(_as_drawn(table, settings), "length", labels, limits)


def pooled(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Residuals are independent, so their sum over the root of their number is one again."""
    sums = table.groupby([*by, "age"], as_index=False)["residual"].agg(["sum", "size"])
    return sums.assign(residual=sums["sum"] / np.sqrt(sums["size"]))


def _draw_residuals(table: pd.DataFrame, settings: Settings) -> Figure:
    table = _as_drawn(table, settings)
    table = table.assign(source=list(map(source_name, table["fleet"], table["sex"])))
    parts, ages = list(charts.groups(table, "source")), table["age"]
    across = max(np.ptp(table["year"].to_numpy()) + 1, table["length"].nunique())
    figure, axes, unit = bubble_panels(2 * len(parts), 2, across, ages.nunique())
    for i, (source, part) in enumerate(parts):
        for ax, x in zip(axes[2 * i : 2 * i + 2], ("year", "length"), strict=True):
            bubbles(ax, pooled(part, [x]), x, "age", unit)
            name = "Year" if x == "year" else size_label(x, settings)
            charts.label(ax, name, size_label("age", settings), source if x == "year" else "")
            whole(ax.yaxis, 5)
            margin = max(0.06 * np.ptp(table[x].to_numpy()), 0.6)
            ax.set_xlim(table[x].min() - margin, table[x].max() + margin)
            ax.set_ylim(ages.min() - 0.6, ages.max() + 0.6)
    return figure


def _residual_flags(table: pd.DataFrame) -> list[str]:
    found = compositions.outlier_flags(table)
    for (fleet, sex), own in table.groupby(["fleet", "sex"], sort=False):
        sums = pd.concat([pooled(own, ["year"]), pooled(own, ["length", "last_length"])])
        ages = sorted(set(sums.loc[sums["residual"].abs() > OUTLIER, "age"]))
        if ages:
            where = f"ages {listed(ages)}" if len(ages) > 1 else f"age {ages[0]}"
            source = source_name(fleet, sex)
            found.append(f"{source}: pooled residuals beyond {OUTLIER:g} at {where}.")
    return found


FIT = Exhibit(
    TERM,
    samples.mean_ages_at_length,
    _draw_fit,
    "Mean age at each length, by year, of the fish that were chosen for ageing by their length: "
    "observed (points) and fitted (line). The band holds 95% of new samples that the fitted model "
    "predicts.",
    bad=compositions.OUTSIDE,
    flags=compositions.outside_flags,
    by_fleet=True,
    flattered=True,
)
RESIDUALS = Exhibit(
    f"{TERM}_residuals",
    lambda evidence: evidence.once(samples.all_residuals)[TERM],
    _draw_residuals,
    "One-step-ahead residuals of the age-at-length samples, as the areas of circles: pooled over "
    "lengths (left) and over years (right). Each is a sum over the root of its number, and so is "
    "still standard normal under the right model.",
    bad=f"residuals beyond {OUTLIER:g} or, for the eye alone to judge, patches of one colour",
    flags=_residual_flags,
)
