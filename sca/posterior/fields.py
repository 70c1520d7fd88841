"""A model's random effects and covariates, as the arrays that the equations take."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sca.dynamics import design as d
from sca.inputs.parameters.fields import Field, covariate_rows
from sca.inputs.parameters.parameter import Key
from sca.inputs.specification import Specification


def field_form(field: Field) -> d.FieldForm:
    return d.FieldForm(field.kind, field.stated.over_years, field.over_ages, field.with_recruitment)


def field_positions(spec: Specification, field: Field) -> np.ndarray:
    """By year, sex and column; -1 for the first year of a walk of factors, which is 1."""
    keys = [
        field.key(c, year, sex)
        for year in field.years
        for sex in field.sexes
        for c in field.columns
    ]
    return _at(spec, keys).reshape(len(field.years), len(field.sexes), -1)


def _at(spec: Specification, keys: Iterable[Key | None]) -> np.ndarray:
    return np.array([spec.positions.get(key, -1) if key else -1 for key in keys], int)


def field_arrays(spec: Specification, field: Field) -> d.Field:
    others = _at(spec, [field.year_correlation, field.age_correlation, Key(f"{field.name}.mean")])
    return d.Field(
        field_positions(spec, field),
        _at(spec, field.sd_keys),
        year_rho_at=np.asarray(others[0]),
        age_rho_at=np.asarray(others[1]),
        mean_at=np.asarray(others[2]),
        bias_correction=np.asarray(float(getattr(field.stated, "bias_correction", False))),
    )


def process_rows(spec: Specification) -> pd.DataFrame:
    """A row for each innovation. `fleet` names the field, and `at` is the value's position."""
    found = []
    for field in spec.fields:
        for year in field.years[1:] if field.walks else field.years:
            for sex in field.sexes:
                for column in field.columns:
                    key = field.key(column, year, sex)
                    found.append(
                        (field.name, year, sex or "both", key.age, key.name, spec.positions[key])
                    )
    table = pd.DataFrame(found, columns=["fleet", "year", "sex", "age", "parameter", "at"])
    return table.astype({"year": "Int64", "age": "Int64", "at": int})


def measured_covariates(spec: Specification) -> pd.DataFrame:
    """A row for each measurement of a latent covariate, which `fleet` names."""
    table = spec.tables["covariates"]
    rows = table[table["covariate"].isin(list(spec.settings.random_effects.covariates))]
    rows = rows.rename(columns={"covariate": "fleet", "value": "observed"})
    cells = list(zip(rows["fleet"], rows["year"], strict=True))
    return rows.reset_index(drop=True).assign(
        sex="both",
        at=_at(spec, (Key(f"{name}.state", year=year) for name, year in cells)),
        sd_at=_at(spec, (Key(f"{name}.error_sd") for name, _ in cells)),
    )


def covariate(spec: Specification, name: str, years: np.ndarray, centre: float) -> d.Covariate:
    """In the given years of the covariate's own."""
    if name in spec.settings.random_effects.covariates:
        states = _at(spec, (Key(f"{name}.state", year=int(year)) for year in years))
        return d.Covariate(np.full(len(years), -centre), states)
    measured = covariate_rows(spec.tables, name).set_index("year")["value"]
    return d.Covariate(measured.reindex(years).to_numpy(float) - centre, None)


def mortality_factor(spec: Specification) -> d.Factor | None:
    """Its arrays are by year, sex and age."""
    stock, deviation_at = spec.settings.stock, None
    for field in spec.fields:
        if field.kind == "natural_mortality":
            of_age = {age: i for i, column in enumerate(field.columns) for age in column.ages}
            deviation_at = field_positions(spec, field)[..., [of_age[x] for x in stock.ages.values]]
    return _factor(spec, ["natural_mortality"], deviation_at, np.ones((1, 1, 1), bool))


def catchability_factor(spec: Specification) -> d.Factor | None:
    """Its arrays are by year and fleet."""
    fleets = list(spec.settings.fleets)
    deviation_at = np.full((len(spec.settings.stock.years.values), len(fleets)), -1)
    for field in spec.fields:
        if field.kind == "catchability":
            deviation_at[:, fleets.index(field.owner)] = field_positions(spec, field)[:, 0, 0]
    # In a year without effort the parameter is F itself, which nothing may multiply.
    years = spec.settings.stock.years.values
    acts = np.array([[Key(f"{x}.f", year=y) not in spec.positions for x in fleets] for y in years])
    deviation_at[~acts] = -1
    return _factor(spec, fleets, deviation_at if (deviation_at >= 0).any() else None, acts)


def _factor(
    spec: Specification, rates: list[str], deviation_at: np.ndarray | None, acts: np.ndarray
) -> d.Factor | None:
    """`acts` has the axes of the factor, and is false where a covariate is to have no effect."""
    years, effects = np.array(spec.settings.stock.years.values), spec.settings.covariate_effects
    if not effects.keys() & rates:
        return None if deviation_at is None else d.Factor(deviation_at, None, None)
    known, state_at = np.zeros((len(years), len(rates))), np.full((len(years), len(rates)), -1)
    for i, rate in enumerate(rates):
        if effect := effects.get(rate):
            own = covariate(spec, effect.name, years - effect.lag, effect.centre)
            known[:, i], state_at[:, i] = own.known, -1 if own.state_at is None else own.state_at
    effect_at = _at(spec, (Key(f"{rate}.covariate_effect") for rate in rates))
    known, state_at = (x.reshape(-1, *acts.shape[1:]) for x in (known, state_at))
    return d.Factor(
        deviation_at, effect_at, d.Covariate(known * acts, np.where(acts, state_at, -1))
    )
