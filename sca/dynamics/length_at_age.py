"""Lengths under a growth `form`: the mean of each age, the spread about it, and a year's step."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sca.dynamics.arrays import Array, BySexAge, EachFlag
from sca.dynamics.design import Design, GrowthAges, GrowthKind
from sca.dynamics.growth import carry_lengths
from sca.dynamics.processes import Growing
from sca.forms.growth import GROWTH_FORMS, GrowthCurve

TOWARD_LINF = 0.2  # the mortality that weighs the plus group's ages under "toward-linf"
LEAST_SD = 1e-6  # fish of length 0 have a CV, but no spread

ByTiming = Float[Array, "*#year #sex #age timing"]


def _parts(design: Design) -> tuple[GrowthKind, GrowthAges]:
    assert design.structure.growth is not None and design.biology.growth is not None
    return design.structure.growth, design.biology.growth


def _time_lived(design: Design) -> Float[Array, "*_sex age"]:
    """Years since settlement, at the start of the year. It is negative before it."""
    ages = design.biology.ages
    return ages - design.biology.settlement


def on_curve(design: Design, curve: GrowthCurve, lived: Float[Array, "..."]) -> Array:
    """Fish below `young_age` grow in a straight line from the foot of the first bin."""
    kind, own = _parts(design)
    lived = jnp.maximum(lived, 0.0)
    older = GROWTH_FORMS[kind.form].length(jnp, curve, lived - own.young_age)
    share = lived / jnp.where(own.young_age > 0, own.young_age, 1.0)
    younger = own.length_at_birth + share * (curve.young_length - own.length_at_birth)
    return jnp.where(lived < own.young_age, younger, older)


def newborn(curve: GrowthCurve) -> GrowthCurve:
    """The curve that the year's recruits would follow for life."""
    return curve._replace(young_length=curve.young_length[..., :1])


def settled_lengths(design: Design, curve: GrowthCurve) -> BySexAge:
    """At the start of the year, where growth has long followed this curve."""
    kind, own = _parts(design)
    curve, lived = newborn(curve), _time_lived(design)
    length = on_curve(design, curve, lived)
    joining, oldest = length[..., -1:], kind.last_age
    if kind.plus_group == "toward-linf":
        beyond = np.arange(oldest + 1)
        share = np.average(beyond / oldest, weights=np.exp(-TOWARD_LINF * beyond))
        plus_group = joining + share * (curve.linf - joining)
    elif kind.plus_group == "averaged":
        beyond = np.arange(2 * oldest + 1)
        weights = jax.nn.softmax(-own.plus_group_mortality * beyond)
        each = on_curve(design, curve, lived[..., -1:] + beyond) * weights
        plus_group = each.sum(-1, keepdims=True)
    else:
        return length
    return jnp.concatenate([length[..., :-1], plus_group], axis=-1)


def grown(
    design: Design,
    length: Float[Array, "*#year #sex #age"],
    curve: GrowthCurve,
    timings: Float[Array, " timing"],
    may_shrink: EachFlag | None = None,
) -> ByTiming:
    """Mean lengths at some times of year, from those at its start."""
    kind, own = _parts(design)
    curve, length = jax.tree.map(lambda array: array[..., None], (curve, length))
    lived = _time_lived(design)[..., None]
    gain = GROWTH_FORMS[kind.form].gain(jnp, curve, lived - own.young_age, length, timings)
    if may_shrink is not None:  # a fall in linf stops the larger fish, and does not shorten them
        forward = jax.nn.sigmoid(200 * gain / (1 + jnp.abs(gain)))
        gain = gain * jnp.where(may_shrink, 1.0, forward)
    return jnp.where(lived < own.young_age, on_curve(design, curve, lived + timings), length + gain)


def within_year(
    design: Design,
    length: Float[Array, "*#year #sex #age"],
    growth: Growing,
    timings: Float[Array, " timing"],
) -> ByTiming:
    steady = None if growth.has_changed is None else (growth.has_changed == 0)[..., None]
    return grown(design, length, growth.curve, timings, steady)


def distribution(
    design: Design,
    length: Float[Array, "*#year #sex #age"],
    growth: Growing,
    timings: Float[Array, " timing"],
) -> tuple[ByTiming, ByTiming]:
    """The mean and SD of length. `length` is that of the sex, about which its platoons lie."""
    kind, own = _parts(design)
    mean, spread = within_year(design, length, growth, timings), _spread(design, growth, timings)
    sd = jnp.maximum((spread * mean if kind.spread == "cv" else spread) + own.added_sd, LEAST_SD)
    if growth.platoon_ratio is None:
        return mean, sd
    ratio = growth.platoon_ratio[..., None]
    between = sd / jnp.sqrt(1 + ratio**2)
    return mean + own.platoon_rank[:, None, None] * between, ratio * between


def _spread(design: Design, growth: Growing, timings: Float[Array, " timing"]) -> ByTiming:
    """The CV or SD of each age, which the first year's curve sets for all years."""
    kind, own = _parts(design)
    lived = jnp.maximum(_time_lived(design)[..., None] + timings, 0.0)
    old_age = jnp.minimum(own.old_age, kind.last_age)
    if kind.spread_by == "age":
        share = (lived - own.young_age) / (old_age - own.young_age)
    else:
        first = growth.first_curve
        length = grown(design, settled_lengths(design, first), first, timings)
        young, old = first.young_length[..., None], growth.old_length[..., None]
        share = (length - young) / (old - young)
    share = jnp.where(lived < own.young_age, 0.0, jnp.where(lived >= old_age, 1.0, share))
    young, old = growth.young_spread[..., None], growth.old_spread[..., None]
    return young + share * (old - young)


def next_lengths(
    design: Design, growth: Growing, length: BySexAge, numbers: BySexAge
) -> Float[Array, "sex older"]:
    """Until growth first changes, each age keeps its length. Then each cohort has its own."""
    kind, _ = _parts(design)
    if growth.has_changed is None:
        return length[:, 1:]
    older = carry_lengths(within_year(design, length, growth, jnp.ones(1))[..., 0], numbers)
    if kind.plus_group == "none":
        older = older.at[:, -1].set(length[:, -1])
    return jnp.where(growth.has_changed > 0, older, length[:, 1:])
