"""Each fleet's selectivity in each year, from the parameters of its curves."""

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, Selectivity
from sca.dynamics.design import CurveKind, Curves, Design
from sca.forms.selectivity import CURVES

# Each kind of curve has its own number of both.
Parameters = Float[Array, "_curve _parameter"]
BySize = Float[Array, "_curve _size"]


def curves(design: Design, parameters: tuple[Parameters, ...]) -> tuple[BySize, ...]:
    """Every estimated curve, by kind, at its lengths or ages."""
    return tuple(map(_of_kind, design.structure.curve_kinds, design.curves, parameters))


def _of_kind(kind: CurveKind, own: Curves, parameters: Parameters) -> BySize:
    if kind.form == "by-age":
        return parameters
    columns = jnp.split(parameters, parameters.shape[1], axis=1)
    function = CURVES[kind.form].function
    values = function(jnp, own.sizes, *columns)
    if kind.scaled == "maximum":
        return values / values.max(1, keepdims=True)
    return values / function(jnp, own.full_at, *columns) if kind.scaled else values


def fleet_selectivity(design: Design, parameters: tuple[Parameters, ...]) -> Selectivity:
    """Every fleet's selectivity, with each block in its years."""
    selectivity = design.fixed_selectivity
    kinds = design.structure.curve_kinds
    for kind, own, values in zip(kinds, design.curves, curves(design, parameters), strict=True):
        placed = own.use @ values
        selectivity = selectivity + jnp.expand_dims(placed, -2 if kind.over_length else -1)
    return selectivity if design.ages_seen is None else selectivity * design.ages_seen
