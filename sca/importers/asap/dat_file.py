"""The whole of an ASAP3 .dat file, read by counting numbers as ASAP3 does."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sca import limits
from sca.errors import InputError
from sca.importers.stream import Stream, files_in

BY_AGE, LOGISTIC, DOUBLE_LOGISTIC = 1, 2, 3
PHASES = ("f", "f_steps", "recruits", "first_numbers", "q", "q_steps", "unfished", "steepness")
_MAX_SETS = 1000  # of weight matrices, selectivity blocks or available indices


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
    titled = len(head) > 2 and head[0].upper().startswith("ASAP VERSION") and head[1]
    return head[1][:200] if titled else s.path.stem


def read(path: Path) -> DatFile:
    s = Stream(_only_dat_file(path) if path.is_dir() else path)
    ny = s.whole("the number of years", 1, limits.MAX_YEARS)
    first_year = s.whole("the first year", 0, 9999)
    na = s.whole("the number of ages", 2, limits.MAX_AGES)
    nf = s.whole("the number of fleets", 1, limits.MAX_FLEETS)
    nb = s.whole("the number of selectivity blocks", 1, _MAX_SETS)
    ni = s.whole("the number of available indices", 0, _MAX_SETS)
    years = range(first_year, first_year + ny)

    mortality = s.numbers("natural mortality by year and age", ny, na, low=0)
    fecundity = s.whole("the fecundity option", 0, 2)
    timing = s.number("the fraction of the year before spawning", 0, 1)
    maturity = s.numbers("maturity by year and age", ny, na, low=0)
    nw = s.whole("the number of weight matrices", 1, _MAX_SETS)
    weights = s.numbers("weights by year and age", nw, ny, na, low=0)
    pointers = s.wholes("a weight matrix pointer", 2 * nf + 4, 1, nw)

    assigned = [s.wholes("a fleet's selectivity block by year", ny, 1, nb) for _ in range(nf)]
    options = s.wholes("each block's selectivity option", nb, 1, 3)
    blocks = s.numbers("the blocks' selectivity rows (guess, phase, lambda, CV)", nb, na + 6, 4)
    fleet_ages = _age_ranges(s, "fleet", nf, na)
    if not all(fleet_ages):
        raise s.error("expected each fleet's end age to be at or above its start age. Correct it.")
    f_ages = s.wholes("the age range for average F", 2, 1, na)
    f_weighting = s.whole("the average F option", 1, 3)
    constants = s.whole("the switch for likelihood constants", 0, 2)
    release = s.numbers("release mortality by fleet", nf, low=0, high=1)
    catch = s.numbers("catch at age and total weight", nf, ny, na + 1)
    discards = s.numbers("discards at age and total weight", nf, ny, na + 1)
    released = s.numbers("the proportion released", nf, ny, na, low=0, high=1)

    units = s.wholes("each index's units", ni, 0, 2)
    age_units = s.wholes("the units of each index's ages", ni, 0, 2)
    index_weights = s.wholes("each index's weight matrix", ni, 1, nw)
    months = s.numbers("each index's month", ni, low=-1, high=13)
    links = s.wholes("each index's link to a fleet", ni, -99, nf)
    index_options = s.wholes("each index's selectivity option", ni, 1, 3)
    index_ages = _age_ranges(s, "index", ni, na)
    ages_used = s.wholes("the switch for each index's ages", ni, 0, 1)
    used = s.wholes("the switch for using each index", ni, 0, 1)
    if any(on and not ages for on, ages in zip(used, index_ages, strict=True)):
        raise s.error("expected each used index's end age to be at or above its start age.")
    curves = s.numbers("the indices' selectivity rows (guess, phase, lambda, CV)", ni, na + 6, 4)
    start = s.at
    rows = s.numbers("index rows (year, value, CV, ages, sample size)", ni, ny, na + 4)
    for i, y in np.argwhere((rows[..., 1] > 0) & (rows[..., 0] != np.array(years))):
        if used[i]:
            raise s.error(
                f"expected the row of index {i + 1} for {years[y]}, but found the year "
                f"{rows[i, y, 0]:g}. Correct it, or look above for a missing or extra value.",
                start + (i * ny + y) * (na + 4),
            )

    phases = dict(zip(PHASES, s.wholes("the eight phases", 8, -99, 99), strict=True))
    # ADMB holds a parameter only at a negative phase, but ASAP moves the first numbers from 1 up.
    estimated = {name: phase >= 0 for name, phase in phases.items()}
    estimated["first_numbers"] = phases["first_numbers"] > 0
    recruit_cv = s.numbers("the recruitment CV by year", ny)
    index_lambda = s.numbers("the lambda for each index", ni, low=0)
    catch_lambda = s.numbers("the lambda for each fleet's catch", nf, low=0)
    discard_lambda = s.numbers("the lambda for each fleet's discards", nf, low=0)
    catch_cv, discard_cv, catch_size, discard_size = (
        s.numbers(f"the {what} by year and fleet", ny, nf).T
        for what in ("catch CV", "discard CV", "catch sample size", "discard sample size")
    )
    first_f, f_steps = _penalties(s, "the first F", nf), _penalties(s, "F deviations", nf)
    first_numbers = _penalties(s, "the first year's numbers", 1)[0]
    recruit_lambda = s.number("the lambda for recruitment deviations", 0)
    first_q, q_steps = _penalties(s, "catchability", ni), _penalties(s, "its deviations", ni)
    (steepness_penalty,) = _penalties(s, "steepness", 1)
    (unfished_penalty,) = _penalties(s, "the unexploited stock", 1)

    numbers_flag = s.whole("the flag for the first year's numbers", 0, 2)
    numbers = s.numbers("the guesses of the first year's numbers", na)
    f_guess = s.numbers("the guess of each fleet's first F", nf)
    q_guess = s.numbers("the guess of each index's catchability", ni)
    unfished_flag = s.whole("the stock-recruitment flag", 0, 2)
    unfished, steepness = s.number("the unexploited stock"), s.number("steepness")
    max_f, ignore = s.number("the maximum F"), s.whole("the switch to ignore guesses", 0, 1)

    projects = s.whole("the switch for projections", 0, 1)
    s.wholes("each fleet's directed flag", nf)
    ahead = s.whole("the projection's final year", 0, 20_000) - years[-1]
    s.numbers("the projection's rows", max(ahead, 0), 5)
    samples = s.whole("the switch for MCMC", 0, 1)
    s.numbers("the MCMC and export settings", 8)
    s.marker(-23456, "the check value")
    names = _names(s, nf + ni)

    fleets = [
        Fleet(
            name=names[f],
            blocks=assigned[f],
            ages=fleet_ages[f],
            catch_weight=pointers[2 * f],
            discard_weight=pointers[2 * f + 1],
            release_mortality=release[f],
            catch=catch[f],
            discards=discards[f],
            released=released[f],
            catch_lambda=catch_lambda[f],
            discard_lambda=discard_lambda[f],
            catch_cv=catch_cv[f],
            discard_cv=discard_cv[f],
            catch_size=catch_size[f],
            discard_size=discard_size[f],
            first_f=first_f[f],
            f_steps=f_steps[f],
            f_guess=f_guess[f],
        )
        for f in range(nf)
    ]
    indices = [
        Index(
            name=names[nf + i],
            used=used[i] == 1,
            in_biomass=units[i] == 1,
            ages_in_biomass=age_units[i] == 1,
            weight=index_weights[i],
            month=float(months[i]),
            fleet=links[i],
            curve=Curve(index_options[i], curves[i]),
            ages=index_ages[i],
            ages_used=ages_used[i] == 1,
            rows=rows[i],
            index_lambda=index_lambda[i],
            first_q=first_q[i],
            q_steps=q_steps[i],
            q_guess=q_guess[i],
        )
        for i in range(ni)
    ]
    return DatFile(
        title=_title(s),
        years=years,
        ages=range(1, na + 1),
        natural_mortality=mortality,
        maturity=maturity,
        fecundity_is_maturity=fecundity == 1,
        spawning_timing=timing,
        weights=weights,
        spawning_weight=pointers[-2],
        january_weight=pointers[-1],
        blocks=list(map(Curve, options, blocks)),
        fleets=fleets,
        indices=indices,
        f_ages=f_ages,
        f_weighting=f_weighting,
        constants=constants == 1,
        estimated=estimated,
        recruit_cv=recruit_cv,
        recruit_lambda=recruit_lambda,
        first_numbers=first_numbers,
        first_numbers_about_guesses=numbers_flag == 2,
        numbers_guess=numbers,
        unfished_is_recruits=unfished_flag == 1,
        unfished_guess=unfished,
        unfished=unfished_penalty,
        steepness_guess=steepness,
        steepness=steepness_penalty,
        max_f=max_f,
        ignore_guesses=ignore == 1,
        projects=projects == 1,
        samples=samples == 1,
    )
