"""The whole of an SS3 3.30 data file."""

from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from types import SimpleNamespace as Fields
from typing import NamedTuple

import numpy as np

from sca import limits
from sca.errors import InputError
from sca.importers.ss3.reader import Reader

CATCHING, BYCATCH, SURVEY, PREDATOR = 1, 2, 3, 4  # the kinds of fleet
WHOLE_CATCH, DISCARDED, KEPT = 0, 1, 2  # the partitions
WHOLE_YEAR = 11.9  # months. With fewer, SS3 takes each of its years to be a season
_YEAR = ("the year", -9998, 9999)


class Fleet(NamedTuple):
    kind: int
    all_season: bool  # its observations are of the whole season, whatever their month
    area: int
    in_biomass: bool
    has_multiplier: bool
    name: str


@dataclass
class Compositions:
    bins: np.ndarray = field(default_factory=lambda: np.empty(0))
    # By fleet and partition: tail, constant, sexes combined, bins compressed, likelihood, its
    # parameter, least sample size.
    options: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)
    # Year, month, fleet, sex, partition; for ages, error, low and high length; N; the bins.
    rows: np.ndarray = field(default_factory=lambda: np.empty((0, 9)))


class SizeMethod(NamedTuple):
    """One method of generalised size compositions."""

    units: int  # 1 biomass, 2 numbers
    scale: int  # 1 kg, 2 lb, 3 cm, 4 inches
    constant: float
    likelihood: int
    parameter: int
    bins: np.ndarray  # a negative first edge keeps the smaller fish
    rows: np.ndarray  # year, month, fleet, sex, partition, N, the bins


class Tags(NamedTuple):
    mixing: int  # seasons from release
    last_period: int  # it takes in all later recaptures
    fewest: float  # recaptures after mixing, for a group to be fitted
    releases: np.ndarray  # by group: area, year, season, unused, sex, age, fish
    recaptures: np.ndarray  # group, year, season, fleet, fish


@dataclass
class DataFile:
    path: Path
    years: range
    ages: range
    months: np.ndarray  # of each season
    subseasons: int
    spawning_month: float
    sex_code: int
    areas: int
    fleets: list[Fleet]
    bycatch: np.ndarray  # fleet, whether it counts as yield, what its F is in the forecast, 3 more
    catch: np.ndarray  # year, season, fleet, catch, SE
    index_options: dict[int, tuple[float, float]]  # by fleet: units, error type
    index: np.ndarray  # year, month, fleet, value, SE
    discard_options: dict[int, tuple[int, int]]  # by fleet: units, error type
    discards: np.ndarray  # as the index
    mean_sizes: np.ndarray  # year, month, fleet, partition, 1 for length or 2 for weight, mean, CV
    mean_size_df: float
    population_bins: np.ndarray
    lengths: Compositions
    aged: Compositions
    ageing_errors: np.ndarray  # definition, mean or SD, age
    length_range_method: int
    size_at_age: np.ndarray  # year, month, fleet, sex, partition, error, unused, means, counts
    size_methods: list[SizeMethod]
    tags: Tags | None
    others: dict[str, int]  # the number of rows of each other kind of data

    @property
    def n_sexes(self) -> int:
        return abs(self.sex_code)

    @property
    def seasons(self) -> int:
        return len(self.months)

    @property
    def has_likelihood_parameters(self) -> bool:
        """Whether the control file may have lines for Dirichlet-multinomial samples or the like."""
        options = (*self.lengths.options.values(), *self.aged.options.values())
        return bool(self.size_methods) or any(own[4:6].any() for own in options)

    @property
    def season_lengths(self) -> np.ndarray:
        """In years. SS3 scales the months to a sum of 12."""
        return self.months / self.months.sum() if self.seasons > 1 else np.ones(1)

    @property
    def season_starts(self) -> np.ndarray:
        return np.cumsum(self.season_lengths) - self.season_lengths

    def length_of(self, season: int) -> float:
        return float(self.season_lengths[season - 1])

    def season_of(self, month: float) -> int:
        """From 1. A sign marks a super-period, and 1000 added overrides a fleet's timing."""
        return int(np.searchsorted(12 * self.season_starts[1:], abs(month) % 1000 - 1 + 1e-9)) + 1

    def within_season(self, month: float) -> tuple[float, float]:
        """The share of its season that is gone, and that at the start of its sub-season."""
        season = self.season_of(month)
        since = (abs(month) % 1000 - 1) / 12 - self.season_starts[season - 1]
        gone = float(np.clip(since / self.length_of(season), 0, 1))
        return gone, min(int(gone * self.subseasons + 1e-8) / self.subseasons, gone)

    def seasonal_catch(self, rows: np.ndarray) -> np.ndarray:
        """A season of 0 or less divides a catch equally, and one that is too late is the last."""
        every = range(1, self.seasons + 1)
        found = [
            (year, own, f, catch / (1 if season >= 1 else self.seasons), se)
            for year, season, f, catch, se in rows.tolist()
            for own in ([min(int(season), self.seasons)] if season >= 1 else every)
        ]
        return np.reshape(found, (-1, 5))


