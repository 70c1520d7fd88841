"""The model's counterpart of each row of data, and how far the row may stray from it."""

from typing import NamedTuple

import jax.numpy as jnp

from sca.dynamics.design import Array, Design
from sca.dynamics.observations import Predictions
from sca.dynamics.population import Population
from sca.dynamics.processes import Processes
from sca.dynamics.spawning import expected_recruitment
from sca.dynamics.unpacking import look_up

# Keeps 0 / 0 and log 0 out of values and gradients; far below any share that matters.
TINY = 1e-100
# Of each age's fish, in every bin. It lies above the rounding error of a normal tail, so that a
# length which no age reaches takes the ages of the whole catch, and has a sound gradient.
STRAYS = 1e-10


class Expected(NamedTuple):
    totals: Array  # row
    lengths: Array  # row, bin: shares
    ages: Array  # row, bin: shares
    length_at_age: Array  # row
    length_at_age_sd: Array  # row: the SD of one fish's length
    age_at_length: Array  # row, age: shares
    recruitment: Array  # row: the median


class Spread(NamedTuple):
    """By row: an SD of the log, after its weight, or a composition's theta (0: multinomial)."""

    totals: Array
    lengths: Array
    ages: Array
    age_at_length: Array
    recruitment: Array
    walks: Array  # from each parameter to the next; 0 where that is no step


def spread(design: Design, values: Array) -> Spread:
    data, at = design.observations, design.observations.dispersions
    found = look_up(values, at)

    def sd(stated: Array, estimated: Array) -> Array:
        return stated if estimated is None else stated * estimated

    def theta(cells: Array, position: Array, estimated: Array) -> Array:
        return jnp.zeros(len(cells)) if position is None else (position >= 0) * estimated

    keyed = data.age_at_length.ages.cells if data.age_at_length else ()
    return Spread(
        sd(data.totals.sd, found.totals),
        theta(data.lengths.cells, at.lengths, found.lengths),
        theta(data.ages.cells, at.ages, found.ages),
        theta(keyed, at.age_at_length, found.age_at_length),
        sd(design.stock_recruit.sd if design.stock_recruit else jnp.zeros(0), found.recruitment),
        sd(data.walk_sd, found.walks),
    )


def _cells(values: Array) -> Array:
    """Flatten year, fleet and sex, with the sum over two sexes as a third."""
    if values.shape[2] > 1:
        values = jnp.concatenate([values, values[:, :, :1] + values[:, :, 1:]], axis=2)
    return values.reshape(-1, *values.shape[3:])


def _shares(numbers: Array) -> Array:
    return numbers / (numbers.sum(-1, keepdims=True) + TINY)


def expect(
    design: Design,
    values: Array,
    processes: Processes,
    population: Population,
    predictions: Predictions,
) -> Expected:
    data = design.observations

    def recorded(at_age: Array) -> Array:
        return _cells(jnp.einsum("yfsa...,yfab->yfsb...", at_age, data.recording))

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
        age_at_length=_age_at_length(design, population, predictions),
        recruitment=expected_recruitment(
            design, values, processes, population, spread(design, values).recruitment
        ),
    )


def _age_at_length(design: Design, population: Population, predictions: Predictions) -> Array:
    data, n_ages = design.observations, len(design.biology.ages)
    if data.age_at_length is None:
        return jnp.zeros((0, n_ages))
    years, fleets, ranges, samples = data.age_at_length
    timed = population.shares[years] * design.fleets.at_timing[fleets][:, None, None, :, None]
    seen = (timed.sum(-2) + STRAYS) * predictions.chance[years, fleets]
    seen = (seen @ ranges) * predictions.met[years, fleets][..., None]
    recording = data.recording[jnp.minimum(years, len(data.recording) - 1), fleets]
    recorded = jnp.einsum("hsar,hab->hsrb", seen, recording)
    return _shares(_cells(recorded[:, None]).reshape(-1, n_ages)[samples.cells])
