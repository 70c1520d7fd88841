"""The terms of the objective that concern recruitment and the first year."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sca.dynamics.arrays import Array, Values
from sca.dynamics.design import Design, StockRecruit
from sca.dynamics.deviations import deviation_sd, stated_deviations
from sca.dynamics.first_year import equilibrium_catch
from sca.dynamics.population import Population
from sca.dynamics.processes import Processes
from sca.dynamics.settlement import curve_recruits
from sca.dynamics.spawning import expected_recruitment
from sca.dynamics.term import Term, normal_term, sd_of
from sca.dynamics.unpacking import stated_rates
from sca.dynamics.values import look_up
from sca.forms.correlations import year_innovations
from sca.forms.likelihoods import normal_score

ByRow = Float[Array, " row"]


def _area_by_area(term: Any) -> Term:
    """From a term with an axis of area, the rows of each area in turn."""
    return jax.tree.map(lambda rows: jnp.broadcast_to(rows, term.score.shape).ravel(), term)


def recruitment_term(
    design: Design, values: Values, processes: Processes, population: Population
) -> Term:
    """Each year's recruitment about the curve's median."""
    curve = design.stock_recruit
    assert curve is not None
    sd = sd_of(curve.noise, values)
    expected = expected_recruitment(design, values, processes, population, sd)
    recruits = curve_recruits(design, processes)[curve.years].T
    if not design.structure.recruits_by_area:
        return _about_curve(curve, values, recruits, expected, sd)
    each_area = jax.vmap(_about_curve, (None, None, 0, 0, None))
    return _area_by_area(each_area(curve, values, recruits, expected, sd))


def _about_curve(
    curve: StockRecruit, values: Values, recruits: ByRow, expected: ByRow, sd: ByRow
) -> Term:
    log_recruitment = jnp.log(recruits)
    deviations = log_recruitment - jnp.log(expected)
    passed = np.ones(len(sd)) if curve.passed is None else curve.passed
    extra = curve.log_recruitment * log_recruitment * passed
    if curve.year_rho_at is not None and curve.scored is not None:
        innovation, spread = year_innovations(
            jnp, "ar1", values[curve.year_rho_at], deviations / sd
        )
        score = normal_term(innovation, sd * spread).score * curve.scored
        return Term(score + extra, expected, sd, innovation * curve.scored)

    # Deviations that sum to zero have one freedom fewer, and their mean is pinned on its own.
    pinned, share = curve.sum_sd > 0, passed / passed.sum()
    mean = deviations @ share
    pin = (mean / jnp.where(pinned, curve.sum_sd, 1.0)) ** 2 / 2 - jnp.log(sd) @ share
    score = normal_score(jnp, deviations - jnp.where(pinned, mean * passed, 0.0), sd)
    score += jnp.where(pinned, pin * share, 0.0)
    return Term(score + extra, expected, sd, deviations / sd)


def deviation_terms(
    design: Design, values: Values, processes: Processes, population: Population
) -> dict[str, Term]:
    """Where the deviations are parameters: those of the stock's years, and any earlier ones.

    A run that sums to zero is scored before it is centred. Its mean then acts on nothing, and
    settles at 0 in a mode.
    """
    curve, older = design.stock_recruit, len(design.biology.ages) - 1
    assert curve is not None and curve.deviations is not None
    own, sd = curve.deviations, deviation_sd(design, values)
    standard = stated_deviations(design, values) / sd
    score = own.weight * (standard**2 / 2 + own.sd_weight * jnp.log(sd))
    expected = expected_recruitment(design, values, processes, population, sd[older:])
    found = {"recruitment": Term(score[..., older:], expected, sd[older:], standard[..., older:])}
    if early := design.structure.early_deviations:
        at = np.array(early)
        found["early_recruitment"] = Term(score[..., at], None, sd[at], standard[..., at])
    return {name: _area_by_area(term) for name, term in found.items()}


def equilibrium_catch_term(design: Design, values: Values) -> Term:
    """A tenth of the catch is added to both sides, so that a stock which gives none has a score."""
    own, found = design.first_fishing, look_up(values, design.positions)
    assert own is not None
    processes, curves = stated_rates(design, values, found)
    expected = equilibrium_catch(design, values, found, processes, curves.fishing[0])[own.fisheries]
    error = jnp.log(1.1 * own.catch / (expected + 0.1 * own.catch))
    return Term((error / own.sd) ** 2 / 2, expected, own.sd)


def stock_terms(
    design: Design, values: Values, processes: Processes, population: Population
) -> dict[str, Term]:
    found = {}
    if design.structure.spawning_lag is not None:
        found = deviation_terms(design, values, processes, population)
    elif design.stock_recruit is not None:
        found["recruitment"] = recruitment_term(design, values, processes, population)
    if design.first_fishing is not None and len(design.first_fishing.catch):
        found["equilibrium_catch"] = equilibrium_catch_term(design, values)
    return found
