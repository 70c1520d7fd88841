"""The tables of sampled fish: lengths, ages, mean length at age and age at length."""

import numpy as np
import pandas as pd

from sca.inputs.settings import Bins
from sca.inputs.tables.length_bins import assign_bins, bin_of, check_spacing, check_unit
from sca.inputs.tables.rows import RANGE, SAMPLE, Rows, rows_of, spans


def clean_lengths(rows: Rows) -> pd.DataFrame:
    frame = _composition(rows, "length")
    bins = _stock_bins(rows)
    if bins is None or frame.empty or not check_unit(rows, frame, "length", bins):
        return frame
    frame = assign_bins(rows, frame, bins) if check_spacing(rows, frame, bins) else frame
    return _summed(frame, "length")


def clean_ages(rows: Rows) -> pd.DataFrame:
    return _summed(_pool_ages(rows, _composition(rows, "age")), "age")


def clean_length_at_age(rows: Rows) -> pd.DataFrame:
    count = rows.amounts("count")
    frame = rows.long("age", "mean_length", **rows.keys(), count=count)
    mean = frame["mean_length"].to_numpy()
    rows.refuse(
        frame,
        (mean > 0) & rows.empty("count"),
        "count",
        "the cell is empty. Write the number of fish that the mean length comes from.",
    )
    rows.refuse(
        frame,
        (mean == 0) & (count > 0),
        "mean_length",
        "a mean length cannot be zero. Leave the cell empty if it is unknown.",
    )
    keys = [*SAMPLE, "age"]
    frame = rows.unique(frame, keys)
    frame = rows.ordered(frame[(frame["mean_length"] > 0) & (frame["count"] > 0)], keys)
    if (bins := _stock_bins(rows)) and not frame.empty:
        check_unit(rows, frame, "mean_length", bins)
    frame = _pool_ages(rows, frame)
    starts = _starts(frame, keys)
    if len(starts) == len(frame):
        return frame
    mean, count = frame["mean_length"].to_numpy(), frame["count"].to_numpy()
    total = np.add.reduceat(count, starts)
    pooled = np.add.reduceat(mean * count, starts) / total
    alone = np.diff(starts, append=len(frame)) == 1  # these keep their mean to the last digit
    return frame.iloc[starts].assign(mean_length=np.where(alone, mean[starts], pooled), count=total)


def clean_age_at_length(rows: Rows) -> pd.DataFrame:
    """A sample is the fish aged from one range of lengths: a bin, or all up to `last_length`."""
    length = rows.table.numbers(
        "length", rows.problems, required=True, plus=True, minimum=0, maximum=1e100
    ).to_numpy()
    last = rows.table.numbers("last_length", rows.problems, plus=True, minimum=0, maximum=1e100)
    last = np.where(np.isnan(last), length, last)
    opened = (rows.table.plus_groups("length") | rows.table.plus_groups("last_length")).to_numpy()
    frame = _composition(rows, "age", length=length, last_length=np.where(opened, np.inf, last))
    frame = rows.refuse(
        frame,
        frame["last_length"] < frame["length"],
        "last_length",
        "this is below the row's length. Give the last bin of the range, or leave it empty.",
    )
    frame, bins = _pool_ages(rows, frame).assign(plus=False), _stock_bins(rows)
    if bins is None or frame.empty or not check_unit(rows, frame, "length", bins):
        return frame
    ranged = frame["last_length"] > frame["length"]
    if not ranged.all() and not check_spacing(rows, frame[~ranged], bins):
        return frame
    # Lengths that fall in the same bins make one sample, whose size is the sum of theirs.
    keys = [*SAMPLE, *RANGE]
    first = ~frame.duplicated(keys)
    frame = frame.assign(first=first, size=frame["sample_size"] * first)
    weighted = frame["sample_size"] * frame["count"] / frame.groupby(keys)["count"].transform("sum")
    ends = bin_of(np.minimum(frame["last_length"].to_numpy(), bins.last), bins)
    frame = assign_bins(rows, frame, bins).assign(last_length=ends)
    sums = frame.groupby(keys)[["first", "size"]].transform("sum")
    count = frame["count"].where(sums["first"] == 1, weighted)
    frame = rows.ordered(frame.assign(sample_size=sums["size"], count=count), [*keys, "age"])
    return _summed(frame, *RANGE, "age")


def _stock_bins(rows: Rows) -> Bins | None:
    if rows.settings and rows.settings.stock.lengths is None:
        rows.error(
            "the stock has no lengths. Add stock.lengths and [growth], or remove this table."
        )
    return rows.settings.stock.lengths if rows.settings else None


