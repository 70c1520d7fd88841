"""The controls: from a year's policy to how hard each fishery fishes."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Bool, Float

from sca.dynamics.arrays import Array, ByFishery, Each, EachFlag, Flag, Scalar
from sca.dynamics.life import life_of, spawners_f, spawners_m
from sca.dynamics.open_year import OpenYear
from sca.dynamics.per_recruit import spr_multiple, ssb_per_recruit
from sca.dynamics.policy import (
    ALONE,
    APICAL_F,
    APICAL_M,
    EFFORT,
    MULTIPLIER,
    QUOTA,
    SPR,
    AreaRules,
    Basis,
    Benchmarks,
    F,
    Policy,
)
from sca.dynamics.population import mean_f
from sca.forms.arrays import TINY

MAX_QUOTA_STEPS = 2000
MAX_DIVISION_ROUNDS = 2000

# Each fishery's intensity, whether any was capped, and whether a search met its limit.
Choice = tuple[ByFishery, Flag, Flag]


class Aim(NamedTuple):
    """What the controls ask. Each fishery has an intensity, or else a quota to search for."""

    intensity: ByFishery  # under a quota, that which the search multiplies
    capped: Bool[Array, " fishery"]  # `max_f` held that intensity back
    by_quota: Bool[Array, " fishery"]
    quota: ByFishery
    cap: ByFishery  # the multiple at which the search meets `max_f`
    pooled: Float[Array, "fishery fishery"]  # 1 where two fisheries fill the same quota
    held: ByFishery  # added to the intensity: that of the bycatch fleets under a joint control


class Parts(NamedTuple):
    """What a joint control works with."""

    mix: ByFishery  # of the directed fisheries, which it scales together
    held: ByFishery  # the intensity of the bycatch fleets, which counts toward its target
    stated: ByFishery  # the directed fisheries' intensity before any `catch_shares`
    unit_fbar: ByFishery


def choose(ahead: OpenYear, policy: Policy, basis: Basis) -> Choice:
    seen_ssb = ahead.ssb(ahead.unfished).sum() * basis.assessment
    share = rule_share(basis.benchmarks, seen_ssb)
    if policy.restraint is None:
        return _follow(ahead, policy, basis, share * basis.implementation)

    # Under `max_change` the control only proposes a quota, so the error in taking it comes later.
    applies = policy.restraint.applies
    proposed = _follow(ahead, policy, basis, share * jnp.where(applies, 1.0, basis.implementation))
    return lax.cond(
        applies, lambda: _restrain(ahead, policy, basis, proposed, seen_ssb), lambda: proposed
    )


def rule_share(levels: Benchmarks | AreaRules, ssb: Each) -> Each:
    """The share of the target that the harvest control rule allows."""
    ramp = ratio(ssb - levels.ssb_limit, levels.ssb_trigger - levels.ssb_limit)
    share = jnp.where(ssb >= levels.ssb_trigger, 1.0, jnp.maximum(ramp, 0.0))
    # In some draws a limit of one kind may lie above a trigger of another. The limit then holds.
    return jnp.where(ssb < levels.ssb_limit, 0.0, share)


def quota_set(
    ahead: OpenYear, policy: Policy, basis: Basis, intensity: ByFishery
) -> Float[Array, "2"]:
    """Next year's `Basis.last_quota`: the landings, but for any error in taking a quota."""
    assert policy.restraint is not None
    biomass, numbers = ahead.catch(intensity)
    was_quota = policy.restraint.applies | (policy.joint == QUOTA)
    landed = jnp.stack([biomass[0].sum(), numbers[0].sum()])
    decided = landed / jnp.where(was_quota, basis.implementation, 1.0)
    return jnp.where(_is_open(policy, intensity), decided, 0.0)


def _is_open(policy: Policy, intensity: ByFishery) -> Flag:
    """Whether any directed fishery fishes."""
    directed = True if policy.division is None else ~policy.division.bycatch
    return ((intensity > 0) & directed).any()


def _restrain(
    ahead: OpenYear, policy: Policy, basis: Basis, proposed: Choice, seen_ssb: Scalar
) -> Choice:
    """Take the proposed landings as a quota, moved to within `max_change` of the last."""
    limit, (intensity, capped, unsolved) = policy.restraint, proposed
    assert limit is not None and basis.last_quota is not None
    wanted = _landed(ahead, intensity, policy.quota_in_biomass).sum()
    carried = jnp.where(policy.quota_in_biomass[0], basis.last_quota[0], basis.last_quota[1])
    last = jnp.where(limit.last_quota > 0, limit.last_quota, carried)
    lifted = limit.lifted_below_trigger & (seen_ssb < basis.benchmarks.ssb_trigger)
    free = lifted | (last <= 0)  # no share of a closure would ever reopen the fishery
    quota = jnp.where(free, wanted, jnp.clip(wanted, limit.lowest * last, limit.highest * last))

    as_quota = policy._replace(joint=jnp.asarray(QUOTA), target=quota)
    taken, short, stopped = _follow(ahead, as_quota, basis, basis.implementation)
    stays_closed = ~_is_open(policy, intensity) & (quota <= wanted)
    capped = (short & ~stays_closed) | (capped & (quota == wanted))
    return jnp.where(stays_closed, intensity, taken), capped, unsolved | stopped


