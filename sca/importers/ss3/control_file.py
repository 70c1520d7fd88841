"""Reading an SS3 3.30 control file."""

from pathlib import Path

import numpy as np

from sca.importers.ss3.control import Catchability, Control, Pattern, Sex
from sca.importers.ss3.control_lines import read_lines, with_changes
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.parameters import LONG, PHASE, PRIOR_TYPE, SHORT, VALUE, varies
from sca.importers.stream import Stream

# The number of parameters of each selectivity pattern, and how many more for each of `special`.
_SIZE = {0: 0, 1: 2, 2: 6, 3: 6, 4: 0, 5: 2, 6: 2, 7: 8, 8: 8, 9: 6, 11: 2, 15: 0, 21: 0, 22: 4}
_SIZE |= {23: 6, 24: 6, 25: 3, 27: 3, 42: 5, 43: 4}
_AGE = {0: 0, 10: 0, 11: 2, 12: 2, 13: 8, 15: 0, 16: 2, 18: 8, 19: 6, 20: 6, 26: 3, 27: 3, 42: 5}
_PER_SPECIAL = {6: 1, 21: 2, 27: 2, 42: 2, 43: 1}
_RETENTION = {1: 4, 2: 8, 4: 11}
_M_AGES = {0: 0, 2: 1, 6: 2}  # the number of reference ages, by the option for M
_LINK_LINES = {3: 2, 4: 2, 5: 2, 6: 3}  # of a catchability with that link; the others have 1
_PRIORS = 11  # the lambdas' code; from 10 on they are not of one fleet


def _structure(s: Stream, data: DataFile, c: Control) -> None:
    c.uses_weight_file = s.switch("wtatage.ss")
    c.growth_patterns = s.whole("the number of growth patterns", 1, 100)
    c.platoons = s.whole("the number of platoons", 1, 5)
    if c.platoons > 1:
        s.numbers("the platoons' SD ratio and shares", 1 + c.platoons)
    s.numbers("the recruitment distribution's method and scope", 2)
    count = s.whole("the number of settlements", 0, 10_000)
    s.number("the unused settlement option")
    c.settlements = s.numbers("the settlements (pattern, month, area, age)", count, 4)
    if data.areas > 1 and (moves := s.whole("the number of movements", 0)):
        s.numbers("the first age that moves, and the movements", 1 + 6 * moves)
    patterns = s.whole("the number of block patterns", 0)
    for blocks in s.wholes("the blocks in each pattern", patterns, 0):
        ends = s.wholes("the blocks' years", 2 * blocks)
        pairs = zip(ends[::2], ends[1::2], strict=True)  # -1 and -2 run to the end
        c.block_patterns.append([range(a, (data.years[-1] if b < 0 else b) + 1) for a, b in pairs])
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
    count = s.whole("the number of M breakpoints", 1, 200) if kind == 1 else _M_AGES[kind]
    c.mortality_ages = s.numbers("the ages for M", count)
    return count if kind == 1 else 1


def _follow_the_females(male: Sex) -> None:
    """Without offsets, a negative M or a CV that is not positive means the same as a fixed 0."""
    negative = [line for line in male.mortality if line[VALUE] < 0]
    for line in negative + [line for line in male.growth[-2:] if line[VALUE] <= 0]:
        line[VALUE], line[PHASE] = 0, -1


def _biology(s: Stream, data: DataFile, c: Control) -> None:
    n_m = _mortality(s, data, c)
    c.growth_model = s.whole("the growth model", 1, 8)
    c.growth_ages = (s.number("the age for L1", 0), s.number("the age for L2", 0))
    s.numbers("the plus group's growth and a placeholder", 2)
    n_growth = 6 if c.growth_model in (2, 8) else 5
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
    s.numbers("the hermaphroditism settings", 2 if c.changes_sex else 0)
    c.offsets = s.whole("the parameter offset approach", 1, 3)

    each = n_m + n_growth + 2
    males = c.growth_patterns * (each + 4)  # females also have maturity and fecundity
    count = males + (data.n_sexes - 1) * c.growth_patterns * each
    lines, _ = read_lines(s, c, "the biology parameters", count + 1)
    for start in (0, males)[: data.n_sexes]:
        c.sexes.append(Sex(*np.split(lines[start : start + each], [n_m, n_m + n_growth])))
    if c.offsets == 1 and data.n_sexes == 2:
        _follow_the_females(c.sexes[1])
    c.maturity = lines[each : each + 4]
    predators = sum(fleet.kind == 4 for fleet in data.fleets)
    # The last lines are of ageing error, catch multipliers, female fractions and predators.
    per_predator = 1 + data.seasons if data.seasons > 1 else 1
    fraction = len(lines) - predators * per_predator - c.growth_patterns
    if fraction > count:
        c.female_share = float(lines[fraction, VALUE])
    ageing = fraction - sum(fleet.has_multiplier for fleet in data.fleets) - 7
    if (data.ageing_errors[:, 1, 0] < 0).any():
        if ageing <= count:
            raise s.error("expected 7 lines for the data file's ageing error. Add them above.")
        c.ageing = lines[ageing : ageing + 7]
    seasonal = s.numbers("the ten seasonal effects on biology", 10)
    s.rows_of_width("the seasonal parameters", SHORT)
    c.biology_varies = varies(lines) or bool(seasonal.any())


