"""The negative log likelihood of each observation, random effect and step of a random walk."""

import jax.numpy as jnp

from sca.dynamics.arrays import Scalar, Values
from sca.dynamics.data import Data, DataForm
from sca.dynamics.design import Design
from sca.dynamics.errors_at_age import given_younger_ages
from sca.dynamics.expected import expectation, with_tails_folded
from sca.dynamics.population import Population
from sca.dynamics.processes import Processes
from sca.dynamics.random_effects import all_innovations
from sca.dynamics.recording import observe
from sca.dynamics.stock_terms import stock_terms
from sca.dynamics.term import Term, normal_term, sd_of
from sca.dynamics.unpacking import history_and_curves
from sca.forms.likelihoods import OfCompositions, OfMeasurements, normal_score
from sca.forms.predictions import Predictions


def data_term(form: DataForm, data: Data, values: Values, seen: Predictions) -> Term:
    """One kind of data, each row under the likelihood that its source has."""
    expected, sd = expectation(form, data, values, seen)
    if data.correlated:
        assert sd is not None
        errors = (jnp.log(data.observed) - jnp.log(expected)) / sd
        innovation, spread = given_younger_ages(data.correlated, values, errors)
        return Term(
            data.used * normal_term(innovation, sd * spread).score, expected, sd, innovation
        )

    score = jnp.zeros(len(data.used))
    for likelihood, choice in zip(form.likelihoods, data.choices, strict=True):
        extra = jnp.zeros(len(score)) if choice.extra_at is None else values[choice.extra_at]
        if isinstance(likelihood, OfCompositions):
            assert data.offset is not None
            shares = with_tails_folded(data, expected)
            shares = shares + data.offset if likelihood.takes_offset else shares
            own = likelihood.score(jnp, data.observed, shares, extra)
        else:
            assert isinstance(likelihood, OfMeasurements) and sd is not None
            own = likelihood.score(jnp, data.observed, expected, sd, extra)
        score = jnp.asarray(own) if choice.rows is None else jnp.where(choice.rows, own, score)
    if data.baseline is not None:
        score = score + data.baseline
    if data.without_log_sd is not None and sd is not None:
        score = score - jnp.where(data.without_log_sd, jnp.log(sd), 0.0)
    return Term(data.used * score, expected, sd)


def walk_term(design: Design, values: Values) -> Term:
    """Each step of a random walk, from one parameter to the next in the vector."""
    if not design.structure.has_walks:
        return Term(jnp.zeros(len(values) - 1), innovation=jnp.zeros(len(values) - 1))
    sd = sd_of(design.walks, values)
    walking = sd > 0
    ratio = jnp.where(walking, values[1:], 1.0) / jnp.where(walking, values[:-1], 1.0)
    sd = jnp.where(walking, sd, 1.0)
    return Term(normal_score(jnp, jnp.log(ratio), sd), innovation=jnp.log(ratio) / sd)


def covariate_term(design: Design, values: Values) -> Term:
    """Each measurement of a latent covariate, about its state."""
    assert design.measured_covariates is not None
    observed, state_at, sd_at = design.measured_covariates
    state, sd = values[state_at], values[sd_at]
    return normal_term((observed - state) / sd, sd)._replace(expected=state)


def missing_term(design: Design, values: Values, seen: Predictions) -> Term:
    """The errors that the empty cells would have had. Their SD follows the prediction."""
    assert design.missing is not None
    form = next(form for form in design.structure.data if form.name == "observed_at_age")
    sd = data_term(form, design.missing.cells, values, seen).sd
    assert sd is not None
    return normal_term(jnp.log(values[design.missing.error_at]) / sd, sd)


def terms(
    design: Design, values: Values, processes: Processes, population: Population, seen: Predictions
) -> dict[str, Term]:
    """By the name that each has in `objective.csv`."""
    found = {
        form.name: data_term(form, design.data[form.name], values, seen)
        for form in design.structure.data
    }
    found |= stock_terms(design, values, processes, population)
    recruits = None
    if design.stock_recruit is not None and any(
        x.with_recruitment for x in design.structure.fields
    ):
        own = found["recruitment"]
        assert own.expected is not None and own.sd is not None
        recruits = (
            jnp.log(processes.recruitment[design.stock_recruit.years] / own.expected) / own.sd
        )
    if design.fields:
        found["process"] = normal_term(*all_innovations(design, values, processes, recruits))
    if design.measured_covariates is not None:
        found["covariate"] = covariate_term(design, values)
    if design.missing is not None:
        found["missing"] = missing_term(design, values, seen)
    return found | {"walk": walk_term(design, values)}


def terms_at(design: Design, values: Values) -> dict[str, Term]:
    processes, population, curves = history_and_curves(design, values)
    seen = observe(design, values, processes, population, curves)
    return terms(design, values, processes, population, seen)


def objective(design: Design, values: Values) -> Scalar:
    """The data, the random effects and the walks together, without priors."""
    return jnp.concatenate([term.score for term in terms_at(design, values).values()]).sum()