def _fleets(s: Reader, count: int, areas: int) -> list[Fleet]:
    fleets = []
    for _ in range(count):
        kind = s.whole("a fleet's type", 1, 4)
        all_season = s.number("the fleet's timing") < 0 and kind != SURVEY
        area = s.whole("the fleet's area", 0, areas)
        units = s.whole("the fleet's catch units", 1 if kind == 1 else -1, 2 if kind == 1 else 99)
        multiplier = s.whole("the fleet's catch multiplier switch", 0, 1)
        name = s.word("the fleet's name")
        fleets.append(Fleet(kind, all_season, area, units == 1, multiplier == 1, name))
    return fleets


def _bins(s: Reader, what: str, count: int, whole: bool = False) -> np.ndarray:
    bins = s.numbers(f"the lower edges of the {what}", count, low=0, high=1e5, whole=whole)
    if (np.diff(bins) <= 0).any():
        raise s.error(f"expected {count} {what} in rising order. Check them and their number.")
    return bins


def _population_bins(s: Reader) -> np.ndarray | None:
    method = s.whole("the length bin method", 1, 3)
    if method == 3:
        count = s.whole("the number of population bins", 1, limits.MAX_BINS * 4)
        return _bins(s, "population bins", count)
    if method == 1:
        return None
    width, first, last = s.numbers("the bin width, minimum and maximum", 3, low=0, high=1e5)
    if not (width > 0 and 0 <= (last - first) / width < limits.MAX_BINS * 4):
        raise s.error("expected a width, minimum and maximum that give 1 to 2,000 length bins.")
    return first + width * np.arange(int((last - first) / width + 1e-6) + 1)


def _options(
    s: Reader, what: str, n_fleets: int, listed: bool = False
) -> dict[tuple[int, int], np.ndarray]:
    what, keys = f"the settings for {what}", list(product(range(1, n_fleets + 1), range(3)))
    if not listed:
        width = 6 if s.on_line() == 6 else 7  # early versions have no minimum sample size
        rows = np.pad(s.numbers(what, n_fleets, width), [(0, 0), (0, 7 - width)])
        return {key: rows[key[0] - 1] for key in keys}
    options = dict.fromkeys(keys, np.zeros(7))
    codes = {0: ("the fleet", -n_fleets, n_fleets), 1: ("the partition", 0, 2)}
    for row in s.rows_to_end(what, 9, codes):
        # A negative fleet stands for itself and all later ones, in every partition.
        own = [(int(row[0]), int(row[1]))] if row[0] > 0 else [k for k in keys if k[0] >= -row[0]]
        options |= dict.fromkeys(own, row[2:])
    return options