def _recruitment(s: Stream, data: DataFile, c: Control) -> None:
    r = c.recruitment
    r.curve = s.whole("the spawner-recruitment option", 1, 10)
    s.numbers("two more spawner-recruitment settings", 2)
    r.lines, _ = read_lines(s, c, "the spawner-recruitment parameters", 5)
    r.method = s.whole("the recruitment deviation option", 0, 4)
    first, last = s.wholes("the first and last year of recruitment deviations", 2)
    r.main_years, r.main_phase = range(first, last + 1), s.number("the deviations' phase")
    start, end = data.years[0], data.years[-1]
    r.ramp = np.array([start - 1000, start - data.ages[-1], last, end + 1, 1.0])
    if s.switch("advanced recruitment options"):
        r.early_start = s.whole("the first year of early deviations")
        r.early_phase, r.late_phase, r.late_lambda = s.numbers("two phases and a lambda", 3)
        r.ramp = s.numbers("the four years and the peak of the bias adjustment", 5)
        r.cycle = s.whole("the period of the recruitment cycle", 0)
        s.numbers("the deviations' bounds", 2)
        given = s.whole("the number of deviations to read", 0)
        s.numbers("the recruitment cycle's parameters", r.cycle, LONG)
        r.given = s.numbers("recruitment deviations", given, 2)[:, 1]


def _pass_list(s: Stream, what: str, width: int) -> float:
    """Returns the number that ended it."""
    first = 0.0
    while first >= 0:
        first = s.numbers(f"{what}, or -9999 to end them", width)[0]
    return float(first)


def _fishing(s: Stream, c: Control) -> None:
    s.numbers("the ballpark F and its year", 2)
    method = s.whole("the F method", 1, 4)
    s.number("the maximum F")
    if method == 2:
        s.numbers("the starting F and its phase", 2)
        s.numbers("detailed F inputs", max(s.whole("the number of detailed F inputs"), 0), 6)
    detailed = method == 4 and _pass_list(s, "the fleets' F settings", 3) == -9998
    if method > 2:
        s.number("the number of tuning iterations")
    if detailed:
        _pass_list(s, "detailed F inputs", 6)
    c.initial_f = s.rows_of_width("the initial F parameters", SHORT)
    c.all_lines.append(c.initial_f)


def _catchability(s: Stream, data: DataFile, c: Control) -> None:
    rows, counts = {}, {}
    while not s.peek() < 0:  # any negative fleet ends the list, not only -9999
        fleet = s.whole("a catchability's fleet, or -9999 to end them", 1, len(data.fleets))
        link = s.whole("the catchability's link", 0, 6)
        _, extra, _, floats = s.numbers("the catchability's other four settings", 4)
        rows[fleet] = link, bool(extra > 0), bool(floats)
        counts[fleet] = _LINK_LINES.get(link, 1) + (1 if extra > 0 else 0)
    s.at += s.on_line()
    fleets = sorted(rows)
    lines, short = read_lines(s, c, "the catchability parameters", sum(counts.values()))
    ends = np.cumsum([counts[fleet] for fleet in fleets], dtype=int)
    # SS3 looks for changes over time only on each fleet's first line.
    firsts = [lines[end - counts[fleet]] for fleet, end in zip(fleets, ends, strict=True)]
    parameters = with_changes(s, c, firsts, short, data.years)
    for fleet, parameter, end in zip(fleets, parameters, ends, strict=True):
        link, has_extra, is_floating = rows[fleet]
        extra_sd = lines[end - 1] if has_extra else None
        c.catchability[fleet] = Catchability(link, is_floating, parameter, extra_sd)


