"""Where the chains start: apart, so that R-hat can tell if they do not come together.

Chains that all start near one mode agree with each other even where the posterior has a second.
So short searches first set out from far away, and a chain starts wherever one of them ends
somewhere else that is about as probable.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from sca.inference.mode.descent import descend
from sca.inference.mode.estimated_sds import Peak, find_peak, other_coordinates
from sca.inference.mode.search import Mode, holding, whitening
from sca.inference.nuts.geometry import WIDEST_START, Geometry, Point, locator
from sca.posterior.density import Density, Gradient

SEARCHES = 8
SEARCH_STEPS = 300
NEAR_ENOUGH = 1e-4  # the gain that is still promised when a search ends
SEARCH_SD = 1.0  # about each origin, in the unit-free coordinates: a factor of e for most sizes
APART = 6.0  # posterior SDs from the mode, beyond which the end of a search is another place
AS_PROBABLE = 7.0  # in the objective. A mode that is worse by more holds about 0.1% of the draws
SPREAD = 2.0  # of the other chains' starts, in posterior SDs


class Rival(NamedTuple):
    """A point far from the mode that fits about as well, or better."""

    coordinates: np.ndarray
    excess: float  # of its objective over the mode's


def find_rivals(
    density: Density, gradient: Gradient, mode: Mode, start: np.ndarray, seed: int, cores: int = 1
) -> list[Rival]:
    """The best first. Estimated SDs are held, or a search would run down their funnel."""
    rng = np.random.default_rng([seed, 1])
    free = other_coordinates(density)
    if not len(free):
        return []
    held = holding(gradient, mode.coordinates, free)
    scale = whitening(mode.hessian[np.ix_(free, free)], WIDEST_START**-2)
    at_mode = gradient(mode.coordinates)[0]

    @np.errstate(all="ignore")  # a search from afar meets overflows, and backs away from them
    def search_from(first: np.ndarray) -> np.ndarray | None:
        if not np.isfinite(held(first)[0]):
            return None
        return descend(held, first, scale, SEARCH_STEPS, least_gain=NEAR_ENOUGH)

    origins = [start if search % 2 else mode.coordinates for search in range(SEARCHES)]
    firsts = [origin[free] + rng.normal(0, SEARCH_SD, len(free)) for origin in origins]
    with ThreadPoolExecutor(cores) as pool:
        ends = [end for end in pool.map(search_from, firsts) if end is not None]

    rivals, known = [], [mode.coordinates[free]]
    for end in ends:
        excess = held(end)[0] - at_mode
        distance = min(np.linalg.norm(np.linalg.solve(scale, end - other)) for other in known)
        if excess < AS_PROBABLE and distance > APART:
            coordinates = mode.coordinates.copy()
            coordinates[free] = end
            rivals.append(Rival(coordinates, excess))
            known.append(end)
    return sorted(rivals, key=lambda rival: rival.excess)


def best_peak(
    density: Density, gradient: Gradient, peak: Peak, start: np.ndarray, seed: int, cores: int = 1
) -> tuple[Peak, list[Rival]]:
    """The best mode that the searches from afar lead to, and its rivals."""
    rivals = find_rivals(density, gradient, peak.mode, start, seed, cores)
    if not rivals or rivals[0].excess > -1:
        return peak, rivals
    best, *others = rivals
    former = Rival(peak.mode.coordinates, 0.0)
    rivals = [Rival(x.coordinates, x.excess - best.excess) for x in (*others, former)]
    rivals = [rival for rival in rivals if rival.excess < AS_PROBABLE]
    return find_peak(density, gradient, best.coordinates, cores), rivals


def chain_starts(
    density: Density,
    geometry: Geometry,
    gradient: Gradient,
    rivals: list[Rival],
    chains: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """In the sampler's coordinates. Up to half of the chains start at rivals."""
    locate = locator(density, geometry)
    starts = rng.normal(0, SPREAD, size=(chains, density.size))
    # Where the posterior is far from normal, a start may be absurd, and is pulled in.
    highest = gradient(geometry.mode)[0] + (SPREAD**2 - 1) * density.size + 10
    for z in starts:
        for _ in range(20):
            point = locate(z)
            if gradient(point.coordinates)[0] - point.log_jacobian < highest:
                break
            z *= 0.7
    for chain, rival in enumerate(rivals[: chains // 2], start=1):
        starts[-chain] = _in_sampler_coordinates(geometry, locate, rival.coordinates)
    return starts


def _in_sampler_coordinates(
    geometry: Geometry, locate: Callable[[np.ndarray], Point], target: np.ndarray
) -> np.ndarray:
    """Undo `locate`. Its bends shift each coordinate by others alone, so corrections soon end."""
    z = np.linalg.solve(geometry.scale, target - geometry.centre)
    for _ in range(100):
        miss = target - locate(z).coordinates
        if np.abs(miss).max() < 1e-6:
            break
        z = z + np.linalg.solve(geometry.scale, miss)
    return z
