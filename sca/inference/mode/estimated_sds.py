"""Coordinates in which an estimated SD makes no funnel, and the mode in them.

As a walk's SD shrinks, its steps are squeezed together. NUTS cannot follow them into that neck,
and the joint mode falls into it. Sampling the steps in units of their SD cures this where the data
say little, but makes a funnel of its own where they say much.

So each direction is scaled by as much as the SD decides of it. In the normal approximation, a
direction that owes a share s of its precision to the SD's rows has precision 1 - s + s / t^2 when
the SD is multiplied by t, and its mean moves to match. Undoing both leaves the other coordinates
nearly independent of the SD. The change is exact for NUTS, whatever the approximation's worth. Its
Jacobian is the determinant of Laplace's method, so the mode is nearly that of the SD's marginal.
"""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.inference.mode.delta_method import STEP, slopes
from sca.inference.mode.loose_catches import by_loose_catches
from sca.inference.mode.search import (
    FIRST_SD,
    FLOORS,
    FORWARD,
    MIN_CURVATURE,
    Mode,
    Tally,
    find_mode,
    finite,
    hessian,
    hessian_near,
    hessian_times,
    holding,
    lowest_point,
    mode_near,
    whitening,
)
from sca.inference.mode.shares import leading_directions
from sca.posterior.compiling import Program, compiled
from sca.posterior.density import Density, Gradient
from sca.posterior.transforms import Transform, constrain, to_values

MAX_ROUNDS = 12
SETTLED = 0.02  # the change in an SD's coordinate at which the rounds end
PROBE = -0.3  # the change in it that shows its rows' part in the curvature


class Rescaling(NamedTuple):
    """How the other coordinates stretch and shift as one estimated SD moves."""

    position: Array  # of the SD
    sd: Array  # at which nothing moves
    centre: Array  # coordinate
    directions: Array  # direction, coordinate: each one posterior SD long
    measures: Array  # direction, coordinate: how far a point lies along each
    share: Array  # direction: the part of its precision that is owed to the SD's rows
    pull: Array  # direction: the slope of those rows' terms


Rescalings = tuple[Rescaling, ...]


class Peak(NamedTuple):
    mode: Mode  # in the density's own coordinates
    rescalings: Rescalings  # centred there
    hessian: np.ndarray  # in the rescaled coordinates
    settled: bool = True  # the SDs had stopped moving from round to round


def rescale(
    transform: Transform, rescalings: Rescalings, coordinates: Array, xp: Any = jnp
) -> tuple[Array, Array]:
    """The density's own coordinates from rescaled ones, and the log Jacobian."""
    log_stretch = xp.zeros(())
    for own in rescalings:
        sd = xp.take(constrain(transform, coordinates, xp)[0], own.position, axis=-1)
        gain = (own.sd / sd[..., None]) ** 2 - 1
        precision = 1 + own.share * gain
        along = (coordinates - own.centre) @ own.measures.T
        moved = along * (precision**-0.5 - 1) - own.pull * gain / precision
        coordinates = coordinates + moved @ own.directions
        log_stretch = log_stretch - xp.log(precision).sum(-1) / 2
    return coordinates, log_stretch


def _rows_by_sd(density: Density) -> dict[int, int]:
    """The position of each SD that is estimated, with the number of rows that it scales."""
    design = density.design
    noises = [data.noise for data in design.data.values()] + [design.walks]
    noises += [design.stock_recruit.noise] if design.stock_recruit else []
    estimated = [own.estimated_at for own in noises if own and own.estimated_at is not None]
    found = np.concatenate([[-1], *estimated])
    positions, counts = np.unique(found, return_counts=True)
    free = (positions >= 0) & (density.transform.width[positions] > 0)
    return dict(zip(positions[free].tolist(), counts[free].tolist(), strict=True))


def sd_coordinates(density: Density) -> np.ndarray:
    return density.transform.source[list(_rows_by_sd(density))]


def other_coordinates(density: Density) -> np.ndarray:
    return np.setdiff1d(np.arange(density.size), sd_coordinates(density))


