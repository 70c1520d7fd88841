"""New values of the random effects, drawn from their own distributions."""

import jax.numpy as jnp
import numpy as np
from jax import lax

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.design import Design
from sca.dynamics.deviations import deviation_sd
from sca.dynamics.population import run
from sca.dynamics.spawning import expected_recruitment
from sca.dynamics.term import sd_of
from sca.dynamics.unpacking import before_survival, unpack
from sca.dynamics.values import look_up
from sca.errors import InputError
from sca.forms.correlations import correlated_over_ages, next_year, over_ages
from sca.inputs.checks.computed import impossible
from sca.inputs.parameters.fields import Field
from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.random_effects import recruitment_correlation
from sca.inputs.specification import Specification
from sca.posterior.compiling import compiled
from sca.posterior.design import build_design
from sca.posterior.fields import field_positions
from sca.posterior.prior_rows import is_deviation
from sca.posterior.rows import fitted_sd, likelihood_rows


def draw_effects(spec: Specification, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The parameter vector with new walks, fields and recruits. Whatever starts them is kept."""
    values, design = values.copy(), build_design(spec)
    if standard := [i for i, parameter in enumerate(spec.parameters) if is_deviation(parameter)]:
        values[standard] = rng.normal(size=len(standard))
        values = spec.completed(values, checked=False)
        if faults := impossible(spec.parameters, values):
            fix = "Use a smaller SD, or deviations by a factor."
            raise InputError(f"new random effects: {faults[0]} {fix}")
    steps = likelihood_rows(spec)["walk"]
    for before, sd in zip(steps["before"], fitted_sd(steps, values), strict=True):
        if not spec.parameters[before + 1].fixed:
            values[before + 1] = values[before] * np.exp(rng.normal(0, sd))

    survival, recruits = None, _recruit_deviations(spec, design, values, rng)
    for field in spec.fields:
        cells = _standard_field(spec, field, values, rng)
        if field.with_recruitment:
            recruits, cells = cells[:, 0, 0], cells[..., 1:]
        sd = values[[spec.positions[key] for key in field.sd_keys]]
        if field.kind == "survival":
            correction = sd**2 / 2 if getattr(field.stated, "bias_correction", False) else 0.0
            survival = np.exp(np.concatenate([cells * sd - correction, 0 * cells[:1]]))
        else:
            _place(spec, field, values, cells * sd)
    if (curve := spec.settings.recruitment) and curve.deviations is not None:
        return _with_new_deviations(spec, design, values, rng)
    free = np.array([not parameter.fixed for parameter in spec.parameters])
    given = design, values, free, survival, recruits
    return np.array(compiled(_follow, *given)(*given))


def _with_new_deviations(
    spec: Specification, design: Design, values: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    assert design.stock_recruit is not None and design.stock_recruit.deviations is not None
    own, sds = design.stock_recruit.deviations, np.asarray(deviation_sd(design, values))
    for of_area in np.atleast_2d(own.at):
        for position, sd, weight in zip(of_area, sds, own.weight, strict=True):
            if weight > 0 and not spec.parameters[position].fixed:
                values[position] = rng.normal(0, sd / np.sqrt(weight))
    return values


def _series(form: str, rho: float, innovations: np.ndarray) -> np.ndarray:
    """Along the first axis. A walk starts at 0, and any other series is stationary."""
    series = innovations.copy()
    series[0] *= form != "walk"
    for year in range(1, len(series)):
        series[year] = next_year(form, np.asarray(rho), series[year - 1], innovations[year])
    return series


def _value(spec: Specification, values: np.ndarray, key: Key | None) -> float:
    return float(values[spec.positions[key]]) if key else 0.0


def _standard_field(
    spec: Specification, field: Field, values: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """In units of its SDs, by year, sex and column."""
    noise = rng.normal(size=(len(field.years), len(field.sexes), field.width))
    rho = np.asarray(_value(spec, values, field.age_correlation))
    noise = correlated_over_ages(over_ages(np, field.over_ages, rho, field.width), noise)
    return _series(field.stated.over_years, _value(spec, values, field.year_correlation), noise)


def _place(spec: Specification, field: Field, values: np.ndarray, cells: np.ndarray) -> None:
    positions = field_positions(spec, field)
    first = np.append(values, 1.0)[positions[0]]
    if field.kind == "covariates":
        new = cells + (first if field.walks else _value(spec, values, Key(f"{field.name}.mean")))
    else:
        new = np.exp(cells) * (first if field.walks else 1.0)
    for position, value in zip(positions.ravel(), new.ravel(), strict=True):
        if position >= 0 and not spec.parameters[position].fixed:
            values[position] = value


def _recruit_deviations(
    spec: Specification, design: Design, values: np.ndarray, rng: np.random.Generator
) -> np.ndarray | None:
    """In units of their SD, by year, and by area where each has its own recruits."""
    if design.stock_recruit is None:
        return None
    rho = _value(spec, values, recruitment_correlation(spec.settings))
    shape = design.positions.recruitment[design.stock_recruit.years].shape
    found = _series("ar1", rho, rng.normal(size=shape))
    assert spec.settings.recruitment is not None
    return found - found.mean(0) if spec.settings.recruitment.sum_to_zero else found


def _follow(design: Design, values: Array, free: Array, survival: Array, recruits: Array) -> Array:
    """The recruits and survivors that these deviations lead to.

    Recruits depend on earlier years' spawners, so each pass settles at least one more year.
    """

    def once(_: Array, values: Array) -> Array:
        if design.structure.solves_f:  # and so survival is not random
            first, processes = unpack(design, values)
        else:
            first, processes, _ = before_survival(design, values, look_up(values, design.positions))
        processes = processes._replace(survival=survival)
        _, population = run(design, first, processes)
        new = values
        if survival is not None:
            new = new.at[design.positions.survivors].set(population.numbers[1:, :, 1:])
        if (curve := design.stock_recruit) is not None:
            sd = sd_of(curve.noise, values)
            expected = expected_recruitment(design, values, processes, population, sd)
            at = design.positions.recruitment[curve.years].T
            new = new.at[at].set(expected * jnp.exp(recruits.T * sd))
        return jnp.where(free, new, values)

    return lax.fori_loop(0, len(design.positions.recruitment) + 1, once, values)
