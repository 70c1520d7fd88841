"""Residuals that are standard normal under the right model, and what counts as a bad set."""

import numpy as np
import pandas as pd
from scipy import special

from sca.forms.likelihoods import LogisticNormal
from sca.pages.text import listed
from sca.posterior.rows import by_likelihood
from sca.report.names import source_name

ALARM = 3.0  # standard errors: a report makes dozens of tests, and few should cry wolf
FEWEST = 5
HALF_WIDTH = 1.959964  # of the standard normal's 95% interval
MOST_THETA = 1e4  # as good as multinomial, and beyond it the log-gamma functions lose their digits
MOST_TERMS = 2000  # of a beta-binomial's sum


def one_step_ahead(
    counts: np.ndarray,
    shares: np.ndarray,
    rng: np.random.Generator,
    theta: np.ndarray | None = None,
) -> np.ndarray:
    """Each bin's residual given the bins before it: sample, bin.

    A sample is Dirichlet-multinomial where its `theta` is positive, and otherwise multinomial. The
    residual is NaN where no fish are left to place, and in the last bin that can hold any.
    """
    fish, counts = counts.sum(1), np.round(counts).astype(int)
    left = counts[:, ::-1].cumsum(1)[:, ::-1]
    room = shares[:, ::-1].cumsum(1)[:, ::-1]
    free = (left > 0) & (room > shares)
    chance = np.where(free, shares / np.where(free, room, 1), 0.5)
    below = np.where(counts > 0, special.bdtr(np.maximum(counts - 1, 0), left, chance), 0.0)
    through = special.bdtr(counts, left, chance)
    theta = np.zeros(len(fish)) if theta is None else theta
    for i in np.flatnonzero(theta > 0):
        own, total = free[i], min(theta[i], MOST_THETA) * fish[i]
        a = np.maximum(total * shares[i], 1e-300)[own]
        b = total * np.append(room[i, 1:], 0)[own]
        for cdf, count in ((below, counts[i] - 1), (through, counts[i])):
            cdf[i, own] = beta_binomial_cdf(count[own], left[i, own], a, b)
    pit = below + rng.random(counts.shape) * (through - below)
    return np.where(free, special.ndtri(np.clip(pit, 1e-15, 1 - 1e-15)), np.nan)


def beta_binomial_cdf(k: np.ndarray, n: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Summed from the nearer end, for many values at once; SciPy's takes one at a time.

    Thousands of fish from both ends, it is the beta distribution of the same mean and variance.
    """
    flipped = k + 1 > n - k
    terms = np.where(flipped, n - k, k + 1)
    far = terms > MOST_TERMS
    terms = np.where(far, 0, terms)
    cell = np.repeat(np.arange(len(k)), terms)
    j = np.arange(len(cell)) - np.repeat(terms.cumsum() - terms, terms)
    m, near, other = n[cell], np.where(flipped, b, a)[cell], np.where(flipped, a, b)[cell]
    log = special.betaln(j + near, m - j + other) - special.betaln(near, other)
    log -= np.log1p(m) + special.betaln(j + 1, m - j + 1)
    tail = np.bincount(cell, np.exp(log), len(k))
    scale = (n - 1) / (n + a + b)
    smooth = special.betainc(a * scale, b * scale, np.clip((k + 0.5) / n, 0, 1))
    return np.where(far, smooth, np.where(flipped, 1 - tail, tail))


def equivalent_theta(effective: np.ndarray, fish: np.ndarray) -> np.ndarray:
    """That of the Dirichlet-multinomial of the same effective size; 0 for a multinomial."""
    same = np.isclose(effective, fish, rtol=1e-12)
    return np.where(same, 0.0, (effective - 1) / np.where(same, 1, fish - effective))


def is_logistic_normal(rows: pd.DataFrame) -> np.ndarray:
    return by_likelihood(rows, lambda own: np.array(isinstance(own, LogisticNormal))).astype(bool)


def of_log_ratios(counts: np.ndarray, shares: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """A logistic-normal's residuals: NaN in an empty bin, and in the last that has fish."""
    errors, scored = LogisticNormal.log_ratios(np, counts, shares)
    sd = np.where(scale > 0, scale, np.nan) / np.sqrt(counts.sum(1))
    return np.where(scored, errors / sd[:, None], np.nan)


def whole_fish(counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Round each sample's counts at random, keeping each one's mean. Whole counts stay as they are.

    Rounding to the nearest would take every rare age out of a sample of one or two fish.
    """
    running = np.round(counts.cumsum(1), 6) + rng.random((len(counts), 1))
    return np.diff(np.floor(running), prepend=0)


def in_whole_fish(
    counts: np.ndarray, at_random: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The samples that are marked are rounded at random, and the others are left as they are."""
    return (
        np.where(at_random[:, None], whole_fish(counts, rng), counts) if at_random.any() else counts
    )


def error_bars(
    observed: np.ndarray, sd: np.ndarray, of_log: np.ndarray | bool = False
) -> dict[str, np.ndarray]:
    """The 95% interval of each observation, given its SD or that of its log."""
    half = HALF_WIDTH * sd
    factor = np.exp(np.where(of_log, half, 0))
    return {
        "observed_lower": np.where(of_log, observed / factor, observed - half),
        "observed_upper": np.where(of_log, observed * factor, observed + half),
    }


def bars_of(rows: pd.DataFrame, sd: np.ndarray) -> dict[str, np.ndarray]:
    """The same for measurements, each under its own likelihood."""
    wider = by_likelihood(rows, lambda likelihood: likelihood.reach / HALF_WIDTH)
    return error_bars(rows["observed"].to_numpy(), wider * sd, of_log(rows))


def of_log(rows: pd.DataFrame) -> np.ndarray:
    """Whether each row's SD is that of its log."""
    return by_likelihood(rows, lambda likelihood: likelihood.of_log).astype(bool)


def faults(residuals: np.ndarray, in_time: bool = False, by: str = "stated error") -> list[str]:
    """What is wrong with a set of residuals. Too small a spread is no fault: fitting shrinks it."""
    z = residuals[np.isfinite(residuals)]
    if len(z) < FEWEST:
        return []
    found, size = [], float(np.sqrt(np.mean(z**2)))
    if size > 1.2 and special.chdtrc(len(z), (z**2).sum()) < special.ndtr(-ALARM):
        found.append(f"residuals are {size:.1f} times as large as the {by} allows")
    if abs(z.mean()) > max(0.2, ALARM * max(size, 1) / np.sqrt(len(z))):
        found.append(f"residuals average {z.mean():+.2f}, not 0")
    # Residuals far below their stated error can follow a pattern and still not matter.
    if in_time and size > 0.5 and z.std() > 0:
        error = z - z.mean()
        correlation = (error[1:] * error[:-1]).sum() / (error**2).sum()
        if correlation > ALARM / np.sqrt(len(z)):
            found.append(f"residuals come in runs (lag-1 correlation {correlation:.2f})")
    return found


def series_flags(table: pd.DataFrame) -> list[str]:
    """For a table with a `residual` by fleet, sex and year."""
    flags = []
    for (fleet, sex), own in table.groupby(["fleet", "sex"], sort=False):
        found = faults(own.sort_values("year")["residual"].to_numpy(), in_time=True)
        if found:
            flags.append(f"{source_name(fleet, sex)}: {listed(found)}.")
    return flags
