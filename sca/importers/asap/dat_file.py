"""The whole of an ASAP3 .dat file, read by counting numbers as ASAP3 does."""

from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace as Fields
from typing import NamedTuple, TypeVar

import numpy as np

from sca import limits
from sca.errors import InputError
from sca.importers.stream import Stream, files_in

BY_AGE, LOGISTIC, DOUBLE_LOGISTIC = 1, 2, 3
PHASES = ("f", "f_steps", "recruits", "first_numbers", "q", "q_steps", "unfished", "steepness")
_MAX_SETS = 1000  # of weight matrices, selectivity blocks or available indices
Record = TypeVar("Record")


class Penalty(NamedTuple):
    weight: float  # ASAP's lambda
    cv: float


class Curve(NamedTuple):
    option: int
    rows: np.ndarray  # ages + 6 rows of guess, phase, lambda and CV


@dataclass
class Fleet:
    name: str
    blocks: list[int]  # by year, from 1
    ages: range
    catch_weight: int  # the number of a matrix, from 1
    discard_weight: int
    release_mortality: float
    catch: np.ndarray  # year, the ages and then total weight
    discards: np.ndarray
    released: np.ndarray  # year, age
    catch_lambda: float
    discard_lambda: float
    catch_cv: np.ndarray
    discard_cv: np.ndarray
    catch_size: np.ndarray
    discard_size: np.ndarray
    first_f: Penalty
    f_steps: Penalty
    f_guess: float


@dataclass
class Index:
    name: str
    used: bool
    in_biomass: bool
    ages_in_biomass: bool
    weight: int
    month: float
    fleet: int  # whose selectivity it borrows, if positive
    curve: Curve
    ages: range
    ages_used: bool
    rows: np.ndarray  # year, value, CV, the ages, sample size
    index_lambda: float
    first_q: Penalty
    q_steps: Penalty
    q_guess: float


@dataclass
class DatFile:
    title: str
    years: range
    ages: range
    natural_mortality: np.ndarray
    maturity: np.ndarray
    fecundity_is_maturity: bool
    spawning_timing: float
    weights: np.ndarray  # matrix, year, age
    spawning_weight: int
    january_weight: int
    blocks: list[Curve]
    fleets: list[Fleet]
    indices: list[Index]
    f_ages: list[int]
    f_weighting: int
    constants: bool
    estimated: dict[str, bool]  # by PHASES
    recruit_cv: np.ndarray
    recruit_lambda: float
    first_numbers: Penalty
    first_numbers_about_guesses: bool
    numbers_guess: np.ndarray
    unfished_is_recruits: bool
    unfished_guess: float
    unfished: Penalty
    steepness_guess: float
    steepness: Penalty
    max_f: float
    ignore_guesses: bool
    projects: bool
    samples: bool


def _only_dat_file(folder: Path) -> Path:
    found = [path for name, path in files_in(folder).items() if name.endswith(".dat")]
    if len(found) != 1:
        raise InputError(f"{folder}: holds {len(found)} .dat files. Name the one to import.")
    return found[0]


def _penalties(s: Stream, what: str, count: int) -> list[Penalty]:
    weights = s.numbers(f"the lambda for {what}", count, low=0)
    return list(map(Penalty, weights, s.numbers(f"the CV for {what}", count)))


def _age_ranges(s: Stream, whose: str, used: int, n_ages: int) -> list[range]:
    first = s.wholes(f"each {whose}'s start age", used, -1, n_ages)
    last = s.wholes(f"each {whose}'s end age", used, -1, n_ages)
    return [range(max(a, 1), b + 1) for a, b in zip(first, last, strict=True)]


def _names(s: Stream, count: int) -> list[str]:
    """Fleets and then indices, after the check value: as `#$name` or as bare lines."""
    after = [line.strip() for line in s.text[s.lines[s.at - 1] :]]
    marked = [line.partition("$")[2].strip() for line in after if line.lstrip("# ")[:1] == "$"]
    names = marked or [line for line in after if line and not line.startswith("#")]
    return names if len(names) == count else [""] * count


def _title(s: Stream) -> str:
    """ASAP's interface writes the run's title on the second line."""
    head = [line.strip("# \t") for line in s.text[: s.lines[0] - 1]]
    if len(head) > 2 and head[0].upper().startswith("ASAP VERSION") and head[1]:
        return head[1][:200]
    return s.path.stem


