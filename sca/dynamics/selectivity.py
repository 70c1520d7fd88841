"""Each fleet's selectivity in each year, from the parameters of its curves."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, ArrayLike, Selectivity, Values
from sca.dynamics.design import Design
from sca.dynamics.gear import CurveKind, Curves, Sexes
from sca.dynamics.values import look_up
from sca.forms.flexible import FLEXIBLE
from sca.forms.selectivity import CURVES

# Each kind of curve has its own number of both.
Parameters = Float[Array, "_curve _parameter"]
BySize = Float[Array, "_curve _size"]
ByFleet = Float[Array, "_year _fleet _sex _age _length"]


class Gear(NamedTuple):
    """Every fleet's curves in every year. A fleet of discards has retention for selectivity."""

    selectivity: Selectivity
    # A second curve, which multiplies the first. Kept apart, the two need no array that has both
    # ages and lengths. For that reason it may also hold a first curve that goes by age, and the
    # limits on a fleet's ages. It is 1 for a fleet with none of these, and None if all are so.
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
    n, last = kind.n_form, parameters.shape[1] - kind.n_innovations
    of_form, height = parameters[:, :n], jnp.ones(())
    if own.sexes is not None and kind.sexes == "offsets":
        shifts = own.sexes.is_other & own.sexes.weights
        of_form = of_form + jnp.where(shifts, parameters[:, n : 2 * n], 0.0)
        height = jnp.where(own.sexes.is_other, parameters[:, 2 * n : last], 1.0)
    values = _of_form(kind, own, of_form, height)
    if own.window is not None:
        values = jnp.where(own.window.inside, values, own.window.outside)
    if own.sexes is not None and kind.sexes == "line":
        values = _along_a_line(values, own.sexes, parameters[:, n:last])
    if own.surface is not None:
        innovations = own.surface.over_years @ parameters[:, last:]
        values = values * jnp.exp((own.surface.over_sizes * innovations[:, None]).sum(-1))
    return values


def _of_form(
    kind: CurveKind, own: Curves, parameters: Parameters, height: Float[ArrayLike, "..."]
) -> BySize:
    if kind.form == "by-age":
        return parameters
    if kind.form in FLEXIBLE:
        return FLEXIBLE[kind.form].function(jnp, own.constants, parameters, height)
    columns = jnp.split(parameters, kind.n_form, axis=1) if kind.n_form else []
    function = CURVES[kind.form].function
    values = function(jnp, own.sizes, *columns)
    if kind.scaled == "maximum":
        taken = values if own.window is None else values * own.window.inside
        values = values / taken.max(1, keepdims=True)
    elif kind.scaled:
        values = values / function(jnp, own.full_at, *columns)
    return values * height if kind.sexes == "offsets" else values


def _along_a_line(values: BySize, sexes: Sexes, points: Parameters) -> BySize:
    """The log of one sex's curve over the other's is a broken line. The higher peaks at 1."""
    other = values * jnp.exp((sexes.weights * points[:, None]).sum(-1))
    return jnp.where(sexes.is_other, other, values) / jnp.maximum(values, other).max(1)[:, None]


def _in_use(kind: CurveKind, own: Curves, parameters: Parameters) -> ByFleet:
    """The curves of one kind in their fleets and years, and 0 elsewhere."""
    values = _of_kind(kind, own, parameters)
    placed = jnp.concatenate([values, jnp.zeros_like(values[:1])])[own.use]
    return jnp.expand_dims(placed, -2 if kind.over_length else -1)


def _placed(
    design: Design, parameters: tuple[Parameters, ...], role: str, fixed: ByFleet
) -> ByFleet:
    """The curves of one role, each in its fleets and years, added to those that are fixed."""
    for kind, own, row in zip(design.structure.curve_kinds, design.curves, parameters, strict=True):
        if kind.role == role:
            fixed = fixed + _in_use(kind, own, row)
    part = (design.gears.shared_parts or {}).get(role)
    return fixed if part is None else fixed * part


def fleet_selectivity(design: Design, parameters: tuple[Parameters, ...]) -> Selectivity:
    """Every fleet's first curve, with each block in its years."""
    selectivity = _placed(design, parameters, "selectivity", design.gears.fixed_selectivity)
    seen = design.gears.ages_seen
    return selectivity if seen is None else selectivity * seen


def _can_keep_apart(design: Design) -> bool:
    """Whether the first curves have both ages and lengths, but never in one of their arrays."""
    gears, structure = design.gears, design.structure
    fixed_ages, fixed_lengths = (size > 1 for size in gears.fixed_selectivity.shape[-2:])
    over_length = [own.over_length for own in structure.curve_kinds if own.role == "selectivity"]
    has_ages = fixed_ages or not all(over_length) or gears.ages_seen is not None
    has_lengths = fixed_lengths or any(over_length)
    # Retention lies among the first curves, and is no mere factor on F.
    plain = not structure.discards_of and "selectivity" not in (gears.shared_parts or {})
    return has_ages and has_lengths and plain and not (fixed_ages and fixed_lengths)


def _kept_apart(design: Design, parameters: tuple[Parameters, ...]) -> tuple[ByFleet, ByFleet]:
    """`fleet_selectivity` as the product of an array by length and one by age."""
    fixed, seen = jnp.asarray(design.gears.fixed_selectivity), design.gears.ages_seen
    by_length, by_age = fixed, jnp.ones((*fixed.shape[:2], 1, len(design.biology.ages), 1))
    if fixed.shape[-2] > 1:
        is_fixed = fixed.any(-2, keepdims=True)
        by_length, by_age = 1.0 * is_fixed, jnp.where(is_fixed, fixed, 1.0)
    for kind, own, row in zip(design.structure.curve_kinds, design.curves, parameters, strict=True):
        if kind.role == "selectivity" and kind.over_length:
            by_length = by_length + _in_use(kind, own, row)
        elif kind.role == "selectivity":
            used = (own.use >= 0)[..., None, None]
            by_length, by_age = by_length + used, jnp.where(used, _in_use(kind, own, row), by_age)
    return by_length, by_age if seen is None else by_age * seen


def gear_of(design: Design, values: Values, parameters: tuple[Parameters, ...]) -> Gear:
    """`parameters` are those that `curve_values` gives."""
    gears, structure, by_age = design.gears, design.structure, None
    if gears.fixed_by_age is not None:
        by_age = _placed(design, parameters, "age_selectivity", gears.fixed_by_age)[..., 0]
    if _can_keep_apart(design):
        first, ages = _kept_apart(design, parameters)
        by_age = ages[..., 0] if by_age is None else by_age * ages[..., 0]
    else:
        first = fleet_selectivity(design, parameters)
    mortality = _placed(design, parameters, "mortality", gears.release_mortality)
    discards = slice(structure.n_fisheries, structure.n_catches)
    return Gear(first, by_age, mortality[:, discards])
