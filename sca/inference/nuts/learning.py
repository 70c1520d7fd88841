"""A better geometry, from the draws of warm-up and the gradients at them."""

from collections.abc import Callable

import numpy as np

from sca.inference.nuts.geometry import Geometry
from sca.inference.nuts.skews import blank_skews, learn_skews, with_skews, without_skews

PRIOR_DRAWS = 30  # how many draws the present geometry is worth when a new one is learnt
FEWEST_FOR_SKEWS = 200  # draws


def relearn(geometry: Geometry, z: np.ndarray, gradient: np.ndarray) -> tuple[Geometry, Callable]:
    """The new one, and a function that takes a point and its gradient from the old into it.

    That function also gives the change in the point's potential.
    """
    old = geometry.skews
    whitened, slope, _ = without_skews(old, z, gradient)
    mean, change = whitened.mean(0), _whitening(whitened, slope)
    back = np.linalg.inv(change)
    new = blank_skews(z.shape[1])
    if len(z) >= FEWEST_FOR_SKEWS:
        new = learn_skews((whitened - mean) @ back, slope @ change)

    def carry_over(z: np.ndarray, gradient: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        whitened, slope, before = without_skews(old, z, gradient)
        z, gradient, after = with_skews(new, (whitened - mean) @ back, slope @ change)
        return z, gradient, float(before - after)

    return geometry._replace(
        centre=geometry.centre + geometry.scale @ mean,
        scale=geometry.scale @ change,
        skews=new,
    ), carry_over


def _whitening(z: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """The root of the geometric mean of the draws' covariance and the gradients' precision.

    That is the linear map with the least Fisher divergence from a standard normal. Where the
    posterior is normal the noise of the two cancels, so a few hundred draws fit a dense matrix.
    """
    ridge = PRIOR_DRAWS / len(z) * np.eye(z.shape[1])
    spread, steepness = (np.cov(rows.T, bias=True) + ridge for rows in (z, gradient))
    root, inverse_root = _power(steepness, 0.5), _power(steepness, -0.5)
    return _power(inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root, 0.5)


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T
