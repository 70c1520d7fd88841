"""The mode of one refit, sought from that of the refit before."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from sca.errors import InputError
from sca.inference.marginal.band import Band
from sca.inference.marginal.laplace import Marginal
from sca.inference.marginal.search import fit_marginal, marked
from sca.inference.mode.descent import descend_and_learn
from sca.inference.mode.estimated_sds import blank_rescalings, find_peak
from sca.inference.mode.search import MAX_GRADIENT, ROUND_STEPS, Mode, whitening
from sca.inputs.specification import Specification
from sca.posterior.density import Density, Gradient, gradient_function

FLAT = MAX_GRADIENT / 10
# The marginal objective's slope comes from differences, too noisy to follow as far or as long.
MARGINAL_FLAT, MARGINAL_STEPS = MAX_GRADIENT / 2, 30
LEAST_CURVATURE = 0.1  # that the first steps count on


class Found(NamedTuple):
    coordinates: np.ndarray
    inverse: np.ndarray  # of the curvature, as far as it has been learnt
    band: Band | None = None  # of the random effects, for Laplace's method


class NoMode(Exception):
    """The message says why, in words that many refits can share."""


def search_afresh(spec: Specification, density: Density, start: np.ndarray, laplace: bool) -> Found:
    """As `sca fit` does."""
    gradient = gradient_function(density)
    if not np.isfinite(sum(np.sum(part) for part in gradient(start))):
        raise NoMode("The objective could not be computed with the new data.")
    if not (laplace and len(marked(spec, "is_random"))):
        peak = find_peak(density, gradient, start)
        if not peak.settled:
            raise NoMode("The estimated SDs did not settle.")
        return _found(peak.mode)
    try:
        with ThreadPoolExecutor(1) as aside:
            fit = fit_marginal(spec, density, start, aside)
    except InputError:
        raise NoMode("The data did not determine the random effects.") from None
    return _found(fit.mode)._replace(band=fit.marginal.band)


def _found(mode: Mode) -> Found:
    if not mode.max_gradient <= MAX_GRADIENT:
        raise NoMode(f"The largest gradient stayed above {MAX_GRADIENT:g}.")
    scale = whitening(mode.hessian, LEAST_CURVATURE)
    return Found(mode.coordinates, scale @ scale.T)


def search_on(spec: Specification, density: Density, last: Found, laplace: bool) -> Found:
    """One more year of data seldom moves the mode far, or changes its curvature much."""
    found = None
    if last.band is not None:
        found = _marginal_descent(density, last, last.band)
    elif not blank_rescalings(density):  # estimated SDs need the rounds of the whole search
        steps = ROUND_STEPS + 2 * density.size
        found = _descent(gradient_function(density), last.coordinates, last.inverse, steps, FLAT)
    return found or search_afresh(spec, density, last.coordinates, laplace)


def _descent(
    gradient: Gradient, start: np.ndarray, inverse: np.ndarray, steps: int, flat: float
) -> Found | None:
    at, inverse = descend_and_learn(gradient, start, inverse, steps, flat)
    return Found(at, inverse) if np.abs(gradient(at)[1]).max() <= MAX_GRADIENT else None


def _marginal_descent(density: Density, last: Found, band: Band) -> Found | None:
    marginal, fixed = Marginal(density, band, last.coordinates), last.coordinates[band.fixed]
    if (settled := marginal.settle(fixed)) is None:
        return None
    if not len(fixed):
        return last._replace(coordinates=settled.coordinates)
    marginal.following(settled)
    found = _descent(marginal, fixed, last.inverse, MARGINAL_STEPS, MARGINAL_FLAT)
    if found is None or (settled := marginal.settle(found.coordinates)) is None:
        return None
    return Found(settled.coordinates, found.inverse, band)
