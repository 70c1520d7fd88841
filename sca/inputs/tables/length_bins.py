"""Measured lengths against the model's bins: their unit, their spacing, and the bin of each."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from sca.inputs.settings import Bins
from sca.inputs.tables.rows import SAMPLE, Rows, rows_of

_TOLERANCE = 1e-6  # of a bin's width, so that 0.1 + 0.2 lies in the bin at 0.3
_INCH = 2.54
# How many distinct lengths must lie on a coarser grid before chance is ruled out.
_SURE_IN_FLEET = 6
_SURE_IN_SAMPLE = 10


def check_unit(rows: Rows, frame: pd.DataFrame, column: str, bins: Bins) -> bool:
    """Whether the lengths can be in the unit of the model's bins."""
    frame = frame[frame["count"] > 0]
    length, count = frame[column].to_numpy(), frame["count"].to_numpy()
    top = bins.top
    unit = rows.settings.units.length if rows.settings else ""
    model = f"the model's bins, {bins.first:g} to {bins.last:g} {unit}".rstrip()
    fix = "Convert the lengths, or change stock.lengths."

    if column == "mean_length":
        long, short = length > 1.5 * top, length < bins.first / 3
    else:
        long, short = _far_outside(frame, length, bins)

    def far(side: str, example: str) -> Callable[[Any], str]:
        question = f"Is it in the wrong unit, such as {example}?"
        return lambda r: f"{r[column]:g} is far {side} {model}. {question} {fix}"

    rows.refuse(frame, long, column, far("above", "mm for cm"))
    rows.refuse(frame, short, column, far("below", "cm for mm"))
    if long.any() or short.any():
        return False

    # Bins that start near zero hold lengths in too large a unit as well, but only at their foot.
    reach = f"the longest is {length.max():g}, near the foot of {model}"
    below = count[length < bins.first].sum() / count.sum()
    if length.max() * 10 <= 1.25 * top:
        rows.error(f"{reach}. Are they in the wrong unit, such as cm for mm? {fix}", column)
        return False
    if length.max() * _INCH <= 1.1 * top and len(np.unique(length)) >= 5:
        if below > 0.1:
            rows.error(f"{reach}. Are they in the wrong unit, such as inches for cm? {fix}", column)
            return False
        rows.notice(f"{reach}. Check that both are in the same unit.", column)
    elif column == "mean_length" and (outside := (length < bins.first) | (length > top)).any():
        rows.notice(
            f"the means in {rows_of(frame[outside])} lie outside {model}, where no predicted mean "
            "can. Check their unit, or widen stock.lengths.",
            column,
        )
    fleets = frame["fleet"].to_numpy()
    for fleet in dict.fromkeys(fleets):
        if (longest := length[fleets == fleet].max()) * 10 <= 1.25 * top:
            rows.notice(
                f"the longest for '{fleet}' is {longest:g}, near the foot of {model}. "
                "Check that both are in the same unit.",
                column,
            )
    return True


def _far_outside(frame: pd.DataFrame, length: np.ndarray, bins: Bins) -> tuple[Any, Any]:
    """A few outsize fish are pooled. A sample that is mostly outside is in another unit."""
    top, count = bins.top, frame["count"].to_numpy()
    sample = frame.groupby(SAMPLE).ngroup().to_numpy()

    def mostly(outside: np.ndarray) -> np.ndarray:
        share = np.bincount(sample, count * outside) / np.bincount(sample, count)
        return outside & (share[sample] > 0.75)

    long = (length > 3 * top) | (mostly(length >= top) & (length > 2 * top))
    return long, mostly(length < bins.first / 2)