def _each(kind: type[Record], columns: Fields) -> list[Record]:
    """The file gives one setting for every fleet or index, and then the next setting."""
    by_record = zip(*vars(columns).values(), strict=True)
    return [kind(**dict(zip(vars(columns), values, strict=True))) for values in by_record]


def read(path: Path) -> DatFile:
    s = Stream(_only_dat_file(path) if path.is_dir() else path)
    ny = s.whole("the number of years", 1, limits.MAX_YEARS)
    first_year = s.whole("the first year", 0, 9999)
    na = s.whole("the number of ages", 2, limits.MAX_AGES)
    nf = s.whole("the number of fleets", 1, limits.MAX_FLEETS)
    nb = s.whole("the number of selectivity blocks", 1, _MAX_SETS)
    ni = s.whole("the number of available indices", 0, _MAX_SETS)
    dat = Fields(title=_title(s), years=range(first_year, first_year + ny), ages=range(1, na + 1))
    fleet = _stock_and_fleets(s, dat, nf, nb)
    index = _indices(s, dat, nf, ni)
    _objective(s, dat, fleet, index)
    _guesses_and_run(s, dat, fleet, index)
    names = _names(s, nf + ni)
    fleet.name, index.name = names[:nf], names[nf:]
    return DatFile(fleets=_each(Fleet, fleet), indices=_each(Index, index), **vars(dat))


def _stock_and_fleets(s: Stream, dat: Fields, nf: int, nb: int) -> Fields:
    ny, na, fleet = len(dat.years), len(dat.ages), Fields()
    dat.natural_mortality = s.numbers("natural mortality by year and age", ny, na, low=0)
    dat.fecundity_is_maturity = s.whole("the fecundity option", 0, 2) == 1
    dat.spawning_timing = s.number("the fraction of the year before spawning", 0, 1)
    dat.maturity = s.numbers("maturity by year and age", ny, na, low=0)
    nw = s.whole("the number of weight matrices", 1, _MAX_SETS)
    dat.weights = s.numbers("weights by year and age", nw, ny, na, low=0)
    pointers = s.wholes("a weight matrix pointer", 2 * nf + 4, 1, nw)
    fleet.catch_weight, fleet.discard_weight = pointers[0:-4:2], pointers[1:-4:2]
    dat.spawning_weight, dat.january_weight = pointers[-2:]

    fleet.blocks = [s.wholes("a fleet's selectivity block by year", ny, 1, nb) for _ in range(nf)]
    options = s.wholes("each block's selectivity option", nb, 1, 3)
    rows = s.numbers("the blocks' selectivity rows (guess, phase, lambda, CV)", nb, na + 6, 4)
    dat.blocks = list(map(Curve, options, rows))
    fleet.ages = _age_ranges(s, "fleet", nf, na)
    if not all(fleet.ages):
        raise s.error("expected each fleet's end age to be at or above its start age. Correct it.")
    dat.f_ages = s.wholes("the age range for average F", 2, 1, na)
    dat.f_weighting = s.whole("the average F option", 1, 3)
    dat.constants = s.whole("the switch for likelihood constants", 0, 2) == 1
    fleet.release_mortality = s.numbers("release mortality by fleet", nf, low=0, high=1)
    fleet.catch = s.numbers("catch at age and total weight", nf, ny, na + 1)
    fleet.discards = s.numbers("discards at age and total weight", nf, ny, na + 1)
    fleet.released = s.numbers("the proportion released", nf, ny, na, low=0, high=1)
    return fleet


