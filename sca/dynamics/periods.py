"""Runs of years in which no fleet's curve changes.

Sums over lengths are most of a model's work. Where growth is constant they are the same throughout
a period, but for each year's level of fishing, and so are taken once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array
from sca.dynamics.design import Design

FEW = 4  # periods, among which XLA chooses several times as fast as it picks rows


class PeriodCurves(NamedTuple):
    """The fields of `Processes` that have lengths, by period and for an F of 1."""

    fishing: Float[Array, "period fishery #sex #age #length"]
    recorded: Float[Array, "period catch #sex #age #length"] | None
    survey_selectivity: Float[Array, "period survey #sex #age #length"]


def by_period(design: Design) -> Design:
    """A design whose gears have one year from each period."""
    if (periods := design.periods) is None:
        return design

    def one_of_each(array: Array) -> Array:
        return array if len(array) == 1 else array[periods.first_year]

    return design._replace(
        curves=tuple(own._replace(use=one_of_each(own.use)) for own in design.curves),
        gears=jax.tree.map(one_of_each, design.gears),
    )


def each_year(design: Design, array: Float[Array, "..."]) -> Array:
    """From a first axis of periods to one of years."""
    if (periods := design.periods) is None:
        return array
    if len(array) == 1:
        return jnp.broadcast_to(array, (len(periods.of_year), *array.shape[1:]))
    if len(array) > FEW:
        return jnp.asarray(array)[periods.of_year]
    return own_period(design, [own[None] for own in array])


def own_period(design: Design, under_each: Sequence[Float[Array, "..."]]) -> Array:
    """From arrays by year, one under each period's curves, each year's own."""
    assert design.periods is not None
    of_year = design.periods.of_year.reshape(-1, *[1] * (under_each[0].ndim - 1))
    return sum(jnp.where(of_year == period, own, 0.0) for period, own in enumerate(under_each))
