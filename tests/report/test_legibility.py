"""No figure clips an interval or crosses its labels, as measured on what Matplotlib draws."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.transforms import Bbox

from sca.pages import charts
from sca.pages.scales import SQUEEZED

pytestmark = pytest.mark.slow


def marks(ax):
    """Each line, band, bar and set of points, in pixels, and whether it is a stroked line."""
    for line in ax.lines:
        yield line.get_transform().transform_path(line.get_path()), line.get_linestyle() != "None"
    for own in ax.collections:
        if not isinstance(own, PathCollection):
            for path in own.get_paths():
                yield own.get_transform().transform_path(path), isinstance(own, LineCollection)
    for patch in ax.patches:
        yield patch.get_transform().transform_path(patch.get_path()), False


def labels(figure):
    """Every text and legend that is shown, with its box less the font's own margin."""
    texts, legends = list(figure.texts), list(figure.legends)
    for ax in figure.axes:
        texts += [*ax.texts, ax._left_title, ax.title, ax.xaxis.label, ax.yaxis.label]
        for axis in (ax.xaxis, ax.yaxis):
            texts += [tick.label1 for tick in axis._update_ticks()]
        legends += [ax.get_legend()] if ax.get_legend() else []
    shown = [text for text in texts if text.get_visible() and text.get_text().strip()]
    found = [(text.get_text(), text.get_window_extent().padded(-1)) for text in shown]
    for legend in legends:
        parts = [own.get_window_extent() for own in legend.get_texts()]
        found.append(("the legend", Bbox.union(parts).padded(-1)))
    return found


def faults(figure):
    FigureCanvasAgg(figure).draw()
    boxes, found = labels(figure), []
    found += [
        f"{a} crosses {b}" for (a, one), (b, two) in combinations(boxes, 2) if one.overlaps(two)
    ]
    for name, box in boxes:
        if not (figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)):
            found.append(f"{name} leaves the figure")
    for ax in figure.axes:
        frame = ax.bbox.padded(0.5)
        within = [(name, box) for name, box in boxes if box.overlaps(ax.bbox)]
        for path, stroked in marks(ax):
            points = path.vertices[np.isfinite(path.vertices).all(1)]
            if ((points < frame.min) | (points > frame.max)).any():
                found.append(f"something is clipped in the panel of {ax.get_ylabel()}")
            for name, box in within:
                if path.intersects_bbox(box, False) if stroked else box.count_contains(points):
                    found.append(f"{name} is drawn over")
    return sorted(set(found))


def test_the_measure_finds_each_kind_of_fault():
    figure, (ax,) = charts.panels()
    ax.fill_between([0, 1], [0, 0], [1, 2])
    ax.plot([0, 1], [0.5, 0.5])
    ax.set(ylim=(0, 1.5), ylabel="SSB")
    ax.text(0.5, 0.5, "one", va="center")
    for name in ("two", "three"):
        ax.text(0.2, 1, name)
    ax.text(1, 0.2, "far too long a name")
    assert faults(figure) == [
        "far too long a name leaves the figure",
        "one is drawn over",
        "something is clipped in the panel of SSB",
        "two crosses three",
    ]


LONG = ["small_nuts", "illinois_short", "full_map", "sized_map", "odd_fit", "yellowtail_map"]


@pytest.mark.parametrize(
    "name", ["illinois_map", *(pytest.param(name, marks=pytest.mark.long) for name in LONG)]
)
def test_no_figure_of_a_report_clips_an_interval_or_crosses_its_labels(request, name):
    plot, found = request.getfixturevalue(name).plot, []
    assert len(plot.names) >= 15
    for own in plot.names:
        for where, _ in plot._parts(own):
            found += [f"{own}: {fault}" for fault in faults(plot._figure(own, **where))]
    assert not found, "\n".join(found)


@pytest.mark.parametrize("wild", [500, 1e5, 1e40])
def test_a_wild_interval_is_shown_whole_and_flattens_nothing(wild):
    ends = {"estimate": [80, 100, 90], "lower": [70, 60, 1], "upper": [90, 150, wild]}
    figure = charts.lines(pd.DataFrame({"year": [2000, 2001, 2002], **ends}), "Recruits")
    (ax,) = figure.axes
    assert faults(figure) == []
    assert (ax.transData - ax.transAxes).transform((2001, 100))[1] > 0.4
    assert [text.get_text() for text in figure.texts] == [SQUEEZED]


def test_observations_have_the_error_bars_of_their_likelihood(small_map):
    for name in ("catch", "index"):
        table, stated = small_map.plot.table(name), small_map.model.tables[name]
        ends = stated[name].to_numpy()[:, None] * np.exp(np.outer(table["sd"], [-1.96, 1.96]))
        assert table[["observed_lower", "observed_upper"]].to_numpy() == pytest.approx(ends, 1e-4)
        bars = getattr(small_map.plot, name)().axes[0].collections[-1].get_segments()
        assert np.array(bars)[..., 1] == pytest.approx(ends, 1e-4)

    shares = small_map.plot.table("age_compositions", fleet="spring", year=2005)
    mean = shares["estimate"] @ shares["age"]
    error = np.sqrt(shares["estimate"] @ (shares["age"] - mean) ** 2 / shares["sample_size"][0])
    row = small_map.plot.table("mean_age", fleet="spring", year=2005).iloc[0]
    assert row["observed_upper"] - row["observed"] == pytest.approx(1.96 * error, 1e-4)
