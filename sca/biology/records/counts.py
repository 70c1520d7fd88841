"""Finding a column of counts that has no usual name, without taking a serial number for one."""

import re

import numpy as np
import pandas as pd

from sca.biology.records import roles
from sca.errors import InputError, Problems
from sca.reading import Table

_NUMBERING = {"no", "nr", "num", "number"}
_COUNTING = _NUMBERING | {"n", "numbers", "count", "counts", "freq", "frequency"}
_COUNTING |= {"abundance", "catch", "caught", "cpue", "corrected", "individuals", "tally", "qty"}
_FILLING = {"", "of", "at", "age", "length", "fish", "total", "measured", "sampled", "thousands"}


def find_count(table: Table, fish: pd.DataFrame, used: set[str], problems: Problems) -> str | None:
    """The column that counts each row's fish, if any. `fish` holds the columns already read."""
    others = {}
    for role in ("length", "age", "year", "sex", "fleet", "mesh"):
        for column in roles.candidates(table, role):
            others[column] = table.labels(column, Problems())
    years = [others[column] for column in roles.candidates(table, "year")]
    tally = _is_tally(fish, others)
    # Single fish can all differ in length, age, year or sex by chance, and so pass for a tally.
    by_chance = "length" in fish and len(fish) >= 8
    bare = tally and not fish.duplicated().any() and not {"length", "age"} <= set(fish)

    likely, possible = [], []
    for column in table.columns:
        if column in used or column in others:
            continue
        values = table.numbers(column, Problems()).dropna()
        if len(values) < len(table) / 2 or (values == 1).all():
            continue
        words = set(re.split(r"[\W_]+", column))
        named_so = bool(words & _COUNTING) and words <= _COUNTING | _FILLING
        if _is_serial(values, tally and not by_chance) or _is_yearly(values, years):
            if named_so:
                problems.notice(
                    table.name,
                    f"each row was taken as one fish. If '{column}' counts fish, say so with "
                    f"--column count={column} (columns= in Python).",
                )
        elif named_so:
            tied = pd.concat([values, *years], axis=1).duplicated().any()
            if by_chance and words & _NUMBERING and not tied:
                raise unclear(table, column)
            likely.append(column)
        elif bare and values.nunique() > 1 and not roles.has_role(column):
            possible.append(column)

    if tally and len(likely) == 1:
        return likely[0]
    if likely or possible:
        raise unclear(table, (likely or possible)[0])
    return None


def unclear(table: Table, column: str) -> InputError:
    return InputError(
        f"{table.name}: '{column}' may or may not count fish. Give --column count={column} if it "
        "does, or --column count=none if each row is one fish (columns= in Python)."
    )


def runs_in_order(values: pd.Series) -> bool:
    """As 1, 2, 3 does, even if it starts again in each haul."""
    return (values.diff() == 1).mean() > 0.5


def _is_tally(fish: pd.DataFrame, others: dict[str, pd.Series]) -> bool:
    """Whether each row is a class of its own, as in a length frequency or a catch at age."""
    if len(fish) < 3 or "weight" in fish:
        return False
    if pd.concat([fish, *others.values()], axis=1, ignore_index=True).duplicated().any():
        return False
    if "length" not in fish:
        return True
    steps = np.diff(np.unique(fish["length"].dropna())).round(6)
    return len(steps) > 1 and (steps == steps.min()).mean() >= 0.7  # classes are evenly spaced


def _is_serial(values: pd.Series, tally: bool) -> bool:
    if (values % 1 > 0).any():
        return False
    if runs_in_order(values):
        return True
    if tally or not values.is_unique:
        return False
    shuffled = values.max() < 2 * len(values)
    tags = len(values) >= 20 and values.max() < 10 * max(values.min(), len(values))
    return shuffled or tags or (len(values) >= 8 and values.is_monotonic_increasing)


def _is_yearly(values: pd.Series, years: list[pd.Series]) -> bool:
    """One value on all of a year's rows is that year's density or total."""
    if not years or not years[0].duplicated().any():
        return False
    return bool((values.groupby(years[0]).nunique() <= 1).all())
