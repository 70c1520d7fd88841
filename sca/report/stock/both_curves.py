"""The product of each gear's two curves, at each age, from the equations."""

import jax.numpy as jnp

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.design import Design
from sca.dynamics.groups import averaged, for_each_group, in_areas
from sca.dynamics.selectivity import curve_values, gear_of
from sca.dynamics.unpacking import history
from sca.forms.arrays import TINY


def selectivity_at_age(design: Design, values: Array, years: Array) -> Array:
    """By fleet, sex and age, in one year for each fleet. It is a mean over each age's lengths."""
    gear, stock = gear_of(design, values, curve_values(design, values)), history(design, values)[1]
    assert gear.by_age is not None and stock.shares is not None
    fleets = jnp.arange(len(years))
    both = gear.selectivity[years, fleets] * gear.by_age[years, fleets][..., None]
    both = for_each_group(design, both, 1)
    shares = stock.shares[jnp.minimum(years, len(stock.shares) - 1)]
    shares = jnp.einsum("fsatl,ft->fsal", shares, design.fleets.at_timing)
    numbers = stock.numbers[years]
    if design.areas is not None:
        numbers = (numbers + TINY) * in_areas(design)[..., None]
    return averaged(design, (both * shares).sum(-1), numbers)
