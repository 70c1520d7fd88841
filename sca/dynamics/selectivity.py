"""Each fleet's selectivity in each year, from the parameters of its curves."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, Selectivity, Values
from sca.dynamics.design import Design
from sca.dynamics.gear import CurveKind, Curves
from sca.dynamics.values import look_up
from sca.forms.selectivity import CURVES

# Each kind of curve has its own number of both.
Parameters = Float[Array, "_curve _parameter"]
BySize = Float[Array, "_curve _size"]


class Gear(NamedTuple):
    """Every fleet's curves in every year. A fleet of discards has retention for selectivity."""

    selectivity: Selectivity
    # A second curve, which multiplies the first. Kept apart, the two need no array that has both
    # ages and lengths. It is 1 for a fleet without one, and None if no fleet has one.
    by_age: Float[Array, "year fleet #sex age"] | None
    release_mortality: Float[Array, "#year discards #sex #age #length"]


def curve_values(design: Design, values: Values) -> tuple[Parameters, ...]:
    """Each estimated curve's parameters, by kind."""
    positions = design.positions.curves, design.positions.curve_deviations
    return deviated(design, *look_up(values, positions))


def deviated(
    design: Design, means: tuple[Parameters, ...], factors: tuple[Parameters | None, ...]
) -> tuple[Parameters, ...]:
    """A random effect multiplies a parameter, or the odds of one that has an upper bound."""
    return tuple(
        mean if factor is None else mean * factor / (1 + mean * own.inverse_bound * (factor - 1))
        for own, mean, factor in zip(design.curves, means, factors, strict=True)
    )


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
    selectivity = design.gears.fixed_selectivity
    kinds = design.structure.curve_kinds
    for kind, own, values in zip(kinds, design.curves, curves(design, parameters), strict=True):
        placed = jnp.concatenate([values, jnp.zeros_like(values[:1])])[own.use]
        selectivity = selectivity + jnp.expand_dims(placed, -2 if kind.over_length else -1)
    seen = design.gears.ages_seen
    return selectivity if seen is None else selectivity * seen


def gear_of(design: Design, values: Values, parameters: tuple[Parameters, ...]) -> Gear:
    """`parameters` are those that `curve_values` gives."""
    mortality = design.gears.release_mortality[None, :, None, None, None]
    return Gear(fleet_selectivity(design, parameters), None, mortality)