def blank_rescalings(density: Density) -> Rescalings:
    """They move nothing, and have the shapes of those that the mode will give."""
    size, rows, blanks = density.size, _rows_by_sd(density), []
    # Without a Jacobian the objective is ADMB's, whose joint mode is what is wanted.
    if not density.transform.jacobian.any() or len(rows) == size:
        return ()
    for position, count in rows.items():
        none = np.zeros((min(count, size - len(rows)), size))
        one, at = np.ones(()), np.asarray(position)
        blanks.append(Rescaling(at, one, np.zeros(size), none, none, none[:, 0], none[:, 0]))
    return tuple(blanks)


def find_peak(density: Density, gradient: Gradient, start: np.ndarray, cores: int = 1) -> Peak:
    """The mode. With estimated SDs it is sought in rounds, until they stop moving."""
    sds, others = sd_coordinates(density), other_coordinates(density)
    at, known, rough = start.copy(), None, partial(hessian, cores=cores)
    gradient = (tally := Tally()).counting(gradient)
    if len(others) and (near := by_loose_catches(density, gradient, at, others, tally)) is not None:
        at, slope = near, gradient(near)[1][others]
        known = rough(holding(gradient, at, others), at[others], slope)
    if len(sds) == 0 or len(others) == 0:
        mode = find_mode(gradient, at, known=known, cores=cores)
        return Peak(replace(mode, evaluations=tally.total), (), mode.hessian)

    transform, blanks = density.transform, blank_rescalings(density)
    for _ in range(MAX_ROUNDS):
        # Hold the SDs, fit everything else, and learn there how that depends on each SD.
        final = None if known is None else partial(hessian_near, known, cores=cores)
        of_others = holding(gradient, at, others)
        held = find_mode(of_others, at[others], final=final, known=known, cores=cores)
        at[others], known = held.coordinates, held.hessian
        rescalings = tuple(
            _rescaling(blank, transform, gradient, at, others, held, cores) for blank in blanks
        )
        # Then free the SDs, in the coordinates that have no funnel.
        guess = np.eye(len(at)) / FIRST_SD**2
        guess[np.ix_(others, others)] = held.hessian
        rescaled = _rescaled(transform, rescalings, gradient)
        lowest = lowest_point(rescaled, at, whitening(guess, FLOORS[0]), rough)
        largest_move = float(np.abs(lowest - at)[sds].max())
        at = rescale(transform, rescalings, lowest, np)[0].copy()
        settled = not rescalings or largest_move < SETTLED
        if settled:
            break
    mode = mode_near(rescaled, lowest, tally, None, cores)
    at = rescale(transform, rescalings, mode.coordinates, np)[0].copy()

    # Carry the curvature back to the density's own coordinates.
    forth = slopes(lambda x: rescale(transform, rescalings, x, np)[0], mode.coordinates)
    back = np.linalg.inv(forth)
    curvature = back @ mode.hessian @ back.T
    found = replace(mode, coordinates=at, hessian=curvature)
    values = to_values(transform, at)
    centred = tuple(x._replace(centre=at, sd=np.asarray(values[x.position])) for x in rescalings)
    return Peak(found, centred, mode.hessian, settled)


def _pull_back(transform: Transform, rescalings: Rescalings, at: Array, slope: Array) -> Array:
    return jax.vjp(lambda x: rescale(transform, rescalings, x), at)[1]((slope, -1.0))[0]


def compile_pull_back(transform: Transform, rescalings: Rescalings) -> Program:
    example = rescalings[0].centre
    return compiled(_pull_back, transform, rescalings, example, example)


