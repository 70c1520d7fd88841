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

import numpy as np

from sca.inference.density import Density, Gradient, gradient_function
from sca.inference.mode import MIN_CURVATURE, Mode, find_mode, hessian, whitening
from sca.inference.transforms import Rescaling, rescale, to_values

MAX_ROUNDS = 8
SETTLED = 0.02  # the change in an SD's coordinate at which the rounds end
PROBE = -0.3  # the change in it that shows its rows' part in the curvature


def _rows_by_sd(density: Density) -> dict[int, int]:
    """The position of each SD that is estimated, with the number of rows that it scales."""
    at = density.design.observations.dispersions
    found = np.concatenate(
        [[-1], *(x for x in (at.totals, at.recruitment, at.walks) if x is not None)]
    )
    positions, counts = np.unique(found, return_counts=True)
    free = (positions >= 0) & (density.transform.width[positions] > 0)
    return dict(zip(positions[free].tolist(), counts[free].tolist(), strict=True))


def _with(density: Density, rescalings: list[Rescaling]) -> Density:
    return density._replace(transform=density.transform._replace(rescalings=tuple(rescalings)))


def with_room_to_rescale(density: Density) -> Density:
    """Rescalings that move nothing, so that one compiled program serves before and after."""
    if not density.transform.jacobian.any():  # ADMB's objective: its joint mode is what is wanted
        return density
    size, rows, blanks = density.size, _rows_by_sd(density), []
    for position, count in rows.items():
        none = np.zeros((min(count, size - len(rows)), size))
        one, at = np.ones(()), np.asarray(position)
        blanks.append(Rescaling(at, one, np.zeros(size), none, none, none[:, 0], none[:, 0]))
    return _with(density, blanks)


def find_rescaled_mode(density: Density, start: np.ndarray) -> tuple[Density, Mode]:
    """The density in its final coordinates, and the mode in those."""
    plain, sds = gradient_function(density), density.transform.source[list(_rows_by_sd(density))]
    if not len(sds) or len(sds) == density.size:
        return density, find_mode(plain, start)
    others, at, evaluations = np.setdiff1d(np.arange(density.size), sds), start.copy(), 0
    for _ in range(MAX_ROUNDS):
        held = find_mode(_holding(plain, at, others), at[others])
        at[others] = held.coordinates
        own = [
            _rescaling(b, density, plain, at, others, held) for b in density.transform.rescalings
        ]
        rescaled = _with(density, own)
        mode = find_mode(gradient_function(rescaled), at)
        evaluations += held.evaluations + mode.evaluations + len(own) * (2 * len(others) + 2)
        if not own or np.abs(mode.coordinates - at)[sds].max() < SETTLED:
            break
        at = rescale(rescaled.transform, mode.coordinates, np)[0]
    return rescaled, replace(mode, evaluations=evaluations)


def _holding(gradient: Gradient, at: np.ndarray, free: np.ndarray) -> Gradient:
    point = at.copy()

    def held(coordinates: np.ndarray) -> tuple[float, np.ndarray]:
        point[free] = coordinates
        value, slope = gradient(point)
        return value, slope[free]

    return held


def _rescaling(
    blank: Rescaling,
    density: Density,
    gradient: Gradient,
    at: np.ndarray,
    others: np.ndarray,
    held: Mode,
) -> Rescaling:
    """The SD's rows are all that changes with it, and they do so as 1 / SD^2."""
    probe, rank = at.copy(), len(blank.share)
    probe[density.transform.source[blank.position]] += PROBE
    sd, smaller = to_values(density.transform, np.array([at, probe]))[:, blank.position]
    gain = max((sd / smaller) ** 2 - 1, 1e-6)  # an SD that lies on a bound hardly moves
    curvature = (hessian(_holding(gradient, probe, others), at[others]) - held.hessian) / gain
    slope = (gradient(probe)[1] - gradient(at)[1])[others] / gain

    scale = whitening(held.hessian, MIN_CURVATURE)
    share, vectors = np.linalg.eigh(scale @ curvature @ scale)
    share, vectors = np.clip(share[-rank:], 0.0, 1.0), vectors[:, -rank:]
    directions, measures = np.zeros((2, rank, len(at)))
    directions[:, others], measures[:, others] = (
        (scale @ vectors).T,
        np.linalg.solve(scale, vectors).T,
    )
    # Rows cannot pull along a direction that they do not constrain.
    most = 3 * np.sqrt(share * rank)
    pull = np.clip(directions[:, others] @ slope, -most, most)
    return Rescaling(blank.position, np.asarray(sd), at.copy(), directions, measures, share, pull)
