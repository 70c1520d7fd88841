"""The rows of data that SS3 fits, and the super-periods that some of them stand for."""

from typing import NamedTuple

import numpy as np

from sca.importers.draft import Draft
from sca.importers.ss3.fleets import NOT_FITTED
from sca.importers.ss3.folder import Files

LEAST_SD = 0.001


class Row(NamedTuple):
    values: np.ndarray  # year, month, fleet, and more
    period: tuple[tuple[int, float], ...] = ()  # the years that it averages, with their weights

    @property
    def year(self) -> int:
        return int(self.values[0])

    @property
    def f(self) -> int:
        return int(self.values[2])


def _periods(
    draft: Draft, rows: np.ndarray, what: str, weight: int
) -> tuple[dict[int, tuple], np.ndarray]:
    """The periods by fitted row, and which other rows give them a year.

    A super-period runs between two of a fleet's rows with negative months.
    """
    found, averaged = {}, np.zeros(len(rows), bool)
    for f in np.unique(np.abs(rows[:, 2])):
        own = np.flatnonzero((np.abs(rows[:, 2]) == f) & (rows[:, 0] >= draft.years[0]))
        marks = np.flatnonzero(rows[own, 1] < 0)
        for first, last in zip(marks[::2], marks[1::2], strict=False):
            within = own[first : last + 1]
            others = within[rows[within, 2] < 0]
            others = others[np.isin(rows[others, 0], draft.years) & (rows[others, weight] > 0)]
            weights = [(int(year), share) for year, share in rows[others][:, [0, weight]].tolist()]
            for i in within[rows[within, 2] > 0]:
                averaged[others] = True
                found[int(i)] = ((int(rows[i, 0]), 1.0), *weights) if weights else ()
            if np.ptp(np.abs(rows[within, 1])) > 0:
                draft.approximated(
                    f"A super-period of {what} of fleet {f:g} spans several months. Each of its "
                    "years is predicted for the month of the row that holds the data.",
                    "Each prediction is off by about Z times the difference in years.",
                )
    return found, averaged


def fitted(
    draft: Draft, files: Files, rows: np.ndarray, what: str, weight: int | None
) -> list[Row]:
    """`weight` is the column that weighs a row in a super-period, for data that have them."""
    out = ~np.isin(rows[:, 0], draft.years) | ~np.isin(
        rows[:, 2], range(1, len(files.data.fleets) + 1)
    )
    periods: dict[int, tuple] = {}
    averaged = np.zeros(len(rows), bool)
    if weight is not None:
        periods, averaged = _periods(draft, rows, what, weight)
    why = "with a negative fleet or a year outside the model's"
    draft.left_out(int((out & ~averaged).sum()), what, why, NOT_FITTED)
    effect = "None: as in SS3, only their years and weights count. They are in averaged_years.csv."
    draft.left_out(int(averaged.sum()), what, "that mark the years of a super-period", effect)
    late = ~out & (rows[:, 0] > files.last_fitted)
    draft.left_out(int(late.sum()), what, "after the retrospective year", NOT_FITTED)
    return [Row(rows[i], periods.get(int(i), ())) for i in np.flatnonzero(~out & ~late)]


def keep(
    draft: Draft, rows: list[Row], usable: list[bool], what: str, which: str, effect: str
) -> list[Row]:
    """The others are counted in the list of differences."""
    draft.left_out(len(rows) - sum(usable), what, which, effect)
    return [row for row, own in zip(rows, usable, strict=True) if own]


def add_period(draft: Draft, table: str, name: str, row: Row) -> None:
    """Rows of one table, fleet and year share one period."""
    listed = draft.rows["averaged_years"]
    key = {"data": table, "fleet": name, "year": row.year}
    if row.period and not any(key.items() <= other.items() for other in listed):
        listed += [{**key, "over_year": year, "weight": weight} for year, weight in row.period]


def least_sd(draft: Draft, name: str, sd: np.ndarray) -> np.ndarray:
    if (sd < LEAST_SD).any():
        draft.approximated(
            f"An SE of {LEAST_SD:g} for the {(sd < LEAST_SD).sum()} value(s) of {name} with less.",
            "The fit follows those values almost exactly. Check that they are meant.",
        )
    return np.maximum(sd, LEAST_SD)
