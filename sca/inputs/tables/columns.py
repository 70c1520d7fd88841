"""The columns of each table, and the check of a header against them."""

import re
from collections.abc import Collection, Mapping
from difflib import SequenceMatcher
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.errors import Problems
from sca.reading import Table


class Layout(NamedTuple):
    columns: tuple[str, ...]  # of the clean table
    optional: tuple[str, ...] = ("sex",)  # in the user's
    wide: tuple[str, ...] = ()  # what a wide table spreads across its header, and its value
    other_names: tuple[str, ...] = ()  # that a user might give the table by mistake
    extra: tuple[str, ...] = ()  # text columns that the clean table has only if they are used

    @property
    def accepted(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.columns + self.optional + self.extra))


SUPPORTING = {
    "schedules": Layout(
        ("schedule", "year", "sex", "age", "value"), ("year", "sex"), wide=("age", "value")
    ),
    "ageing_error": Layout(("matrix", "true_age", "age", "share"), (), wide=("age", "share")),
    "covariates": Layout(("covariate", "year", "value"), ()),
    "missed_ages": Layout(("fleet", "year", "age"), ()),
    "averaged_years": Layout(
        ("data", "fleet", "year", "over_year", "weight"), ("weight",), extra=("over_fleet",)
    ),
    "tag_releases": Layout(
        ("cohort", "year", "timing", "sex", "age", "released"),
        ("timing", "sex", "season", "area", "pattern"),
        wide=("age", "released"),
        other_names=("tags", "tagged", "tagging"),
        extra=("season", "area", "pattern"),
    ),
}
_PREFIXES = {"age": "ages|age|a|x", "length": "length|len|l|bin|x"}
_OTHER_WORDS = {"sex": ("gender", "sexes", "sx"), "year": ("yr", "yrs"), "effort": ("eff",)}
_TEXT = ("fleet", "schedule", "matrix", "covariate", "sex", "data", "measure", "cohort")
_WHOLE = ("year", "age", "true_age", "over_year")


class Bin(NamedTuple):
    """The age or length that a wide table's column stands for."""

    value: float
    plus: bool


def typed(layout: Layout, frame: pd.DataFrame | None = None) -> pd.DataFrame:
    """Exactly the table's columns, with their types. With no frame, the empty table."""
    if frame is None:
        return _empty(layout).copy()
    columns: dict[str, pd.Series | np.ndarray] = {}
    for column in layout.columns:
        values = frame[column].to_numpy()
        if column in _TEXT:
            columns[column] = pd.Series(values, dtype=str)
        else:
            columns[column] = values.astype("int64" if column in _WHOLE else "float64")
    for column in layout.extra:
        if column in frame and (labels := frame[column].fillna("")).ne("").any():
            columns[column] = pd.Series(labels.to_numpy(), dtype=str)
    return pd.DataFrame(columns)


@cache
def _empty(layout: Layout) -> pd.DataFrame:
    return typed(layout, pd.DataFrame(columns=layout.columns))


def near_miss(word: str, names: Mapping[str, Collection[str]]) -> str | None:
    """The name that `word` is probably a misspelling of, or one of the other words for."""
    letters = re.sub(r"[\W_]+", "", word)
    likeness = {}
    for name, other_words in names.items():
        if letters in other_words:
            return name
        # Otherwise stages would pass for ages, gear for year and a standard error for sex.
        if letters[:1] == name[0] and letters != "se":
            likeness[name] = SequenceMatcher(None, letters[:50], name.replace("_", "")).ratio()
    best = max(likeness, key=likeness.__getitem__, default=None)
    return best if best and likeness[best] >= 0.75 else None


def check_header(
    kind: str, layout: Layout, table: Table, problems: Problems
) -> dict[str, Bin] | None:
    """A wide table's bins by column (none for a long one), or None if columns are missing."""
    bins = _wide_bins(layout, table)
    spread = layout.wide if bins else ()
    accepted = [column for column in layout.accepted if column not in spread]
    optional = layout.optional + layout.extra
    complete = table.require([column for column in accepted if column not in optional], problems)
    if "sd" in accepted and not {"sd", "cv"} & set(table.columns):
        complete = False
        problems.error(
            table.name,
            f"there is no column 'sd'. Add 'sd', the standard deviation of the log of the {kind}, "
            "or 'cv', its coefficient of variation.",
        )
    # Not `extra`: many a sheet has a column such as `sample_id` that means something else.
    absent = [c for c in layout.optional if c not in table.columns and c not in ("sd", "cv")]
    unknown = [column for column in table.columns if column not in accepted and column not in bins]
    ignored = []
    for column in unknown:
        if meant := _meant(column, absent):
            if meant != "effort":  # without its key, rows would be called duplicates
                complete = False
            problems.error(
                table.place(column=column),
                f"unknown column. Did you mean '{meant}'? If so, rename it; if not, remove it.",
            )
        elif bins and re.search(r"\d|plus", column):
            problems.error(
                table.place(column=column),
                f"this is not the name of one {spread[0]}. Name it like 8, {spread[0]}_8 or, for "
                "the last, 9+; or remove it.",
            )
        else:
            ignored.append(column)
    if ignored and complete:
        names = ", ".join(f"'{column[:60]}'" for column in ignored[:20])
        problems.notice(table.name, f"these columns are not used: {names}.")
    return bins if complete else None


def _meant(column: str, absent: Collection[str]) -> str | None:
    words = re.split(r"[\W_]+", column)
    named = next((name for name in absent if name in words), None)
    return named or near_miss(column, {name: _OTHER_WORDS.get(name, ()) for name in absent})


def _wide_bins(layout: Layout, table: Table) -> dict[str, Bin]:
    if not layout.wide or (binned := layout.wide[0]) in table.columns:
        return {}
    bins = {column: bin_of(binned, column) for column in table.columns}
    return {column: found for column, found in bins.items() if found}


def bin_of(binned: str, column: str) -> Bin | None:
    """The age or length that a header such as 4, age_4, 6+ or age_4_(kg) stands for."""
    number = r"\d{1,9}" if binned == "age" else r"\d{1,9}(?:[.,]\d+)?"
    plus = r"\+|plus|\.|(?:and|&)_(?:older|over|up)"  # R rewrites 6+ as X6.
    unit = r"_?\([^\d()+][^()]*\)"
    pattern = rf"(?:(?:{_PREFIXES[binned]})[-_.]?)?({number})(?:\.0)?_?({plus})?(?:{unit})?\**"
    match = re.fullmatch(pattern, column)
    return Bin(float(match[1].replace(",", ".")), bool(match[2])) if match else None