def check_spacing(rows: Rows, frame: pd.DataFrame, bins: Bins) -> bool:
    """Whether the lengths are as fine as the model's bins. If not, bins between would read as 0."""
    sound, width = True, float(np.median(bins.widths))
    fleets, years = frame["fleet"].to_numpy(), frame["year"].to_numpy()
    lengths = frame["length"].to_numpy()
    # The end bins take the tails, so they need not lie on the data's grid.
    inner = (lengths > bins.first) & (lengths < bins.last)
    for fleet in dict.fromkeys(fleets):
        own = (fleets == fleet) & inner
        step, seen = _grid(lengths[own], bins)
        covers = seen >= 3 and seen * step >= 0.7 * (bins.count - 1)
        if step > 1 and (seen >= _SURE_IN_FLEET or covers):
            coarse = {f"'{fleet}'": step}
        else:
            coarse = {}
            for year in sorted(set(years[own])):
                each, number = _grid(lengths[own & (years == year)], bins)
                if each > 1 and number >= _SURE_IN_SAMPLE:
                    coarse[f"'{fleet}' in {year:.0f}"] = each
            _note_spacing(rows, fleet, step, seen, width)
        for whose, each in list(coarse.items())[:10]:
            sound = False
            rows.error(
                f"the lengths of {whose} are in bins {each * width:g} wide, coarser than the "
                f"model's {width:g}. Set the width in stock.lengths to {each * width:g}, "
                "or give finer lengths. If those between hold no fish, add one with count 0. "
                "A fleet can also have bins of its own, under `length_samples`."
            )
    return sound


def _note_spacing(rows: Rows, fleet: str, step: float, seen: int, width: float) -> None:
    apart = f"the lengths of '{fleet}' are {step * width:g} apart"
    if step > 1 and seen >= 3:
        rows.notice(f"{apart}, and were read as bins {width:g} wide with no fish in those between.")
    elif 0.1 < step < 1 and seen >= _SURE_IN_FLEET and abs(1 / step - round(1 / step)) > 0.01:
        rows.notice(
            f"{apart}, which does not divide the model's width of {width:g}, so some bins "
            "gather more of them than others. A width that is a multiple of theirs avoids that."
        )


def _grid(lengths: np.ndarray, bins: Bins) -> tuple[float, int]:
    """The step, in model bins, of the coarsest grid through these lengths, and their number."""
    distinct = np.unique(np.round(_position(lengths, bins), 6))
    if len(distinct) < 2:
        return 1.0, len(distinct)
    gaps = np.diff(distinct)
    steps = gaps / gaps.min()
    if np.abs(steps - np.round(steps)).max() > 0.01:
        return 0.0, len(distinct)
    return round(float(gaps.min()), 4), len(distinct)


def assign_bins(rows: Rows, frame: pd.DataFrame, bins: Bins) -> pd.DataFrame:
    """Give each length the lower edge of the bin that holds it."""
    frame = rows.refuse(
        frame,
        frame["plus"] & (frame["length"] < bins.last - _TOLERANCE * bins.width),
        "length",
        lambda r: (
            f"{r['length']:g}+ pools lengths sooner than the model, whose last bin is "
            f"{bins.last:g}. Lower stock.lengths.last, or give the longer fish their own bins."
        ),
    )
    position = _position(frame["length"].to_numpy(), bins)
    index = np.floor(position + _TOLERANCE)
    count = frame["count"].to_numpy()
    below, above = index < 0, index >= bins.count
    for outside, side, edge in ((below, "below the first", 0), (above, "beyond the last", -1)):
        if outside.any():
            rows.notice(
                f"lengths {side} bin, {bins.edges[edge]:g}, were pooled into it: "
                f"{count[outside].sum() / count.sum():.1%} of the count "
                f"({rows_of(frame[outside])})."
            )
    if (finer := (position - index > _TOLERANCE) & ~below & ~above).any():
        example = np.flatnonzero(finer)[0]
        wide = "uneven" if np.ptp(bins.widths) > _TOLERANCE else f"{bins.width:g} wide"
        rows.notice(
            f"lengths were summed into the model's bins, which are {wide} and named "
            f"by their lower edge: {frame['length'].iloc[example]:g} went to "
            f"{bins.edges[int(index[example])]:g}."
        )
    return frame.assign(length=bin_of(frame["length"].to_numpy(), bins))


def _position(lengths: np.ndarray, bins: Bins) -> np.ndarray:
    """Counted in bins from the first edge, with the end bins' widths beyond the ends."""
    within = np.interp(lengths, bins.edges, np.arange(bins.count))
    below, above = np.minimum(lengths - bins.first, 0), np.maximum(lengths - bins.last, 0)
    return within + below / bins.widths[0] + above / bins.width


def bin_of(lengths: np.ndarray, bins: Bins) -> np.ndarray:
    index = np.floor(_position(lengths, bins) + _TOLERANCE)
    return np.array(bins.edges)[index.clip(0, bins.count - 1).astype(int)]
