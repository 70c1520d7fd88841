"""Going downhill by BFGS, the quasi-Newton method that ADMB uses.

SciPy's own takes a time that grows as the cube of the number of parameters at every step, and its
limited-memory one forgets too much to follow the narrow valleys that closely known catches make.
"""

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2

from sca.posterior.density import Gradient

LONGEST_STEP = 2.0  # of any coordinate: a factor of 7 for most sizes
MOST_TRIALS = 20  # in one direction
ROUNDING = 1e-11  # as a share of the objective, whose terms may be far larger than their sum


def rounding(value: float) -> float:
    """A change in the objective that is smaller than this shows only in the slope."""
    return ROUNDING * (1000 + abs(value))


def descend(
    gradient: Gradient,
    start: np.ndarray,
    scale: np.ndarray,
    steps: int,
    flat: float = 1e-5,
    least_gain: float = 0.0,
) -> np.ndarray:
    """Until no slope exceeds `flat`, or the next step promises less than `least_gain`.

    `scale` times its transpose is the first guess at the inverse of the curvature.
    """
    return descend_and_learn(gradient, start, scale @ scale.T, steps, flat, least_gain)[0]


def descend_and_learn(
    gradient: Gradient,
    start: np.ndarray,
    inverse: np.ndarray,
    steps: int,
    flat: float,
    least_gain: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """As `descend`, from the upper triangle of that inverse. Also gives what has become of it."""
    at, (value, slope) = start, gradient(start)
    inverse = np.array(inverse, order="F")
    for _ in range(steps):
        if not np.abs(slope).max(initial=0.0) > flat:
            break
        direction = -dsymv(1.0, inverse, slope)
        if not -direction @ slope / 2 > least_gain:
            break
        if (found := _along(gradient, at, value, slope, direction)) is None:
            break
        moved, change = found[0] - at, found[2] - slope
        at, value, slope = found
        if (bend := moved @ change) > 1e-12 * np.linalg.norm(moved) * np.linalg.norm(change):
            implied = dsymv(1.0, inverse, change)
            correction = ((1 + change @ implied / bend) / 2 * moved - implied) / bend
            inverse = dsyr2(1.0, moved, correction, a=inverse, overwrite_a=True)
    return at, inverse


def _along(
    gradient: Gradient, at: np.ndarray, value: float, slope: np.ndarray, direction: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray] | None:
    """A lower point, at which the way is less steep (Wolfe's conditions). None if there is none."""
    fall, longest = -direction @ slope, LONGEST_STEP / np.abs(direction).max()
    step, too_short, too_long, best = min(1.0, longest), 0.0, np.inf, None
    for _ in range(MOST_TRIALS):
        point = at + step * direction
        new_value, new_slope = gradient(point)
        rise, new_fall = new_value - value, -direction @ new_slope
        unseen = abs(rise) < rounding(value) and new_fall > -0.8 * fall
        if not np.isfinite(rise + new_fall):
            too_long, share = step, 0.2
        elif rise > -1e-4 * step * fall and not unseen:
            # The lowest point of a parabola through both ends.
            too_long, share = step, np.clip(step * fall / (2 * (rise + step * fall)), 0.1, 0.5)
        else:
            best, too_short, share = (point, new_value, new_slope), step, 0.5
            if new_fall < 0.9 * fall or step == longest:
                break
        if too_long < np.inf:
            step = too_short + share * (too_long - too_short)
        else:
            step = min(4 * step, longest)
    return best
