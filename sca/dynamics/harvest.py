"""From a year's policy to how hard each fishery fishes.

A fishery's intensity is the factor on its selectivity: catchability x effort in the fitted model.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from sca.dynamics.design import Array

# The kinds of control. They are data, so that one compiled program serves every scenario.
MULTIPLIER, EFFORT, F, QUOTA, APICAL_F, APICAL_M, SPR, ALONE = range(8)
MAX_QUOTA_STEPS = 2000


class Policy(NamedTuple):
    """One year's, or with a leading year axis a scenario's."""

    control: Array  # fishery: MULTIPLIER, EFFORT, F or QUOTA; ALONE if it has all of a joint one
    value: Array  # fishery
    joint: Array  # a control on all fisheries at once, whose own then only set the mix; or -1
    target: Array  # the value of that
    spr: Array  # the share that an SPR control aims at
    quota_in_biomass: Array  # fishery
    kept: Array  # fishery, length: the share of the fish caught that are landed
    release_mortality: Array  # fishery
    ssb_limit: Array  # no fishing at or below this, and the whole target from the trigger up
    ssb_trigger: Array  # 0 without a rule
    max_f: Array


class Gear(NamedTuple):
    """What the fisheries can do to the stock this year."""

    current: Array  # fishery: the intensity that a multiplier multiplies
    catchability: Array  # fishery
    f: Array  # fishery, sex, age: F at an intensity of 1
    fbar: Array  # fishery: likewise
    m: Array  # sex, age
    spr_multiple: Callable[[Array], Array]  # from F by sex and age to the multiple at the target
    landings: Callable[[Array], Array]  # from intensities to landings, in the quota's measure


def rule_share(policy: Policy, ssb: Array) -> Array:
    """The share of the target that the harvest control rule allows."""
    ramp = _ratio(ssb - policy.ssb_limit, policy.ssb_trigger - policy.ssb_limit)
    return jnp.where(ssb >= policy.ssb_trigger, 1.0, jnp.maximum(ramp, 0.0))


def _ratio(above: Array, below: Array) -> Array:
    return jnp.where(below > 0, above / jnp.where(below > 0, below, 1.0), 0.0)


def _reach(target: Array, per_unit: Array, cap: Array) -> tuple[Array, Array]:
    """The intensity that gives a target in proportion to it, and whether the cap stopped it."""
    capped = target > per_unit * cap * (1 + 1e-12)
    return jnp.where(capped, cap, _ratio(target, per_unit)), capped


def intensities(policy: Policy, gear: Gear, scale: Array) -> tuple[Array, Array, Array]:
    """Each fishery's intensity with every target times `scale`.

    Also whether any was capped, and whether the search for a quota's F stopped at its limit.
    """
    control, joint = policy.control, policy.joint >= 0
    value, target = policy.value * jnp.where(joint, 1.0, scale), policy.target * scale
    own_cap = _ratio(policy.max_f, gear.f.max((1, 2)))
    to_f, own_capped = _reach(value, gear.fbar, own_cap)
    own = jnp.select(
        [control == MULTIPLIER, control == EFFORT, control == ALONE, joint],
        [value * gear.current, value * gear.catchability, value, _ratio(value, gear.fbar)],
        to_f,
    )

    f = (own[:, None, None] * gear.f).sum(0)
    cap = _ratio(policy.max_f, f.max())
    per_unit = jnp.select(
        [policy.joint == F, policy.joint == APICAL_F, policy.joint == APICAL_M],
        [own @ gear.fbar, f.max(), f.max() / gear.m.ravel()[f.argmax()]],
        jnp.nan_to_num(1 / gear.spr_multiple(f)),  # 0 where no F reaches the SPR
    )
    multiple, capped = _reach(target, per_unit, cap)

    by_quota = jnp.where(joint, policy.joint == QUOTA, control == QUOTA)
    fixed, direction = jnp.where(joint, multiple * own, own), jnp.where(joint, own, 1.0)

    def landed(size: Array) -> Array:
        landings = gear.landings(jnp.where(by_quota, size * direction, fixed))
        return jnp.where(joint, landings.sum(), landings)

    size, short, unsolved = _meet_quotas(
        landed,
        jnp.where(by_quota, jnp.where(joint, target, value), 0.0),
        jnp.where(joint, cap, own_cap),
        jnp.where(joint, 1.0, jnp.eye(len(own))),
    )
    capped = jnp.where(by_quota, short, jnp.where(joint, capped, own_capped & (control == F)))
    return jnp.where(by_quota, size * direction, fixed), capped.any(), unsolved


def _meet_quotas(
    landed: Callable[[Array], Array], quota: Array, cap: Array, moves: Array
) -> tuple[Array, Array, Array]:
    """The size of each fishery that lands its quota, where the cap left it short, and if unsolved.

    A fishery's landings are concave in its own size and fall with the others'. So Newton's steps
    from zero, each along its own row of `moves`, rise to the answer and never pass it.
    """
    wanted = quota > 0

    def improve(carry: tuple) -> tuple:
        size, _, _, count = carry
        landings, slopes = jax.vmap(lambda move: jax.jvp(landed, (size,), (move,)))(moves)
        gap, slope = quota - landings[0], jnp.diagonal(slopes)
        settled = (jnp.abs(gap) <= 1e-10 * quota) | ((size >= cap) & (gap > 0)) | ~wanted
        size = jnp.where(slope > 0, jnp.minimum(size + _ratio(gap, slope), cap), cap)
        return jnp.where(wanted, size, 0.0), gap, settled.all(), count + 1

    size, gap, solved, _ = lax.while_loop(
        lambda carry: ~carry[2] & (carry[3] < MAX_QUOTA_STEPS),
        improve,
        (jnp.zeros_like(quota), jnp.zeros_like(quota), ~wanted.any(), 0),
    )
    return size, wanted & (gap > 1e-6 * quota) & (size >= cap), ~solved
