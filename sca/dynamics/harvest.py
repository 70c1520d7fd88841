"""The controls: from a year's policy to how hard each fishery fishes."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Bool, Float, Int, Real

from sca.dynamics.arrays import Array, ByFishery, ByYear, Each, EachFlag, Flag, Scalar
from sca.dynamics.derived import mean_f
from sca.dynamics.per_recruit import spr_multiple
from sca.dynamics.season import Season

# The kinds of control. They are data, so that one compiled program serves every scenario.
MULTIPLIER, EFFORT, F, QUOTA, APICAL_F, APICAL_M, SPR, ALONE = range(8)
MAX_QUOTA_STEPS = 2000


class Policy(NamedTuple):
    """One year's, or with a leading year axis a scenario's."""

    control: Int[Array, "*year fishery"]  # ALONE if the fishery has all of a joint control
    value: ByFishery
    joint: ByYear  # a control on all fisheries at once, whose own then only set the mix; or -1
    target: ByYear  # the value of that
    spr: ByYear  # the share that an SPR control aims at
    quota_in_biomass: Bool[Array, "*year fishery"]
    kept: Real[Array, "*year fishery length"]  # the share of the fish caught that are landed
    release_mortality: ByFishery
    ssb_limit: ByYear  # no fishing at or below this, and the whole target from the trigger up
    ssb_trigger: ByYear  # 0 without a rule
    max_f: ByYear


class Basis(NamedTuple):
    """What a policy is applied to, besides the stock."""

    current: ByFishery  # the intensity that a multiplier multiplies
    catchability: ByFishery
    assessment: ByYear  # the SSB that the rule sees, over the true one
    implementation: ByYear  # what is done, over what was decided


class Aim(NamedTuple):
    """What the controls ask. Each fishery has an intensity, or else a quota to search for."""

    intensity: ByFishery  # under a quota, that which the search multiplies
    capped: Bool[Array, " fishery"]  # `max_f` held that intensity back
    by_quota: Bool[Array, " fishery"]
    quota: ByFishery
    cap: ByFishery  # the multiple at which the search meets `max_f`
    pooled: Float[Array, "fishery fishery"]  # 1 where two fisheries fill the same quota


def choose(season: Season, policy: Policy, basis: Basis) -> tuple[ByFishery, Flag, Flag]:
    """Each fishery's intensity, whether any was capped, and whether a search met its limit."""
    seen_ssb = season.ssb(season.unfished).sum() * basis.assessment
    scale = rule_share(policy, seen_ssb) * basis.implementation
    fbar = jax.vmap(lambda f: mean_f(season.design, season.unfished._replace(f=f))[0])
    unit_fbar = fbar(season.unit_f)
    stated = jnp.select(
        [policy.control == MULTIPLIER, policy.control == EFFORT, policy.control == ALONE],
        [policy.value * basis.current, policy.value * basis.catchability, policy.value],
        _ratio(policy.value, unit_fbar),
    )
    own = _own_aims(season, policy, stated, unit_fbar, scale)
    joint, spr_unsolved = _joint_aim(season, policy, stated, unit_fbar, scale)
    aim = jax.tree.map(lambda a, b: jnp.where(policy.joint >= 0, a, b), joint, own)

    def intensity_at(multiple: ByFishery) -> ByFishery:
        return aim.intensity * jnp.where(aim.by_quota, multiple, 1.0)

    def landed(multiple: ByFishery) -> ByFishery:
        biomass, numbers = season.catch(intensity_at(multiple))
        return (aim.pooled * jnp.where(policy.quota_in_biomass, biomass[0], numbers[0])).sum(1)

    quota = jnp.where(aim.by_quota, aim.quota, 0.0)
    multiple, short, unsolved = _meet_quotas(landed, quota, aim.cap, aim.pooled)
    capped = jnp.where(aim.by_quota, short, aim.capped).any()
    return intensity_at(multiple), capped, unsolved | spr_unsolved


