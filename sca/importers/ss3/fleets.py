"""Which of our fleets takes each of SS3's rows.

An SS3 fleet may fish in several seasons and sample in any month, and its landings, its discards or
both. Ours have one catch a year and see one thing at one time. So each further season becomes a
fishery, and each further kind of sample a survey, all with the same selectivity.
"""

from typing import NamedTuple

import numpy as np

from sca.importers.draft import Draft, Table
from sca.importers.ss3.control import Pattern
from sca.importers.ss3.data_file import DISCARDED, KEPT, SURVEY, WHOLE_CATCH
from sca.importers.ss3.divisions import area_names, season_names
from sca.importers.ss3.folder import Files

NOT_FITTED = "None: SS3 does not fit them either."
KEEPS_NOTHING = 3  # a discard option
_CATCH_SD = 0.01
_MOST_TIMINGS = 12  # of one fleet and season; each costs a survey
_PARTS = {DISCARDED: "released", KEPT: "kept"}


class Timing(NamedTuple):
    """When numbers are counted and when lengths are taken, as shares of a season."""

    season: int
    numbers: float
    lengths: float
    through_season: bool = False


class Fleets:
    """`f` is SS3's number for a fleet, and `name` that of one of ours."""

    def __init__(self, draft: Draft, files: Files) -> None:
        self._draft, self._files = draft, files
        numbered = list(enumerate(files.data.fleets, 1))
        self.names = {f: draft.name(fleet.name, f"fleet_{f}") for f, fleet in numbered}
        self.origin = {name: f for f, name in self.names.items()}  # of all of ours
        self.areas, self.seasons = area_names(draft, files.data), season_names(files.data)
        self.season: dict[str, int] = {}  # of each gear
        self.fisheries: dict[tuple[int, int], str] = {}  # by SS3's fleet and season
        self.open_years: dict[str, set[int]] = {}  # of each fishery
        self.discards: dict[str, str] = {}  # by fishery
        self.surveys: dict[str, Table] = {}
        self._surveys: dict[tuple[int, Timing | None, int, str], str] = {}
        self._timings = self._first_timings()

    def place(self, f: int, season: int | None = None) -> Table:
        """The keys that say where and when a gear works. SS3's area 0 is the whole stock."""
        area, table = self._files.data.fleets[f - 1].area, {}
        if self.areas:
            table["area"] = self.areas[area - 1] if area else self.areas
        if self.seasons and season:
            table["season"] = self.seasons[season - 1]
        return table

    def add_fisheries(self, f: int, open_years: dict[int, set[int]]) -> None:
        """One for each season that is given."""
        in_biomass = self._files.data.fleets[f - 1].in_biomass
        for season, years in open_years.items():
            name = self.names[f] if len(open_years) == 1 else self.added(f, f"season_{season}")
            self.fisheries[f, season], self.season[name] = name, season
            self.open_years[name] = years
            table = {"catch_in": "biomass" if in_biomass else "numbers"}
            self._draft.settings["fisheries"][name] = table | self.place(f, season)

    def fisheries_of(self, f: int) -> list[str]:
        return [name for (own, _), name in self.fisheries.items() if own == f]

    def fishing(self, f: int, year: int, month: float) -> str | None:
        """The fishery that has a catch in the season of a row, if any has."""
        name = self.fisheries.get((f, self._files.data.season_of(month)))
        return name if name and year in self.open_years[name] else None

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
        data = self._files.data
        if data.fleets[f - 1].all_season and abs(month) < 1000:
            return Timing(data.season_of(month), 0.5, 0.5, through_season=True)
        gone, begun = data.within_season(month)  # lengths are those at the sub-season's start
        return Timing(data.season_of(month), round(gone, 9), round(begun, 9))

    def _first_timings(self) -> dict[tuple[int, int, int, float], Timing]:
        """In each sub-season, SS3 gives a fleet's rows the time of the first that it reads."""
        data = self._files.data
        found: dict[tuple[int, int, int, float], Timing] = {}
        kinds = [data.index, data.mean_sizes, data.lengths.rows, data.aged.rows, data.size_at_age]
        rows = np.concatenate([own[:, :3] for own in kinds + [m.rows for m in data.size_methods]])
        for year, month, fleet in dict.fromkeys(map(tuple, rows.tolist())):
            if year in data.years and 1 <= (f := int(abs(fleet))) <= len(data.fleets):
                timing = self._stated_timing(f, month)
                found.setdefault((f, timing.season, int(year), timing.lengths), timing)
        for f, season in sorted({key[:2] for key in found}):
            own = {key: timing for key, timing in found.items() if key[:2] == (f, season)}
            if len(set(own.values())) > _MOST_TIMINGS:
                found |= self._averaged(own)
                self._draft.approximated(
                    f"{self.names[f]} samples at over {_MOST_TIMINGS} times of the year. Those of "
                    "one sub-season take their mean.",
                    "Each prediction is off by about Z times the difference in years.",
                )
        return found

    @staticmethod
    def _averaged(timings: dict[tuple[int, int, int, float], Timing]) -> dict:
        def mean(lengths: float) -> float:
            return float(np.mean([t.numbers for t in timings.values() if t.lengths == lengths]))

        return {key: Timing(key[1], round(mean(key[3]), 6), key[3]) for key in timings}

    def timing(self, f: int, year: int, month: float) -> Timing:
        stated = self._stated_timing(f, month)
        return self._timings.get((f, stated.season, year, stated.lengths), stated)

    def _suffix(self, f: int, timing: Timing | None, purpose: str) -> str:
        if timing is None:
            return purpose or "index"
        if purpose:
            several = len({key[1] for key in self._timings if key[0] == f}) > 1
            return purpose + f"_season_{timing.season}" * several
        data = self._files.data
        start, length = data.season_starts[timing.season - 1], data.length_of(timing.season)
        return f"month_{round(1 + 12 * (start + timing.numbers * length), 1):g}".replace(".", "_")

    def survey(self, f: int, timing: Timing | None, partition: int, purpose: str = "") -> str:
        """Made when it is first asked for. One without a `timing` has no gear."""
        partition = partition if self._discarding(f) else WHOLE_CATCH
        key = f, timing, partition, purpose
        if key not in self._surveys:
            own = self.names[f]
            if own in self.surveys or self.fisheries_of(f):
                own = self.added(f, self._suffix(f, timing, purpose))
            self._surveys[key], self.surveys[own] = own, {"index_in": "numbers"}
            if timing:
                self.surveys[own] |= self._sees(f, timing, partition)
                self.season[own] = timing.season
        return self._surveys[key]

    def _sees(self, f: int, timing: Timing, partition: int) -> Table:
        table = self.place(f, timing.season)
        table |= {"through_year": True} if timing.through_season else {"timing": timing.numbers}
        if "lengths" in self._draft.stock and timing.lengths != table.get("timing"):
            table["length_timing"] = timing.lengths
        if partition in _PARTS:  # every season has the same retention
            own, discarding = self.fisheries.get((f, timing.season)), self._discarding(f)
            fishery = own if own in discarding else discarding[0]
            table |= {"fishery": fishery, "part": _PARTS[partition]}
        return table

    def _discarding(self, f: int) -> list[str]:
        return [name for name in self.discards if self.origin[name] == f]

    def has_discards(self, f: int) -> bool:
        """Whether a sample can be of them. All that a bycatch fleet catches may be."""
        pattern = self.retention(f)
        return bool(self._discarding(f) or (pattern and pattern.discard == KEEPS_NOTHING))

    def sampler(self, row: np.ndarray, partition: int, purpose: str = "") -> str:
        """For a row that starts with year, month and fleet. A `purpose` asks for its own survey."""
        year, f = int(row[0]), int(row[2])
        timing = self.timing(f, year, row[1])
        if not purpose and timing.through_season and (fishery := self.fishing(f, year, row[1])):
            if fishery not in self.discards or partition == KEPT:
                return fishery
            if partition == DISCARDED:
                return self.discards[fishery]
        is_survey = self._files.data.fleets[f - 1].kind >= SURVEY
        has_gear = "index_of" not in self.surveys.get(self.names[f], {})
        return self.survey(
            f, timing, partition, purpose or ("" if is_survey and has_gear else "samples")
        )

    def is_idle(self, name: str) -> bool:
        """Whether it is a fishery that is closed in every year."""
        return name in self.open_years and not self.open_years[name]

    def gears(self) -> dict[str, Table]:
        """The fisheries, and the surveys that have a selectivity."""
        surveys = {name: own for name, own in self.surveys.items() if "index_of" not in own}
        return self._draft.settings["fisheries"] | surveys
