"""Reading the first part of an SS3 3.30 control file: the stock's structure and biology."""

import numpy as np

from sca.importers.ss3.control import (
    BY_SETTLEMENT,
    Control,
    GrowthPattern,
    Movement,
    Settlement,
    Sex,
)
from sca.importers.ss3.control_lines import label, long_lines, read_changes, short_lines
from sca.importers.ss3.data_file import PREDATOR, DataFile
from sca.importers.ss3.parameters import Parameter
from sca.importers.ss3.reader import Reader

_M_AGES = {0: 0, 2: 1, 6: 2}  # the number of reference ages, by the option for M
_USUAL_PLATOONS = {3: [0.15, 0.7, 0.15], 5: [0.031, 0.237, 0.464, 0.237, 0.031]}


def _platoons(s: Reader, c: Control) -> None:
    if (count := s.whole("the number of platoons", 1, 5)) == 1:
        return
    if count not in _USUAL_PLATOONS:
        raise s.error(f"expected 1, 3 or 5 platoons, but found {count}. Correct it.")
    c.platoon_ratio = s.number("the platoons' SD ratio")
    shares = s.numbers("the platoons' shares", count)
    shares = np.array(_USUAL_PLATOONS[count]) if shares[0] < 0 else shares
    if not (shares > 0).all():
        raise s.error("expected a share above 0 for each platoon, or -1 first. Correct them.")
    c.platoon_shares = shares / shares.sum()


def _settlements(s: Reader, data: DataFile, c: Control) -> None:
    c.distribution_method = s.whole("the recruitment distribution's method", 1, 4)
    s.inert("the recruitment distribution's scope")
    count = s.whole("the number of settlements", 0, 10_000)
    s.inert("the unused settlement option")
    for _ in range(count):
        pattern = s.whole("a settlement's growth pattern", 1, len(c.patterns))
        month, area = s.number("its month", 0, 1000), s.whole("its area", 1, data.areas)
        c.settlements.append(Settlement(pattern, month, area, s.whole("its age", 0, 1000)))
    c.settlements = c.settlements or [Settlement(1, 1.0, 1, 0)]
    if c.distribution_method > BY_SETTLEMENT and len(set(c.settlements)) > 1:
        raise s.error(f"expected one settlement under method 4, but found {count}. Use method 3.")


def _movements(s: Reader, data: DataFile, c: Control) -> None:
    if data.areas == 1 or not (count := s.whole("the number of movements", 0, 100_000)):
        return
    c.first_moving_age = s.number("the first age that moves")
    for _ in range(count):
        season = s.whole("a movement's season", 1, data.seasons)
        pattern = s.whole("its growth pattern", 1, len(c.patterns))
        source, destination = s.wholes("its source and destination", 2, 1, data.areas)
        young, old = s.numbers("its two ages", 2, low=0, high=1000).tolist()
        c.movements.append(Movement(season, pattern, source, destination, (young, old), []))


def read_structure(s: Reader, data: DataFile, c: Control) -> None:
    c.uses_weight_file = s.switch("wtatage.ss")
    c.patterns = [GrowthPattern() for _ in range(s.whole("the number of growth patterns", 1, 100))]
    _platoons(s, c)
    _settlements(s, data, c)
    _movements(s, data, c)
    patterns = s.whole("the number of block patterns", 0)
    for blocks in s.wholes("the blocks in each pattern", patterns, 0):
        ends = s.wholes("the blocks' years", 2 * blocks, -9999, 9999)
        # -1 stands for the first year or the last, and -2 for the end of the forecast.
        starts = [data.years[0] if year < data.years[0] - 1 else year for year in ends[::2]]
        lasts = [data.years[-1] if year < 0 else year for year in ends[1::2]]
        c.block_patterns.append([range(a, b + 1) for a, b in zip(starts, lasts, strict=True)])
    effect = "Its blocks and deviations act on the parameter itself, and not on its logit."
    s.aside("the method that keeps changing parameters within bounds", (1, 3), effect)
    s.inert("the switches that generate lines for changes over time", 5)  # the lines show it


def _mortality(s: Reader, data: DataFile, c: Control) -> int:
    """Returns the number of M parameters for each sex."""
    c.mortality_type = kind = s.whole("the natural mortality option", 0, 6)
    if kind in (3, 4):
        given = s.numbers("M at age", data.n_sexes, len(c.patterns), len(data.ages), low=0)
        for i, pattern in enumerate(c.patterns):
            pattern.mortality_at_age = given[:, i]
        return 0
    if kind == 5:
        return 6 if s.whole("the option for M linked to maturity", 1, 3) == 3 else 4
    count = s.whole("the number of M breakpoints", 1, 200) if kind == 1 else _M_AGES[kind]
    c.mortality_ages = s.numbers("the ages for M", count)
    return count if kind == 1 else 1


def _growth(s: Reader, c: Control) -> list[str]:
    """Returns the labels of each sex's parameters."""
    c.growth_model = model = s.whole("the growth model", 1, 8)
    c.growth_ages = (s.number("the age for L1", 0), s.number("the age for L2", 0))
    c.plus_group = s.number("the plus group's growth")
    s.inert("the placeholder for growth")
    others = {2: ["the Richards shape"], 8: ["the rate of cessation"]}.get(model, [])
    if model in (3, 4, 5):
        ages = s.numbers("the ages for K", s.whole("the number of ages for K", 0, 200))
        others = [f"the multiplier on K at age {age:g}" for age in ages]
    c.added_sd, c.cv_pattern = s.number("the SD added to length"), s.whole("the CV pattern", 0, 4)
    return ["L1", "L2", "K", *others, "the young fish's spread", "the old fish's spread"]


