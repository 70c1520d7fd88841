"""Reading an SS3 3.30 control file, from recruitment to its end."""

from pathlib import Path

import numpy as np

from sca.importers.ss3.control import (
    F_BY_FLEET,
    F_PARAMETERS,
    HYBRID,
    Catchability,
    Control,
    DeviationVector,
    Pattern,
    Surface,
)
from sca.importers.ss3.control_biology import read_biology, read_structure
from sca.importers.ss3.control_lines import label, long_lines, read_changes, short_line, short_lines
from sca.importers.ss3.control_tags import TAG_LAMBDAS, read_tags
from sca.importers.ss3.data_file import SURVEY, DataFile
from sca.importers.ss3.parameters import LONG
from sca.importers.ss3.reader import Reader

# The number of parameters of each selectivity pattern, and how many more for each of `special`.
_SIZE = {0: 0, 1: 2, 2: 6, 3: 6, 4: 0, 5: 2, 6: 2, 7: 8, 8: 8, 9: 6, 11: 2, 15: 0, 21: 0, 22: 4}
_SIZE |= {23: 6, 24: 6, 25: 3, 27: 3, 42: 5, 43: 4}
_AGE = {0: 0, 10: 0, 11: 2, 12: 2, 13: 8, 15: 0, 16: 2, 18: 8, 19: 6, 20: 6, 26: 3, 27: 3, 42: 5}
_PER_SPECIAL = {6: 1, 21: 2, 27: 2, 42: 2, 43: 1}
_RETENTION, _MORTALITY = {1: 4, 2: 4, 4: 7}, {2: 4, 4: 4}  # lines, by the discard option
_LINK_LINES = {3: 1, 4: 1, 5: 1, 6: 2}  # after that of a catchability with such a link
_THREE_PARAMETER_CURVES = (5, 7, 8, 9, 10)
_GENERALISED_SIZES, _RECRUITMENT = 6, 10  # lambdas' codes; from 10 on they are not of one fleet


def _recruitment(s: Reader, data: DataFile, c: Control) -> None:
    r = c.recruitment
    r.curve = s.whole("the spawner-recruitment option", 1, 10)
    r.equilibrium_on_curve = s.number("the switch for steepness in the first equilibrium") != 0
    s.inert("the unused spawner-recruitment setting")
    count = 6 if r.curve in _THREE_PARAMETER_CURVES else 5
    columns = long_lines(s, "the spawner-recruitment parameters", count)
    r.parameters = list(columns)
    label(r.parameters, ["log R0", "the curve's second parameter", "the curve's third parameter"])
    label(r.parameters[-3:], ["sigmaR", "the recruitment regime", "recruitment's autocorrelation"])
    varying = {p: columns[p] for p in (*r.parameters[:-3], r.parameters[-2])}
    c.sections["SRparm"] = [*columns, *read_changes(s, c, varying, data.years)]


def _recruitment_deviations(s: Reader, data: DataFile, c: Control, last_fitted: int) -> None:
    r, oldest = c.recruitment, data.years[0] - data.ages[-1]
    r.method = s.whole("the recruitment deviation option", 0, 4)
    first, last = s.wholes("the first and last year of recruitment deviations", 2, -9999, 9999)
    phase, early, early_phase, late_phase = s.number("the deviations' phase"), 0, -1.0, 0.0
    r.ramp = np.array([data.years[0] - 1000, oldest, last, data.years[-1] + 1, 1.0])
    if s.switch("advanced recruitment options"):
        early = s.whole("the first year of early deviations")
        early_phase, late_phase, r.late_lambda = s.numbers("two phases and a lambda", 3).tolist()
        r.ramp = s.numbers("the four years and the peak of the bias adjustment", 5)
        cycle = s.whole("the period of the recruitment cycle", 0)
        r.bounds = (s.number("the deviations' lower bound"), s.number("their upper bound"))
        given = s.whole("the number of deviations to read", 0)
        if cycle:
            s.detail("the recruitment cycle's parameters", cycle, LONG)
            s.note("the cycle in recruitment", "The deviations must make up for it.")
        rows = s.numbers("recruitment deviations", given, 2).tolist()
        r.given = {int(year): value for year, value in rows}
    if not r.method:
        return
    first, last = max(first, oldest), min(last, last_fitted)
    r.main = DeviationVector(range(first, last + 1), phase, phase >= 0)
    late = range(max(last + 1, oldest), data.years[-1] + 1)
    r.late = DeviationVector(late, late_phase, late_phase >= 0)
    if early:
        start = max(early if early > 0 else first + early, oldest)
        years = range(start, min(first, data.years[-1] + 1))
        r.early = DeviationVector(years, early_phase, early_phase >= 0)


