"""What all tables share: keys, standard deviations, wide forms, duplicates and order."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sca.errors import Problems
from sca.inputs.settings import Settings
from sca.inputs.sources import Source
from sca.inputs.tables.columns import Bin
from sca.inputs.tables.spreads import is_normal
from sca.limits import MAX_AGES
from sca.reading import Table

SAMPLE = ["fleet", "year", "sex"]
RANGE = ["length", "last_length"]  # the first and last bin of an age-at-length sample
LABELS = ("sample", "ageing_error")  # optional columns that tell a year's samples apart

_SEX_ORDER = ("female", "male", "both")
_LARGEST = 1e100  # so that sums and products stay finite
_PERCENTAGE = 5.0  # no real CV or log-scale SD is this large
_NINES = (9999, 99999, 999999)


def spans(values: Iterable[float], most: int = 12) -> str:
    """Whole numbers in short: 1986-1989, 1995."""
    runs: list[list[int]] = []
    for value in sorted({int(value) for value in values}):
        if runs and value == runs[-1][1] + 1:
            runs[-1][1] = value
        else:
            runs.append([value, value])
    words = [str(first) if first == last else f"{first}-{last}" for first, last in runs]
    return ", ".join(words[:most]) + (", ..." if len(words) > most else "")


def labels_in(frame: pd.DataFrame) -> list[str]:
    return [column for column in LABELS if column in frame]


def rows_of(frame: pd.DataFrame) -> str:
    word = "rows" if frame["row"].nunique() > 1 else "row"
    return f"{word} {spans(frame['row'])}"


def sd_of_log(cv: Any) -> Any:
    return np.sqrt(np.log1p(np.square(cv)))


@dataclass
class Rows:
    """One table being cleaned. Its frames have a `row` column that leads back to the file."""

    table: Table
    bins: dict[str, Bin]  # by column, in a wide table
    settings: Settings | None
    problems: Problems
    elsewhere: Collection[str] = ()  # the fleets or schedules whose rows are in other sheets
    from_cv: set[Source] = field(default_factory=set)  # gains the sources that give a `cv`

    def error(self, message: str, column: str | None = None) -> None:
        self.problems.error(self.table.place(column=column), message)

    def notice(self, message: str, column: str | None = None) -> None:
        self.problems.notice(self.table.place(column=column), message)

    def report(self, faulty: np.ndarray, column: str, message: str) -> None:
        """An error at each of the table's own rows that is marked."""
        self.table.report(self.problems, self.table.rows[faulty], column, message)

    def refuse(
        self,
        frame: pd.DataFrame,
        faulty: pd.Series | np.ndarray,
        column: str | None,
        message: str | Callable[[Any], str],
    ) -> pd.DataFrame:
        """Report the faulty rows and return the rest. `message` may be made from the row."""
        faulty = np.asarray(faulty)
        if not faulty.any():
            return frame
        found = frame[faulty].drop_duplicates("row").set_index("row", drop=False).sort_index()
        self.table.report(
            self.problems,
            found.index,
            column if column in self.table.columns else None,
            message if isinstance(message, str) else lambda row: message(found.loc[row]),
        )
        return frame[~faulty]

    def without_fleets(
        self, frame: pd.DataFrame, fleets: Iterable[str], complaint: str
    ) -> pd.DataFrame:
        """Refuse the rows of fleets that belong in another table."""
        misplaced = frame["fleet"].isin(list(fleets))
        return self.refuse(frame, misplaced, "fleet", lambda r: f"'{r['fleet']}' {complaint}")

    def frame(self, **columns: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({"row": self.table.rows.to_numpy(), **columns})

    def empty(self, column: str) -> np.ndarray:
        return self.table.empty(column).to_numpy()

    def amounts(self, column: str) -> np.ndarray:
        """A column of numbers that cannot be negative."""
        values = self.table.numbers(column, self.problems, minimum=0, maximum=_LARGEST).to_numpy()
        if (nines := np.isin(values, _NINES)).any():
            self.notice(
                f"{values[nines][0]:g} in row {self.table.rows[nines][0]} was read as a number. "
                "If it stands for a missing value, leave the cell empty instead.",
                column,
            )
        return values + 0.0  # no negative zero

    def lengths(self, column: str, required: bool = False) -> np.ndarray:
        return self.table.numbers(
            column, self.problems, required=required, plus=True, minimum=0, maximum=_LARGEST
        ).to_numpy()

    def ages(self, column: str = "age") -> np.ndarray:
        return self.whole(column, required=True, plus=True, minimum=0)

    def whole(self, column: str, **options: Any) -> np.ndarray:
        values = self.table.integers(column, self.problems, **options)
        return values.to_numpy(dtype=float, na_value=np.nan)

    def keys(self) -> dict[str, np.ndarray]:
        """Fleet, year and sex, missing where at fault."""
        return {**self.fleets_and_years(), "sex": self.sexes()}

    def labels(self, *columns: str) -> dict[str, np.ndarray]:
        """Those of these text columns that the table has. An empty cell is a label like another."""
        given = [column for column in columns if column in self.table.columns]
        return {x: self.table.labels(x, self.problems).fillna("").to_numpy(object) for x in given}

    def sample_labels(self, *columns: str) -> dict[str, np.ndarray]:
        """The same, if the model file asks. A sheet may have such a column for another purpose."""
        if self.settings is None or self.settings.likelihood.labelled_samples:
            return self.labels(*columns)
        for column in columns:
            if column in self.table.columns:
                self.notice(
                    "this column is not used. For it to tell samples apart, write "
                    "labelled_samples = true under [likelihood].",
                    column,
                )
        return {}

    def fleets_and_years(self, *other_names: str) -> dict[str, np.ndarray]:
        known = [*self.settings.fleets, *other_names] if self.settings else None
        fleet = self.table.labels("fleet", self.problems, required=True, known=known).to_numpy()
        year = self.whole("year", required=True)
        if self.settings:
            first, last = self.settings.stock.years.first, self.settings.stock.years.last
            outside = (year < first) | (year > last)
            self.table.report(
                self.problems,
                self.table.rows[outside],
                "year",
                lambda row: (
                    f"{year[self.table.rows.get_loc(row)]:.0f} is outside the stock's years, "
                    f"{first} to {last}. Remove the row, or change stock.years."
                ),
            )
            year = np.where(outside, np.nan, year)
        return {"fleet": fleet, "year": year}

    def sexes(self, *, empty_is_both: bool = False) -> np.ndarray:
        empty = self.empty("sex")
        sex = self.table.sexes("sex", self.problems, unknown=False).to_numpy(copy=True)
        by_sex = (sex == "female") | (sex == "male")
        if empty_is_both or not by_sex.any():
            sex[empty] = "both"
        else:
            fix = "Write female, male or both."
            self.report(empty, "sex", f"the cell is empty, while other rows give a sex. {fix}")
        if self.settings and self.settings.stock.sexes == ["both"]:
            self.report(
                by_sex,
                "sex",
                "the row is for one sex, but the stock has no sexes. Combine the sexes as both, "
                'or set stock.sexes = ["female", "male"].',
            )
            sex[by_sex] = None
        return sex

    def normal(self, kind: str, keys: dict[str, np.ndarray]) -> np.ndarray:
        """Whether each row's error is in the unit of its value, and not of the log."""
        if self.settings is None or not self.settings.likelihood.forms:
            return np.zeros(len(self.table), bool)
        return np.array([is_normal(self.settings, own) for own in _sources(kind, keys)], bool)

    def zeros_with_sd(self, frame: pd.DataFrame, zero: pd.Series | np.ndarray) -> pd.DataFrame:
        """A normal error can fit a zero, but no CV can say how well."""
        fix = "a CV says nothing of a zero. Give this row an sd, or leave its value empty."
        return self.refuse(frame, zero & frame["sd"].isna(), "sd", fix)

    def sd(self, kind: str, keys: dict[str, np.ndarray], observed: np.ndarray) -> np.ndarray:
        """From `sd` or `cv`: the SD of the log, or for a normal likelihood that of the value."""
        needed, normal, sources = observed > 0, self.normal(kind, keys), _sources(kind, keys)
        given = {column: self.amounts(column) for column in ("sd", "cv")}
        no_sd, no_cv = self.empty("sd"), self.empty("cv")
        self.from_cv.update(s for s, blank in zip(sources, no_cv, strict=True) if not blank)
        self.report(~no_sd & ~no_cv, "cv", "give sd or cv in a row, not both.")
        self.report(
            needed & no_sd & no_cv,
            "sd" if "sd" in self.table.columns else "cv",
            "the cell is empty. Every observation needs its sd or cv, such as 0.2 for about 20%.",
        )
        for column, values in given.items():
            exact = "zero would make the observation exact. Write a small value, such as 0.01."
            self.report(needed & (values < 1 / _LARGEST), column, exact)
            large = (values > _PERCENTAGE) & ~(normal & (column == "sd"))
            if large.any():
                row = self.table.rows[large][0]
                self.notice(
                    f"{values[large][0]:g} in row {row} looks like a percentage, or an "
                    "SD in the data's own units. It was read as it stands; for 20%, write 0.2.",
                    column,
                )
        sd = np.where(normal, given["cv"] * observed, sd_of_log(given["cv"]))
        sd = np.where(no_sd, sd, given["sd"])
        return np.where(sd > 0, sd, np.nan)

    def long(self, binned: str, value: str, **shared: np.ndarray) -> pd.DataFrame:
        """A row for each age or length, whichever form the table has, with its `plus` mark."""
        if not self.bins:
            bins = self.ages() if binned == "age" else self.lengths(binned, required=True)
            plus = self.table.plus_groups(binned).to_numpy()
            return self.frame(**shared, **{binned: bins, "plus": plus, value: self.amounts(value)})
        first_with: dict[float, str] = {}
        for column, each in self.bins.items():
            if (first := first_with.setdefault(each.value, column)) != column:
                self.error(f"column '{first}' is for the same {binned}. Keep one.", column)
        columns = list(first_with.values())
        frame = self.frame(**shared)
        frame = frame.iloc[np.tile(np.arange(len(frame)), len(columns))].reset_index(drop=True)
        frame[binned] = np.repeat(list(first_with), len(self.table))
        frame["plus"] = np.repeat([self.bins[column].plus for column in columns], len(self.table))
        frame[value] = np.concatenate([self.amounts(column) for column in columns])
        return frame

    def unique(self, frame: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
        """The rows whose keys are sound, once each. A repeat is an error naming both rows."""
        keys = list(keys)
        sound = np.logical_and.reduce([frame[key].notna().to_numpy() for key in keys])
        frame = frame if sound.all() else frame[sound]
        repeated = frame.duplicated(keys)
        if not repeated.any():
            return frame
        self.refuse(
            frame.assign(first=frame.groupby(keys)["row"].transform("first")),
            repeated,
            None,
            lambda r: (
                f"a duplicate of row {r['first']}: both are for "
                + ", ".join(f"{key} {_shown(r[key])}" for key in keys)
                + ". Remove one, or combine them."
            ),
        )
        return frame[~repeated]

    def ordered(self, frame: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
        """Sorted by `keys`, with fleets in the model's order and females first."""
        orders = {"sex": _SEX_ORDER, "fleet": list(self.settings.fleets) if self.settings else None}
        ranks = []
        for key in reversed(keys):
            values = frame[key].to_numpy()
            if values.dtype == object:
                values = pd.Index(orders.get(key) or sorted(set(values))).get_indexer(values)
            ranks.append(values)
        return frame.iloc[np.lexsort(ranks)].reset_index(drop=True)

    def real_ages(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Without the ages that no fish has, which pooling would otherwise hide."""
        last = self.settings.stock.ages.last if self.settings else MAX_AGES
        age = frame["age"]
        return self.refuse(
            frame,
            (age > max(MAX_AGES, last)) | ((age == 99) & (last < 50)),
            "age",
            lambda r: (
                f"{r['age']:.0f} is too old to be an age. If it is a code for an unknown age, or a "
                "year, correct or remove it."
            ),
        )


def _sources(kind: str, keys: dict[str, np.ndarray]) -> list[Source]:
    sexes = keys.get("sex", np.full(len(keys["fleet"]), "both", object))
    return [Source(kind, *key) for key in zip(keys["fleet"], sexes, strict=True)]


def _shown(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
