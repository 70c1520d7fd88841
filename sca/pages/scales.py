"""Limits of an axis that leave no interval outside it."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

WILD = 4  # times the largest estimate; an interval beyond this would flatten everything else
SQUEEZED = "Beyond the grey line, the scale is logarithmic."


def _finite(values: Any) -> np.ndarray:
    flat = np.asarray(values, float).ravel()
    return flat[np.isfinite(flat)]


def reach(ax: Axes, side: Literal["x", "y"], estimates: Any, ends: Any, room: float = 1.06) -> None:
    """From zero to past every estimate and every end of an interval.

    Where an interval is wild, the last third of the axis is logarithmic, and the figure says so.
    """
    usual = _finite(estimates).max(initial=0)
    everything = np.concatenate([_finite(estimates), _finite(ends)])
    foot, top = room * everything.min(initial=0), room * everything.max(initial=0)
    if not usual > 0 or top <= WILD * usual:
        ax.set(**{f"{side}lim": (foot, top or 1)})
        return
    ticks = np.asarray(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]).tick_values(0, room * usual))
    bend = ticks[-1]
    top = 10.0 ** math.ceil(math.log10(top))
    axis, line = (ax.xaxis, ax.axvline) if side == "x" else (ax.yaxis, ax.axhline)
    set_scale = ax.set_xscale if side == "x" else ax.set_yscale
    formatter = axis.get_major_formatter()
    set_scale("symlog", linthresh=bend, linscale=2 * math.log10(top / bend))
    axis.set_major_locator(FixedLocator([*ticks[ticks >= 0], top]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(formatter)
    ax.set(**{f"{side}lim": (foot, top)})
    line(bend, color="#BBBBBB", linewidth=0.8, zorder=0)
    figure = ax.figure
    if not any(text.get_text() == SQUEEZED for text in figure.texts):
        figure.text(0.04, 0.04, SQUEEZED, transform=figure.dpi_scale_trans, va="bottom", fontsize=8)


def from_zero(ax: Axes, table: pd.DataFrame) -> None:
    """`reach`, for the usual columns of a figure's table."""
    estimates = table.filter(["estimate", "observed"])
    reach(ax, "y", estimates, table.filter(["lower", "upper", "observed_lower", "observed_upper"]))