def _indices(s: Stream, dat: Fields, nf: int, ni: int) -> Fields:
    ny, na, index = len(dat.years), len(dat.ages), Fields()
    index.in_biomass = np.equal(s.wholes("each index's units", ni, 0, 2), 1)
    index.ages_in_biomass = np.equal(s.wholes("the units of each index's ages", ni, 0, 2), 1)
    index.weight = s.wholes("each index's weight matrix", ni, 1, len(dat.weights))
    index.month = s.numbers("each index's month", ni, low=-1, high=13).tolist()
    index.fleet = s.wholes("each index's link to a fleet", ni, -99, nf)
    options = s.wholes("each index's selectivity option", ni, 1, 3)
    index.ages = _age_ranges(s, "index", ni, na)
    index.ages_used = [s.switch("each index's ages") for _ in range(ni)]
    index.used = [s.switch("using each index") for _ in range(ni)]
    if any(on and not ages for on, ages in zip(index.used, index.ages, strict=True)):
        raise s.error("expected each used index's end age to be at or above its start age.")
    curves = s.numbers("the indices' selectivity rows (guess, phase, lambda, CV)", ni, na + 6, 4)
    index.curve = list(map(Curve, options, curves))
    start = s.at
    index.rows = rows = s.numbers("index rows (year, value, CV, ages, sample size)", ni, ny, na + 4)
    for i, y in np.argwhere((rows[..., 1] > 0) & (rows[..., 0] != np.array(dat.years))):
        if index.used[i]:
            raise s.error(
                f"expected the row of index {i + 1} for {dat.years[y]}, but found the year "
                f"{rows[i, y, 0]:g}. Correct it, or look above for a missing or extra value.",
                start + (i * ny + y) * (na + 4),
            )
    return index


def _objective(s: Stream, dat: Fields, fleet: Fields, index: Fields) -> None:
    ny, nf, ni = len(dat.years), len(fleet.ages), len(index.ages)
    phases = dict(zip(PHASES, s.wholes("the eight phases", 8, -99, 99), strict=True))
    # ADMB holds a parameter only at a negative phase, but ASAP moves the first numbers from 1 up.
    dat.estimated = {name: phase >= 0 for name, phase in phases.items()}
    dat.estimated["first_numbers"] = phases["first_numbers"] > 0
    dat.recruit_cv = s.numbers("the recruitment CV by year", ny)
    index.index_lambda = s.numbers("the lambda for each index", ni, low=0)
    fleet.catch_lambda = s.numbers("the lambda for each fleet's catch", nf, low=0)
    fleet.discard_lambda = s.numbers("the lambda for each fleet's discards", nf, low=0)
    fleet.catch_cv = s.numbers("the catch CV by year and fleet", ny, nf).T
    fleet.discard_cv = s.numbers("the discard CV by year and fleet", ny, nf).T
    fleet.catch_size = s.numbers("the catch sample size by year and fleet", ny, nf).T
    fleet.discard_size = s.numbers("the discard sample size by year and fleet", ny, nf).T
    fleet.first_f = _penalties(s, "the first F", nf)
    fleet.f_steps = _penalties(s, "F deviations", nf)
    dat.first_numbers = _penalties(s, "the first year's numbers", 1)[0]
    dat.recruit_lambda = s.number("the lambda for recruitment deviations", 0)
    index.first_q = _penalties(s, "catchability", ni)
    index.q_steps = _penalties(s, "its deviations", ni)
    dat.steepness = _penalties(s, "steepness", 1)[0]
    dat.unfished = _penalties(s, "the unexploited stock", 1)[0]


def _guesses_and_run(s: Stream, dat: Fields, fleet: Fields, index: Fields) -> None:
    dat.first_numbers_about_guesses = s.whole("the flag for the first year's numbers", 0, 2) == 2
    dat.numbers_guess = s.numbers("the guesses of the first year's numbers", len(dat.ages))
    fleet.f_guess = s.numbers("the guess of each fleet's first F", len(fleet.ages))
    index.q_guess = s.numbers("the guess of each index's catchability", len(index.ages))
    dat.unfished_is_recruits = s.whole("the stock-recruitment flag", 0, 2) == 1
    dat.unfished_guess = s.number("the unexploited stock")
    dat.steepness_guess = s.number("steepness")
    dat.max_f = s.number("the maximum F")
    dat.ignore_guesses = s.whole("the switch to ignore guesses", 0, 1) == 1

    dat.projects = s.switch("projections")
    s.wholes("each fleet's directed flag", len(fleet.ages))
    ahead = s.whole("the projection's final year", 0, 20_000) - dat.years[-1]
    s.numbers("the projection's rows", max(ahead, 0), 5)
    dat.samples = s.switch("MCMC")
    s.numbers("the MCMC and export settings", 8)
    s.marker(-23456, "the check value")