def _follow(ahead: OpenYear, policy: Policy, basis: Basis, scale: Scalar) -> Choice:
    """Fish as the controls say, times `scale`."""
    fbar = jax.vmap(lambda f: mean_f(ahead.design, ahead.unfished._replace(f=f))[0])
    unit_fbar = fbar(ahead.unit_f)
    stated = jnp.select(
        [policy.control == MULTIPLIER, policy.control == EFFORT, policy.control == ALONE],
        [policy.value * basis.current, policy.value * basis.catchability, policy.value],
        ratio(policy.value, unit_fbar),
    )
    bycatch = jnp.zeros(len(stated), bool) if policy.division is None else policy.division.bycatch
    unscaled = bycatch if policy.areas is None else bycatch | policy.areas.led
    own = _own_aims(ahead, policy, stated, unit_fbar, jnp.where(unscaled, 1.0, scale))
    directed = jnp.where(bycatch, 0.0, stated)

    def fish(mix: ByFishery, held: ByFishery) -> Choice:
        parts = Parts(mix, held, directed, unit_fbar)
        joint, spr_unsolved = _joint_aim(ahead, policy, basis.benchmarks.spr, parts, scale)
        aim = jax.tree.map(lambda a, b: jnp.where(policy.joint >= 0, a, b), joint, own)
        intensity, capped, unsolved = _meet(ahead, policy, aim)
        return intensity, capped, unsolved | spr_unsolved

    if policy.division is None:
        return fish(directed, jnp.zeros_like(directed))
    return _divide(ahead, policy, own, directed, fish)


def _divide(ahead: OpenYear, policy: Policy, own: Aim, stated: ByFishery, fish: Callable) -> Choice:
    """Find the mix that lands the `catch_shares`, and the F that lands a bycatch fleet's quota.

    Each follows from a fishery's landings per unit of intensity, which fall as all fish harder.
    They fall less than in proportion, so each round comes closer than the one before.
    """
    assert policy.division is not None
    shares, bycatch, in_biomass = policy.division

    def unfinished(search: tuple) -> Flag:
        _, moving, rounds = search
        return moving & (rounds < MAX_DIVISION_ROUNDS)

    def again(search: tuple) -> tuple:
        (before, _, _), _, rounds = search
        trial = jnp.maximum(before, TINY)  # a closed fishery has landings per unit too
        per_unit = _landed(ahead, trial, in_biomass | ~bycatch) / trial
        mix = ratio(shares, per_unit)
        mix = jnp.where(shares.any(), ratio(mix, mix.max()), stated)
        for_quota, short = _reach(own.quota, per_unit, own.cap)
        held = jnp.where(bycatch, jnp.where(own.by_quota, for_quota, own.intensity), 0.0)
        intensity, capped, unsolved = fish(mix, held)
        capped |= (bycatch & jnp.where(own.by_quota, short, own.capped)).any()
        moving = (jnp.abs(intensity - before) > 1e-11 * intensity.max()).any()
        return (intensity, capped, unsolved), moving, rounds + 1

    start = (jnp.zeros_like(stated), False, False), True, 0
    (intensity, capped, unsolved), moving, _ = lax.while_loop(unfinished, again, start)
    return intensity, capped, unsolved | moving


def _landed(
    ahead: OpenYear, intensity: ByFishery, in_biomass: Bool[Array, " fishery"]
) -> ByFishery:
    biomass, numbers = ahead.catch(intensity)
    return jnp.where(in_biomass, biomass[0], numbers[0])


def _meet(ahead: OpenYear, policy: Policy, aim: Aim) -> Choice:
    def intensity_at(multiple: ByFishery) -> ByFishery:
        return aim.held + aim.intensity * jnp.where(aim.by_quota, multiple, 1.0)

    def landed(multiple: ByFishery) -> ByFishery:
        return (aim.pooled * _landed(ahead, intensity_at(multiple), policy.quota_in_biomass)).sum(1)

    quota = jnp.where(aim.by_quota, aim.quota, 0.0)
    multiple, short, unsolved = _meet_quotas(landed, quota, aim.cap, aim.pooled)
    return intensity_at(multiple), jnp.where(aim.by_quota, short, aim.capped).any(), unsolved


def _own_aims(
    ahead: OpenYear, policy: Policy, stated: ByFishery, unit_fbar: ByFishery, scale: ByFishery
) -> Aim:
    """Each fishery follows its own control, times `scale`."""
    by_f, by_quota, value = policy.control == F, policy.control == QUOTA, policy.value * scale
    cap = ratio(policy.max_f, ahead.unit_f.max((1, 2)))
    at_f, capped = _reach(value, unit_fbar, cap)
    intensity = jnp.select([by_f, by_quota], [at_f, 1.0], stated * scale)
    return Aim(intensity, by_f & capped, by_quota, value, cap, jnp.eye(len(cap)), 0 * cap)


