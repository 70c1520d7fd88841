"""Keeping each cohort on its curve while the sampler moves F.

The survivors' log falls in a straight line with F, and so along a curve with log F. Where survival
has little process error and F is poorly known, the posterior is a thin sheet about that curve,
which a normal distribution soon leaves. The sampler therefore adds what the straight line misses.
A year's correction depends on the year before alone, so the Jacobian is 1.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.derived import derive
from sca.inference.marginal.band import Band
from sca.posterior.batches import over_draws
from sca.posterior.density import Density
from sca.posterior.transforms import to_values

STEP = 1e-4


class Cohorts(NamedTuple):
    """At the mode. A block is a year, and some of its slots hold log numbers, and some log F."""

    f: Array  # block, slot of numbers, slot of F: the F of those fish that the slot stands for
    pooled: Array  # block, sex, slot: each age's share of the survivors that form the plus group


def find_cohorts(density: Density, band: Band, mode: np.ndarray) -> Cohorts | None:
    """None unless survival and F are both random, and each block is one year."""
    design, (count, width) = density.design, band.places.shape
    if design.positions.survivors is None or design.areas is not None:
        return None
    if count != len(design.positions.survivors) + 1:
        return None
    # Each slot is moved in all years at once, to see which numbers and which F it stands for.
    steps = band.put(STEP * np.eye(width + 1, width, -1)[:, None].repeat(count, 1))
    values = to_values(density.transform, mode + steps)
    numbers, f = over_draws(derive, design, values, keep=lambda x: (x.numbers_at_age, x.f_at_age))
    with np.errstate(all="ignore"):
        holds = np.abs(np.log(numbers[1:] / numbers[0]) / STEP - 1) < 0.01  # slot, year, sex, age
    by_cell = holds / np.maximum(holds.sum((2, 3), keepdims=True), 1)
    slopes = np.einsum("nysa,fysa->ynf", by_cell, (f[1:] - f[0]) / np.expm1(STEP))
    if not (slopes > 1e-6).any():
        return None
    # M is left out, as it is nearly the same at the last two ages. An error costs only speed.
    survivors = (numbers[0] * np.exp(-f[0]))[..., -2:] * design.structure.plus_group
    pooled = np.einsum("nysa,ysa->ysn", holds[..., -2:], survivors)
    return Cohorts(np.maximum(slopes, 0.0), _as_shares(pooled))


def _as_shares(fish: Array) -> Array:
    """All 0 where there is no plus group."""
    return fish / (fish.sum(-1, keepdims=True) + 1e-100)


def moved(cohorts: Cohorts, away: Array) -> Cohorts:
    """The same, about states that lie `away` from the mode."""
    f = cohorts.f * jnp.exp(away)[:, None, :]
    pooled = cohorts.pooled * jnp.exp(away - (f - cohorts.f).sum(-1))[:, None, :]
    return Cohorts(f, _as_shares(pooled))


def straightened(year: Cohorts, away: Array) -> Array:
    """The states from which a straight line gives the survivors that those `away` truly leave."""
    grown = jnp.expm1(away)
    logs = away - (year.f * grown).sum(-1)
    missed = jnp.log1p((year.pooled * jnp.expm1(logs)).sum(-1)) - (year.pooled * logs).sum(-1)
    return logs + (year.f * away).sum(-1) + ((year.pooled > 0) * missed[:, None]).sum(0)
