"""SS3's growth, mortality and maturity at the control file's values."""

from typing import NamedTuple

import numpy as np

from sca.importers.draft import expit
from sca.importers.ss3.control import Control
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.parameters import PHASE, VALUE

PLACEHOLDER_M = 0.2

# Five points and their weights, which average a smooth function over a normal distribution.
_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class Growth(NamedTuple):
    """One sex's."""

    first_age: float
    first_length: float
    smallest: float  # at settlement, from which growth is linear up to `first_age`
    linf: float
    k: float
    cv: np.ndarray  # by age
    a: float
    b: float
    settled: float = 0.0  # the age at settlement

    def curve(self, age: np.ndarray | float) -> np.ndarray:
        remaining = np.exp(-self.k * (age - self.first_age))
        return self.linf - (self.linf - self.first_length) * remaining

    def mean(self, timing: float) -> np.ndarray:
        age = np.arange(len(self.cv)) + timing
        early = np.interp(age, [self.settled, self.first_age], [self.smallest, self.first_length])
        return np.maximum(np.where(age < self.first_age, early, self.curve(age)), 1e-3)

    def lengths(self, timing: float) -> np.ndarray:
        """By age and point, for `average`."""
        return self.mean(timing)[:, None] * np.maximum(1 + self.cv[:, None] * _POINTS, 0.01)

    def weights(self, timing: float) -> np.ndarray:
        return self.a * self.lengths(timing) ** self.b


def average(values: np.ndarray) -> np.ndarray:
    return values @ _WEIGHTS


def _values(control: Control, part: str, chained: list[int]) -> list[np.ndarray]:
    """Each sex's values, with offsets undone. `chained` may be offsets from the one before."""
    lines = [getattr(sex, part) for sex in control.sexes]
    values = [own[:, VALUE].copy() for own in lines]
    for s, own in enumerate(values):
        for i in range(len(own)):
            if control.offsets == 3 and i in chained:
                own[i] = own[i - 1] * np.exp(own[i])
            elif s and control.offsets > 1:
                own[i] = values[0][i] * np.exp(own[i])
            elif s and own[i] == 0 and lines[s][i, PHASE] < 0:
                own[i] = values[0][i]
    return values


def settlement_age(control: Control, data: DataFile) -> float:
    """Of the first settlement, in years from 1 January of the year of spawning."""
    if not len(control.settlements):
        return 0.0
    _, month, _, age = control.settlements[0]
    youngest = 1 if month < data.spawning_month else 0  # that month next comes in the year after
    return float(max(age, youngest) + max(month - 1, 0) / 12)


def growth_by_sex(control: Control, data: DataFile) -> list[Growth]:
    """SS3 counts the ages for growth from settlement."""
    ages, settled = np.array(data.ages), settlement_age(control, data)
    young, old = (age + settled for age in control.growth_ages)
    count, found = len(control.sexes[0].growth), []
    smallest = data.population_bins[0] if len(data.population_bins) else 0.0
    for sex, values in zip(control.sexes, _values(control, "growth", [count - 1]), strict=True):
        first, second, k = values[:3]
        linf = first + (second - first) / -np.expm1(-k * (old - young))
        linf = second if control.growth_ages[1] == 999 else linf
        weight = sex.weight if sex.weight[0, VALUE] else control.sexes[0].weight
        a, b = weight[:, VALUE]
        own = Growth(young, first, smallest, linf, k, np.zeros(len(ages)), a, b, settled)
        mean = own.mean(0)
        if control.cv_pattern in (0, 2):
            spread = np.interp(mean, [first, second], values[-2:])
        else:
            spread = np.interp(ages, [young, min(old, ages[-1])], values[-2:])
        cv = (spread / mean if control.cv_pattern in (2, 3) else spread) + control.added_sd / mean
        found.append(own._replace(cv=np.clip(cv, 0.01, 0.9)))
    return found


def placeholder_growth(data: DataFile) -> list[Growth]:
    """A fish that fills the length bins, for a data file that comes alone."""
    bins = data.lengths.bins if len(data.lengths.bins) > 1 else data.population_bins
    linf = 0.8 * bins[-1] if len(bins) > 1 else 50.0
    cv = np.full(len(data.ages), 0.1)
    return [Growth(0, linf / 10, 0, linf, 3 / len(data.ages), cv, 1e-5, 3.0)] * data.n_sexes


def natural_mortality(control: Control, data: DataFile, growth: list[Growth]) -> np.ndarray:
    """By sex and age."""
    kind, ages, at = control.mortality_type, np.array(data.ages), control.mortality_ages
    if kind in (3, 4):
        return control.mortality_at_age
    chained = list(range(1, len(at))) if kind == 1 else []
    rows = []
    for values, own in zip(_values(control, "mortality", chained), growth, strict=True):
        if kind == 1:
            rows.append(np.interp(ages, at, values))
        elif kind in (2, 6):
            shape = 1 / own.mean(0.5)
            reference = np.interp(np.linspace(at[0], at[-1]), ages, shape).mean()
            rows.append(values[0] * shape / reference)
        else:
            rows.append(np.full(len(ages), values[0] if kind == 0 else PLACEHOLDER_M))
    return np.array(rows)


def maturity_at_age(control: Control, data: DataFile, female: Growth, timing: float) -> np.ndarray:
    """The mature share of each age's weight."""
    ages, (middle, slope) = np.array(data.ages), control.maturity[:2, VALUE]
    option = control.maturity_option
    if option == 2:
        mature = expit(slope * (middle - ages))
    elif option in (3, 4):
        mature = control.maturity_values
    else:
        lengths, weights = female.lengths(timing), female.weights(timing)
        by_length = expit(slope * (middle - lengths))
        edges = data.population_bins
        if option == 6 and len(edges) > 1:
            by_length = np.interp(lengths, edges + np.gradient(edges) / 2, control.maturity_values)
        mature = np.minimum(average(by_length * weights) / average(weights), 1)
    return mature * (ages >= first_spawning_age(control))


def first_spawning_age(control: Control) -> float:
    """SS3 sums SSB before it adds the year's recruits. Option 4 has no first mature age."""
    return 1 if control.maturity_option == 4 else max(control.first_mature_age, 1)
