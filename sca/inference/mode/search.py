"""The posterior mode and its curvature."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from sca.inference.mode.descent import descend, rounding
from sca.posterior.density import Gradient

MAX_GRADIENT = 1e-3  # in unit-free coordinates: a mode with less has converged
MIN_CURVATURE = 1e-4  # an SD of 100 in the log: with less, a direction is not determined
DIFFERENCE_STEP = 1e-5
FORWARD = 0.1  # shortens that step for a forward difference, whose error grows with its length
FLAT = MAX_GRADIENT / 100  # at which the descent ends
MAX_ROUNDS = 12
ROUND_STEPS = 200  # and two for each coordinate
FIRST_SD = 0.1  # of every coordinate, until the search has learnt better
# The least curvature that a direction is given. Far from the mode it misleads, so early rounds are
# cautious.
FIRST_FLOOR, FLOORS = 10.0, (0.1, 1e-3, MIN_CURVATURE / 100)
SAME_CURVATURE = 1e-3  # a move that is too short to change it
NEARER = (8.0, 4.0, 2.0)  # distances from 0 at which to try a coordinate that has run far out

# Takes the gradient, a point and the slope there, and gives the Hessian.
Curvature = Callable[[Gradient, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Mode:
    coordinates: np.ndarray
    potential: float
    max_gradient: float
    hessian: np.ndarray
    evaluations: int
    slope: np.ndarray | None = None


class Tally:
    """How many gradients a search has asked for."""

    def __init__(self) -> None:
        self._calls: list[None] = []  # which threads may add to at once

    @property
    def total(self) -> int:
        return len(self._calls)

    def counting(self, gradient: Gradient) -> Gradient:
        def counted(at: np.ndarray) -> tuple[float, np.ndarray]:
            self._calls.append(None)
            return gradient(at)

        return counted


def hessian_times(
    gradient: Gradient,
    at: np.ndarray,
    directions: np.ndarray,
    slope: np.ndarray | None = None,
    cores: int = 1,
) -> np.ndarray:
    """By differences of the exact gradient along each row: central, or forward from a `slope`.

    That takes a fraction of a second, where a program for second derivatives takes many to compile.
    """

    @np.errstate(all="ignore")  # a step may overflow, and its part is then left out
    def row(direction: np.ndarray) -> np.ndarray:
        step = DIFFERENCE_STEP * direction
        if slope is not None:
            return (gradient(at + step)[1] - slope) / DIFFERENCE_STEP
        return (gradient(at + step)[1] - gradient(at - step)[1]) / (2 * DIFFERENCE_STEP)

    with ThreadPoolExecutor(cores) as pool:
        return np.reshape(list(pool.map(row, directions)), directions.shape)


def finite(curvature: np.ndarray) -> np.ndarray:
    return np.nan_to_num(curvature, nan=0.0, posinf=0.0, neginf=0.0)


@np.errstate(all="ignore")
def hessian(
    gradient: Gradient, at: np.ndarray, slope: np.ndarray | None = None, cores: int = 1
) -> np.ndarray:
    rows = hessian_times(gradient, at, np.eye(len(at)), slope, cores)
    return finite((rows + rows.T) / 2)


@np.errstate(all="ignore")
def hessian_near(
    known: np.ndarray, gradient: Gradient, at: np.ndarray, slope: np.ndarray, cores: int = 1
) -> np.ndarray:
    """In half the gradients of central differences, where a like curvature is `known`.

    Forward steps of equal length in SDs are as accurate along a narrow valley as across it.
    """
    steps = FORWARD * whitening(known, FLOORS[0])
    whitened = finite(hessian_times(gradient, at, steps, slope, cores)) @ steps
    back = np.linalg.inv(steps)
    return back @ ((whitened + whitened.T) / 2) @ back


def whitening(curvature: np.ndarray, floor: float) -> np.ndarray:
    """A matrix L with L L' the inverse of the curvature, made positive and at least `floor`."""
    values, vectors = np.linalg.eigh(curvature)
    return (vectors / np.sqrt(np.maximum(np.abs(values), floor))) @ vectors.T


