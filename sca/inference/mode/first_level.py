"""A start from which a stock can give its catch."""

import numpy as np

from sca.posterior.density import Density, Gradient

STEP = 0.2  # in the log
MOST_STEPS = 30


def with_enough_fish(density: Density, gradient: Gradient, start: np.ndarray) -> np.ndarray:
    """Raise the curve's level while that helps, where F is solved from the catch.

    With every deviation at 0, a stock that lived on a few strong year classes runs out of fish.
    The catch's term is then so steep that a search throws other parameters to their bounds.
    """
    design, transform = density.design, density.transform
    if design.stock_recruit is None or not design.structure.solves_f:
        return start
    levels = [at for at in np.ravel(design.stock_recruit.level_at) if transform.width[at]]
    if not levels:
        return start
    step = STEP * np.isin(np.arange(len(start)), transform.source[levels])
    value = gradient(start)[0]
    for _ in range(MOST_STEPS):
        if not (lower := gradient(start + step)[0]) < value:
            break
        start, value = start + step, lower
    return start