def rule_share(policy: Policy, ssb: Scalar) -> Scalar:
    """The share of the target that the harvest control rule allows."""
    ramp = _ratio(ssb - policy.ssb_limit, policy.ssb_trigger - policy.ssb_limit)
    return jnp.where(ssb >= policy.ssb_trigger, 1.0, jnp.maximum(ramp, 0.0))


def _own_aims(
    season: Season, policy: Policy, stated: ByFishery, unit_fbar: ByFishery, scale: Scalar
) -> Aim:
    """Each fishery follows its own control, times `scale`."""
    by_f, by_quota, value = policy.control == F, policy.control == QUOTA, policy.value * scale
    cap = _ratio(policy.max_f, season.unit_f.max((1, 2)))
    at_f, capped = _reach(value, unit_fbar, cap)
    intensity = jnp.select([by_f, by_quota], [at_f, 1.0], stated * scale)
    return Aim(intensity, by_f & capped, by_quota, value, cap, pooled=jnp.eye(len(cap)))


def _joint_aim(
    season: Season, policy: Policy, mix: ByFishery, unit_fbar: ByFishery, scale: Scalar
) -> tuple[Aim, Flag]:
    """The fisheries keep their mix, and together reach one target, times `scale`."""
    f, m, timing = season.fished(mix).f, season.unfished.z, season.design.biology.spawning_timing
    to_spr, unsolved = lax.cond(
        policy.joint == SPR,
        lambda: spr_multiple(m[0], f[0], season.fecundity, timing, policy.spr),
        lambda: (1.0, False),
    )
    per_unit = jnp.select(
        [policy.joint == F, policy.joint == APICAL_F, policy.joint == APICAL_M],
        [mix @ unit_fbar, f.max(), f.max() / m.ravel()[f.argmax()]],
        jnp.nan_to_num(1 / to_spr),  # 0 where no F reaches the SPR
    )
    target, by_quota = policy.target * scale, policy.joint == QUOTA
    cap = _ratio(policy.max_f, f.max())
    multiple, capped = _reach(target, per_unit, cap)
    intensity = mix * jnp.where(by_quota, 1.0, multiple)
    for_all = jnp.broadcast_arrays(intensity, capped, by_quota, target, cap)
    return Aim._make([*for_all, jnp.ones((len(mix), len(mix)))]), unsolved


def _ratio(above: Each, below: Each) -> Each:
    return jnp.where(below > 0, above / jnp.where(below > 0, below, 1.0), 0.0)


def _reach(target: Each, per_unit: Each, cap: Each) -> tuple[Each, EachFlag]:
    """The intensity that gives a target in proportion to it, and whether the cap stopped it."""
    capped = target > per_unit * cap * (1 + 1e-12)
    return jnp.where(capped, cap, _ratio(target, per_unit)), capped


def _meet_quotas(
    landed: Callable, quota: ByFishery, cap: ByFishery, pooled: Float[Array, "fishery fishery"]
) -> tuple[ByFishery, Bool[Array, " fishery"], Flag]:
    """The size of each fishery that lands its quota, where the cap left it short, and if unsolved.

    A fishery's landings are concave in its own size and fall with the others'. So Newton's steps
    from zero, each along its own row of `pooled`, rise to the answer and never pass it.
    """
    wanted = quota > 0

    def unfinished(search: tuple) -> Flag:
        _, _, solved, steps = search
        return ~solved & (steps < MAX_QUOTA_STEPS)

    def improve(search: tuple) -> tuple:
        size, _, _, steps = search
        landings, slopes = jax.vmap(lambda move: jax.jvp(landed, (size,), (move,)))(pooled)
        gap, slope = quota - landings[0], jnp.diagonal(slopes)
        settled = (jnp.abs(gap) <= 1e-10 * quota) | ((size >= cap) & (gap > 0)) | ~wanted
        size = jnp.where(slope > 0, jnp.minimum(size + _ratio(gap, slope), cap), cap)
        return jnp.where(wanted, size, 0.0), gap, settled.all(), steps + 1

    zeros = jnp.zeros_like(quota)
    size, gap, solved, _ = lax.while_loop(unfinished, improve, (zeros, zeros, ~wanted.any(), 0))
    return size, wanted & (gap > 1e-6 * quota) & (size >= cap), ~solved
