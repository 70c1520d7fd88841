"""A model under construction, with the list of all that differs from the original."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sca.inputs.parameters.parameter import Key
from sca.inputs.tables.rows import spans

Table = dict[str, Any]
USUAL_UNITS = {"numbers": "thousands", "weight": "kg", "biomass": "t"}
AGE_OFFSET = 1e-6  # the default is as large as the oldest ages' shares, and lowers SSB


class Difference(NamedTuple):
    kind: str  # "not carried over", "approximated" or "assumed"
    what: str
    effect: str


def lognormal(median: float, sd: float) -> Table:
    return {"dist": "lognormal", "median": float(median), "sd": float(sd)}


def span(first: int, last: int) -> Table:
    return {"first": int(first), "last": int(last)}


def expit(x: Any) -> Any:
    return 1 / (1 + np.exp(-x))


def add_block(fleet: Table, first: int, last: int, **curve: Table) -> None:
    """Give a fleet another `selectivity` or `retention` in these years."""
    fleet.setdefault("blocks", {})[f"from_{first}"] = {"years": span(first, last), **curve}


class Draft:
    def __init__(self, title: str, note: str, years: range, ages: range) -> None:
        self.years, self.ages, self.sexes = years, ages, ["both"]
        self.stock: Table = {"years": span(years[0], years[-1]), "ages": span(ages[0], ages[-1])}
        self.stock["catch_equation"] = "age"
        self.settings: Table = defaultdict(dict, title=title, note=note, stock=self.stock)
        self.rows: dict[str, list[Table]] = defaultdict(list)
        self.differences: list[Difference] = []
        self.values: dict[Key, float] | None = None  # the other program's estimates
        self.scenarios: Table = {}
        self._names: set[str] = set()
        self._schedules: set[str] = set()

    def dropped(self, what: str, effect: str) -> None:
        self.differences.append(Difference("not carried over", what, effect))

    def left_out(self, count: int, kind: str, which: str, effect: str) -> None:
        """Every row of observations that is not in the tables is counted here, once."""
        if count:
            self.dropped(f"{count} row(s) of {kind} {which}.", effect)

    def without(
        self, rows: np.ndarray, out: np.ndarray, kind: str, which: str, effect: str
    ) -> np.ndarray:
        self.left_out(int(out.sum()), kind, which, effect)
        return rows[~out]

    def years_left_out(
        self, years: np.ndarray, kind: str, name: str, why: str, effect: str
    ) -> None:
        """For files with one row a year."""
        self.left_out(len(years), kind, f"of {name} in {spans(years)}: {why}", effect)

    def approximated(self, what: str, effect: str) -> None:
        self.differences.append(Difference("approximated", what, effect))

    def assumed(self, what: str, effect: str) -> None:
        self.differences.append(Difference("assumed", what, effect))

    def years_in(self, chosen: np.ndarray) -> str:
        """The years that are marked, for a message."""
        return spans(np.array(self.years)[chosen])

    def fix(self, parameter: str, value: float) -> None:
        self.settings["fixed"][parameter] = float(value)

    def weigh(self, source: str, weight: float) -> None:
        if weight != 1:
            self.settings["weights"][source] = float(weight)

    def mean_f(self, first: int, last: int, weighting: str) -> None:
        ages = span(first, last)
        self.settings["reference_points"] = {"fbar_ages": ages, "fbar_weighting": weighting}

    def by_period(self, values: np.ndarray) -> float | Table:
        """A value for each year, as the first and its changes."""
        changed = np.flatnonzero(values[1:] != values[:-1]) + 1
        changes = [{"year": self.years[y], "value": float(values[y])} for y in changed]
        return {"value": float(values[0]), "changes": changes} if changes else float(values[0])

    def name(self, written: str, otherwise: str) -> str:
        """A fleet name that is unique, and safe in a dotted key and in a table's cell."""
        base = re.sub(r"[^\w-]+", "_", written).strip("_-")[:60]
        if not re.search(r"[^\W\d_]", base) or base.lower() in ("na", "nan", "null"):
            base = otherwise
        name, copy = base, 1
        while (key := re.sub(r"[_-]+", "_", name.lower())) in self._names:
            copy += 1
            name = f"{base}_{copy}"
        self._names.add(key)
        if written.strip() and name != written.strip():
            self.approximated(f"The fleet {written.strip()[:60]!r} is named {name}.", "None.")
        return name

    def schedule(self, name: str, values: np.ndarray) -> float | list[float] | str:
        """The shortest way to write values by [year, age] or [year, sex, age]."""
        values = values[:, None] if values.ndim == 2 else values
        if (values == values.flat[0]).all():
            return float(values.flat[0])
        if (values == values[0, 0]).all():
            return values[0, 0].tolist()
        return self._table_schedule(name, values)

    def fixed_by_year(self, name: str, values: np.ndarray) -> Table:
        """A fixed curve by [year, age]. Only a schedule may be 0 at every age."""
        if values.any() and (values == values[0]).all():
            return fixed_curve(values[0])
        return {"form": "fixed", "schedule": self._table_schedule(name, values[:, None])}

    def _table_schedule(self, name: str, values: np.ndarray) -> str:
        if name not in self._schedules:
            self._schedules.add(name)
            values = np.broadcast_to(values, (len(self.years), len(self.sexes), len(self.ages)))
            for (y, s, a), value in np.ndenumerate(values):
                cell = {"year": self.years[y], "sex": self.sexes[s], "age": self.ages[a]}
                self.rows["schedules"].append({"schedule": name, **cell, "value": value})
        return name

    def add(self, table: str, fleet: str, year: float, **cells: Any) -> None:
        self.rows[table].append({"fleet": fleet, "year": int(year), **cells})

    def sample(
        self,
        table: str,
        fleet: str,
        year: float,
        bins: Iterable[float],
        counts: Iterable[float],
        size: float,
        sex: str = "both",
        **lengths: float,
    ) -> None:
        """One composition. For `age_at_length`, `lengths` are `length` and any `last_length`."""
        column = "length" if table == "lengths" else "age"
        for edge, count in zip(bins, counts, strict=True):
            cells = {column: edge, "count": count, "sample_size": size}
            self.add(table, fleet, year, sex=sex, **lengths, **cells)

    def by_age(self, prefix: str, full: Sequence[int], held: dict[int, float]) -> Table:
        """A selectivity for each age: 1 at the `full` ages, as `held` at some, free at the rest."""
        known = held | dict.fromkeys(full, 1.0)
        if len(known) == len(self.ages):
            return fixed_curve([known[age] for age in self.ages])
        for age, value in held.items():
            if age not in full:
                self.fix(f"{prefix}.selectivity[{age}]", value)
        return {"form": "by-age", "full": [int(age) for age in full]}


def fixed_curve(values: Iterable[float], over: str = "age") -> Table:
    return {"form": "fixed", "over": over, "values": [float(value) for value in values]}
