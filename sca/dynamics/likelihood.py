"""The negative log likelihood of each observation, and of each step of the random walks."""

from typing import NamedTuple

import jax.numpy as jnp

from sca.dynamics.design import Array, Design
from sca.dynamics.observations import Predictions, predict
from sca.dynamics.population import run
from sca.dynamics.processes import unpack

# Keeps 0 / 0 and log 0 out of values and gradients; far below any share that matters.
TINY = 1e-100


class Expected(NamedTuple):
    """The model's counterpart of each row of data."""

    totals: Array  # row
    lengths: Array  # row, bin: shares
    ages: Array  # row, bin: shares
    length_at_age: Array  # row
    length_at_age_sd: Array  # row: the SD of one fish's length


class Terms(NamedTuple):
    """A value for each catch or index, composition sample, mean length and step."""

    totals: Array
    lengths: Array
    ages: Array
    length_at_age: Array
    walks: Array  # from each parameter to the next


def normal(error: Array, sd: Array) -> Array:
    return (error / sd) ** 2 / 2 + jnp.log(sd)


def multinomial(counts: Array, shares: Array, offset: Array) -> Array:
    """Without the constant that depends on the counts alone."""
    return -(counts * jnp.log(shares + (offset + TINY))).sum(-1)


def _cells(values: Array) -> Array:
    """Flatten year, fleet and sex, with the sum over two sexes as a third."""
    if values.shape[2] > 1:
        values = jnp.concatenate([values, values[:, :, :1] + values[:, :, 1:]], axis=2)
    return values.reshape(-1, *values.shape[3:])


def _shares(numbers: Array) -> Array:
    return numbers / (numbers.sum(-1, keepdims=True) + TINY)


def expect(design: Design, predictions: Predictions) -> Expected:
    data = design.observations

    def recorded(at_age: Array) -> Array:
        return _cells(jnp.einsum("yfsa...,fab->yfsb...", at_age, data.age_pooling))

    # Where a row pools sexes or ages its fish are a mixture, with the mixture's mean and SD.
    seen, centre = predictions.at_age + TINY, predictions.mean_length
    square = centre**2 * (1 + design.biology.length_cv**2)
    sums = jnp.stack([seen, predictions.summed_length, seen * centre, seen * square], axis=-1)
    sums = recorded(sums).reshape(-1, 4)[data.length_at_age.cells]
    mean, centre, square = (sums[:, 1:] / sums[:, :1]).T
    return Expected(
        totals=_cells(predictions.total)[data.totals.cells],
        lengths=_shares(_cells(predictions.at_length)[data.lengths.cells]),
        ages=_shares(recorded(predictions.at_age)[data.ages.cells]),
        length_at_age=mean,
        length_at_age_sd=jnp.sqrt(square - centre**2),
    )


def score(design: Design, values: Array, expected: Expected) -> Terms:
    totals, lengths, ages, means, _, walk_sd = design.observations
    measured, walking = means.count > 0, walk_sd > 0
    mean_sd = expected.length_at_age_sd / jnp.sqrt(jnp.where(measured, means.count, 1.0))
    ratio = jnp.where(walking, values[1:], 1.0) / jnp.where(walking, values[:-1], 1.0)
    return Terms(
        totals=totals.used * normal(totals.log_observed - jnp.log(expected.totals), totals.sd),
        lengths=multinomial(lengths.counts, expected.lengths, lengths.offset),
        ages=multinomial(ages.counts, expected.ages, ages.offset),
        length_at_age=measured * normal(means.observed - expected.length_at_age, mean_sd),
        walks=normal(jnp.log(ratio), jnp.where(walking, walk_sd, 1.0)),
    )


def terms(design: Design, values: Array) -> Terms:
    first, processes = unpack(design, values)
    _, population = run(design, first, processes)
    return score(design, values, expect(design, predict(design, processes, population)))


def objective(design: Design, values: Array) -> Array:
    """The data and the walks together, without priors."""
    return jnp.concatenate(terms(design, values)).sum()
