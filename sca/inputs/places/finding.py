"""Where and when each fleet works, by what its catch or its index says."""

from collections.abc import Sequence

import pandas as pd

from sca.errors import Problems
from sca.inputs.places.place import ALL, AXES, EMPTY, Axes, Place, Raw, listed, stated
from sca.inputs.places.reading import Sheet

Found = list[tuple[Sheet, pd.DataFrame]]  # some rows of each sheet
TOTALS = ("catch", "index", "observed_at_age")
_NOT_DATA = ("missed_ages", "averaged_years")


def rows_of(sheets: Sequence[Sheet], fleet: str) -> Found:
    found = ((sheet, sheet.rows[sheet.rows["fleet"] == fleet]) for sheet in sheets)
    return [(sheet, rows) for sheet, rows in found if len(rows)]


def refuse_gaps(sheets: Sequence[Sheet], fleets: Sequence[str], problems: Problems) -> None:
    """Among cells that are filled, an empty one may be a slip, or stand for the one above it."""
    for fleet in fleets:
        for sheet, rows in rows_of(sheets, fleet):
            for axis in AXES:
                empty = rows[axis] == EMPTY
                if not empty.all():
                    sheet.refuse(
                        problems,
                        rows[empty],
                        axis,
                        f"the cell is empty, while other rows of '{fleet}' give their {axis}. "
                        f"Fill it in, or write {ALL} if the row is of all the fleet's {axis}s.",
                    )


def find_places(
    sheets: Sequence[Sheet], fleet: str, key: str, keys: Raw, axes: Axes, problems: Problems
) -> dict[Place, float]:
    """Each place in which a fishery or survey has data, with the first year of them.

    A label is EMPTY where the tables say nothing of that axis.
    """
    found = [
        (sheet, rows[rows["has_data"]])
        for sheet, rows in rows_of(sheets, fleet)
        if sheet.kind not in _NOT_DATA and rows["has_data"].any()
    ]
    is_survey = key.startswith("surveys.")
    totals = [x for x in found if x[0].kind in (TOTALS if is_survey else ("catch",))]
    leading = totals or (found if is_survey else [])
    if not leading:
        return {}
    _refuse_conflicts(found, fleet, key, keys, problems)
    every = pd.concat([rows for _, rows in leading])
    given = [axis for axis in AXES if (every[axis] != EMPTY).any()]
    # Rows that say nothing of an axis, as a sheet of effort may not, are matched to these later.
    telling = pd.concat([rows for _, rows in found]) if is_survey else every
    named = (telling[given] != EMPTY).all(axis="columns")
    if is_survey and totals:  # a sample of all areas makes no survey of its own
        whole = ~(telling[given] == ALL).any(axis="columns")
        telling = pd.concat(
            [every[(every[given] != EMPTY).all(axis="columns")], telling[named & whole]]
        )
    else:
        telling = telling[named]
    telling = telling.assign(**{axis: EMPTY for axis in AXES if axis not in given})
    _refuse_overlaps(totals, fleet, problems)
    for axis in given:
        unseen = [name for name in stated(keys, axis) if name not in set(telling[axis])]
        if unseen and ALL not in set(telling[axis]) and not problems.errors:
            problems.error(
                f"{key}.{axis}",
                f"this names {listed(unseen)}, but no row of '{fleet}' has data there. Remove "
                "the key, and the rows will say where the fleet works.",
            )

    def in_order(place: Place) -> list[int]:
        return [
            [EMPTY, ALL, *axes.get(x, [])].index(label)
            for x, label in zip(AXES, place, strict=True)
        ]

    firsts = telling.groupby(list(AXES))["year"].min()
    return {place: firsts[place] for place in sorted(map(Place._make, firsts.index), key=in_order)}


def _refuse_conflicts(found: Found, fleet: str, key: str, keys: Raw, problems: Problems) -> None:
    for axis in AXES:
        if not (names := stated(keys, axis)):
            continue
        for sheet, rows in found:
            for label, own in rows[~rows[axis].isin([EMPTY, ALL, *names])].groupby(axis):
                sheet.refuse(
                    problems,
                    own,
                    axis,
                    f"the row puts '{fleet}' in '{label}', but {key}.{axis} is {listed(names)}. "
                    "Correct the row, or remove that key.",
                )


def _refuse_overlaps(totals: Found, fleet: str, problems: Problems) -> None:
    """A row for all areas beside that year's row for one of them is most likely their sum."""
    for sheet, rows in totals:
        places = dict(sheet.by_place(rows))
        for wide, own in places.items():
            for narrow, others in places.items():
                if wide != narrow and wide.covers(narrow):
                    sheet.refuse(
                        problems,
                        own[own["year"].isin(others["year"])],
                        "area" if wide.area != narrow.area else "season",
                        f"this row of '{fleet}' is for {wide}, and another of the same year is "
                        f"for {narrow}, so those fish would count twice. Remove one.",
                    )
