"""Growth and natural mortality in each year, from their parameters."""

import jax
import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, Values
from sca.dynamics.design import Design
from sca.dynamics.length_at_age import grown, newborn, on_curve, settled_lengths
from sca.dynamics.processes import Growing
from sca.dynamics.values import look_up
from sca.forms.growth import GrowthCurve

Mortality = Float[Array, "year #sex #age"]


def growth_rates(design: Design, values: Values) -> Growing | None:
    """None for a stock without a growth `form`."""
    own = design.biology.growth
    if own is None or design.positions.growth is None:
        return None
    found = look_up(values, design.positions.growth)
    young, old = found.young_length[..., :1], found.old_length
    # With no `old_age`, the second length is linf itself.
    has_age = jnp.isfinite(own.old_age)
    years = jnp.where(has_age, own.old_age - own.young_age, 1.0)
    linf = jnp.where(has_age, young + (old - young) / -jnp.expm1(-found.rate * years), old)
    curve = GrowthCurve(found.young_length, linf, found.rate, found.cessation_rate)

    def every_year(array: Array) -> Array:
        return jnp.broadcast_to(array[:1], (len(old), *array.shape[1:]))

    return Growing(
        curve=curve,
        recruit_length=on_curve(
            design, newborn(curve), design.biology.ages[:1] - design.biology.settlement
        ),
        first_curve=jax.tree.map(every_year, newborn(curve)),
        old_length=every_year(old),
        young_spread=every_year(found.young_spread),
        old_spread=every_year(found.old_spread),
        platoon_ratio=jax.tree.map(every_year, found.platoon_ratio),
        has_changed=own.has_changed,
    )


def plain_mortality(
    design: Design, values: Values, estimate: Float[Array, "year #sex"]
) -> Mortality:
    """M before any random effect or covariate. `estimate` is 1 where it is not estimated."""
    shape = design.mortality_shape
    if shape is None:
        return design.natural_mortality * estimate[..., None]
    if shape.lorenzen_age is None:
        return values[shape.at] @ shape.weights
    growth = growth_rates(design, values)
    assert growth is not None
    curve = newborn(growth.curve)
    length = grown(design, settled_lengths(design, curve), curve, jnp.full(1, 0.5))[..., 0]
    hazard = jnp.log1p(curve.linf * jnp.expm1(curve.rate) / length)
    return estimate[..., None] * hazard / hazard[..., shape.lorenzen_age, None]
