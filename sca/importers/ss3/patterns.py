"""The values of SS3's selectivity patterns, for those that must become fixed curves."""

import numpy as np

from sca.importers.draft import expit
from sca.importers.ss3.control import Pattern
from sca.importers.ss3.data_file import DataFile

ROUGH = (6, 27, 42, 43)  # taken as straight in the log between their points
_UNUSED = -999


def midpoints(edges: np.ndarray) -> np.ndarray:
    if len(edges) < 2:
        return edges
    return edges + np.append(np.diff(edges), edges[-1] - edges[-2]) / 2


def _double_normal(x: np.ndarray, p: np.ndarray, start: int, final: float) -> np.ndarray:
    """`start` is where the first value applies. An end below -1000 counts bins from the first."""
    first, last = -1001 - np.trunc(p[4:]) + (x[0] == 0)  # ages count from 0, and bins from 1
    end = int(np.clip(last, 0, len(x) - 1)) if p[5] < -1000 else len(x) - 1
    step = x[len(x) // 2] - x[len(x) // 2 - 1]
    top = p[0] + step + (0.99 * x[end] - p[0] - step) * expit(p[1])

    def limb(peak: float, i: int, at: float, height: float) -> np.ndarray:
        curve, there = (np.exp(-((size - peak) ** 2) / np.exp(p[i])) for size in (x, at))
        if p[i + 2] <= _UNUSED or there == 1:
            return curve
        return height + (1 - height) * (curve - there) / (1 - there)

    past_peak, past_top = (expit(20 * (x - at) / (1 + np.abs(x - at))) for at in (p[0], top))
    rising, falling = limb(p[0], 2, x[start], expit(p[4])), limb(top, 3, x[end], final)
    values = rising * (1 - past_peak) + past_peak * (1 - past_top + falling * past_top)
    values[end:] = values[end]
    if p[4] < -1000:
        values[np.arange(len(x)) < first] = 0
    else:
        values[:start] = values[start] * (x[:start] / x[start]) ** 2
    return np.maximum(values, 0)


def _either(number: int, x: np.ndarray, p: np.ndarray) -> np.ndarray | None:
    """The patterns that are alike over lengths and ages."""
    if number in (1, 12):
        return expit(np.log(19) * (x - p[0]) / p[1])
    if number in (9, 19):
        values = expit(p[1] * (x - p[0])) * expit(-p[3] * (x - p[0] * p[5] - p[2]))
        first = 1 if number == 9 else 0  # bins count from 1, and ages from 0
        values *= np.arange(len(x)) + first >= np.floor(p[4])
        return values / values.max()
    if number in (25, 26):
        ahead = x[0] + p[1] * (x[-1] - x[0]) - x
        return np.exp(p[2] * p[0] * ahead) / (1 - p[2] * (1 - np.exp(p[0] * ahead)))
    if number in (27, 42):
        code, _, _, *points = p[2:] if number == 42 else p
        if code % 10 or not points:  # SS3 places the knots itself
            return None
        knots, logs = np.reshape(points, (2, -1))
        return np.exp(np.interp(x, knots, logs) - logs.max()) * ((x >= knots[0]) | (code < 10))
    return None


def _sound(values: np.ndarray | None) -> np.ndarray | None:
    return values if values is not None and np.isfinite(values).all() and values.any() else None


def at_length(data: DataFile, pattern: Pattern, p: np.ndarray) -> np.ndarray | None:
    """In each population bin. None for a pattern that is not worked out here."""
    number, x = pattern.number, midpoints(data.population_bins)
    if number == 0 or len(x) < 2:
        return np.ones(len(x)) if number == 0 else None
    if number in (2, 23, 24):
        first = data.lengths.bins[0] if len(data.lengths.bins) else 0
        start = min(int(np.searchsorted(data.population_bins, first)), len(x) - 1)
        return _sound(_double_normal(x, p, start, p[5] if number == 23 else expit(p[5])))
    if number == 11:
        bins = np.arange(1, len(x) + 1)
        return _sound(np.where((bins >= np.floor(p[0])) & (bins <= p[1]), 1.0, 0.0))
    if number == 22:
        top = p[0] + (0.99 * data.population_bins[-1] - p[0]) * expit(p[1])
        below, above = np.minimum(x - p[0], 0), np.maximum(x - top, 0)
        return _sound(np.exp(-(below**2) / np.exp(p[2]) - above**2 / np.exp(p[3])))
    if number == 21 and len(p):
        sizes, values = np.pad(p.reshape(2, -1), [(0, 0), (1, 0)])
        return _sound(np.interp(data.population_bins, sizes, values))
    own = p[2:] if number == 43 else p
    if number in (6, 43) and len(own) > 2:
        logs = np.interp(x, [x[0], *np.linspace(own[0], own[1], len(own) - 2)], [-10, *own[2:]])
        return _sound(np.exp(logs - logs.max()))
    return _sound(_either(number, x, p))


def _repeated(p: np.ndarray) -> np.ndarray:
    """A value of -999 or less repeats the one before."""
    return p[np.maximum.accumulate(np.where(p > _UNUSED, np.arange(len(p)), 0))]


def _steps(pattern: Pattern, ages: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Steps in the log from age to age. Leading values of -1000 are ages that are not caught."""
    own = p[2:] if pattern.number == 41 else p
    at = np.minimum(ages, len(own) - 1)
    logs = np.cumsum(_repeated(np.append(0, own[1:])))[at]
    caught = (np.cumsum(own != -1000) > 0)[at] & ((ages < len(own)) | (pattern.special >= 0))
    scaled = logs[(ages >= p[0]) & (ages <= p[1])] if pattern.number == 41 else []
    return caught * np.exp(logs - (np.mean(scaled) if len(scaled) else logs.max()))


def at_age(data: DataFile, pattern: Pattern, p: np.ndarray) -> np.ndarray | None:
    number, ages = pattern.number, np.array(data.ages, float)
    if number in (0, 10):
        return np.where((number == 10) & (ages == 0), 0.0, 1.0)
    if number == 11:
        return _sound(np.where((ages >= np.floor(p[0])) & (ages <= p[1]), 1.0, 0.0))
    if number in (17, 41):
        return _sound(_steps(pattern, ages.astype(int), p))
    values: np.ndarray | None
    if number == 14:
        values = expit(_repeated(p) + 9 - p.max())
    elif number == 16:
        values = np.exp(-(np.minimum(ages - expit(p[0]) * ages[-1], 0) ** 2) / np.exp(p[1]))
    elif number == 20:
        values = _double_normal(ages, p, 0, expit(p[5]))
    else:
        values = _either(number, ages, p)
    return None if values is None else _sound(values * (ages >= pattern.youngest))