def _rescaled(transform: Transform, rescalings: Rescalings, gradient: Gradient) -> Gradient:
    if not rescalings:
        return gradient
    pull_back = compile_pull_back(transform, rescalings)
    shared = _shared_determinant(transform, rescalings) if len(rescalings) > 1 else None

    def rescaled(at: np.ndarray) -> tuple[float, np.ndarray]:
        with np.errstate(all="ignore"):
            coordinates, log_stretch = rescale(transform, rescalings, at, np)
        value, slope = gradient(coordinates)
        more, tilt = shared(at) if shared else (0.0, 0.0)
        slope = np.asarray(pull_back(transform, rescalings, at, slope))
        return value - log_stretch + more, slope + tilt

    return rescaled


def _shared_determinant(transform: Transform, rescalings: Rescalings) -> Gradient:
    """What Laplace's determinant has beyond the sum of each SD's own, for the search alone.

    Without it, SDs that explain the same noise, as an index's and its walk's do, never settle.
    """
    positions = np.array([own.position for own in rescalings])
    usual, sds = np.array([own.sd for own in rescalings]), transform.source[positions]
    of = np.repeat(np.arange(len(sds)), [len(own.share) for own in rescalings])
    share = np.concatenate([own.share for own in rescalings])
    measures = np.vstack([own.measures for own in rescalings])
    overlap = measures @ np.vstack([own.directions for own in rescalings]).T
    overlap *= np.sqrt(np.outer(share, share))
    overlap /= max(np.linalg.eigvalsh(overlap)[-1], 1.0)  # no direction owes more than all
    alone = np.diag(overlap)

    @lru_cache(maxsize=1)  # most of a Hessian's steps leave the SDs where they are
    def at_sds(*coordinates: float) -> tuple[float, np.ndarray]:
        points = np.zeros((3, len(rescalings[0].centre)))
        points[:, sds] = np.add.outer([0.0, STEP, -STEP], coordinates)
        with np.errstate(all="ignore"):
            gain, ahead, behind = (usual / to_values(transform, points)[:, positions]) ** 2 - 1
        if not (-1 + 1e-9 < gain.min() <= gain.max() < 1e12):
            return np.inf, points[0]
        precision, own = np.eye(len(of)) + gain[of, None] * overlap, 1 + gain[of] * alone
        by_gain = np.diag(np.linalg.solve(precision.T, overlap)) - alone / own
        slope = np.zeros_like(points[0])
        slope[sds] = np.bincount(of, by_gain) * (ahead - behind) / (4 * STEP)
        return (np.linalg.slogdet(precision)[1] - np.log(own).sum()) / 2, slope

    return lambda at: at_sds(*at[sds])


def _rescaling(
    blank: Rescaling,
    transform: Transform,
    gradient: Gradient,
    at: np.ndarray,
    others: np.ndarray,
    held: Mode,
    cores: int,
) -> Rescaling:
    """The SD's rows are all that changes with it, and they do so as 1 / SD^2."""
    probe, rank = at.copy(), len(blank.share)
    probe[transform.source[blank.position]] += PROBE
    sd, smaller = to_values(transform, np.array([at, probe]))[:, blank.position]
    gain = max((sd / smaller) ** 2 - 1, 1e-6)  # an SD that lies on a bound hardly moves
    at_probe = gradient(probe)[1][others]
    slope = (at_probe - gradient(at)[1][others]) / gain
    scale, probed = whitening(held.hessian, MIN_CURVATURE), holding(gradient, probe, others)

    def shares_times(whitened: np.ndarray) -> np.ndarray:
        moves = whitened @ scale
        steeper = hessian_times(probed, at[others], FORWARD * moves, at_probe, cores) / FORWARD
        return finite(steeper - moves @ held.hessian) @ scale / gain

    share, vectors = leading_directions(shares_times, len(others), rank)
    share = np.clip(share, 0.0, 1.0)
    directions, measures = np.zeros((2, rank, len(at)))
    directions[:, others] = (scale @ vectors).T
    measures[:, others] = np.linalg.solve(scale, vectors).T
    # Rows cannot pull along a direction that they do not constrain.
    most = 3 * np.sqrt(share * rank)
    pull = np.clip(directions[:, others] @ slope, -most, most)
    return Rescaling(blank.position, np.asarray(sd), at.copy(), directions, measures, share, pull)
