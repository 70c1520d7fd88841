"""A quicker way to draw an axis whose ticks all look alike.

Matplotlib builds five artists for each tick and measures each label twice, which is a quarter of
the time that a report's figures take. Here one tick is moved from place to place.
"""

from functools import partial

from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.ticker import FuncFormatter


def draw_quickly(axis: Axis) -> None:
    """Only for an axis whose label has a fixed place, since its ticks are then not measured."""
    axis.draw = partial(_draw, axis)  # type: ignore[method-assign]


def _draw(axis: Axis, renderer: RendererBase) -> None:
    formatter, ticks = axis.get_major_formatter(), axis.majorTicks
    # Whoever asks for the ticks makes them all, and may then have changed any one.
    alike = len(ticks) == 1 and not len(axis.get_minorticklocs())
    plain = isinstance(formatter, FuncFormatter) and not formatter.get_offset()
    if not (alike and plain and axis.get_scale() == "linear" and axis.get_visible()):
        type(axis).draw(axis, renderer)
        return
    tick = ticks[0]
    low, high = sorted(axis.get_view_interval())
    slack, places = 1e-10 * (high - low), axis.get_majorticklocs()
    renderer.open_group("matplotlib.axis", gid=axis.get_gid())
    for place, text in zip(places, formatter.format_ticks(list(places)), strict=True):
        if low - slack <= place <= high + slack:
            tick.update_position(place)
            tick.label1.set_text(text)
            tick.label2.set_text(text)
            tick.draw(renderer)
    axis.label.draw(renderer)
    renderer.close_group("matplotlib.axis")
    axis.stale = False