def _pattern(s: Stream, data: DataFile, by_age: bool) -> tuple[Pattern, list[int]]:
    """With its numbers of selectivity, retention and male parameters."""
    what = f"a fleet's {'age' if by_age else 'size'} pattern, discard, male and special options"
    code, discard, male, special = s.wholes(what, 4, -999, 99_999)
    youngest, number = divmod(code, 100)
    if by_age and number in (14, 17, 41):
        count = abs(special) + 1 if special and number != 14 else len(data.ages)
        count += 2 if number == 41 else 0
    elif by_age and number in (44, 45):
        count = 2 + data.n_sexes * (1 + abs(special))
    elif code >= 0 and number in (known := _AGE if by_age else _SIZE):
        count = known[number] + _PER_SPECIAL.get(number, 0) * abs(special)
    else:
        raise s.error(f"expected {what}, but SS3 3.30 has no such pattern {code}. Correct it.")
    offsets = 4 if male in (1, 2) else 0
    if male > 2:
        offsets = 3 if number == 1 else 5
    pattern = Pattern(number, discard, male, special, youngest if by_age else 0, [], [])
    return pattern, [count, _RETENTION.get(discard, 0), offsets]


def _selectivity(s: Stream, data: DataFile, c: Control) -> None:
    n = len(data.fleets)
    found = [_pattern(s, data, by_age=i >= n) for i in range(2 * n)]
    total = sum(sum(counts) for _, counts in found)
    lines, short = read_lines(s, c, "the selectivity parameters", total)
    if len(lines) > total and not data.has_likelihood_parameters:
        raise s.error(
            f"expected {total} lines of {LONG} values for the selectivity patterns above, but "
            f"found {len(lines)}. Check the patterns, and look for an extra line."
        )
    parameters, at = with_changes(s, c, list(lines[:total]), short, data.years), 0
    for pattern, (own, retention, male) in found:
        pattern.parameters = parameters[at : at + own]
        pattern.retention = parameters[at + own : at + own + retention]
        at += own + retention + male
    c.size_patterns, c.age_patterns = [p for p, _ in found[:n]], [p for p, _ in found[n:]]
    c.dirichlet = lines[total:]


def _yearly_selectivity(s: Stream, data: DataFile, c: Control) -> None:
    if not s.switch("2D AR1 selectivity"):
        return
    while not s.peek() < 0:  # any negative fleet ends the list, not only -9999
        width = 9 if s.on_line() == 9 else 11  # early versions lack the last two
        fleet = s.whole("a fleet with 2D AR1 selectivity, or -9999", 1, len(data.fleets))
        first, last, low, high, sigmas, correlated, kind, phase, *_ = s.wholes(
            "the 2D AR1 settings", width - 1
        )
        count = max(min(sigmas, high) - low, 0) + 1
        lines = s.numbers("the 2D AR1 parameters", count + 2 if correlated == 1 else count, SHORT)
        if phase >= 0:
            years = range(max(first, data.years[0]), min(last, data.years[-1]) + 1)
            patterns = c.size_patterns if kind == 1 else c.age_patterns
            patterns[fleet - 1].yearly = years, float(np.abs(lines[:count, VALUE]).mean())
    s.at += s.on_line()


def _weighting(s: Stream, c: Control) -> None:
    if s.switch("tag parameters"):
        read_lines(s, c, "the tag parameters", 0)
    codes = {0: ("the factor", 0, 99), 1: ("the fleet", -1, 999)}
    for factor, fleet, value in s.rows_to_end("the variance adjustments", 3, codes):
        c.adjustments[int(factor), int(fleet)] = value
    last_phase = s.whole("the last phase for lambdas", 0, 999)
    s.number("the SD offset")
    rows = s.rows_to_end("the lambdas", 5, codes)
    for component, fleet, phase, value, _ in rows:  # each holds from its phase on
        if phase <= max(last_phase, 1):
            c.lambdas[int(component), int(fleet) if component < 10 else 0] = value
    if c.lambdas.get((_PRIORS, 0)) == 0:
        del c.lambdas[_PRIORS, 0]
        for lines in c.all_lines:
            lines[:, PRIOR_TYPE] = 0
    if s.whole("the switch for extra SD reporting", 0, 2):
        while s.left > 1 and not (s.words[s.at] == "999" and s.on_line() == 1):
            s.numbers("the settings for extra SD reporting", s.on_line())
    s.marker(999, "the end marker")


def read_control(path: Path, data: DataFile) -> Control:
    s, control = Stream(path), Control()
    _structure(s, data, control)
    _biology(s, data, control)
    _recruitment(s, data, control)
    _fishing(s, control)
    _catchability(s, data, control)
    _selectivity(s, data, control)
    _yearly_selectivity(s, data, control)
    _weighting(s, control)
    return control
