"""What the tables of sampled fish share: samples, their sizes, and pooled ages."""

import numpy as np
import pandas as pd

from sca.inputs.ageing import bin_of_age
from sca.inputs.settings import Bins, Settings
from sca.inputs.tables.rows import SAMPLE, Rows, labels_in, rows_of, spans


def stock_bins(rows: Rows) -> Bins | None:
    if rows.settings and rows.settings.stock.lengths is None:
        rows.error(
            "the stock has no lengths. Add stock.lengths and [growth], or remove this table."
        )
    return rows.settings.stock.lengths if rows.settings else None


def joins_sexes(settings: Settings | None, binned: str, frame: pd.DataFrame) -> np.ndarray:
    """Whether each row is of one sex, in a fleet that samples the sexes jointly."""
    fleets = settings.fleets if settings else {}
    joint = [name for name, fleet in fleets.items() if fleet.sample_rules(binned).joint_sexes]
    return (frame["fleet"].isin(joint) & (frame["sex"] != "both")).to_numpy()


def composition(rows: Rows, binned: str, **strata: np.ndarray) -> pd.DataFrame:
    """The sorted rows of the samples that hold fish. `strata` tell a year's samples apart.

    The column `sexes` is the sex, or "joint" where the two make one sample.
    """
    strata = rows.sample_labels("sample", *["ageing_error"] * (binned == "age")) | strata
    keys = [*SAMPLE, *strata]
    size, no_size = rows.amounts("sample_size"), rows.empty("sample_size")
    frame = rows.long(binned, "count", **rows.keys(), **strata, sample_size=size, no_size=no_size)
    frame = rows.ordered(rows.unique(frame, [*keys, binned]), [*keys, binned])
    if frame.empty:
        return frame
    joint = joins_sexes(rows.settings, binned, frame)
    frame = frame.assign(sexes=np.where(joint, "joint", frame["sex"]))
    sample = frame.groupby(["fleet", "year", "sexes", *strata], sort=False).ngroup().to_numpy()
    count, size = frame["count"].to_numpy(), frame["sample_size"].to_numpy()
    has_fish = np.bincount(sample, count > 0)[sample] > 0
    rows.refuse(
        frame,
        has_fish & frame["no_size"].to_numpy() & ~np.isnan(count),
        "sample_size",
        "the cell is empty. Write the sample's effective size on each of its rows.",
    )
    largest = frame["sample_size"].groupby(sample).transform("max").to_numpy()
    _check_sizes(rows, frame, sample, size < largest)
    dropped = ~has_fish | (largest == 0)
    if dropped.any():
        years = frame[dropped].groupby("fleet", sort=False)["year"].agg(spans)
        listed = "; ".join(f"{fleet} {span}" for fleet, span in years.items())
        rows.notice(f"samples with no fish or a sample_size of 0 were left out: {listed}.")
    blank = ~dropped & np.isnan(count)
    if blank.any() and not rows.bins:  # a wide table commonly leaves its zeros out
        rows.notice(f"an empty or NA count was read as no fish ({rows_of(frame[blank])}).")
    # A sex with no fish stays in a joint sample, of which it is part.
    frame = frame.assign(count=np.nan_to_num(count), sample_size=largest)
    return frame[~dropped & (~blank | joint)]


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
            f"sample ({r['fleet']}, {r['year']:.0f}, {r['sexes']}). Write the size of the whole "
            "sample on each of its rows."
        ),
    )


def pool_ages(rows: Rows, frame: pd.DataFrame) -> pd.DataFrame:
    """Give each age the first of its bin. The last bin holds all older fish."""
    frame = rows.real_ages(frame)
    if (settings := rows.settings) is None or frame.empty:
        return frame
    first = settings.stock.ages.first
    bins = {name: fleet.age_samples.bins for name, fleet in settings.fleets.items()}
    last_ages = {name: own[-1] if own else settings.last_age(name) for name, own in bins.items()}
    frame = frame.assign(last=[last_ages[fleet] for fleet in frame["fleet"].tolist()])
    young = frame["age"] < first
    if young.any():
        frame = frame[~young | (frame["count"] != 0)]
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
            f"{r['last']}. Set {settings.fleet_key(r['fleet'])}."
            + ("age_samples.bins to end at " if bins[r["fleet"]] else "last_age = ")
            + f"{r['age']:.0f}."
        ),
    )
    old = frame["age"] > frame["last"]
    for (fleet, last), own in frame[old].groupby(["fleet", "last"], sort=False):
        rows.notice(
            f"ages {spans(own['age'])} of '{fleet}' were pooled into its last age, {last} "
            f"({rows_of(own)})."
        )
    ages = np.minimum(frame["age"], frame["last"]).to_numpy(copy=True)
    for name in filter(bins.get, bins):
        own = (frame["fleet"] == name).to_numpy()
        ages[own] = bin_of_age(settings, name, ages[own])
    return frame.assign(age=ages)


def run_starts(frame: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Where each run of equal keys begins in a sorted frame."""
    changed = np.zeros(len(frame), dtype=bool)
    changed[:1] = True
    for key in keys:
        values = frame[key].to_numpy()
        changed[1:] |= values[1:] != values[:-1]
    return np.flatnonzero(changed)


def summed(frame: pd.DataFrame, *binned: str) -> pd.DataFrame:
    """One row a bin. The frame was sorted first, so the file's row order cannot change a sum."""
    starts = run_starts(frame, [*SAMPLE, *labels_in(frame), *binned])
    if len(starts) == len(frame):
        return frame
    return frame.iloc[starts].assign(count=np.add.reduceat(frame["count"].to_numpy(), starts))
