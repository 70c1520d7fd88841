"""The density of the random effects: fields of normal values by year, sex and age."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sca.dynamics.arrays import Array, Values
from sca.dynamics.design import Design, Field, FieldForm
from sca.dynamics.processes import Processes
from sca.dynamics.values import look_up
from sca.forms.correlations import over_ages, year_innovations

ByCell = Float[Array, "_year _sex _column"]


class Innovations(NamedTuple):
    """What is new in each value, given the earlier years and the younger ages."""

    standardised: Float[Array, " _row"]
    sd: Float[Array, " _row"]


def deviations(form: FieldForm, field: Field, values: Values, processes: Processes) -> ByCell:
    """The field's normal values, in units of their SD."""
    sd = values[field.sd_at]
    if form.kind == "survival":
        assert processes.survival is not None
        return jnp.log(processes.survival[:-1]) / sd + field.bias_correction * sd / 2
    own = look_up(values, field.positions)
    if form.kind != "covariates":
        return jnp.log(own) / sd
    return (own if form.over_years == "walk" else own - values[field.mean_at]) / sd


def innovations(
    form: FieldForm, field: Field, values: Values, cells: ByCell, recruits: Array | None
) -> Innovations:
    """`recruits` are the deviations from the curve, which may be the field's youngest age."""
    if form.with_recruitment:
        assert recruits is not None
        cells = jnp.concatenate([recruits[:, None, None], cells], axis=-1)
    cells, by_year = year_innovations(jnp, form.over_years, values[field.year_rho_at], cells)
    by_age: Array = np.ones(cells.shape[-1])
    if form.over_ages != "independent":
        weights, by_age = over_ages(jnp, form.over_ages, values[field.age_rho_at], len(by_age))
        cells = (cells - cells @ weights.T) / by_age
    own = slice(int(form.with_recruitment), None)  # the recruits have a term of their own
    sd = by_year[:, None, None] * by_age[own] * values[field.sd_at]
    cells = cells[..., own]
    return Innovations(cells.ravel(), jnp.broadcast_to(sd, cells.shape).ravel())


def all_innovations(
    design: Design, values: Values, processes: Processes, recruits: Array | None
) -> Innovations:
    """Those of every field, end to end."""
    found = [
        innovations(form, field, values, deviations(form, field, values, processes), recruits)
        for form, field in zip(design.structure.fields, design.fields, strict=True)
    ]
    return Innovations(*map(jnp.concatenate, zip(*found, strict=True)))
