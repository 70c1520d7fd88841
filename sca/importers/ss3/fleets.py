"""Which of our fleets takes each of SS3's rows.

An SS3 fleet may sample in any month, and its landings, its discards or both. Ours see one thing at
one time, so each further combination becomes a survey with the same selectivity.
"""

from typing import NamedTuple

import numpy as np

from sca.importers.draft import Draft, Table
from sca.importers.ss3.control import Pattern
from sca.importers.ss3.data_file import DISCARDED, KEPT, SURVEY, WHOLE_CATCH
from sca.importers.ss3.folder import Files

NOT_FITTED = "None: SS3 does not fit them either."
KEEPS_NOTHING = 3  # a discard option
_CATCH_SD = 0.01
_MOST_TIMINGS = 12  # of one fleet; each costs a survey
_PARTS = {DISCARDED: "released", KEPT: "kept"}


class Timing(NamedTuple):
    """When numbers are counted and when lengths are taken, as shares of the year."""

    numbers: float
    lengths: float
    through_year: bool = False


THROUGH_YEAR = Timing(0.5, 0.5, True)


class Fleets:
    """By SS3's fleet number."""

    def __init__(self, draft: Draft, files: Files) -> None:
        self._draft, self._files = draft, files
        numbered = list(enumerate(files.data.fleets, 1))
        self.names = {f: draft.name(fleet.name, f"fleet_{f}") for f, fleet in numbered}
        self.origin = {name: f for f, name in self.names.items()}  # of all of ours
        self.open_years: dict[int, set[int]] = {}  # of each fishery
        self.discards: dict[int, str] = {}
        self.surveys: dict[str, Table] = {}
        self._surveys: dict[tuple[int, Timing | None, int, str], str] = {}
        self._timings = self._first_timings()

    def added(self, f: int, suffix: str) -> str:
        name = self._draft.name("", f"{self.names[f]}_{suffix}")
        self.origin[name] = f
        return name

    def table(self, name: str) -> Table:
        settings = self._draft.settings
        return (settings["fisheries"] | settings["discards"] | self.surveys)[name]

    def retention(self, f: int) -> Pattern | None:
        """The pattern that holds a fleet's retention, through any mirrors."""
        control = self._files.control
        for own in (control.size_patterns, control.age_patterns) if control else ():
            at = f
            while 1 <= -own[at - 1].discard < at:
                at = -own[at - 1].discard
            if own[at - 1].retention or own[at - 1].discard == KEEPS_NOTHING:
                return own[at - 1]
        return None

    def multiplier(self, f: int, year: int) -> float:
        """The catch that is reported for each unit that is taken."""
        control = self._files.control
        own = control.catch_multipliers.get(f) if control else None
        return own.in_year(year) if own else 1.0

    def catch_sd(self, given: float) -> float:
        if given <= 0:
            self._draft.assumed(
                f"A catch SE of {_CATCH_SD:g} where the file has none.",
                "None where F is solved from the catch.",
            )
        return given if given > 0 else _CATCH_SD

    def _stated_timing(self, f: int, month: float) -> Timing:
        data, month = self._files.data, abs(month)
        season = int(data.season_of(month)) - 1
        start, length = data.months[:season].sum() / 12, data.months[season] / 12
        if data.fleets[f - 1].all_season and month < 1000:
            middle = float(np.clip(start + length / 2, 0, 1))
            return THROUGH_YEAR if data.seasons == 1 else Timing(middle, middle)
        time = float(np.clip((month % 1000 - 1) / 12, 0, 1))
        step = length / data.subseasons  # lengths are those at the start of the sub-season
        begun = start + step * np.floor((time - start + 1e-9) / step) if step else time
        return Timing(round(time, 9), round(float(np.clip(begun, 0, time)), 9))

    def _first_timings(self) -> dict[tuple[int, int, float], Timing]:
        """In each sub-season, SS3 gives a fleet's rows the time of the first that it reads."""
        data = self._files.data
        found: dict[tuple[int, int, float], Timing] = {}
        kinds = [data.index, data.mean_sizes, data.lengths.rows, data.aged.rows, data.size_at_age]
        rows = np.concatenate([own[:, :3] for own in kinds + [m.rows for m in data.size_methods]])
        for year, month, fleet in dict.fromkeys(map(tuple, rows.tolist())):
            if year in data.years and 1 <= (f := int(abs(fleet))) <= len(data.fleets):
                timing = self._stated_timing(f, month)
                found.setdefault((f, int(year), timing.lengths), timing)
        for f, name in self.names.items():
            own = {key: timing for key, timing in found.items() if key[0] == f}
            if len(set(own.values())) > _MOST_TIMINGS:
                found |= self._averaged(own)
                self._draft.approximated(
                    f"{name} samples at over {_MOST_TIMINGS} times of the year. Those of one "
                    "sub-season take their mean.",
                    "Each prediction is off by about Z times the difference in years.",
                )
        return found

    @staticmethod
    def _averaged(timings: dict[tuple[int, int, float], Timing]) -> dict:
        def mean(lengths: float) -> float:
            return float(np.mean([t.numbers for t in timings.values() if t.lengths == lengths]))

        return {key: Timing(round(mean(key[2]), 6), key[2]) for key in timings}

    def timing(self, f: int, year: int, month: float) -> Timing:
        stated = self._stated_timing(f, month)
        return self._timings.get((f, year, stated.lengths), stated)

    def survey(self, f: int, timing: Timing | None, partition: int, purpose: str = "") -> str:
        """Made when it is first asked for. One without a `timing` has no gear."""
        partition = partition if f in self.discards else WHOLE_CATCH
        key = f, timing, partition, purpose
        if key not in self._surveys:
            own = self.names[f]
            if own in self.surveys or own in self._draft.settings["fisheries"]:
                month = f"month_{round(1 + 12 * timing.numbers, 1):g}" if timing else "index"
                own = self.added(f, purpose or month.replace(".", "_"))
            self._surveys[key], self.surveys[own] = own, {"index_in": "numbers"}
            self.surveys[own] |= self._sees(f, timing, partition) if timing else {}
        return self._surveys[key]

    def _sees(self, f: int, timing: Timing, partition: int) -> Table:
        table: Table = {"through_year": True} if timing.through_year else {"timing": timing.numbers}
        if "lengths" in self._draft.stock and timing.lengths != table.get("timing"):
            table["length_timing"] = timing.lengths
        if partition in _PARTS:
            table |= {"fishery": self.names[f], "part": _PARTS[partition]}
        return table

    def has_discards(self, f: int) -> bool:
        """Whether a sample can be of them. All that a bycatch fleet catches may be."""
        pattern = self.retention(f)
        return f in self.discards or bool(pattern and pattern.discard == KEEPS_NOTHING)

    def sampler(self, row: np.ndarray, partition: int, purpose: str = "") -> str:
        """For a row that starts with year, month and fleet. A `purpose` asks for its own survey."""
        year, f = int(row[0]), int(row[2])
        timing = self.timing(f, year, row[1])
        with_catch = self._files.data.fleets[f - 1].all_season and abs(row[1]) < 1000
        pooled = with_catch and self._files.data.seasons > 1
        if (
            not purpose
            and (timing == THROUGH_YEAR or pooled)
            and year in self.open_years.get(f, ())
        ):
            if f not in self.discards or partition == KEPT:
                return self.names[f]
            if partition == DISCARDED:
                return self.discards[f]
        is_survey = self._files.data.fleets[f - 1].kind >= SURVEY
        has_gear = "index_of" not in self.surveys.get(self.names[f], {})
        return self.survey(
            f, timing, partition, purpose or ("" if is_survey and has_gear else "samples")
        )

    def is_idle(self, name: str) -> bool:
        """Whether it is a fishery that is closed in every year."""
        return name in self._draft.settings["fisheries"] and not self.open_years[self.origin[name]]

    def gears(self) -> dict[str, Table]:
        """The fisheries, and the surveys that have a selectivity."""
        surveys = {name: own for name, own in self.surveys.items() if "index_of" not in own}
        return self._draft.settings["fisheries"] | surveys
