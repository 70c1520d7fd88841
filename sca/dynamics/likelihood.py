"""The negative log likelihood of each observation, recruitment and step of a random walk."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy.special import gammaln

from sca.dynamics.design import Array, Compositions, Design
from sca.dynamics.expectations import TINY, Expected, expect, spread
from sca.dynamics.observations import predict
from sca.dynamics.population import run
from sca.dynamics.unpacking import unpack


class Terms(NamedTuple):
    """A value for each catch or index, sample, mean length, recruitment and step."""

    totals: Array
    lengths: Array
    ages: Array
    length_at_age: Array
    age_at_length: Array
    recruitment: Array
    walks: Array  # from each parameter to the next


def normal(error: Array, sd: Array) -> Array:
    return (error / sd) ** 2 / 2 + jnp.log(sd)


def multinomial(counts: Array, shares: Array, offset: Array) -> Array:
    """Without the constant that depends on the counts alone."""
    return -(counts * jnp.log(shares + (offset + TINY))).sum(-1)


def dirichlet_multinomial(counts: Array, shares: Array, offset: Array, theta: Array) -> Array:
    """The linear form, without that same constant. It nears the multinomial as theta grows."""
    fish = counts.sum(-1)
    total = jnp.where(fish > 0, theta * fish, 1.0)
    shares = shares + (offset + TINY)
    each = jnp.where(counts > 0, (total / shares.sum(-1))[..., None] * shares, 1.0)
    return gammaln(fish + total) - gammaln(total) - (gammaln(counts + each) - gammaln(each)).sum(-1)


def _compositions(data: Compositions, shares: Array, theta: Array, any_theta: bool) -> Array:
    plain = multinomial(data.counts, shares, data.offset)
    if not any_theta:
        return plain
    safe = jnp.where(theta > 0, theta, 1.0)
    return jnp.where(
        theta > 0, dirichlet_multinomial(data.counts, shares, data.offset, safe), plain
    )


def _recruitment(design: Design, values: Array, expected: Array, sd: Array) -> Array:
    if (own := design.stock_recruit) is None:
        return jnp.zeros(0)
    log = jnp.log(values[design.positions.recruitment[own.years]])
    deviations = log - jnp.log(expected)
    # Deviations that sum to zero have one freedom fewer, and their mean is pinned on its own.
    pinned, mean = own.sum_sd > 0, deviations.mean()
    pin = (mean / jnp.where(pinned, own.sum_sd, 1.0)) ** 2 / 2 - jnp.log(sd).mean()
    each = normal(deviations - pinned * mean, sd) + own.log_recruitment * log
    return each + pinned * pin / len(each)


def _walks(values: Array, sd: Array) -> Array:
    walking = sd > 0
    ratio = jnp.where(walking, values[1:], 1.0) / jnp.where(walking, values[:-1], 1.0)
    return normal(jnp.log(ratio), jnp.where(walking, sd, 1.0))


def score(design: Design, values: Array, expected: Expected) -> Terms:
    data, noise = design.observations, spread(design, values)
    totals, means, at = data.totals, data.length_at_age, data.dispersions
    measured = means.count > 0
    mean_sd = expected.length_at_age_sd / jnp.sqrt(jnp.where(measured, means.count, 1.0))

    def compositions(term: str, own: Compositions | None) -> Array:
        if own is None:
            return jnp.zeros(0)
        shares, theta, position = (getattr(by_term, term) for by_term in (expected, noise, at))
        return _compositions(own, shares, theta, position is not None)

    return Terms(
        totals=totals.used * normal(totals.log_observed - jnp.log(expected.totals), noise.totals),
        lengths=compositions("lengths", data.lengths),
        ages=compositions("ages", data.ages),
        length_at_age=measured * normal(means.observed - expected.length_at_age, mean_sd),
        age_at_length=compositions("age_at_length", data.age_at_length and data.age_at_length.ages),
        recruitment=_recruitment(design, values, expected.recruitment, noise.recruitment),
        walks=_walks(values, noise.walks),
    )


def objective(design: Design, values: Array) -> Array:
    """The data, the recruitment and the walks together, without priors."""
    first, processes = unpack(design, values)
    _, population = run(design, first, processes)
    predictions = predict(design, processes, population)
    expected = expect(design, values, processes, population, predictions)
    return jnp.concatenate(score(design, values, expected)).sum()
