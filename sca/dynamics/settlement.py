"""How a year's recruits are divided between the sexes, growth patterns and areas."""

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, Recruits, Values
from sca.dynamics.design import Design
from sca.dynamics.processes import Processes
from sca.dynamics.values import look_up

Shares = Float[Array, "*year sex 1"]


def settle(design: Design, values: Values, processes: Processes, recruits: Recruits) -> Processes:
    """The fitted years with their recruits, which are by area where each has its own."""
    stated = design.biology.recruit_shares
    if stated is None:
        return processes
    if design.positions.recruit_odds is None:
        return with_shares(design, processes, None)
    odds = (stated * look_up(values, design.positions.recruit_odds))[..., None]
    processes = with_shares(design, processes, odds / odds.sum(1, keepdims=True))
    return with_usual_shares(design, with_recruits(design, processes, recruits))


def with_shares(design: Design, processes: Processes, shares: Shares | None) -> Processes:
    """Recruits that settle late are counted from the start of the year, with those yet to die.

    `shares` is None for a stock without areas or patterns, whose shares are stated.
    """
    stated = design.biology.recruit_shares
    if stated is None:
        return processes
    yet_to_die = jnp.exp(design.biology.settlement * processes.natural_mortality[..., :1])
    counted = (stated[:, None] if shares is None else shares) * yet_to_die
    return processes._replace(settling_shares=shares, recruit_shares=counted)


def with_recruits(design: Design, processes: Processes, recruits: Recruits) -> Processes:
    """`recruits` is the total, or each area's own."""
    if jnp.ndim(recruits) == jnp.ndim(processes.recruitment):
        return processes._replace(recruitment=recruits)
    assert design.areas is not None and processes.settling_shares is not None
    total = jnp.sum(recruits, -1)
    wanted = recruits / jnp.where(total > 0, total, 1.0)[..., None]
    factor = (wanted / area_shares(design, processes)) @ design.areas.lives_in.T
    shares = processes.settling_shares * factor[..., None]
    return with_shares(design, processes._replace(recruitment=total), shares)


def with_usual_shares(design: Design, processes: Processes) -> Processes:
    """Add the mean of the fitted years' shares. Areas with their own recruits count by those."""
    if (shares := processes.settling_shares) is None:
        return processes
    weights = processes.recruitment if design.structure.recruits_by_area else None
    mean = jnp.average(shares, 0, weights)
    return processes._replace(usual_shares=jnp.broadcast_to(mean, shares.shape))


def as_usual(design: Design, processes: Processes) -> Processes:
    """With the recruits divided as they are on average, so that no one year class sets that."""
    if processes.usual_shares is None:
        return processes
    return with_shares(design, processes, processes.usual_shares)


def area_shares(design: Design, processes: Processes) -> Float[Array, "*year area"]:
    assert design.areas is not None and processes.settling_shares is not None
    return processes.settling_shares[..., 0] @ design.areas.lives_in


def recruits_by_area(design: Design, processes: Processes) -> Float[Array, "*year area"]:
    return jnp.asarray(processes.recruitment)[..., None] * area_shares(design, processes)


def curve_recruits(design: Design, processes: Processes) -> Recruits:
    """Those that a curve accounts for: each area's where it has its own, or else the total."""
    if design.structure.recruits_by_area:
        return recruits_by_area(design, processes)
    return processes.recruitment
