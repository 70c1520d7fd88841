"""Each fleet's selectivity in each year, from the parameters of its curves."""

import jax.numpy as jnp

from sca.dynamics.design import Array, CurveKind, Curves, Design
from sca.forms.selectivity import CURVES


def curves(design: Design, parameters: tuple[Array, ...]) -> tuple[Array, ...]:
    """Every estimated curve, by kind: [curve, parameter] -> [curve, length or age]."""
    return tuple(map(_of_kind, design.structure.curve_kinds, design.curves, parameters))


def _of_kind(kind: CurveKind, own: Curves, parameters: Array) -> Array:
    if kind.form == "by-age":
        return parameters
    columns = jnp.split(parameters, parameters.shape[1], axis=1)
    function = CURVES[kind.form].function
    values = function(jnp, own.sizes, *columns)
    if kind.scaled == "maximum":
        return values / values.max(1, keepdims=True)
    return values / function(jnp, own.full_at, *columns) if kind.scaled else values


def fleet_selectivity(design: Design, parameters: tuple[Array, ...]) -> Array:
    """Selectivity by year, fleet, sex, age and length, with each block in its years."""
    selectivity = design.fixed_selectivity
    kinds = design.structure.curve_kinds
    for kind, own, values in zip(kinds, design.curves, curves(design, parameters), strict=True):
        placed = own.use @ values
        selectivity = selectivity + jnp.expand_dims(placed, -2 if kind.over_length else -1)
    return selectivity if design.ages_seen is None else selectivity * design.ages_seen