def _fishing(s: Reader, data: DataFile, c: Control) -> None:
    own = c.fishing
    ballpark, year = s.numbers("the ballpark F and its year", 2)
    if year >= data.years[0]:
        effect = "Nothing draws that year's F towards it. SS3 drops it too if its lambda is 0."
        s.note(f"the ballpark F of {ballpark:g} in {year:g}", effect)
    own.method, own.max_f = s.whole("the F method", 1, 4), s.number("the maximum F")
    fishing = [f for f, fleet in enumerate(data.fleets, 1) if fleet.kind < SURVEY]
    own.details, end = np.empty((0, 6)), 0.0
    if own.method == F_PARAMETERS:
        start, phase = s.numbers("the starting F and its phase", 2).tolist()
        own.as_parameters = dict.fromkeys(fishing, (start, phase))
        if (count := s.whole("the number of detailed F inputs")) > 0:
            own.details = s.numbers("detailed F inputs", count, 6)
    if own.method == F_BY_FLEET:
        rows, end = s.rows_to_negative("the fleets' F settings", 3)
        own.as_parameters = {int(f): (start, at) for f, start, at in rows.tolist() if f in fishing}
    if own.method >= HYBRID:
        own.rounds = s.whole("the number of tuning iterations", 0, 1000)
    if end == -9998:
        own.details, _ = s.rows_to_negative("detailed F inputs", 6)
    own.initial_f = c.sections["init_F"] = short_lines(s, "an initial F")


def _catchability(s: Reader, data: DataFile, c: Control) -> None:
    rows = {}
    while not s.peek() < 0:  # any negative fleet ends the list, not only -9999
        fleet = s.whole("a catchability's fleet, or -9999 to end them", 1, len(data.fleets))
        link = s.whole("the catchability's link", 0, 6)
        rows[fleet] = link, *s.wholes("the catchability's other four settings", 4)
    s.at += s.on_line()
    counts = {f: 1 + _LINK_LINES.get(row[0], 0) + (row[2] > 0) for f, row in sorted(rows.items())}
    columns = long_lines(s, "the catchability parameters", sum(counts.values()))
    lines = iter(columns)
    for f, count in counts.items():
        (link, other, extra, adjusted, floats), name = rows[f], data.fleets[f - 1].name
        q, *more = (next(lines) for _ in range(count))
        label([q, *more], [f"{name}'s catchability"] + [f"{name}'s power or offset"] * 2)
        extra_sd = more.pop() if extra > 0 else None
        if extra_sd:
            extra_sd.label = f"{name}'s extra SD"
        c.catchability[f] = Catchability(link, other, adjusted > 0, floats > 0, q, more, extra_sd)
    # SS3 looks for changes over time only on each fleet's first line.
    varying = {q.parameter: columns[q.parameter] for q in c.catchability.values()}
    c.sections["Q_parm"] = [*columns, *read_changes(s, c, varying, data.years)]


def _pattern(s: Reader, data: DataFile, by_age: bool) -> tuple[Pattern, list[int]]:
    """With its numbers of selectivity, retention, mortality and male parameters."""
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
        offsets = 3 if number in (1, 12) else 5
    pattern = Pattern(by_age, number, discard, male, special, youngest if by_age else 0)
    return pattern, [count, _RETENTION.get(discard, 0), _MORTALITY.get(discard, 0), offsets]


