"""Stock-recruit curves fitted to each draw's own estimates, by least squares on the logs."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from sca.advice.rows import over_rows
from sca.advice.years import paired_years
from sca.dynamics.design import Design
from sca.dynamics.projection import Past, past
from sca.forms.recruitment import Curve
from sca.inputs.settings import Settings, Span

# Where a Beverton-Holt curve may bend: logits of a share, with both ends exact.
_GRID = np.concatenate([[0.0], 1 / (1 + np.exp(-np.linspace(-12, 12, 49))), [1.0]])


def fitted_past(design: Design, values: np.ndarray, start: int = 0) -> Past:
    """Each draw's SSB, recruits and own curve, and its stock in the fit's year number `start`."""
    year = (np.asarray(start),)
    return over_rows(past, design, values, shared=year, keep=lambda own: own._replace(by_age=None))


def each_series(past: Past) -> list[Past]:
    """The past of each area that has recruits of its own, or else that of the whole stock."""
    if (own := past.areas) is None:
        return [past]
    by_area = past._replace(
        recruitment=own.recruitment, ssb=own.ssb, earlier_ssb=own.earlier_ssb, areas=None
    )
    names = "recruitment", "ssb", "earlier_ssb", "curve", "last_deviation", "deviations"
    parts = {name: getattr(by_area, name) for name in names}
    return [
        by_area._replace(**jax.tree.map(lambda x, i=i: x[..., i], parts))
        for i in range(own.ssb.shape[-1])
    ]


def side_by_side(past: Past, parts: list[Any]) -> Any:
    """What was found for `each_series`, with a last axis of area if there are several."""
    return parts[0] if past.areas is None else jax.tree.map(lambda *x: np.stack(x, -1), *parts)


def pairs(settings: Settings, span: Span | None, past: Past) -> tuple[np.ndarray, np.ndarray]:
    """The parents' SSB and the recruits that it gave: draw, year."""
    chosen = np.array(paired_years(settings, span)) - settings.stock.years.first
    return past.ssb[:, chosen - settings.recruitment_lag], past.recruitment[:, chosen]


def year_weights(rng: np.random.Generator, shape: tuple[int, ...], at_mode: int) -> np.ndarray:
    """A Bayesian bootstrap, since a few scattered years leave a curve uncertain within any draw.

    The first `at_mode` rows weigh all years alike.
    """
    weights = rng.dirichlet(np.ones(shape[1]), shape[0])
    weights[:at_mode] = 1 / shape[1]
    return weights


def _least(loss: Callable[[np.ndarray], np.ndarray], count: int) -> np.ndarray:
    """For each draw, the share from 0 to 1 with the least loss: a grid, then golden sections."""
    losses = np.stack([loss(np.full((count, 1), share)) for share in _GRID], axis=1)
    best = np.argmin(losses, axis=1)[:, None]
    low, high = _GRID[np.maximum(best - 1, 0)], _GRID[np.minimum(best + 1, len(_GRID) - 1)]
    for _ in range(40):
        left, right = low + 0.382 * (high - low), high - 0.382 * (high - low)
        falls = (loss(left) > loss(right))[:, None]
        low, high = np.where(falls, left, low), np.where(falls, high, right)
    return np.where((best == 0) | (best == len(_GRID) - 1), _GRID[best], (low + high) / 2)


def fit_curve(
    method: str,
    ssb: np.ndarray,
    recruits: np.ndarray,
    weights: np.ndarray,
    alpha: np.ndarray | None = None,
) -> tuple[Curve, np.ndarray]:
    """Each draw's curve of median recruitment, and the SD of the logs about it.

    `alpha` holds a Beverton-Holt curve's slope at the origin. Where the years show no density
    dependence, beta and gamma are both 0.
    """

    def mean(values: np.ndarray) -> np.ndarray:
        return (weights * values).sum(1, keepdims=True)

    def variance(values: np.ndarray) -> np.ndarray:
        return mean((values - mean(values)) ** 2)

    cost, zero = np.log(ssb / recruits), np.zeros((len(ssb), 1))  # log SSB for each recruit
    relative = ssb / mean(ssb)
    if method == "ricker":
        gamma = np.maximum(mean((ssb - mean(ssb)) * cost) / variance(ssb), 0.0)
        curve = Curve(np.exp(mean(cost - gamma * ssb)), zero, gamma)
    elif alpha is None:
        bend = _least(lambda b: variance(cost - np.log(1 - b + b * relative))[:, 0], len(ssb))
        size = np.exp(mean(cost - np.log(1 - bend + bend * relative)))
        curve = Curve(size * (1 - bend), size * bend / mean(ssb), zero)
    else:
        held = alpha[:, None]

        def beta(share: np.ndarray) -> np.ndarray:
            return np.exp(-mean(np.log(recruits))) * share / (1 - share)

        with np.errstate(divide="ignore"):
            share = _least(
                lambda s: mean((cost - np.log(held + beta(s) * ssb)) ** 2)[:, 0], len(ssb)
            )
        curve = Curve(held, beta(share), zero)
    curve = Curve(curve.alpha[:, 0], curve.beta[:, 0], curve.gamma[:, 0])
    spare = ssb.shape[1] - (2 if alpha is None else 1)
    return curve, np.sqrt((residuals_about(curve, ssb, recruits) ** 2).sum(1) / spare)


def residuals_about(curve: Curve, ssb: np.ndarray, recruits: np.ndarray) -> np.ndarray:
    """By draw and year, the log of the recruits over those of a curve from `fit_curve`."""
    alpha, beta, gamma = (np.asarray(x)[:, None] for x in curve[:3])
    return gamma * ssb + np.log(alpha + beta * ssb) - np.log(ssb / recruits)


def unbounded(curve: Curve) -> np.ndarray:
    """By draw, whether recruitment is in proportion to SSB, however large, in any area."""
    found = (np.asarray(curve.beta) == 0) & (np.asarray(curve.gamma) == 0)
    return np.asarray(found.any(axis=tuple(range(1, found.ndim))))
