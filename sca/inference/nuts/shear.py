"""Straightening the ridge between a fleet's selectivity and its catchability.

The data fix F at the sizes that are caught. A lower curve needs a higher catchability to give that
F, along a bent ridge that no linear whitening removes. The sampler therefore moves in log
catchability plus the log of the curve's mean over the sampled sizes. A curve does not depend on
catchability, so this change of coordinates has a Jacobian of 1.
"""

from itertools import groupby
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.selectivity import curve_values, curves
from sca.inputs.specification import Specification
from sca.posterior.curve_instances import estimated_curves
from sca.posterior.density import Density
from sca.posterior.transforms import constrain, place


class Shear(NamedTuple):
    sizes: tuple[Array, ...]  # by kind: curve, size; the sampled share of each
    loading: Array  # coordinate, curve: the share of a catchability's years under each curve
    log_means: Array  # curve: at the mode


def build_shear(spec: Specification, density: Density) -> Shear:
    fleets, aged = list(spec.settings.fleets), set(spec.tables["ages"]["fleet"])
    positions, transform = density.design.positions.catchability, density.transform
    years_of = np.bincount(positions[positions >= 0], minlength=len(transform.width))
    sizes, loading = [], []
    for kind, own in estimated_curves(spec).items():
        shares = []
        for _, group in groupby(own, key=lambda curve: curve.stated.key):
            # The years and sexes of one stated curve act as one, and leave a walk's steps alone.
            curves_of_one = list(group)
            use, stated = sum(curve.use for curve in curves_of_one), curves_of_one[0].stated
            fleet = fleets[np.any(use, axis=(0, 2)).argmax()]
            under = positions[(use > 0) & (positions >= 0)]
            load = np.bincount(under, minlength=len(years_of)) / np.maximum(years_of, 1)
            if stated.role != "selectivity" and fleet not in aged:
                load = 0 * load  # nothing says at which ages to take a second curve's mean
            count = len(curves_of_one)
            shares += [spec.guesses.size_shares(fleet, kind.over_length, stated.years)] * count
            loading += [load / count] * count
        sizes.append(np.array(shares))
    by_parameter = np.reshape(loading, (-1, len(years_of))) * transform.exponential
    return Shear(tuple(sizes), by_parameter.T[transform.width > 0], np.zeros(len(loading)))


def log_mean_curves(density: Density, shear: Shear, coordinates: Array) -> Array:
    design, transform = density.design, density.transform
    values = place(transform, constrain(transform, coordinates)[0])
    found = curves(design, curve_values(design, values))
    means = [(own * sizes).sum(1) for own, sizes in zip(found, shear.sizes, strict=True)]
    return jnp.log(jnp.concatenate([jnp.zeros(0), *means]) + 1e-12)