def _selectivity(s: Reader, data: DataFile, c: Control) -> None:
    n = len(data.fleets)
    found = [_pattern(s, data, by_age=i >= n) for i in range(2 * n)]
    total = sum(sum(counts) for _, counts in found)
    columns = long_lines(s, "the selectivity parameters", total)
    if len(columns) > total and not data.has_likelihood_parameters:
        raise s.error(
            f"expected {total} lines of {LONG} values for the selectivity patterns above, but "
            f"found {len(columns)}. Check the patterns, and look for an extra line."
        )
    lines = iter(columns)
    for i, (pattern, counts) in enumerate(found):
        parts = (pattern.parameters, pattern.retention, pattern.mortality, pattern.offsets)
        words = ("selectivity", "retention", "discard mortality", "offset between sexes")
        for part, count, what in zip(parts, counts, words, strict=True):
            part += [next(lines) for _ in range(count)]
            whose = f"{data.fleets[i % n].name}'s {what} by {'age' if i >= n else 'length'}"
            label(part, [f"parameter {k + 1} of {whose}" for k in range(count)])
    c.size_patterns, c.age_patterns = [p for p, _ in found[:n]], [p for p, _ in found[n:]]
    c.dirichlet = list(lines)
    label(c.dirichlet, [f"likelihood parameter {k + 1}" for k in range(len(c.dirichlet))])
    c.sections["selparm"] = [*columns, *read_changes(s, c, columns, data.years)]


def _surfaces(s: Reader, data: DataFile, c: Control) -> None:
    if not s.switch("2D AR1 selectivity"):
        return
    while not s.peek() < 0:  # any negative fleet ends the list, not only -9999
        width = 9 if s.on_line() == 9 else 11  # early versions lack the last two
        fleet = s.whole("a fleet with 2D AR1 selectivity, or -9999", 1, len(data.fleets))
        settings = s.wholes("the 2D AR1 settings", width - 1, -9999, 9999) + [0] * (11 - width)
        first, last, low, high, sigmas, correlated, kind, phase, before, after = settings
        whose = f"{data.fleets[fleet - 1].name}'s 2D AR1 deviations"
        sds = [
            short_line(s, f"an SD of {whose}") for _ in range(max(min(sigmas, high) - low, 0) + 1)
        ]
        rhos = [short_line(s, f"a correlation of {whose}") for _ in range(2 * (correlated == 1))]
        years, bins = range(first, last + 1), range(low, high + 1)
        c.surfaces.append(Surface(years, bins, phase, before, after, sds, rhos))
        (c.size_patterns if kind == 1 else c.age_patterns)[fleet - 1].surface = c.surfaces[-1]
        c.sections["selparm"] += sds + rhos
    s.at += s.on_line()


def _weighting(s: Reader, c: Control) -> None:
    codes = {0: ("the factor", 0, 99), 1: ("the fleet", -1, 99_999)}
    for factor, fleet, value in s.rows_to_end("the variance adjustments", 3, codes).tolist():
        c.adjustments[int(factor), int(fleet)] = value
    last_phase = max(s.whole("the last phase for lambdas", 0, 999), 1)
    c.sd_offset = s.number("the SD offset") != 0
    for component, fleet, phase, value, method in s.rows_to_end("the lambdas", 5, codes).tolist():
        if phase <= last_phase:  # each holds from its phase on
            fleet = fleet if component < _RECRUITMENT or component in TAG_LAMBDAS else 0
            method = method if component == _GENERALISED_SIZES else 0
            c.lambdas[int(component), int(fleet), int(method)] = value
    if s.whole("the switch for extra SD reporting", 0, 2):
        while s.left > 1 and not (s.words[s.at] == "999" and s.on_line() == 1):
            s.inert("the settings for extra SD reporting", s.on_line())
    s.marker(999, "the end marker")


def read_control(path: Path, data: DataFile, last_fitted: int) -> Control:
    """`last_fitted` is the retrospective year."""
    s, control = Reader(path), Control()
    read_structure(s, data, control)
    read_biology(s, data, control)
    _recruitment(s, data, control)
    _recruitment_deviations(s, data, control, last_fitted)
    _fishing(s, data, control)
    _catchability(s, data, control)
    _selectivity(s, data, control)
    _surfaces(s, data, control)
    read_tags(s, data, control)
    _weighting(s, control)
    control.asides = s.asides
    return control
