"""Names beside points, each where it crosses no line, point or other name."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.path import Path
from matplotlib.transforms import Bbox

SIZE = 8.5  # points
DIGIT = 0.64  # of the size, across
GAP = 4  # points from the place that is named
# The side of its point on which a name may go, across and up, in order of preference.
SIDES = [(1, 1), (-1, 1), (1, -1), (-1, -1), (0, 1), (1, 0), (-1, 0), (0, -1)]


def _drawn(ax: Axes) -> tuple[list[Path], np.ndarray]:
    """The lines and the points on these axes, in pixels."""
    lines, points = [], [np.empty((0, 2))]
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        if line.get_linestyle() != "None":
            lines.append(path)
        if line.get_marker() != "None":
            points.append(np.asarray(path.vertices))
    for own in ax.collections:
        if isinstance(own, LineCollection | PolyCollection):  # error bars, and the edges of bands
            lines += [own.get_transform().transform_path(path) for path in own.get_paths()]
    return lines, np.vstack(points)


def name_points(ax: Axes, names: Iterable[tuple[float, float, str]]) -> None:
    """Call it last, with the names that matter most first. A name with no room is left out."""
    pixels = ax.figure.dpi / 72
    ax.get_xlim()  # settles any limits that are still automatic
    lines, points = _drawn(ax)
    taken = [text.get_window_extent() for text in ax.texts]
    for x, y, name in names:
        centre = ax.transData.transform((x, y))
        half = np.array([DIGIT * SIZE * len(name), SIZE]) / 2
        for side in SIDES:
            offset = np.array(side) * (half + (GAP - 1 if all(side) else GAP + 1))
            box = Bbox(centre + pixels * np.array([offset - half, offset + half])).padded(pixels)
            inside = ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max)
            nearest = np.hypot(*(points - np.clip(points, box.min, box.max)).T)
            # Nearer to another point than to its own, it would seem to name that one.
            own = np.hypot(*(centre - np.clip(centre, box.min, box.max)))
            if not inside or (nearest < own - 0.5 * pixels).any() or box.count_overlaps(taken):
                continue
            if any(line.intersects_bbox(box, filled=False) for line in lines):
                continue
            place: dict[str, Any] = {"xytext": tuple(offset), "textcoords": "offset points"}
            ax.annotate(name, (x, y), ha="center", va="center", fontsize=SIZE, **place)
            taken.append(box)
            break
