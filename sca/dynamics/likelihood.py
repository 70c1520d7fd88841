"""The negative log likelihood of each observation, and of each step of the random walks."""

from typing import NamedTuple

import jax.numpy as jnp

from sca.dynamics.design import Array, Compositions, Design, MeanLengths
from sca.dynamics.observations import Predictions, predict
from sca.dynamics.population import run
from sca.dynamics.processes import unpack

# Keeps 0 / 0 and log 0 out of values and gradients; far below any share that matters.
TINY = 1e-150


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
    walks: Array


def normal(error: Array, sd: Array) -> Array:
    return (error / sd) ** 2 / 2 + jnp.log(sd)


def multinomial(counts: Array, shares: Array, offset: Array) -> Array:
    """Without the constant that depends on the counts alone."""
    return -(counts * jnp.log(jnp.where(counts > 0, shares + offset + TINY, 1.0))).sum(-1)


def _rows(values: Array, cells: Array) -> Array:
    return values.reshape(-1, *values.shape[2:])[cells]


def _shares(numbers: Array, samples: Compositions, pooled: bool) -> Array:
    seen = (_rows(numbers, samples.cells) * samples.sexes[..., None]).sum(1)
    if pooled:
        bins, last = jnp.arange(seen.shape[1]), samples.last_bin[:, None]
        tail = jnp.where(bins >= last, seen, 0.0).sum(1, keepdims=True)
        seen = jnp.where(bins < last, seen, jnp.where(bins == last, tail, 0.0))
    return seen / (seen.sum(1, keepdims=True) + TINY)


def _mean_lengths(predictions: Predictions, rows: MeanLengths, cv: Array) -> tuple[Array, Array]:
    """Where a row pools sexes or ages, its fish are a mixture, with the mixture's mean and SD."""
    seen = (_rows(predictions.at_age, rows.cells) + TINY) * rows.fish
    total = seen.sum((1, 2))
    mean = (_rows(predictions.summed_length, rows.cells) * rows.fish).sum((1, 2)) / total
    centres = _rows(predictions.mean_length, rows.cells)
    centre = (seen * centres).sum((1, 2)) / total
    square = (seen * centres**2 * (1 + cv**2)).sum((1, 2)) / total
    return mean, jnp.sqrt(square - centre**2)


def expect(design: Design, predictions: Predictions) -> Expected:
    data = design.observations
    return Expected(
        (_rows(predictions.total, data.totals.cells) * data.totals.sexes).sum(1),
        _shares(predictions.at_length, data.lengths, pooled=False),
        _shares(predictions.at_age, data.ages, pooled=True),
        *_mean_lengths(predictions, data.length_at_age, design.biology.length_cv),
    )


def score(design: Design, values: Array, expected: Expected) -> Terms:
    totals, lengths, ages, means, walks = design.observations
    measured = means.count > 0
    mean_sd = expected.length_at_age_sd / jnp.sqrt(jnp.where(measured, means.count, 1.0))
    return Terms(
        totals=totals.used * normal(totals.log_observed - jnp.log(expected.totals), totals.sd),
        lengths=multinomial(lengths.counts, expected.lengths, lengths.offset),
        ages=multinomial(ages.counts, expected.ages, ages.offset),
        length_at_age=measured * normal(means.observed - expected.length_at_age, mean_sd),
        walks=normal(jnp.log(values[walks.after] / values[walks.before]), walks.sd),
    )


def terms(design: Design, values: Array) -> Terms:
    first, processes = unpack(design, values)
    _, population = run(design.structure, design.biology, first, processes)
    predictions = predict(design.structure, design.biology, processes, population)
    return score(design, values, expect(design, predictions))


def objective(design: Design, values: Array) -> Array:
    """The data and the walks together, without priors."""
    return sum(term.sum() for term in terms(design, values))