def _joint_aim(
    ahead: OpenYear, policy: Policy, spr: Scalar, parts: Parts, scale: Scalar
) -> tuple[Aim, Flag]:
    """The directed fisheries keep their mix, and with any bycatch reach the target x `scale`."""
    mix, held, stated, unit_fbar = parts
    f, held_f, m = ahead.fished(mix).f, ahead.fished(held).f, ahead.unfished.z
    target, by_quota = policy.target * scale, policy.joint == QUOTA
    to_spr, unsolved = lax.cond(
        policy.joint == SPR,
        lambda: _to_spr(ahead, mix, held, spr, target),
        lambda: (0.0, False),
    )
    apical = target * jnp.where(policy.joint == APICAL_M, m.ravel()[f.argmax()], 1.0)
    by_apical = (policy.joint == APICAL_F) | (policy.joint == APICAL_M)
    needed = jnp.select(
        [policy.joint == MULTIPLIER, policy.joint == F, by_apical],
        [
            _to_fill(target * stated @ unit_fbar, mix @ unit_fbar),
            _to_fill(target - held @ unit_fbar, mix @ unit_fbar),
            _to_fill(apical - held_f, f).min(),
        ],
        to_spr,
    )
    cap = ratio(policy.max_f, f.max())
    intensity = mix * jnp.where(by_quota, 1.0, jnp.minimum(needed, cap))
    for_all = jnp.broadcast_arrays(intensity, needed > cap * (1 + 1e-12), by_quota, target, cap)
    return Aim._make([*for_all, jnp.ones((len(mix), len(mix))), held]), unsolved


def _to_spr(
    ahead: OpenYear, mix: ByFishery, held: ByFishery, spr: Scalar, multiplier: Scalar
) -> tuple[Scalar, Flag]:
    """The multiple of `mix` at which all F is `multiplier` times that which gives `spr`."""
    f, held_f = (spawners_f(ahead.design, ahead.fished(each)) for each in (mix, held))
    m, life = spawners_m(ahead.design, ahead.year), life_of(ahead.design, ahead.year)
    beside = m + ratio(held_f, multiplier)
    unfished, left = (ssb_per_recruit(z, ahead.fecundity, life) for z in (m, beside))
    share = jnp.minimum(spr * unfished / left, 1.0)  # of what the bycatch leaves
    multiple, unsolved = spr_multiple(beside, f, ahead.fecundity, life, share)
    multiple = jnp.where(jnp.isnan(multiple), jnp.inf, multiple)  # no F reaches the SPR
    wanted = (share < 1) & (multiplier > 0)
    return jnp.where(wanted, multiplier * multiple, 0.0), wanted & unsolved


def _to_fill(room: Each, per_unit: Each) -> Each:
    """The multiple that takes up some room: 0 if there is none, and infinite if none would."""
    return jnp.where(room > 0, jnp.where(per_unit > 0, ratio(room, per_unit), jnp.inf), 0.0)


def ratio(above: Each, below: Each) -> Each:
    return jnp.where(below > 0, above / jnp.where(below > 0, below, 1.0), 0.0)


def _reach(target: Each, per_unit: Each, cap: Each) -> tuple[Each, EachFlag]:
    """The intensity that gives a target in proportion to it, and whether the cap stopped it."""
    capped = target > per_unit * cap * (1 + 1e-12)
    return jnp.where(capped, cap, ratio(target, per_unit)), capped


def _meet_quotas(
    landed: Callable, quota: ByFishery, cap: ByFishery, pooled: Float[Array, "fishery fishery"]
) -> tuple[ByFishery, Bool[Array, " fishery"], Flag]:
    """The size of each fishery that lands its quota, where the cap left it short, and if unsolved.

    A fishery's landings are concave in its own size and fall with the others'. So Newton's steps
    from zero, each along its own row of `pooled`, rise to the answer and never pass it.
    With bycatch in the pool a step may pass it and come back, or the bycatch fill the quota alone.
    """
    wanted = quota > 0

    def unfinished(search: tuple) -> Flag:
        _, _, solved, steps = search
        return ~solved & (steps < MAX_QUOTA_STEPS)

    def improve(search: tuple) -> tuple:
        size, _, _, steps = search
        landings, slopes = jax.vmap(lambda move: jax.jvp(landed, (size,), (move,)))(pooled)
        gap, slope = quota - landings[0], jnp.diagonal(slopes)
        at_an_end = jnp.where(gap > 0, size >= cap, size <= 0)
        settled = (jnp.abs(gap) <= 1e-10 * quota) | at_an_end | ~wanted
        step = jnp.where(slope > 0, ratio(gap, slope), jnp.sign(gap) * cap)
        size = jnp.clip(size + step, 0.0, cap)
        return jnp.where(wanted, size, 0.0), gap, settled.all(), steps + 1

    zeros = jnp.zeros_like(quota)
    size, gap, solved, _ = lax.while_loop(unfinished, improve, (zeros, zeros, ~wanted.any(), 0))
    return size, wanted & (gap > 1e-6 * quota) & (size >= cap), ~solved
