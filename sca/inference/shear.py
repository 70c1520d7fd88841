"""Straightening the ridge between a fleet's selectivity and its catchability.

The data fix F at the sizes that are caught. A lower curve needs a higher catchability to give that
F, along a bent ridge that no linear whitening removes. The sampler therefore moves in log
catchability plus the log of the curve's mean over the sampled sizes. A curve does not depend on
catchability, so this change of coordinates has a Jacobian of 1.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sca.dynamics.design import Array
from sca.dynamics.selectivity import curves
from sca.inference.density import Density
from sca.inference.design import selectivity_curves
from sca.inference.transforms import constrain, place
from sca.inputs.guesses import Guesses
from sca.inputs.model import Model
from sca.inputs.settings import Span


class Shear(NamedTuple):
    sizes: tuple[Array, ...]  # by kind: curve, size; the sampled share of each
    loading: Array  # coordinate, curve: the share of a catchability's years under each curve


def build_shear(model: Model, density: Density) -> Shear:
    guess, fleets = Guesses(model.settings, model._tables), list(model.settings.fleets)
    all_years = np.array(model.settings.stock.years.values)
    positions, transform = density.design.positions.catchability, density.transform
    years_of = np.bincount(positions[positions >= 0], minlength=len(transform.width))
    sizes, loading = [], []
    for kind, own in selectivity_curves(model)[0].items():
        shares = []
        for _, _, use in own:
            years, fleet = all_years[use.any(1)], fleets[use.any(0).argmax()]
            span = Span(first=int(years[0]), last=int(years[-1]))
            shares.append(guess.size_shares(fleet, kind.over_length, span))
            under = positions[(use[..., None] > 0) & (positions >= 0)]
            loading.append(np.bincount(under, minlength=len(years_of)) / np.maximum(years_of, 1))
        sizes.append(np.array(shares))
    by_parameter = np.reshape(loading, (-1, len(years_of))) * transform.exponential
    return Shear(tuple(sizes), by_parameter.T[transform.width > 0])


def shift(density: Density, shear: Shear, coordinates: Array) -> Array:
    """What to take from sheared coordinates to get the density's own."""
    design, transform = density.design, density.transform
    values = jnp.append(place(transform, constrain(transform, coordinates)[0]), 1.0)
    means = [
        (curves(kind, values[positions], design.biology) * sizes).sum(1)
        for kind, positions, sizes in zip(
            design.structure.curve_kinds, design.positions.curves, shear.sizes, strict=True
        )
    ]
    return shear.loading @ jnp.log(jnp.concatenate([jnp.zeros(0), *means]) + 1e-12)


def shift_and_slope(density: Density, shear: Shear, coordinates: Array) -> tuple[Array, Array]:
    def moved(x: Array) -> Array:
        return shift(density, shear, x)

    return moved(coordinates), jax.jacfwd(moved)(coordinates)
