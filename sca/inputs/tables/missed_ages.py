"""The ages that a survey did not observe in some year. An age that is merely absent is a zero."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sca.inputs.ageing import ages_seen
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import Rows

_KEYS = ["fleet", "year", "age"]


def clean_missed_ages(rows: Rows) -> pd.DataFrame:
    age = rows.ages()
    frame = rows.unique(rows.frame(**rows.fleets_and_years(), age=age), _KEYS)
    if rows.settings:
        frame = _check_surveys(rows, rows.settings, frame)
    return rows.ordered(frame, _KEYS)


def _check_surveys(rows: Rows, settings: Settings, frame: pd.DataFrame) -> pd.DataFrame:
    frame = rows.refuse(
        frame,
        ~frame["fleet"].isin(list(settings.surveys)),
        "fleet",
        lambda r: f"'{r['fleet']}' is not a survey, and only a survey can miss an age. Remove it.",
    )
    misread = [name for name, survey in settings.surveys.items() if survey.ageing_error]
    frame = rows.refuse(
        frame,
        frame["fleet"].isin(misread),
        "fleet",
        lambda r: (
            f"'{r['fleet']}' has an ageing_error, which cannot be combined with missed ages. "
            "Remove one or the other."
        ),
    )
    first = settings.stock.ages.first
    frame = frame.assign(last=[settings.last_age(name) for name in frame["fleet"]])
    frame = rows.refuse(
        frame,
        (frame["age"] < first) | (frame["age"] > frame["last"]),
        "age",
        lambda r: f"'{r['fleet']}' records ages {first} to {r['last']}. Give one of those.",
    )
    blind = pd.Series(False, frame.index)
    seen = dict(zip(settings.fleets, ages_seen(settings), strict=True))
    for (name, _), own in frame.groupby(["fleet", "year"]):
        ages = pd.Series(settings.stock.ages.values)[seen[name]]
        blind[own.index] = ages.clip(upper=settings.last_age(name)).isin(own["age"]).all()
    return rows.refuse(
        frame,
        blind,
        "age",
        lambda r: (
            f"'{r['fleet']}' misses all its ages in {r['year']:.0f}. Leave that year out of its "
            "tables instead."
        ),
    )


def against_data(
    rows: Rows, frame: pd.DataFrame, data: Mapping[str, pd.DataFrame], aged: list[str]
) -> pd.DataFrame:
    """The rows for years in which their survey has data. No sample may hold a missed age."""
    if frame.empty:
        return frame
    frame = frame.astype({"year": int, "age": int})

    def found_in(table: pd.DataFrame, keys: list[str]) -> np.ndarray:
        return pd.MultiIndex.from_frame(frame[keys]).isin(pd.MultiIndex.from_frame(table[keys]))

    for kind in aged:
        rows.refuse(
            frame,
            found_in(data[kind][data[kind]["count"] > 0], _KEYS),
            "age",
            f"the {kind} table has fish of this age in this year. Remove them, or this row.",
        )
    keys = ["fleet", "year"]
    used = found_in(pd.concat([table[keys] for table in data.values()]), keys)
    if not used.all():
        rows.notice("rows for years in which their survey has no data were left out.")
    return frame[used]
