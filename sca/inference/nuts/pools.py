"""Straightening the ridges between a pool's mean, its SD and its members' deviations.

The data fix a well-known member's mean + SD x deviation, so the three trade places along bent
ridges. The sampler therefore lets the mean take up what those members have in common, and moves in
the rest of each deviation x SD ^ w. Here w runs from 0, for a member that the data say nothing of,
to 1 for one that they fix.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.inputs.parameters.parameter import Key, Shift
from sca.inputs.specification import Specification


class Pools(NamedTuple):
    """By member of a pool whose SD is estimated. The first three are coordinates."""

    deviation: Array
    sd: Array  # which moves in its log
    mean: Array  # -1 where it is fixed
    known: Array  # w
    common: Array  # member, member: the shares of its mean's members; 0 where that is fixed
    pull: Array  # on the mean, of its SD x deviation


def blank_pools(spec: Specification) -> Pools | None:
    free = {p.key: i for i, p in enumerate(p for p in spec.parameters if not p.fixed)}
    sds = {Key(f"{name}.sd") for name in spec.settings.pooled} & free.keys()
    found = [
        (free[rule.terms[0]], free[rule.scale], free.get(rule.base, -1))
        for rule in (p.rule for p in spec.parameters if isinstance(p.rule, Shift))
        if rule.scale and rule.scale in sds and rule.terms[0] in free
    ]
    if not found:
        return None
    deviation, sd, mean = np.array(found).T
    none = np.zeros(len(found))
    return Pools(deviation, sd, mean, none, np.outer(none, none), none)


def weigh_pools(blank: Pools, mode: np.ndarray, covariance: np.ndarray) -> Pools:
    # w is the share of a deviation's prior variance that the data remove, given mean and SD.
    removed = []
    for coordinates in zip(blank.deviation, blank.sd, blank.mean, strict=True):
        own = [i for i in coordinates if i >= 0]
        removed.append(1 - 1 / np.linalg.inv(covariance[np.ix_(own, own)])[0, 0])
    known = np.clip(removed, 1e-6, 1.0)
    common, pull = np.zeros_like(blank.common), np.zeros_like(known)
    for mean in set(blank.mean[blank.mean >= 0]):
        members = blank.mean == mean
        shares = known * members / known[members].sum()
        common[members] = shares
        # The regression of the mean on what its members have in common, near the mode.
        slope = np.zeros(len(mode))
        slope[blank.deviation] = shares
        slope[blank.sd[members][0]] = shares @ mode[blank.deviation]
        pull += shares * (covariance[mean] @ slope) / (slope @ covariance @ slope)
    return blank._replace(known=known, common=common, pull=pull)


def follow_pools(pools: Pools, mode: Array, at: Array) -> tuple[Array, Array]:
    """The coordinates, and the log of this map's Jacobian."""
    wider, given = at[pools.sd] - mode[pools.sd], at[pools.deviation]
    factor, shared = jnp.exp(-pools.known * wider), pools.common @ given
    moved = shared + factor * (given - shared)
    shift = pools.pull * (jnp.exp(wider) * moved - mode[pools.deviation])
    # The common part is not stretched. Each member of a mean counts an equal share of that.
    members = jnp.maximum((pools.common > 0).sum(1), 1)
    log_jacobian = jnp.log(factor) + jnp.log1p(pools.common @ (1 / factor - 1)) / members
    at = jnp.asarray(at).at[pools.deviation].set(moved).at[pools.mean].add(shift)
    return at, log_jacobian.sum()
