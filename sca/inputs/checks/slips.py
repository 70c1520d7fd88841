"""Values so far outside their own series that a slip of the unit or the keyboard is likely.

Real series are wild: a strong year class can lift an index tenfold, and a closure can all but end
a catch. So a value must both leap from the years beside it and stand clear of all the others.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.inputs.settings import Settings
from sca.inputs.tables.rows import spans

FEWEST_YEARS = 4


class Slip(NamedTuple):
    column: str  # such as catch, effort or mean_length; a schedule's value; or a kind of sample
    name: str  # of the fleet or the schedule
    years: tuple[int, ...]
    notice: str
    sex: str | None = None  # if none, any


class Limit(NamedTuple):
    """Both are factors."""

    leap: float  # from the years on either side
    clear: float  # of every other year


# No real series that we know of passes these, however rough it is.
SURELY_HIGH, SURELY_LOW = Limit(200, 2), Limit(300, 10)
# These count only where the leap is also as large as several of the series' usual steps.
LONE_YEAR, FAR = Limit(7, 2.5), Limit(50, 20)
USUAL_STEPS = 4
# Of a value at one age, against that age's median over the years.
HIGH_AT_AGE, LOW_AT_AGE = 7, 20
WHOLE_YEAR = 1.9  # every age at once, as with pounds among kilograms


def find_slips(settings: Settings, tables: Mapping[str, pd.DataFrame]) -> list[Slip]:
    slips = list(_in_catches(tables["catch"]))
    for (fleet, sex), rows in tables["index"].groupby(["fleet", "sex"], sort=False):
        odd = far_values(rows["index"].to_numpy())
        slips += _described(rows, "index", odd, f"index of {_whose(fleet, sex)}")
    for (fleet, sex), cells in tables["observed_at_age"].dropna().groupby(["fleet", "sex"]):
        rows = cells.groupby(["fleet", "year", "sex"], as_index=False)["number"].sum()
        odd = far_values(rows["number"].to_numpy())
        slips += _described(
            rows, "number", odd, f"sum of the numbers at age of {_whose(fleet, sex)}"
        )
    for kind in ("ages", "lengths"):
        samples = tables[kind].drop_duplicates(["fleet", "year", "sex"])
        for (fleet, sex), rows in samples.groupby(["fleet", "sex"], sort=False):
            odd = np.maximum(far_values(rows["sample_size"].to_numpy()), 0)  # small ones do no harm
            what = f"sample size of the {kind} of {_whose(fleet, sex)}"
            slips += _described(rows.assign(**{kind: rows["sample_size"]}), kind, odd, what)
    for fleet, rows in tables["length_at_age"].groupby("fleet", sort=False):
        slips += _at_age(rows, "mean_length", str(fleet), f"mean length of '{fleet}'")
    schedules = tables["schedules"]
    for name in _amounts(settings):
        rows = schedules[schedules["schedule"] == name]
        slips += _at_age(rows, "value", name, f"schedule '{name}'")
    return slips


def far_values(values: np.ndarray, lone: Limit = FAR, several: Limit = FAR) -> np.ndarray:
    """1 where a value is far too high, -1 where it is far too low, and otherwise 0.

    Values are in the order of their years. The limits are for one odd year and for several.
    """
    odd = np.zeros(len(values), int)
    places = np.flatnonzero(values > 0)
    if len(places) < FEWEST_YEARS:
        return odd
    logs = np.log(values[places])
    ordered, steps = np.sort(logs), np.abs(np.diff(logs))
    for below in np.flatnonzero(np.diff(ordered) >= np.log(SURELY_HIGH.clear)):
        above = logs > ordered[below]
        # The fewer years are the odd ones. Of two halves it is the later.
        high = 2 * above.sum() < len(logs) or (2 * above.sum() == len(logs) and above[-1])
        apart = above if high else ~above
        crossing = above[1:] != above[:-1]
        leap, clear = steps[crossing].min(), ordered[below + 1] - ordered[below]
        limits = [SURELY_HIGH if high else SURELY_LOW]
        if crossing.all() or leap >= USUAL_STEPS * np.median(steps[~crossing]):
            limits.append(lone if apart.sum() == 1 else several)
        if any(leap >= np.log(own.leap) and clear >= np.log(own.clear) for own in limits):
            odd[places[apart]] = 1 if high else -1
    return odd


def _in_catches(catch: pd.DataFrame) -> Iterator[Slip]:
    for fleet, rows in catch.groupby("fleet", sort=False):
        for column, other in (("catch", "effort"), ("effort", "catch")):
            odd = far_catches(rows[column].to_numpy(), rows[other].to_numpy())
            yield from _described(rows, column, odd, f"{column} of '{fleet}'")


def far_catches(catch: np.ndarray, effort: np.ndarray) -> np.ndarray:
    """As `far_values`, less the years in which the fishery may truly have shrunk or grown.

    With the two swapped it judges effort by the catch.
    """
    odd = far_values(catch, LONE_YEAR)
    if not odd.any():
        return odd
    usual = (odd == 0) & (catch > 0)
    paired = usual & (effort > 0)
    usual_effort = np.median(effort[paired]) if paired.any() else np.nan
    with np.errstate(all="ignore"):
        followed = np.log(effort / usual_effort) / np.log(catch / np.median(catch[usual]))
    together, unknown = followed > 0.5, np.isnan(followed)
    modest = far_values(catch, SURELY_LOW, SURELY_LOW) == 0
    closure = (odd < 0) & (together | (unknown & modest))
    boom = (odd > 0) & together & modest
    return np.where(closure | boom, 0, odd)


def _described(rows: pd.DataFrame, column: str, odd: np.ndarray, what: str) -> Iterator[Slip]:
    values = rows[column].to_numpy()
    usual = values[(odd == 0) & (values > 0)]
    for side in (1, -1):
        own = odd == side
        if not own.any():
            continue
        years = rows["year"][own].tolist()
        notice = (
            f"The {what} in {spans(years)} is {_range(values[own])}, "
            f"{_times(np.median(values[own]) / np.median(usual))} the usual value. The other "
            f"years have {_range(usual)}. Check its unit and its decimal point."
        )
        first = rows.iloc[0]
        yield Slip(column, first["fleet"], tuple(years), notice, first.get("sex"))


def _amounts(settings: Settings) -> list[str]:
    """The schedules of weight, M and length. Shares, such as maturity, rightly vary widely."""
    ends = ("weight", "natural_mortality", "]", "mean_length")
    return list(dict.fromkeys(n for key, n in settings.schedule_uses.items() if key.endswith(ends)))


def _at_age(rows: pd.DataFrame, column: str, name: str, what: str) -> Iterator[Slip]:
    rows = rows[rows[column] > 0]
    by_age = rows.groupby(["sex", "age"])[column]
    ratio = rows[column] / by_age.transform("median")
    ratio = ratio.where(by_age.transform("size") >= FEWEST_YEARS, 1.0)
    by_year = ratio.groupby(rows["year"]).agg(["min", "max", "median", "size"])
    # A slow change over the decades is not a slip, so a whole year must also be a step.
    level = by_year["median"].to_numpy()
    stepped = np.abs(np.diff(np.log(level))).max(initial=0) >= np.log(WHOLE_YEAR)
    judged = (by_year["size"] >= 3) & stepped
    high = (ratio >= HIGH_AT_AGE) | rows["year"].map(judged & (by_year["min"] >= WHOLE_YEAR))
    low = (ratio <= 1 / LOW_AT_AGE) | rows["year"].map(judged & (by_year["max"] <= 1 / WHOLE_YEAR))
    for odd in (high, low):
        if not odd.any():
            continue
        own = rows[odd]
        notice = (
            f"The {what} in {spans(own['year'])} at age {spans(own['age'])} is "
            f"{_range(own[column].to_numpy())}, {_times(ratio[odd].median())} the usual value "
            "at that age. Check its unit and its decimal point."
        )
        yield Slip(column, name, tuple(own["year"].unique().tolist()), notice)


def _whose(fleet: object, sex: object) -> str:
    return f"'{fleet}'" if sex == "both" else f"'{fleet}' ({sex}s)"


def _range(values: np.ndarray) -> str:
    low, high = (
        f"{value:,.0f}" if value >= 1000 else f"{value:.4g}" for value in (min(values), max(values))
    )
    return low if low == high else f"{low} to {high}"


def _times(ratio: float) -> str:
    rounded = float(f"{max(ratio, 1 / ratio):.2g}")
    return f"about {rounded:,.10g} times" if ratio > 1 else f"about 1/{rounded:,.10g} of"
