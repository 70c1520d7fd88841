"""Selectivity curves. Each takes the lengths or ages, then its parameters in order."""

from collections.abc import Callable

import jax.numpy as jnp
from jax.nn import sigmoid

from sca.dynamics.design import Array, CurveKind, Curves, Design


def logistic(size: Array, l50: Array, slope: Array) -> Array:
    return sigmoid(slope * (size - l50))


def double_logistic(
    size: Array, l50: Array, slope: Array, l50_down: Array, slope_down: Array
) -> Array:
    return logistic(size, l50, slope) * logistic(size, l50_down, -slope_down)


def lognormal(size: Array, peak: Array, spread: Array) -> Array:
    distance = jnp.log(jnp.where(size > 0, size, 1.0) / peak) / spread
    return jnp.where(size > 0, jnp.exp(-(distance**2) / 2), 0.0)


FORMS: dict[str, Callable[..., Array]] = {
    "logistic": logistic,
    "double-logistic": double_logistic,
    "lognormal": lognormal,
}


def curves(design: Design, parameters: tuple[Array, ...]) -> tuple[Array, ...]:
    """Every estimated curve, by kind: [curve, parameter] -> [curve, length or age]."""
    return tuple(map(_of_kind, design.structure.curve_kinds, design.curves, parameters))


def _of_kind(kind: CurveKind, own: Curves, parameters: Array) -> Array:
    if kind.form == "by-age":
        return parameters
    columns = jnp.split(parameters, parameters.shape[1], axis=1)
    values = FORMS[kind.form](own.sizes, *columns)
    if kind.scaled == "maximum":
        return values / values.max(1, keepdims=True)
    return values / FORMS[kind.form](own.full_at, *columns) if kind.scaled else values


def fleet_selectivity(design: Design, parameters: tuple[Array, ...]) -> Array:
    """Selectivity by year, fleet, sex, age and length, with each block in its years."""
    selectivity = design.fixed_selectivity
    kinds = design.structure.curve_kinds
    for kind, own, values in zip(kinds, design.curves, curves(design, parameters), strict=True):
        placed = own.use @ values
        selectivity = selectivity + jnp.expand_dims(placed, -2 if kind.over_length else -1)
    return selectivity if design.ages_seen is None else selectivity * design.ages_seen