def holding(gradient: Gradient, at: np.ndarray, free: np.ndarray) -> Gradient:
    """A function of the `free` coordinates alone, with the rest held as in `at`."""
    others = at.copy()

    def held(coordinates: np.ndarray) -> tuple[float, np.ndarray]:
        point = others.copy()
        point[free] = coordinates
        value, slope = gradient(point)
        return value, slope[free]

    return held


def _polish(gradient: Gradient, at: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Newton steps, judged by the gradient: so near the mode, rounding hides gains in the value."""
    value, slope = gradient(at)
    for _ in range(5):
        if np.abs(slope).max() < FLAT / 1000:
            break
        trial = at - scale @ (slope @ scale)
        new_value, new_slope = gradient(trial)
        flatter = np.abs(new_slope).max() < np.abs(slope).max()
        if not (flatter and new_value < value + rounding(value)):
            break
        at, value, slope = trial, new_value, new_slope
    return at


def _brought_back(gradient: Gradient, at: np.ndarray, value: float) -> np.ndarray | None:
    """A better point, if a long early step has left some parameter on a bound.

    Its slope is then nearly 0 whichever way the objective falls, so the search cannot tell.
    """
    best = at
    for i in np.flatnonzero(np.abs(at) > NEARER[0]):
        for distance in NEARER:
            trial = best.copy()
            trial[i] = np.sign(at[i]) * distance
            if (lower := gradient(trial)[0]) < value - 1e-6:
                best, value = trial, lower
    return None if best is at else best


def lowest_point(
    gradient: Gradient, start: np.ndarray, scale: np.ndarray, rough: Curvature
) -> np.ndarray:
    """Rounds of descent. Each after the first needs a `rough` curvature, but one often does."""
    at, value = start, gradient(start)[0]
    for round_ in range(MAX_ROUNDS):
        before, at = value, descend(gradient, at, scale, ROUND_STEPS + 2 * len(at), FLAT)
        value, slope = gradient(at)
        ended = np.abs(slope).max() <= FLAT or (before - value < rounding(value) and round_ > 2)
        last = round_ == MAX_ROUNDS - 1
        if ended and not last and (better := _brought_back(gradient, at, value)) is not None:
            at, (value, slope), ended = better, gradient(better), False
        if ended or last:
            break
        scale = whitening(rough(gradient, at, slope), FLOORS[min(round_, len(FLOORS) - 1)])
    return at


def mode_near(
    gradient: Gradient, near: np.ndarray, tally: Tally, final: Curvature | None, cores: int
) -> Mode:
    """From the end of a descent: the curvature, which is the costly part, and the last steps."""

    def reported(at: np.ndarray) -> np.ndarray:
        return final(gradient, at, gradient(at)[1]) if final else hessian(gradient, at, cores=cores)

    curvature = reported(near)
    at = _polish(gradient, near, whitening(curvature, FLOORS[-1]))
    value, slope = gradient(at)
    if np.abs(at - near).max() > SAME_CURVATURE:
        curvature = reported(at)
    return Mode(at, value, float(np.abs(slope).max()), curvature, tally.total, slope)


def find_mode(
    gradient: Gradient,
    start: np.ndarray,
    rough: Curvature | None = None,
    final: Curvature | None = None,
    known: np.ndarray | None = None,
    cores: int = 1,
) -> Mode:
    """`rough` is a cheap curvature to guide each round, and `final` is reported in place of central
    differences. `known` is one from near the start.
    """
    gradient = (tally := Tally()).counting(gradient)
    if known is not None:
        scale = whitening(known, FLOORS[0])
    elif rough is not None:
        scale = whitening(rough(gradient, start, gradient(start)[1]), FIRST_FLOOR)
    else:
        scale = FIRST_SD * np.eye(len(start))
    near = lowest_point(gradient, start, scale, rough or partial(hessian, cores=cores))
    return mode_near(gradient, near, tally, final, cores)


def undetermined(curvature: np.ndarray) -> list[int]:
    """The coordinates that make up most of any direction without positive curvature."""
    values, vectors = np.linalg.eigh(curvature)
    loading = (vectors[:, values < MIN_CURVATURE] ** 2).sum(1)
    return [int(i) for i in np.argsort(-loading) if loading[i] > 0.1 * loading.max(initial=0.0)]
