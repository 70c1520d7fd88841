"""Selectivity curves. Each takes the lengths or ages, then its parameters in order."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax.nn import sigmoid

from sca.dynamics.design import Array, Biology, Curve, Design


def logistic(size: Array, l50: Array, slope: Array) -> Array:
    return sigmoid(slope * (size - l50))


def double_logistic(
    size: Array, l50: Array, slope: Array, l50_down: Array, slope_down: Array
) -> Array:
    return logistic(size, l50, slope) * logistic(size, l50_down, -slope_down)


FORMS: dict[str, Callable[..., Array]] = {"logistic": logistic, "double-logistic": double_logistic}


def curve_values(curve: Curve, values: Array, fixed: Array | None, biology: Biology) -> Array:
    """One curve on the axes year, sex, age, length."""
    if fixed is not None:
        return fixed
    own = values[curve.start : curve.stop]
    if curve.form == "by-age":
        source = np.full(len(biology.ages), len(own))
        source[list(curve.estimated_ages)] = np.arange(len(own))
        return jnp.append(own, 1.0)[source].reshape(1, 1, -1, 1)
    if curve.over_length:
        return FORMS[curve.form](biology.midpoints, *own).reshape(1, 1, 1, -1)
    return FORMS[curve.form](biology.ages, *own).reshape(1, 1, -1, 1)


def fleet_selectivity(design: Design, values: Array) -> tuple[Array, ...]:
    """Each fleet's selectivity by year, sex, age and length, with its blocks in place."""
    fleets = []
    for gear, years, fixed in zip(
        design.structure.gears, design.curve_years, design.fixed_curves, strict=True
    ):
        selectivity = curve_values(gear.curves[0], values, fixed[0], design.biology)
        for i, curve in enumerate(gear.curves[1:], start=1):
            block = curve_values(curve, values, fixed[i], design.biology)
            selectivity = jnp.where((years == i)[:, None, None, None], block, selectivity)
        fleets.append(selectivity)
    return tuple(fleets)
