"""The search for the fixed effects, in as few evaluations of the marginal objective as will do.

A quasi-Newton search with third derivatives by differences serves most models. Where an SD runs to
zero or a direction is barely determined, differences are too rough, and a slow search takes over.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from sca.inference.marginal.laplace import Marginal, Settled
from sca.inference.mode.delta_method import AT_BOUND
from sca.inference.mode.search import (
    MAX_GRADIENT,
    MIN_CURVATURE,
    Mode,
    find_mode,
    hessian,
    whitening,
)
from sca.posterior.density import Gradient

MAX_STEPS = 80
LONGEST_STEP = 1.0  # of a fixed effect, in the unit-free coordinates
NEAR = 1.0  # a promised gain below which the curvature is updated, and not worked out afresh
LEAST_CURVATURE = 0.1  # that a step counts on
CLEARLY_BETTER = 1e-3  # in the objective
ON_ITS_WAY = 4.0  # to a bound: a coordinate that the search has taken this far
NUDGE = 1e-4  # in SDs of the fixed effects, for the Hessian by differences
USUAL_SD = 0.1  # of a fixed effect, where no better guess is at hand
COARSE_STEP = 5e-4  # for third derivatives that are differenced again, and must be less noisy
MOST_LOPSIDED = 1e-3  # the relative error that the Hessian may show
MOST_SHIFT = 3e-3  # of the mode, in SDs, were it found with the coarse step


def _positive(curvature: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(curvature)
    return (vectors * np.maximum(np.abs(values), LEAST_CURVATURE)) @ vectors.T


def _information(marginal: Marginal, found: Settled, spreads: np.ndarray) -> np.ndarray:
    """The marginal objective's curvature, roughly, from that of J alone.

    The determinant bends the objective mostly in the SDs and correlations. For those, the mean of
    J's two curvatures is the average information of Gilmour, Thompson and Cullis (1995).
    """
    _, curvature, held = marginal.following(found)
    return _positive(np.where(np.outer(spreads, spreads), (curvature + held) / 2, curvature))


def _approach(
    marginal: Marginal, found: Settled, spreads: np.ndarray, tolerance: float
) -> tuple[Settled, np.ndarray]:
    """BFGS. Returns the last point and its slope, which may still be above the tolerance."""
    fixed, slope, gain = marginal.band.fixed, marginal.slope(found), np.inf
    for _ in range(MAX_STEPS):
        if not np.abs(slope).max() > tolerance:
            break
        if gain > NEAR:
            curvature = _information(marginal, found, spreads)
        step = -np.linalg.solve(curvature, slope)
        gain = -step @ slope
        step *= min(1.0, LONGEST_STEP / np.abs(step).max())
        for _ in range(8):
            new = marginal.settle(found.coordinates[fixed] + step)
            # So near the mode, rounding may hide a gain.
            if new and new.objective < found.objective + 1e-4 * step @ slope + 1e-8:
                break
            step /= 3
        else:
            break
        new_slope = marginal.slope(new)
        change, expected = new_slope - slope, curvature @ step
        if change @ step > 0:
            curvature = curvature + np.outer(change, change) / (change @ step)
            curvature -= np.outer(expected, expected) / (expected @ step)
        found, slope = new, new_slope
    return found, slope


def _differences(
    gradient: Gradient, at: np.ndarray, slope: np.ndarray, directions: np.ndarray
) -> np.ndarray:
    """The Hessian times each direction."""
    ahead = [gradient(at + NUDGE * direction)[1] for direction in directions]
    return _change(np.reshape(ahead, directions.shape), slope)


def _change(ahead: np.ndarray, slope: np.ndarray) -> np.ndarray:
    return np.nan_to_num((ahead - slope) / NUDGE)


def _rough_hessian(
    marginal: Marginal, spreads: np.ndarray, gradient: Gradient, at: np.ndarray, slope: np.ndarray
) -> np.ndarray:
    """Only the rows of the SDs and correlations are found by differences, and the rest from J."""
    settled = marginal.settle(at)
    if settled is None:
        return hessian(gradient, at, slope)
    found = marginal.following(settled).curvature
    rows = _differences(gradient, at, slope, USUAL_SD * np.eye(len(at))[spreads]) / USUAL_SD
    found[spreads], found[:, spreads] = rows, rows.T
    return (found + found.T) / 2


def _checked_hessian(
    marginal: Marginal, found: Settled, slope: np.ndarray, spreads: np.ndarray
) -> np.ndarray | None:
    """None unless it is well above zero, and the differences have left it nearly symmetric."""
    at, coarse = found.coordinates[marginal.band.fixed], marginal.slope(found, COARSE_STEP)
    # Steps of equal length in SDs are as accurate along a narrow ridge as across it.
    scale = whitening(_information(marginal, found, spreads), LEAST_CURVATURE)
    ahead = marginal.slopes_near(at + NUDGE * scale, COARSE_STEP)
    rows = np.linalg.solve(scale, _change(ahead, coarse))
    values, vectors = np.linalg.eigh(curvature := (rows + rows.T) / 2)
    if values[0] < LEAST_CURVATURE / 10:
        return None
    scale = vectors / np.sqrt(values)
    lopsided = np.abs(scale.T @ (rows - curvature) @ scale).max()
    shift = np.abs((coarse - slope) @ scale).max()
    return curvature if lopsided < MOST_LOPSIDED and shift < MOST_SHIFT else None


def _to_bounds(marginal: Marginal, mode: Mode, spreads: np.ndarray) -> Mode:
    """Take to its bound each SD or correlation that was on its way there when the search ended.

    The objective has levelled off by then, so nothing else changes. Left short of the bound, the
    parameter would be reported as one that the data do not determine.
    """
    far = (np.abs(mode.coordinates) > ON_ITS_WAY) & (np.abs(mode.coordinates) < AT_BOUND + 1)
    for i in np.flatnonzero(spreads & far & (np.abs(np.diag(mode.hessian)) < 10 * MIN_CURVATURE)):
        at = mode.coordinates.copy()
        at[i] = np.sign(at[i]) * (AT_BOUND + 1)
        found = marginal.settle(at)
        if found is None or found.objective > mode.potential + 1e-4:
            continue
        slope = marginal.slope(found, None)
        if (steepest := float(np.abs(slope).max())) < MAX_GRADIENT:
            mode = Mode(at, found.objective, steepest, mode.hessian, mode.evaluations, slope)
    return mode


def best_fixed_effects(
    marginal: Marginal, first: Settled, spreads: np.ndarray, exact: bool
) -> Mode:
    """`spreads` marks the SDs and correlations. Unless `exact`, the mode serves only a sampler."""
    tolerance = MAX_GRADIENT / 100 if exact else MAX_GRADIENT / 2
    found, slope = _approach(marginal, first, spreads, tolerance)
    at, steepest = found.coordinates[marginal.band.fixed], float(np.abs(slope).max())
    rough, curvature = partial(_rough_hessian, marginal, spreads), None
    if steepest <= tolerance and not exact:
        curvature = rough(
            partial(marginal, step=COARSE_STEP), at, marginal.slope(found, COARSE_STEP)
        )
    elif steepest <= tolerance:
        curvature = _checked_hessian(marginal, found, slope, spreads)
    if curvature is not None:
        return Mode(at, found.objective, steepest, curvature, marginal.evaluations, slope)

    def slowly(start: Settled) -> Mode:
        marginal.best, at = start, start.coordinates[marginal.band.fixed]
        return find_mode(partial(marginal, step=None), at, rough, hessian if exact else rough)

    # The quick search may have leapt onto a plateau, so the slow one begins afresh.
    mode = slowly(first)
    if found.objective < mode.potential - CLEARLY_BETTER:
        mode = slowly(found)
    mode = _to_bounds(marginal, mode, spreads) if exact else mode
    return replace(mode, evaluations=marginal.evaluations)
