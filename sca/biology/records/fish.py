"""A table of fish once it is read, and what a method may ask of its rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sca.biology.arguments import check_choice, check_numbers
from sca.biology.records import roles
from sca.errors import InputError, Problems
from sca.reading import Table


@dataclass
class Records:
    """`frame` has a column for each role found, with `row` and `group`, a position in `groups`."""

    table: Table
    frame: pd.DataFrame
    groups: pd.DataFrame
    found: dict[str, str]
    named: dict[str, str]  # the columns that the user named, by role
    notices: list[str] = field(default_factory=list)

    @property
    def has_mean_lengths(self) -> bool:
        return roles.are_mean_lengths(self.found)

    def notice(self, message: str) -> None:
        self.notices.append(f"{self.table.name}: {message}")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.table.name}: {message}")

    def refuse(self, faulty: pd.Series, role: str | None, message: str) -> None:
        problems = Problems()
        rows = self.frame["row"][faulty].unique()
        self.table.report(problems, rows, self.found.get(role or ""), message)
        problems.raise_if_any()

    def refuse_repeats(self, keys: list[str], message: str) -> None:
        self.refuse(self.frame.duplicated(keys), None, message)

    def refuse_varying(self, role: str, within: list[Any], message: str) -> None:
        """Refuse a value that differs between rows that must share it."""
        first = self.frame.groupby(within, dropna=False)[role].transform("first")
        self.refuse(self.frame[role].notna() & (self.frame[role] != first), role, message)

    def leave_out(self, unwanted: pd.Series, why: str) -> None:
        if unwanted.any():
            self.notice(f"left out {listed(self.frame['row'][unwanted])} {why}.")
            self.frame = self.frame[~unwanted]

    def need(self, *needed: str) -> None:
        """Leave out the rows that lack any of these, or that count no fish."""
        for role in needed:
            self.leave_out(self.frame[role].isna(), f"with no {role}")
        if "count" in needed:
            self.frame = self.frame[self.frame["count"] > 0]

    def need_exact_ages(self) -> None:
        self.leave_out(self.frame["plus"], "in a plus group, whose true age is unknown")

    def each_group(self) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
        """Every group, even one whose rows were all left out."""
        members = self.frame.groupby("group").indices
        for i, key in enumerate(self.groups.to_dict("index").values()):
            yield key, self.frame.iloc[members.get(i, [])]

    def unit(self, role: str, given: str | None = None) -> str | None:
        """As given, or else as the column's name ends."""
        known = roles.GRAMS if role == "weight" else roles.MILLIMETRES
        check_choice("weight_unit" if role == "weight" else "length_unit", given, known)
        named = roles.split_unit(self.found.get(role, ""))[1]
        if given and named in known and named != given:
            raise self.error(
                f"the unit was given as {given}, but the column is named '{self.found[role]}'. "
                "Correct one or the other."
            )
        return given or (named if named in known else None)

    def label(self, role: str, given: str | None = None) -> str:
        unit = self.unit(role, given)
        return role.capitalize() + (f" ({unit})" if unit else "")

    def from_mm(self, millimetres: float, given: str | None, option: str) -> float:
        """A default length, in the records' own unit."""
        unit = self.unit("length", given)
        if unit is None and self.frame["length"].quantile(0.99) <= 100:
            raise self.error(
                f"the lengths may not be in mm, and {option} is {millimetres:g} mm unless given. "
                f"Give --length-unit (length_unit= in Python), or {option} in their own unit."
            )
        if unit is None:
            self.notice(f"lengths were taken to be in mm, with {option} at {millimetres:g}.")
        return millimetres / roles.MILLIMETRES[unit or "mm"]

    def class_width(self, width: float | None, millimetres: float, unit: str | None) -> float:
        lengths, unit = self.frame["length"], self.unit("length", unit)
        check_numbers(width=width)
        if width is None:
            unit = unit or ("mm" if lengths.quantile(0.99) > 100 else "cm")
            width = millimetres / (20 if unit == "in" else roles.MILLIMETRES[unit])
            self.notice(f"length classes are {width:g} wide.")
        if lengths.max() / width > 20_000:
            raise self.error(
                f"a length of {lengths.max():g} is over 20,000 classes of width {width:g}. "
                "Correct it, or give a larger width."
            )
        return width


def length_class(length: Any, width: float, first: float = 0.0) -> np.ndarray:
    """The slack keeps a length that lies on an edge, such as 0.3 in tenths, in its own class."""
    return np.floor((np.asarray(length) - first) / width + 1e-6).astype(int)


def listed(rows: pd.Series) -> str:
    distinct = rows.unique()
    shown = ", ".join(map(str, distinct[:5]))
    if len(distinct) > 5:
        shown += ", ..."
    return f"row {shown}" if len(distinct) == 1 else f"{len(distinct):,} rows ({shown})"