def _spawning(s: Reader, data: DataFile, c: Control) -> bool:
    """Returns whether fish change sex."""
    c.maturity_option = s.whole("the maturity option", 1, 6)
    if c.maturity_option in (3, 4, 6):
        count = len(data.population_bins if c.maturity_option == 6 else data.ages)
        for pattern in c.patterns:
            pattern.maturity_values = s.numbers("maturity", count, low=0)
    c.first_mature_age = int(s.number("the first mature age"))
    c.fecundity_option = s.whole("the fecundity option", 1, 5)
    effect = "No fish changes sex, and only females count in SSB."
    changes_sex = s.aside("the hermaphroditism option", (0,), effect, -1, 1) != 0
    s.detail("the hermaphroditism settings", 2 if changes_sex else 0)
    return changes_sex


def _take_last(rest: list[Parameter], count: int, words: str) -> list[Parameter]:
    taken = rest[len(rest) - count :] if count <= len(rest) else []
    del rest[len(rest) - len(taken) :]
    label(taken, [words] * count)
    return taken


def _after_the_sexes(s: Reader, data: DataFile, c: Control, rest: list[Parameter]) -> None:
    """From the end backwards, since versions differ in their lines for the shares of recruits."""
    predators = sum(fleet.kind == PREDATOR for fleet in data.fleets)
    _take_last(rest, predators * (1 + data.seasons if data.seasons > 1 else 1), "a predator's M")
    if len(rest) > len(c.patterns):
        shares = _take_last(rest, len(c.patterns), "the female fraction")
        for pattern, share in zip(c.patterns, shares, strict=True):
            pattern.female_share = share
    multiplied = [f for f, fleet in enumerate(data.fleets, 1) if fleet.has_multiplier]
    multipliers = _take_last(rest, len(multiplied), "a catch multiplier")
    c.catch_multipliers = dict(zip(multiplied, multipliers, strict=False))
    if (data.ageing_errors[:, 1, 0] < 0).any():
        if len(rest) <= 7:
            raise s.error("expected 7 lines for the data file's ageing error. Add them above.")
        c.ageing = _take_last(rest, 7, "a parameter of ageing error")
    if c.platoon_ratio < 0:
        if len(rest) < 2:
            raise s.error("expected a line for the platoons' SD ratio. Add it above.")
        (c.platoon_parameter,) = _take_last(rest, 1, "the platoons' SD ratio")
    if c.movements and len(rest) <= 2 * len(c.movements):
        raise s.error(f"expected {2 * len(c.movements)} lines for movement. Add them above.")
    for own in reversed(c.movements):
        words = f"a parameter of movement from area {own.source} to {own.destination}"
        own.parameters.extend(_take_last(rest, 2, words))
    c.cohort_growth = next(iter(_take_last(rest, 1, "cohort growth")), None)
    c.distribution = _take_last(rest, len(rest), "a share of recruits")
    if len(set(c.settlements)) > 1:
        _check_distribution(s, data, c)


def _check_distribution(s: Reader, data: DataFile, c: Control) -> None:
    sizes = len(c.patterns), data.areas, len(c.timings)
    counts = [sum(sizes), sum(sizes) + int(np.prod(sizes))]  # without interactions, and with them
    if c.distribution_method == BY_SETTLEMENT:
        counts = [len(c.settlements)]
    if len(c.distribution) not in counts:
        raise s.error(
            f"expected {counts[0]} lines for the distribution of recruits among the biology "
            f"parameters above, but found {len(c.distribution)}. Look for a missing or extra line."
        )


def read_biology(s: Reader, data: DataFile, c: Control) -> None:
    n_m, growth = _mortality(s, data, c), _growth(s, c)
    changes_sex = _spawning(s, data, c)
    c.offsets = s.whole("the parameter offset approach", 1, 3)

    of_males = ["M"] * n_m + growth + ["weight's a", "weight's b"]
    of_females = [*of_males, "maturity's midpoint", "maturity's slope", "eggs' a", "eggs' b"]
    labels: list[str] = []
    starts = []
    for sex, own in (("females", of_females), ("males", of_males))[: data.n_sexes]:
        for number, pattern in enumerate(c.patterns, 1):
            starts.append((len(labels), pattern))
            whose = f" of {sex}" * (data.n_sexes - 1) + f" in pattern {number}" * (number > 1)
            labels += [words + whose for words in own]
    labels += ["a parameter of sex change"] * (3 * changes_sex)
    columns = long_lines(s, "the biology parameters", len(labels) + 1)
    lines = list(columns)
    label(lines, labels)
    for start, pattern in starts:
        if not pattern.sexes:  # the females come first
            spawning = lines[start + len(of_males) : start + len(of_females)]
            pattern.maturity, pattern.fecundity = spawning[:2], spawning[2:]
        of_sex = lines[start : start + len(of_males)]
        pattern.sexes.append(Sex(of_sex[:n_m], of_sex[n_m:-2], of_sex[-2:]))
    _after_the_sexes(s, data, c, lines[len(labels) :])
    changes = read_changes(s, c, columns, data.years)
    if s.numbers("the ten seasonal effects on biology", 10).any():
        s.note("the seasonal effects on biology", "Biology is the same all year.")
    c.sections["MGparm"] = [*lines, *changes, *short_lines(s, "a seasonal effect on biology")]
