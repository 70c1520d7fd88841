"""The terms of the objective that concern recruitment and the first year."""

import jax.numpy as jnp

from sca.dynamics.arrays import Values
from sca.dynamics.design import Design
from sca.dynamics.population import Population
from sca.dynamics.processes import Processes
from sca.dynamics.spawning import expected_recruitment
from sca.dynamics.term import Term, normal_term, sd_of
from sca.forms.correlations import year_innovations
from sca.forms.likelihoods import normal_score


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
    extra = curve.log_recruitment * log_recruitment
    if curve.year_rho_at is not None and curve.scored is not None:
        innovation, spread = year_innovations(
            jnp, "ar1", values[curve.year_rho_at], deviations / sd
        )
        score = normal_term(innovation, sd * spread).score * curve.scored
        return Term(score + extra, expected, sd, innovation * curve.scored)

    # Deviations that sum to zero have one freedom fewer, and their mean is pinned on its own.
    pinned, mean = curve.sum_sd > 0, deviations.mean()
    pin = (mean / jnp.where(pinned, curve.sum_sd, 1.0)) ** 2 / 2 - jnp.log(sd).mean()
    score = normal_score(jnp, deviations - jnp.where(pinned, mean, 0.0), sd)
    score += jnp.where(pinned, pin / len(sd), 0.0)
    return Term(score + extra, expected, sd, deviations / sd)


def stock_terms(
    design: Design, values: Values, processes: Processes, population: Population
) -> dict[str, Term]:
    if design.stock_recruit is None:
        return {}
    return {"recruitment": recruitment_term(design, values, processes, population)}
