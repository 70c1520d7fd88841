"""R-hat and effective sample sizes, as Vehtari et al. (2021) define them and ArviZ gives them.

ArviZ takes one quantity at a time, and seconds to load. Here every array has the axes quantity,
chain and draw.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

TAILS = (0.05, 0.95)


def mixing_of(draws: np.ndarray) -> np.ndarray:
    """By quantity: rank-normalised R-hat, bulk ESS and tail ESS. R-hat needs two chains."""
    halves = _split(draws)
    scores = _normal_scores(halves)
    rhat = np.full(len(draws), np.nan)
    if draws.shape[1] > 1:
        folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
        rhat = np.fmax(_rhat(scores), _rhat(_normal_scores(folded)))
    limits = np.quantile(draws, TAILS, axis=(1, 2), keepdims=True)
    tail = np.minimum(*(_ess(1.0 * (halves <= limit)) for limit in limits))
    return np.column_stack([rhat, _ess(scores), tail])


def _split(draws: np.ndarray) -> np.ndarray:
    """Each chain's halves count as two chains, so that a drift shows."""
    half = draws.shape[2] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Each draw's rank among all, as a normal deviate. Equal draws share their mean rank."""
    pooled = draws.reshape(len(draws), -1)
    count, order = pooled.shape[1], pooled.argsort(1)
    ordered, place = np.take_along_axis(pooled, order, 1), np.arange(count)
    rises = np.diff(ordered, prepend=-np.inf, append=np.inf) > 0
    first = np.maximum.accumulate(place * rises[:, :-1], axis=1)
    last = np.minimum.accumulate(np.where(rises[:, 1:], place, count)[:, ::-1], axis=1)[:, ::-1]
    ranks = 1 + np.arange(2 * count - 1) / 2
    scores = np.empty_like(pooled)
    np.put_along_axis(scores, order, ndtri((ranks - 3 / 8) / (count + 1 / 4))[first + last], 1)
    return scores.reshape(draws.shape)


def _rhat(draws: np.ndarray) -> np.ndarray:
    within, between = draws.var(2, ddof=1).mean(1), draws.mean(2).var(1, ddof=1)
    return np.sqrt(1 - 1 / draws.shape[2] + between / within)


def _ess(draws: np.ndarray) -> np.ndarray:
    _, chains, length = draws.shape
    means, padded = draws.mean(2), fft.next_fast_len(2 * length, real=True)
    waves = fft.rfft(draws - means[..., None], padded)
    covariance = fft.irfft((waves.real**2 + waves.imag**2).mean(1), padded)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    spread = covariance[:, :1] + means.var(1, ddof=1, keepdims=True)
    correlation = 1 - (within - covariance) / spread
    correlation[:, 0] = 1

    # Geyer's rule: add the lags in pairs while the pairs are positive, and let none of them rise.
    count, each = max((length - 1) // 2, 1), np.arange(len(draws))
    even = correlation[:, 0 : 2 * count : 2]
    pairs = even + correlation[:, 1 : 2 * count : 2]
    end = ((pairs <= 0) | (np.arange(count) == count - 1)).argmax(1)
    summed = (np.minimum.accumulate(pairs, axis=1) * (np.arange(count) < end[:, None])).sum(1)
    last = np.where(pairs[each, end] >= 0, even[each, end], np.maximum(even[each, end], 0))
    total = chains * length
    found = total / np.maximum(2 * summed - 1 + last, 1 / np.log10(total))
    return np.where(np.ptp(draws, axis=(1, 2)) > 0, found, total)