def _series(s: Reader, what: str, codes: dict, years: range) -> np.ndarray:
    """Indices or discards. SS3 stops at a negative SE, and at a second index for one time."""
    start = s.at
    rows = s.rows_to_end(f"{what} (year, month, fleet, value, SE)", 5, codes)
    lines: dict[tuple[float, float, float], int] = {}
    for i, (year, month, fleet, _, se) in enumerate(rows):
        if year not in years or fleet <= 0:
            continue
        at, month = start + 5 * i, abs(month) % 1000
        if se < 0:
            raise s.error(f"expected an SE of 0 or more, but found {se:g}. Correct it.", at)
        if what == "indices" and (fleet, year, month) in lines:
            raise s.error(
                f"expected one index for fleet {fleet:g} in {year:g}, month {month:g}, but this "
                f"row repeats line {lines[fleet, year, month]}. SS3 stops here too. Remove one.",
                at,
            )
        lines[fleet, year, month] = s.lines[at]
    return rows


def _size_methods(s: Reader, n_sexes: int) -> list[SizeMethod]:
    count = s.whole("the number of size frequency methods", -1, 100)
    extended = count == -1
    if extended:
        count = s.whole("the number of size frequency methods", 0, 100)
    bins = s.wholes("each size method's number of bins", count, 1, 10_000)
    units = s.wholes("each size method's units", count)
    scales = s.wholes("each size method's scale", count)
    constants = s.numbers("each size method's constant", count).tolist()
    samples = s.wholes("each size method's number of samples", count, 0)
    likelihoods, parameters = [0] * count, [0] * count
    if extended:
        likelihoods = s.wholes("each size method's likelihood", count)
        parameters = s.wholes("each size method's likelihood parameter", count)
    edges = [s.numbers("a size method's bins", own) for own in bins]
    rows = [
        s.numbers("size frequency samples", n, 7 + n_sexes * own)[:, 1:]  # after the method
        for own, n in zip(bins, samples, strict=True)
    ]
    parts = (units, scales, constants, likelihoods, parameters, edges, rows)
    return [SizeMethod(*own) for own in zip(*parts, strict=True)]


def _tags(s: Reader) -> Tags | None:
    if not (switch := s.whole("the switch for tags", 0, 2)):
        return None
    groups, count = s.wholes("the numbers of tag groups and recaptures", 2, 0)
    mixing, last_period = s.wholes("the tags' mixing period and their last period", 2, 0, 100_000)
    fewest = s.number("the fewest recaptures of a group that is fitted") if switch == 2 else 0
    releases = s.numbers("tag releases", groups, 8)[:, 1:]  # SS3 numbers the groups itself
    recaptures = s.numbers("tag recaptures", count, 5)
    return Tags(mixing, last_period, fewest, releases, recaptures) if groups else None


def _morphs(s: Reader) -> int:
    if not s.switch("morph compositions"):
        return 0
    rows, morphs = s.wholes("the numbers of morph samples and morphs", 2, 0, 100_000)
    s.detail("the morph compositions' constant")
    s.detail("morph compositions", rows, 5 + morphs)
    return rows


def read_data(path: Path) -> DataFile:
    s = Reader(path)
    try:
        return _data(s)
    except InputError:
        # Only now, since a file that was converted by hand may keep its old heading.
        if not any(line.startswith(("#V3.2", "#V3.1")) for line in s.text[:3]):
            raise
    raise s.error("expected version 3.30, but this file is older. Convert it with ss_trans.", 0)


def _data(s: Reader) -> DataFile:
    first = s.whole("the start year", 0, 9999)
    last = s.whole("the end year", first, first + limits.MAX_YEARS - 1)
    data = Fields(path=s.path, years=range(first, last + 1), others={})
    seasons = s.whole("the number of seasons", 1, 52)
    data.months = s.numbers("the months in each season", seasons, low=0)
    if seasons > 1 and (data.months.min() <= 0 or data.months.sum() < WHOLE_YEAR):
        raise s.error("expected seasons longer than 0 that make up 12 months. Correct them.")
    data.subseasons = s.whole("the number of subseasons", 1, 1000)
    data.spawning_month = s.number("the spawning month", 0, 13)
    data.sex_code = s.whole("the number of sexes", -1, 2)
    if data.sex_code == 0:
        raise s.error("expected the number of sexes (1, 2 or -1), but found 0. Correct it.")
    data.ages = range(s.whole("the oldest age", 1, limits.MAX_AGES - 1) + 1)
    data.areas = s.whole("the number of areas", 1, 100)
    n = s.whole("the number of fleets", 1, 4 * limits.MAX_FLEETS)
    data.fleets = _fleets(s, n, data.areas)
    bycatch = sum(fleet.kind == BYCATCH for fleet in data.fleets)
    data.bycatch = s.numbers("the bycatch fleets' settings", bycatch, 6)

    codes = {0: _YEAR, 2: ("the fleet", -n, n)}
    _totals(s, data, codes)
    _samples(s, data, codes | {3: ("the sex", 0, 3), 4: ("the partition", 0, 2)})
    if s.whole("the number of environmental variables", 0, 10_000):
        data.others["environmental variables"] = len(s.rows_to_end("environmental data", 3))
    data.size_methods = _size_methods(s, abs(data.sex_code))
    data.tags = _tags(s)
    data.others["morph compositions"] = _morphs(s)
    data.others = {kind: rows for kind, rows in data.others.items() if rows}
    s.inert("the switch for selectivity priors")
    s.marker(999, "the end marker")
    return DataFile(**vars(data))


