"""The look of every figure. Nothing here touches pyplot or the user's Matplotlib settings."""

import io
import textwrap
import warnings
from pathlib import Path
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import FuncFormatter, MaxNLocator

from sca.pages.text import printable

# Okabe and Ito's palette, with a grey in place of its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
INK = "#222222"
WIDTH = 6.8  # inches: a printed page's text, and still legible on a phone


class NotebookFigure(Figure):
    """Shows itself in Jupyter, where a figure made without pyplot otherwise would not."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=110)


def new_figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **subplots_kwargs: Any
) -> tuple[Figure, np.ndarray]:
    """A figure and its axes, always as a 2-D array. `height` is the whole figure's, in inches."""
    size = (WIDTH, height or (3.4 if rows == 1 else 0.6 + 2.1 * rows))
    figure = NotebookFigure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **subplots_kwargs)
    for ax in axes.flat:
        dress(ax)
    return figure, axes


def dress(ax: Axes) -> None:
    ax.set_prop_cycle(color=COLOURS)
    ax.spines[["top", "right"]].set_visible(False)


def plain(text: object) -> str:
    """Users' text for a label: `$` starts no formula, and a leading `_` hides no legend entry."""
    safe = printable(text).replace("$", r"\$").replace("\t", " ")
    return f"\u200b{safe}" if safe.startswith("_") else safe


def whole(axis: Any, most: int | Literal["auto"] = "auto") -> None:
    """Ticks at whole numbers, without commas."""
    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}"))


def whole_years(ax: Axes) -> None:
    whole(ax.xaxis)


def band(
    ax: Axes,
    x: Any,
    estimate: Any,
    lower: Any,
    upper: Any,
    colour: str = COLOURS[0],
    label: str | None = None,
    **line: Any,
) -> None:
    """A line within its interval. Pass users' text through `plain` for the label."""
    x, estimate, lower, upper = (np.asarray(v, float) for v in (x, estimate, lower, upper))
    ax.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
    ax.plot(x, estimate, color=colour, label=label, **line)
    # A value between two gaps has no line to lie on.
    known = np.pad(np.isfinite(estimate), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    if alone.any():
        ax.plot(x[alone], estimate[alone], ".", color=colour)
        ax.vlines(x[alone], lower[alone], upper[alone], color=colour, alpha=0.3, linewidth=3)


def set_y_label(ax: Axes, text: str) -> None:
    """On two lines where one would be longer than the axes are tall. `text` is already plain."""
    tall = ax.bbox.height / ax.figure.dpi
    lines = textwrap.wrap(text, int(13.5 * (tall + 0.35)), max_lines=2, placeholder="\u2026")
    ax.set_ylabel("\n".join(lines), va="center" if len(lines) > 1 else "bottom")


def shorten(figure: Figure, height: float) -> None:
    """Make a figure no taller than `height` inches. Its axes give way, to half their height."""
    before = figure.get_figheight()
    if before <= height or not figure.axes:
        return
    if isinstance(figure.get_layout_engine(), ConstrainedLayoutEngine):
        figure.set_figheight(height)
        return
    boxes = [ax.get_position() for ax in figure.axes]
    edges = np.unique([0, 1, *(box.y0 for box in boxes), *(box.y1 for box in boxes)])
    middles = (edges[:-1] + edges[1:]) / 2
    in_axes = np.array([any(box.y0 < y < box.y1 for box in boxes) for y in middles])
    strips = np.diff(edges) * before
    strips[in_axes] *= max(1 - (before - height) / strips[in_axes].sum(), 0.5)
    moved = np.append(0, strips.cumsum()) / strips.sum()
    figure.set_figheight(strips.sum())
    for ax, box in zip(figure.axes, boxes, strict=True):
        foot, top = np.interp([box.y0, box.y1], edges, moved)
        ax.set_position((box.x0, foot, box.width, top - foot))
        set_y_label(ax, ax.get_ylabel())


def render(figure: Figure, kind: str, dpi: float = 150) -> bytes:
    """A figure as 'png' or 'svg', the same bytes each time. An SVG keeps its text as text."""
    stream = io.BytesIO()
    fixed: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "sca", "savefig.bbox": None}
    with mpl.rc_context(fixed), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a browser has more fonts
        metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"]) if kind == "svg" else None
        figure.savefig(stream, format=kind, dpi=dpi, facecolor="white", metadata=metadata)
    return stream.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the path's ending names."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(render(figure, path.suffix[1:], dpi=200))