def _composition(rows: Rows, binned: str, **strata: np.ndarray) -> pd.DataFrame:
    """The sorted rows of the samples that hold fish. `strata` tell a year's samples apart."""
    keys = [*SAMPLE, *strata]
    size, no_size = rows.amounts("sample_size"), rows.empty("sample_size")
    frame = rows.long(binned, "count", **rows.keys(), **strata, sample_size=size, no_size=no_size)
    frame = rows.ordered(rows.unique(frame, [*keys, binned]), [*keys, binned])
    if frame.empty:
        return frame
    starts = _starts(frame, keys)
    sample = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(frame)))
    count, size = frame["count"].to_numpy(), frame["sample_size"].to_numpy()
    has_fish = np.logical_or.reduceat(count > 0, starts)[sample]
    rows.refuse(
        frame,
        has_fish & frame["no_size"].to_numpy() & ~np.isnan(count),
        "sample_size",
        "the cell is empty. Write the sample's effective size on each of its rows.",
    )
    largest = np.fmax.reduceat(size, starts)[sample]
    _check_sizes(rows, frame, sample, size < largest)
    dropped = ~has_fish | (largest == 0)
    if dropped.any():
        years = frame[dropped].groupby("fleet", sort=False)["year"].agg(spans)
        listed = "; ".join(f"{fleet} {span}" for fleet, span in years.items())
        rows.notice(f"samples with no fish or a sample_size of 0 were left out: {listed}.")
    return frame[~dropped & ~np.isnan(count)]


def _check_sizes(rows: Rows, frame: pd.DataFrame, sample: np.ndarray, smaller: np.ndarray) -> None:
    """Report each sample whose rows disagree on its size, at the first row that is unusual."""
    if not smaller.any():
        return
    mixed = frame.assign(sample=sample)[np.isin(sample, sample[smaller])]
    mixed = mixed.dropna(subset="sample_size").sort_values("row")
    votes = mixed.groupby(["sample", "sample_size"])["row"].transform("size")
    usual = mixed.loc[votes.groupby(mixed["sample"]).transform("idxmax")]
    mixed = mixed.assign(usual=usual["sample_size"].to_numpy(), other=usual["row"].to_numpy())
    odd = mixed[mixed["sample_size"] != mixed["usual"]].drop_duplicates("sample")
    rows.refuse(
        odd,
        np.ones(len(odd), dtype=bool),
        "sample_size",
        lambda r: (
            f"{r['sample_size']:g} differs from {r['usual']:g} in row {r['other']}, of the same "
            f"sample ({r['fleet']}, {r['year']:.0f}, {r['sex']}). Write the size of the whole "
            "sample on each of its rows."
        ),
    )


def _pool_ages(rows: Rows, frame: pd.DataFrame) -> pd.DataFrame:
    """Give each age beyond its fleet's last that last age."""
    frame = rows.real_ages(frame)
    if (settings := rows.settings) is None or frame.empty:
        return frame
    first = settings.stock.ages.first
    last_ages = {fleet: settings.last_age(fleet) for fleet in settings.fleets}
    frame = frame.assign(last=[last_ages[fleet] for fleet in frame["fleet"].tolist()])
    young = frame["age"] < first
    frame = frame[~(young & (frame["count"] == 0))] if young.any() else frame
    frame = rows.refuse(
        frame,
        frame["age"] < first,
        "age",
        lambda r: (
            f"age {r['age']:.0f} is below the stock's first age, {first}. Remove these fish, or "
            "lower stock.ages.first."
        ),
    )
    frame = rows.refuse(
        frame,
        frame["plus"] & (frame["age"] < frame["last"]),
        "age",
        lambda r: (
            f"{r['age']:.0f}+ pools ages sooner than the model, which pools '{r['fleet']}' at "
            f"{r['last']}. Set {settings.fleet_key(r['fleet'])}.last_age = {r['age']:.0f}."
        ),
    )
    old = frame["age"] > frame["last"]
    if not old.any():
        return frame
    for (fleet, last), own in frame[old].groupby(["fleet", "last"], sort=False):
        rows.notice(
            f"ages {spans(own['age'])} of '{fleet}' were pooled into its last age, {last} "
            f"({rows_of(own)})."
        )
    return frame.assign(age=np.minimum(frame["age"], frame["last"]))


def _starts(frame: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Where each run of equal keys begins in a sorted frame."""
    changed = np.zeros(len(frame), dtype=bool)
    changed[:1] = True
    for key in keys:
        values = frame[key].to_numpy()
        changed[1:] |= values[1:] != values[:-1]
    return np.flatnonzero(changed)


def _summed(frame: pd.DataFrame, *binned: str) -> pd.DataFrame:
    """One row a bin. The frame was sorted first, so the file's row order cannot change a sum."""
    starts = _starts(frame, [*SAMPLE, *binned])
    if len(starts) == len(frame):
        return frame
    return frame.iloc[starts].assign(count=np.add.reduceat(frame["count"].to_numpy(), starts))
