"""Selectivity curves. Each takes the lengths or ages, then its parameters in order."""

from collections.abc import Callable

import jax.numpy as jnp
from jax.nn import sigmoid

from sca.dynamics.design import Array, Biology, CurveKind, Design


def logistic(size: Array, l50: Array, slope: Array) -> Array:
    return sigmoid(slope * (size - l50))


def double_logistic(
    size: Array, l50: Array, slope: Array, l50_down: Array, slope_down: Array
) -> Array:
    return logistic(size, l50, slope) * logistic(size, l50_down, -slope_down)


FORMS: dict[str, Callable[..., Array]] = {"logistic": logistic, "double-logistic": double_logistic}


def curves(kind: CurveKind, parameters: Array, biology: Biology) -> Array:
    """All curves of one kind: [curve, parameter] -> [curve, length or age]."""
    if kind.form == "by-age":
        return parameters
    size = biology.midpoints if kind.over_length else biology.ages
    return FORMS[kind.form](size, *jnp.split(parameters, parameters.shape[1], axis=1))


def fleet_selectivity(design: Design, parameters: tuple[Array, ...]) -> Array:
    """Selectivity by year, fleet, sex, age and length, with each block in its years."""
    selectivity = design.fixed_selectivity
    kinds = design.structure.curve_kinds
    for kind, use, own in zip(kinds, design.curve_use, parameters, strict=True):
        placed = (use @ curves(kind, own, design.biology))[:, :, None]
        selectivity = selectivity + jnp.expand_dims(placed, -2 if kind.over_length else -1)
    return selectivity