def _totals(s: Reader, data: Fields, codes: dict) -> None:
    n = len(data.fleets)
    data.catch = s.rows_to_end("catch (year, season, fleet, catch, SE)", 5, codes)
    width = 3 if s.on_line() == 3 else 4  # early versions have no SD report column
    options = s.numbers("each fleet's index units and error type", n, width, whole=True)
    data.index_options = {f: (row[1], row[2]) for f, row in enumerate(options, 1)}
    data.index = _series(s, "indices", codes, data.years)

    data.discard_options, data.discards = {}, np.empty((0, 5))
    if discarding := s.whole("the number of fleets with discards", 0, n):
        for _ in range(discarding):
            fleet, units = s.whole("a fleet with discards", 1, n), s.whole("their units", 1, 3)
            data.discard_options[fleet] = units, int(s.number("the discards' error type"))
        data.discards = _series(s, "discards", codes, data.years)
    data.mean_sizes, data.mean_size_df = np.empty((0, 7)), 0.0
    if s.switch("mean body size"):
        data.mean_size_df = s.number("the degrees of freedom for mean body size")
        width = 6 if s.on_line() == 6 else 7
        rows = s.rows_to_end("mean body sizes", width, codes | {3: ("the partition", -2, 2)})
        if width == 6:  # in early versions, a negative partition marks a length
            rows = np.insert(rows, 4, np.where(rows[:, 3] < 0, 1, 2), axis=1)
        rows[:, 3] = np.abs(rows[:, 3])
        data.mean_sizes = rows


def _samples(s: Reader, data: Fields, codes: dict) -> None:
    n, n_sexes, n_ages = len(data.fleets), abs(data.sex_code), len(data.ages)
    population, lengths, aged = _population_bins(s), Compositions(), Compositions()
    if switch := s.whole("the switch for length compositions", 0, 2):
        lengths.options = _options(s, "lengths", n, listed=switch == 2)
        count = s.whole("the number of length bins", 0, limits.MAX_BINS)
        lengths.bins = _bins(s, "length bins", count)
        lengths.rows = s.rows_to_end("length compositions", 6 + n_sexes * count, codes)
    data.population_bins = lengths.bins if population is None else population

    data.ageing_errors, data.length_range_method = np.empty((0, 2, n_ages)), 1
    if count := s.whole("the number of age bins", 0, limits.MAX_AGES):
        aged.bins = _bins(s, "age bins", count, whole=True)
        definitions = s.whole("the number of ageing error definitions", 0, 10_000)
        data.ageing_errors = s.numbers("the ageing errors' means and SDs", definitions, 2, n_ages)
        aged.options = _options(s, "ages", n)
        data.length_range_method = s.whole("the method for the ages' length ranges", 1, 3)
        aged.rows = s.rows_to_end("age compositions", 9 + n_sexes * count, codes)
    data.lengths, data.aged, data.size_at_age = lengths, aged, np.empty((0, 7))
    if s.switch("mean size at age"):
        data.size_at_age = s.rows_to_end("mean sizes at age", 7 + 2 * n_sexes * count, codes)
