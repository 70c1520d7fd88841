"""Figures as plain data, drawn only when asked for."""

from __future__ import annotations

from dataclasses import dataclass, field
from math import ceil
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 48
_MAX_POINTS = 5000
_MAX_LEGEND = 16


class Layer(NamedTuple):
    kind: str  # points, with bars where there are bounds, or line, with a band
    x: np.ndarray
    y: np.ndarray
    bounds: tuple[Any, ...]
    series: str  # layers of one series share a colour


@dataclass
class Panel:
    title: str
    layers: list[Layer] = field(default_factory=list)
    remark: str = ""


@dataclass
class Chart:
    x: str
    y: str
    legend: str = ""
    log: str = ""  # the axes with a logarithmic scale
    whole_x: bool = False
    whole_bands: bool = False  # otherwise a wide band is cut off, so as not to squash the data
    ticks: list[str] = field(default_factory=list)  # names for x = 0, 1, ...
    panels: list[Panel] = field(default_factory=list)

    def draw(self) -> Figure:
        from matplotlib.ticker import LogFormatter, MaxNLocator

        from sca.pages.style import new_figure, plain

        panels = self.panels[:MAX_PANELS]
        columns = len(panels) if len(panels) < 3 else min(ceil(len(panels) ** 0.5), 5)
        rows = ceil(len(panels) / columns)
        height = 4.0 if rows == 1 else 1 + rows * (2.3 if columns < 4 else 1.45)
        figure, axes = new_figure(rows, columns, height=height, sharex=True, sharey=True)
        colours = _colours([layer.series for panel in panels for layer in panel.layers])
        first = axes[0, 0]
        for name, axis in (("x", first.xaxis), ("y", first.yaxis)):
            if name in self.log and any(panel.layers for panel in panels):
                first.set(**{f"{name}scale": "log"})
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.5)))
        if self.whole_x:
            first.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        if self.ticks:
            at = range(0, len(self.ticks), ceil(len(self.ticks) / 40))
            labels = [plain(self.ticks[i][:30]) for i in at]
            first.set_xticks(at, labels, rotation=90 if len(at) > 5 else 0)
            first.set_xlim(-0.7, len(self.ticks) - 0.3)
        handles = {}
        for ax, panel in zip(axes.flat, panels, strict=False):
            heading = panel.title if len(panel.title) < 40 else f"{panel.title[:37]}..."
            ax.set_title(plain(heading), fontsize="small" if columns > 3 else "medium")
            for layer in panel.layers:
                handles[layer.series] = _draw(ax, layer, colours[layer.series], self.whole_bands)
            if panel.remark:
                ax.text(0.04, 0.95, panel.remark, transform=ax.transAxes, va="top", size="small")
        for i in range(len(panels), axes.size):
            axes.flat[i].set_visible(False)
            axes.flat[i - columns].tick_params(labelbottom=True)
        figure.supxlabel(plain(self.x), fontsize="medium")
        figure.supylabel(plain(self.y), fontsize="medium")
        named = [series for series in colours if series]
        if len(named) > _MAX_LEGEND:  # the colours run in order, so a few stand for all
            named = named[:: ceil(len(named) / _MAX_LEGEND)]
        if named:
            figure.legend(
                [handles[series] for series in named],
                [plain(series) for series in named],
                title=self.legend,
                loc="outside right center",
                fontsize="small",
            )
        if len(self.panels) > len(panels):
            figure.suptitle(f"The first {len(panels)} of {len(self.panels)} groups")
        return figure


def _colours(series: list[str]) -> dict[str, Any]:
    """Series that are numbers, such as ages and meshes, take their colours in order."""
    from matplotlib import colormaps

    from sca.pages.style import COLOURS

    named = [name for name in dict.fromkeys(series) if name]
    if named and all(name.replace(".", "", 1).isdecimal() for name in named):
        shades = colormaps["viridis"](np.linspace(0, 0.9, len(named)))
        return {"": COLOURS[0], **dict(zip(sorted(named, key=float), shades, strict=True))}
    return {"": COLOURS[0]} | {name: COLOURS[i % len(COLOURS)] for i, name in enumerate(named)}


def _draw(ax: Axes, layer: Layer, colour: Any, whole_band: bool) -> Any:
    x, y = layer.x, layer.y
    if layer.kind == "line":
        (handle,) = ax.plot(x, y, color=colour, linewidth=1.4, zorder=3)
    else:
        step = 1 if layer.bounds else max(1, ceil(len(x) / _MAX_POINTS))
        faint = 0.25 if len(x) > 150 and not layer.bounds else 0.9
        (handle,) = ax.plot(x[::step], y[::step], "o", color=colour, ms=3, mew=0, alpha=faint)
    if layer.bounds and layer.kind == "line":
        limits = ax.dataLim.frozen()
        ax.fill_between(x, *layer.bounds, color=colour, alpha=0.2, linewidth=0)
        if not whole_band:
            ax.dataLim.set(limits)
    elif layer.bounds:
        ax.vlines(x, *layer.bounds, color=colour, linewidth=1)
    return handle
