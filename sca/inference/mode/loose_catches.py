"""A start near the mode, where closely known catches each have an F to estimate.

Such catches confine a search to a narrow, bent valley, along which it can only creep. With looser
catches the valley is wide, and its lowest point is nearly the same. Stock Synthesis's phases weight
the catch lightly at first for the same reason.
"""

import numpy as np

from sca.inference.mode.descent import descend
from sca.inference.mode.search import FIRST_SD, MAX_GRADIENT, ROUND_STEPS, Tally, holding
from sca.posterior.density import Density, Gradient, gradient_function

TIGHT = 0.04  # the SD of a log catch, below which the search and the sampler need help
LOOSE = 0.1


def closely_known(density: Density) -> np.ndarray:
    """By row of the catch: true where it is fitted with a stated SD under TIGHT."""
    catch = density.design.data["catch"]
    assert catch.noise is not None
    known = (catch.noise.sd < TIGHT) & (catch.used > 0)
    if catch.noise.estimated_at is not None:
        known &= catch.noise.estimated_at < 0
    return np.array(known)


def loosened(density: Density) -> Density | None:
    """None unless some catch is tight. It has the same shapes, and so compiles nothing."""
    design = density.design
    catch, tight = design.data["catch"], closely_known(density)
    assert catch.noise is not None
    if design.structure.solves_f or not tight.any():
        return None
    catch = catch._replace(noise=catch.noise._replace(sd=np.where(tight, LOOSE, catch.noise.sd)))
    return density._replace(design=design._replace(data=design.data | {"catch": catch}))


def by_loose_catches(
    density: Density, gradient: Gradient, start: np.ndarray, free: np.ndarray, tally: Tally
) -> np.ndarray | None:
    """Only the `free` coordinates move. None where this is no help, as near the mode."""
    if (loose := loosened(density)) is None:
        return None
    easier, at_start = tally.counting(gradient_function(loose)), gradient(start)[0]
    if not easier(start)[0] < at_start:  # the start takes the catches already
        return None
    at, scale, steps = start.copy(), FIRST_SD * np.eye(len(free)), ROUND_STEPS + 2 * len(free)
    at[free] = descend(holding(easier, start, free), start[free], scale, steps, MAX_GRADIENT)
    return at if gradient(at)[0] < at_start else None
