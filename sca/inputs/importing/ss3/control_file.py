"""An SS3 3.30 control file. Parameter lines are told apart by their width: 14 values, or 7."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sca.inputs.importing.ss3.data_file import DataFile
from sca.inputs.importing.stream import Stream, as_number

LONG, SHORT = 14, 7
VALUE, PRIOR, PRIOR_SD, PRIOR_TYPE, PHASE = 2, 3, 4, 5, 6

# The number of parameters of each selectivity pattern, and how many more for each of `special`.
_SIZE = {0: 0, 1: 2, 2: 6, 5: 2, 6: 2, 8: 8, 9: 6, 11: 2, 15: 0, 21: 0, 22: 4, 23: 6, 24: 6}
_SIZE |= {25: 3, 27: 3, 42: 5, 43: 4}
_AGE = {0: 0, 10: 0, 11: 2, 12: 2, 13: 8, 15: 0, 16: 2, 18: 8, 19: 6, 20: 6, 26: 3, 27: 3, 42: 5}
_PER_SPECIAL = {6: 1, 21: 2, 27: 2, 42: 2, 43: 1}
_RETENTION = {1: 4, 2: 8, 4: 11}


class Pattern(NamedTuple):
    number: int
    discard: int
    male: int
    special: int
    youngest: int  # no younger fish is selected
    lines: np.ndarray | None  # its own parameters; None if they could not be told from others'


class Sex(NamedTuple):
    """The parameter lines of the first growth pattern."""

    mortality: np.ndarray
    growth: np.ndarray  # two lengths, k, any others, two CVs
    weight: np.ndarray


def varies(lines: np.ndarray) -> bool:
    """Whether any line has an environmental link, deviations or blocks."""
    return bool(lines[:, [7, 8, 12]].any())


@dataclass
class Control:
    uses_weight_file: bool = False
    growth_patterns: int = 1
    platoons: int = 1
    settlements: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    mortality_type: int = 0
    mortality_ages: np.ndarray = field(default_factory=lambda: np.empty(0))
    mortality_at_age: np.ndarray = field(default_factory=lambda: np.empty(0))  # sex, age
    growth_model: int = 1
    growth_ages: tuple[float, float] = (0, 999)
    added_sd: float = 0.0
    cv_pattern: int = 0
    maturity_option: int = 1
    maturity_values: np.ndarray = field(default_factory=lambda: np.empty(0))
    first_mature_age: float = 0
    fecundity_option: int = 1
    changes_sex: bool = False
    offsets: int = 1
    sexes: list[Sex] = field(default_factory=list)
    maturity: np.ndarray = field(default_factory=lambda: np.empty(0))  # and then fecundity
    female_share: float = 0.5
    biology_varies: bool = False
    recruit_curve: int = 3
    recruit_lines: np.ndarray = field(default_factory=lambda: np.empty(0))
    deviation_years: tuple[int, int] | None = None
    q_links: dict[int, int] = field(default_factory=dict)
    q_held: dict[int, float] = field(default_factory=dict)  # the log, where it is fixed
    q_varies: set[int] = field(default_factory=set)
    extra_sd: dict[int, np.ndarray] = field(default_factory=dict)
    size_patterns: list[Pattern] = field(default_factory=list)
    age_patterns: list[Pattern] = field(default_factory=list)
    dirichlet: np.ndarray = field(default_factory=lambda: np.empty(0))  # the log of each
    smooth_deviations: bool = False
    adjustments: dict[tuple[int, int], float] = field(default_factory=dict)  # by factor, fleet
    lambdas: dict[tuple[int, int], float] = field(default_factory=dict)  # in the last phase


def _lines(s: Stream, what: str, count: int = 0) -> np.ndarray:
    """At least `count` long parameter lines, passing the short ones that vary them in time."""
    lines = s.rows_of_width(what, LONG)
    if len(lines) < count:
        raise s.error(
            f"expected {count} or more lines of {LONG} values for {what}, but found {len(lines)}. "
            "Look here for a missing line or value.",
            s.at,
        )
    s.rows_of_width(f"changes over time in {what}", SHORT)
    return lines


def _structure(s: Stream, data: DataFile, c: Control) -> None:
    c.uses_weight_file = s.whole("the switch for wtatage.ss", 0, 1) == 1
    c.growth_patterns = s.whole("the number of growth patterns", 1, 100)
    c.platoons = s.whole("the number of platoons", 1, 5)
    if c.platoons > 1:
        s.numbers("the platoons' SD ratio and shares", 1 + c.platoons)
    s.numbers("the recruitment distribution's method and scope", 2)
    count = s.whole("the number of settlements", 1, 10_000)
    s.number("the unused settlement option")
    c.settlements = s.numbers("the settlements (pattern, month, area, age)", count, 4)
    if data.areas > 1 and (moves := s.whole("the number of movements", 0)):
        s.numbers("the first age that moves, and the movements", 1 + 6 * moves)
    patterns = s.whole("the number of block patterns", 0)
    s.numbers("the blocks' years", 2 * sum(s.wholes("the blocks in each pattern", patterns, 0)))
    s.numbers("the controls for time-varying parameters", 6)


def _mortality(s: Stream, data: DataFile, c: Control) -> int:
    """Returns the number of M parameters for each sex."""
    c.mortality_type = kind = s.whole("the natural mortality option", 0, 6)
    if kind in (3, 4):
        shape = (data.n_sexes, c.growth_patterns, len(data.ages))
        c.mortality_at_age = s.numbers("M at age", *shape, low=0)[:, 0]
        return 0
    if kind == 5:
        return 6 if s.whole("the option for M linked to maturity", 1, 3) == 3 else 4
    count = s.whole("the number of M breakpoints", 1, 200) if kind == 1 else {2: 1, 6: 2}.get(kind)
    c.mortality_ages = s.numbers("the ages for M", count or 0)
    return len(c.mortality_ages) if kind == 1 else 1


def _biology(s: Stream, data: DataFile, c: Control) -> None:
    n_m = _mortality(s, data, c)
    c.growth_model = s.whole("the growth model", 1, 8)
    c.growth_ages = (s.number("the age for L1", 0), s.number("the age for L2", 0))
    s.numbers("the plus group's growth and a placeholder", 2)
    n_growth = 5 + (c.growth_model in (2, 8))
    if c.growth_model in (3, 4, 5):
        n_growth += len(s.numbers("the ages for K", s.whole("the number of ages for K", 0, 200)))
    c.added_sd, c.cv_pattern = s.number("the SD added to length"), s.whole("the CV pattern", 0, 4)
    c.maturity_option = s.whole("the maturity option", 1, 6)
    if c.maturity_option in (3, 4, 6):
        count = len(data.population_bins if c.maturity_option == 6 else data.ages)
        c.maturity_values = s.numbers("maturity", c.growth_patterns, count, low=0)[0]
    c.first_mature_age = s.number("the first mature age")
    c.fecundity_option = s.whole("the fecundity option", 1, 5)
    c.changes_sex = s.whole("the hermaphroditism option", -1, 1) != 0
    s.numbers("the hermaphroditism settings", 2 * c.changes_sex)
    c.offsets = s.whole("the parameter offset approach", 1, 3)

    each = n_m + n_growth + 2
    males = c.growth_patterns * (each + 4)  # females also have maturity and fecundity
    count = males + (data.n_sexes - 1) * c.growth_patterns * each
    lines = _lines(s, "the biology parameters", count + 1)
    for start in (0, males)[: data.n_sexes]:
        c.sexes.append(Sex(*np.split(lines[start : start + each], [n_m, n_m + n_growth])))
    c.maturity = lines[each : each + 4]
    predators = sum(fleet.kind == 4 for fleet in data.fleets)
    if not predators and len(lines) > count + c.growth_patterns:
        c.female_share = float(lines[-c.growth_patterns, VALUE])
    seasonal = s.numbers("the ten seasonal effects on biology", 10)
    s.rows_of_width("the seasonal parameters", SHORT)
    c.biology_varies = varies(lines) or bool(seasonal.any())


def _recruitment(s: Stream, c: Control) -> None:
    c.recruit_curve = s.whole("the spawner-recruitment option", 1, 10)
    s.numbers("two more spawner-recruitment settings", 2)
    c.recruit_lines = _lines(s, "the spawner-recruitment parameters", 5)
    deviates = s.whole("the recruitment deviation option", 0, 4)
    first, last = s.wholes("the first and last year of recruitment deviations", 2)
    c.deviation_years = (first, last) if deviates else None
    s.number("the deviations' phase")
    if s.whole("the switch for advanced recruitment options", 0, 1):
        s.numbers("the advanced recruitment options", 12)
        given = s.whole("the number of deviations to read", 0)
        s.rows_of_width("the recruitment cycle's parameters", LONG)
        s.numbers("recruitment deviations", given, 2)


def _fishing(s: Stream) -> None:
    s.numbers("the ballpark F and its year", 2)
    method = s.whole("the F method", 1, 4)
    s.number("the maximum F")
    if method == 2:
        s.numbers("the starting F and its phase", 2)
        s.numbers("detailed F inputs", s.whole("the number of detailed F inputs", 0), 6)
    if method == 4:
        s.rows_to_end("the fleets' F settings", 3)
    if method > 2:
        s.number("the number of tuning iterations")
    # Details of F have six values, as catchability's settings do, but a year second.
    if method == 4 and s.on_line() == 6 and abs(as_number(s.words[s.at + 1]) or 0) > 6:
        s.rows_to_end("detailed F inputs", 6)
    s.rows_of_width("the initial F parameters", SHORT)


def _catchability(s: Stream, data: DataFile, c: Control) -> None:
    codes = {0: ("the fleet", 1, len(data.fleets)), 1: ("the link", 0, 6)}
    rows = s.rows_to_end("the catchability settings", 6, codes)
    rows = rows[np.argsort(rows[:, 0])]
    counts = [{3: 2, 4: 2, 5: 2, 6: 3}.get(int(row[1]), 1) + int(row[3] > 0) for row in rows]
    lines = _lines(s, "the catchability parameters", sum(counts))
    for row, end, count in zip(rows, np.cumsum(counts), counts, strict=True):
        fleet, own = int(row[0]), lines[end - count : end]
        c.q_links[fleet] = int(row[1])
        if row[3] > 0:
            c.extra_sd[fleet] = own[-1]
        if varies(own):
            c.q_varies.add(fleet)
        elif row[1] == 1 and not row[5] and own[0, PHASE] < 0:
            c.q_held[fleet] = own[0, VALUE]


def _count(number: int, special: int, by_age: bool, n_ages: int) -> int | None:
    if by_age and number in (14, 17, 41):
        return (abs(special) + 1 if special and number != 14 else n_ages) + 2 * (number == 41)
    base = (_AGE if by_age else _SIZE).get(number)
    return None if base is None else base + _PER_SPECIAL.get(number, 0) * abs(special)


def _selectivity(s: Stream, data: DataFile, c: Control) -> None:
    n = len(data.fleets)
    what = "each fleet's selectivity pattern, discard, male and special options"
    rows = [s.wholes(what, 4, -999, 99_999) for _ in range(2 * n)]
    lines, at, known = _lines(s, "the selectivity parameters"), 0, True
    patterns = []
    for i, (code, discard, male, special) in enumerate(rows):
        youngest, number = divmod(code, 100) if i >= n else (0, code)
        count = _count(number, special, i >= n, len(data.ages))
        known &= count is not None
        patterns.append(
            Pattern(number, discard, male, special, youngest, lines[at : at + (count or 0)])
        )
        offsets = 4 if male in (1, 2) else (3 if number == 1 else 5) if male in (3, 4) else 0
        at += (count or 0) + _RETENTION.get(discard, 0) + offsets
    samples = (data.lengths, data.aged)
    wanted = max((o[5] for own in samples for o in own.options.values() if o[4]), default=0)
    if known and at > len(lines):
        raise s.error(
            f"expected {at} lines of {LONG} values for the selectivity patterns above, but found "
            f"{len(lines)}. Look here for a missing line or value.",
            s.at,
        )
    # Lines are trusted only if every one of them is accounted for.
    if known and (at + wanted == len(lines) or "generalised size compositions" in data.others):
        c.dirichlet = lines[at:, VALUE]
    else:
        patterns = [pattern._replace(lines=None) for pattern in patterns]
    c.size_patterns, c.age_patterns = patterns[:n], patterns[n:]


def _weighting(s: Stream, data: DataFile, c: Control) -> None:
    c.smooth_deviations = s.whole("the switch for 2D AR1 selectivity", 0, 1) == 1
    if c.smooth_deviations:
        while not s.next_is_end():
            s.numbers("the 2D AR1 settings, or -9999 to end them", max(s.on_line(), 1))
        s.at += s.on_line()
    if s.whole("the switch for tag parameters", 0, 1):
        _lines(s, "the tag parameters")
    codes = {0: ("the factor", 0, 99), 1: ("the fleet", -1, 999)}
    for factor, fleet, value in s.rows_to_end("the variance adjustments", 3, codes):
        c.adjustments[int(factor), int(fleet)] = value
    last_phase = s.whole("the last phase for lambdas", 0, 999)
    s.number("the SD offset")
    rows = s.rows_to_end("the lambdas", 5, codes)
    for component, fleet, phase, value, _ in rows[np.argsort(rows[:, 2], kind="stable")]:
        if phase <= max(last_phase, 1):
            c.lambdas[int(component), int(fleet)] = value
    if s.whole("the switch for extra SD reporting", 0, 2):
        while s.left > 1 and not (s.words[s.at] == "999" and s.on_line() == 1):
            s.numbers("the settings for extra SD reporting", s.on_line())
    s.marker(999, "the end marker")


def read_control(path: Path, data: DataFile) -> Control:
    s, control = Stream(path), Control()
    _structure(s, data, control)
    _biology(s, data, control)
    _recruitment(s, control)
    _fishing(s)
    _catchability(s, data, control)
    _selectivity(s, data, control)
    _weighting(s, data, control)
    return control
