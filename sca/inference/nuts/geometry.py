"""From the sampler's coordinates, which are near a standard normal, to the density's own."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.inference.marginal.search import MarginalFit, marked
from sca.inference.mode.delta_method import slopes
from sca.inference.mode.estimated_sds import Peak, Rescalings, blank_rescalings, rescale
from sca.inference.mode.search import whitening
from sca.inference.nuts.cohorts import find_cohorts
from sca.inference.nuts.pools import Pools, blank_pools, follow_pools, weigh_pools
from sca.inference.nuts.ridges import Ridges, blank_ridges, follow_ridges, trace_ridges
from sca.inference.nuts.shear import Shear, build_shear, log_mean_curves
from sca.inference.nuts.skews import Skews, blank_skews, follow_skews
from sca.inference.nuts.states import States, build_states, place_states
from sca.inference.nuts.tight_catches import TightCatches, find_tight_catches, follow_catches
from sca.inputs.specification import Specification
from sca.posterior.compiling import compiled
from sca.posterior.density import Density, gradient_function

WIDEST_START = 3.0  # the SD given to a direction whose curvature says little or nothing


class Geometry(NamedTuple):
    """A linear map, centre + scale @ z, and then some bent ones that leave the mode in place.

    With `states`, the linear map is of the fixed effects alone, which come first in z.
    """

    centre: Array
    scale: Array
    mode: Array
    rescalings: Rescalings
    shear: Shear | None
    catches: TightCatches | None
    skews: Skews  # these come before the linear map, and are learnt in warm-up
    states: States | None = None
    shear_slope: Array | None = None  # curve, coordinate: the part of the shear that is linear
    ridges: Ridges | None = None
    pools: Pools | None = None


class Point(NamedTuple):
    coordinates: Array
    log_jacobian: Array
    log_means: Array  # of the curves
    log_catch: Array


def locate(density: Density, geometry: Geometry, z: Array) -> Point:
    linear = len(geometry.centre)
    whitened, of_skews = follow_skews(geometry.skews, z[:linear])
    at = geometry.centre + geometry.scale @ whitened
    if geometry.states is None:
        at, log_jacobian = rescale(density.transform, geometry.rescalings, at)
    else:
        at, log_jacobian = place_states(geometry.states, at, z[linear:])
    if geometry.pools:
        at, of_pools = follow_pools(geometry.pools, geometry.mode, at)
        log_jacobian += of_pools
    if geometry.ridges:
        at = follow_ridges(density.transform, geometry.ridges, at)
    log_means = log_catch = None
    if shear := geometry.shear:
        log_means = log_mean_curves(density, shear, at)
        bend = log_means - shear.log_means
        if geometry.shear_slope is not None:
            bend -= geometry.shear_slope @ (at - geometry.mode)
        at -= shear.loading @ bend
    if geometry.catches:
        at, log_catch = follow_catches(density, geometry.catches, geometry.mode, at)
    return Point(at, log_jacobian + of_skews, log_means, log_catch)


def blank_geometry(spec: Specification, density: Density) -> Geometry:
    """All that can be known before the mode, which is enough to compile for."""
    zero, shear = np.zeros(density.size), build_shear(spec, density)
    if catches := find_tight_catches(density):  # these allow for their curves themselves
        shear.loading[catches.coordinate[catches.tight > 0]] = 0
    blank = Geometry(
        zero,
        np.eye(len(zero)),
        zero,
        blank_rescalings(density),
        shear,
        catches,
        blank_skews(len(zero)),
    )
    blank = blank._replace(pools=blank_pools(spec))
    # Following tight catches already takes out part of a ridge's bend.
    return blank if catches else blank._replace(ridges=blank_ridges(density))


def locator(density: Density, geometry: Geometry) -> Callable[[np.ndarray], Point]:
    program = compiled(locate, density, geometry, geometry.mode).given(density, geometry)
    return lambda z: jax.device_get(program(z))


def geometry_at(peak: Peak, density: Density, blank: Geometry, cores: int = 1) -> Geometry:
    """Whitened by the curvature at the mode, as the bent maps see it."""
    mode, zero = peak.mode.coordinates, np.zeros(density.size)
    shear, catches = blank.shear, blank.catches
    assert shear is not None
    geometry = blank._replace(centre=mode, mode=mode)
    if blank.pools:
        scale = whitening(peak.hessian, WIDEST_START**-2)
        geometry = geometry._replace(pools=weigh_pools(blank.pools, mode, scale @ scale.T))
    if blank.ridges:
        ridges = trace_ridges(density, gradient_function(density), blank.ridges, peak.mode, cores)
        geometry = geometry._replace(ridges=ridges)

    # With the bends switched off, read the curves and catches that they are to leave in place.
    unbent = geometry._replace(shear=shear._replace(loading=np.zeros_like(shear.loading)))
    if catches:
        unbent = unbent._replace(catches=catches._replace(tight=np.zeros_like(catches.tight)))
    found = locator(density, unbent)(zero)
    geometry = geometry._replace(shear=shear._replace(log_means=found.log_means))
    if catches:
        geometry = geometry._replace(catches=catches._replace(log_catch=found.log_catch))

    place = locator(density, geometry)
    forth = slopes(lambda steps: np.array([place(z).coordinates for z in steps]), zero).T
    back = np.linalg.inv(forth)
    return geometry._replace(
        scale=back @ whitening(peak.hessian, WIDEST_START**-2),
        rescalings=tuple(
            own._replace(directions=own.directions @ back.T, measures=own.measures @ forth)
            for own in peak.rescalings
        ),
    )


def _curve_slopes(density: Density, shear: Shear, at: Array) -> tuple[Array, Array]:
    means = log_mean_curves(density, shear, at)
    return means, jax.jacrev(lambda x: log_mean_curves(density, shear, x))(at)


def state_space_geometry(spec: Specification, density: Density, fit: MarginalFit) -> Geometry:
    """The fixed effects are whitened by their marginal curvature, and the states follow them."""
    mode, fixed = fit.mode.coordinates, fit.marginal.band.fixed
    scale = whitening(fit.mode.hessian, WIDEST_START**-2)
    spreads = np.flatnonzero(np.isin(fixed, marked(spec, "of_spread")))
    states, shear = build_states(fit, scale @ scale.T, spreads), build_shear(spec, density)
    states = states._replace(cohorts=find_cohorts(density, fit.marginal.band, mode))
    geometry = Geometry(mode[fixed], scale, mode, (), None, None, blank_skews(len(fixed)), states)
    if not shear.loading.any():
        return geometry
    log_means, slope = compiled(_curve_slopes, density, shear, mode)(density, shear, mode)
    shear = shear._replace(log_means=np.asarray(log_means))
    return geometry._replace(shear=shear, shear_slope=np.asarray(slope))
