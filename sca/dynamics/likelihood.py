"""The negative log likelihood of each observation, recruitment and step of a random walk."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Float

from sca.dynamics.arrays import Array, Scalar, Values
from sca.dynamics.data import Data, DataForm, Noise
from sca.dynamics.design import Design
from sca.dynamics.observations import predict
from sca.dynamics.population import Population, run
from sca.dynamics.processes import Processes
from sca.dynamics.spawning import expected_recruitment
from sca.dynamics.unpacking import look_up, unpack
from sca.forms.arrays import TINY
from sca.forms.likelihoods import OfCompositions, OfMeasurements, normal_score
from sca.forms.predictions import Predictions


class Term(NamedTuple):
    """One term of the objective, by row."""

    score: Float[Array, " row"]
    expected: Float[Array, " row *bin"] | None = None  # a number, or the share in each bin
    sd: Float[Array, " row"] | None = None  # after its weight


def sd_of(noise: Noise, values: Values) -> Float[Array, " row"]:
    if noise.estimated_at is None:
        return noise.sd
    return noise.sd * look_up(values, noise.estimated_at)


def data_term(form: DataForm, data: Data, values: Values, seen: Predictions) -> Term:
    """One kind of data, each row under the likelihood that its source has."""
    predicted, sd = form.predict(jnp, data.lookups, seen), None
    expected = jnp.asarray(predicted.value)
    if data.noise is None:
        expected = expected / (expected.sum(-1, keepdims=True) + TINY)
    else:
        sd = sd_of(data.noise, values) * predicted.sd_factor

    score = jnp.zeros(len(data.used))
    for likelihood, choice in zip(form.likelihoods, data.choices, strict=True):
        extra = jnp.zeros(len(score)) if choice.extra_at is None else values[choice.extra_at]
        if isinstance(likelihood, OfCompositions):
            assert data.offset is not None
            own = likelihood.score(jnp, data.observed, expected + data.offset, extra)
        else:
            assert isinstance(likelihood, OfMeasurements) and sd is not None
            own = likelihood.score(jnp, data.observed, expected, sd, extra)
        score = jnp.asarray(own) if choice.rows is None else jnp.where(choice.rows, own, score)
    return Term(data.used * score, expected, sd)


def recruitment_term(
    design: Design, values: Values, processes: Processes, population: Population
) -> Term:
    """Each year's recruitment about the curve's median."""
    curve = design.stock_recruit
    assert curve is not None
    sd = sd_of(curve.noise, values)
    expected = expected_recruitment(design, values, processes, population, sd)
    log_recruitment = jnp.log(processes.recruitment[curve.years])
    deviations = log_recruitment - jnp.log(expected)

    # Deviations that sum to zero have one freedom fewer, and their mean is pinned on its own.
    pinned, mean = curve.sum_sd > 0, deviations.mean()
    pin = (mean / jnp.where(pinned, curve.sum_sd, 1.0)) ** 2 / 2 - jnp.log(sd).mean()
    score = normal_score(jnp, deviations - jnp.where(pinned, mean, 0.0), sd)
    score += jnp.where(pinned, pin / len(sd), 0.0)
    return Term(score + curve.log_recruitment * log_recruitment, expected, sd)


def walk_term(design: Design, values: Values) -> Term:
    """Each step of a random walk, from one parameter to the next in the vector."""
    sd = sd_of(design.walks, values)
    walking = sd > 0
    ratio = jnp.where(walking, values[1:], 1.0) / jnp.where(walking, values[:-1], 1.0)
    return Term(normal_score(jnp, jnp.log(ratio), jnp.where(walking, sd, 1.0)))


def terms(
    design: Design, values: Values, processes: Processes, population: Population, seen: Predictions
) -> dict[str, Term]:
    """By the name that each has in `objective.csv`."""
    found = {
        form.name: data_term(form, design.data[form.name], values, seen)
        for form in design.structure.data
    }
    if design.stock_recruit is not None:
        found["recruitment"] = recruitment_term(design, values, processes, population)
    return found | {"walk": walk_term(design, values)}


def objective(design: Design, values: Values) -> Scalar:
    """The data, the recruitment and the walks together, without priors."""
    first, processes = unpack(design, values)
    _, population = run(design, first, processes)
    seen = predict(design, processes, population)
    found = terms(design, values, processes, population, seen)
    return jnp.concatenate([term.score for term in found.values()]).sum()
