"""New data of a model's own design, drawn from its likelihood."""

import jax
import numpy as np
import pandas as pd

from sca.dynamics.data import Correlated
from sca.dynamics.derived import derive
from sca.dynamics.errors_at_age import roots
from sca.errors import InputError
from sca.inputs.data_kinds import DATA_KINDS, Compositions, Measurements
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written
from sca.inputs.schedules import covariate_centre
from sca.inputs.specification import Specification
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.rows import by_likelihood, extras, likelihood_rows, sample_fish


def draw_counts(
    rows: pd.DataFrame, shares: np.ndarray, extra: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """New samples of the same sizes. `shares`: [draw,] sample, bin."""
    fish, shares = sample_fish(rows), np.maximum(shares, 0)
    shares = shares / shares.sum(-1, keepdims=True)
    drawn = by_likelihood(rows, lambda own: own.draw_shares(rng, fish, shares, extra), by_bin=True)
    return by_likelihood(rows, lambda own: own.draw_counts(rng, fish, drawn), by_bin=True)


def draw_measurements(
    rows: pd.DataFrame,
    expected: np.ndarray,
    sd: np.ndarray,
    extra: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    return by_likelihood(rows, lambda own: own.draw(rng, expected, sd, extra))


def correlate(
    fleets: tuple[Correlated, ...],
    values: np.ndarray,
    expected: np.ndarray,
    sd: np.ndarray,
    drawn: np.ndarray,
) -> np.ndarray:
    """Numbers at age that were drawn independently, with their fleets' correlations over ages."""
    drawn = drawn.copy()
    for own in fleets:
        seen = own.rows >= 0
        errors = np.where(seen, (np.log(drawn / expected) / sd)[own.rows], 0.0)
        errors = np.einsum("sab,sb->sa", np.asarray(roots(own, values))[own.pattern], errors)
        rows = own.rows[seen]
        drawn[rows] = expected[rows] * np.exp(sd[rows] * errors[seen])
    return drawn


def _can_be_drawn(rows: pd.DataFrame, expected: np.ndarray) -> bool:
    """An error of the log needs something to multiply, and so does the SD of a mean length."""
    own_sd = ~by_likelihood(rows, lambda own: own.of_log).astype(bool)
    may_be_zero = rows["term"].isin(["catch", "share_discarded", "tag_recaptures"])
    return bool(((expected > 0) | (own_sd & may_be_zero)).all())


def simulate_at(spec: Specification, values: np.ndarray, seed: int | list[int]) -> Model:
    rng, rows, tables = np.random.default_rng(seed), likelihood_rows(spec), dict(spec.tables)
    design = build_design(spec)
    terms = over_draws(derive, design, values[None]).terms
    terms = jax.tree.map(lambda array: array[0], terms)

    # The order decides which data a seed gives, and mean lengths come last.
    for name in sorted(DATA_KINDS, key=lambda name: name == "length_at_age"):
        if rows[name].empty:
            continue
        kind, own, (_, expected, sd, _) = DATA_KINDS[name], rows[name], terms[name]
        if not (np.isfinite(expected).all() and (sd is None or _can_be_drawn(own, expected))):
            raise InputError("parameters: they leave no fish to observe in some year. Check them.")
        if isinstance(kind, Measurements):
            drawn = draw_measurements(own, expected, sd, extras(own, values), rng)
            drawn = correlate(design.data[name].correlated, values, expected, sd, drawn)
            tables[name] = kind.simulated(spec.settings, spec.tables, drawn)
        elif isinstance(kind, Compositions):
            counts = draw_counts(own, expected, extras(own, values), rng)
            tables[name] = kind.with_new_counts(spec.settings, spec.tables, own, counts)
    if len(measured := rows["covariate"]):
        table = tables["covariates"] = tables["covariates"].copy()
        latent = table["covariate"].isin(measured["fleet"])
        table.loc[latent, "value"] = rng.normal(terms["covariate"].expected, terms["covariate"].sd)

    note = f"Simulated data, drawn from given parameters with seed {seed}. Not for advice."
    written = as_written(spec.settings)
    if len(measured) and (curve := spec.settings.recruitment) and curve.covariate:
        # New measurements have another mean, which would change what the parameters stand for.
        centre = covariate_centre(spec.settings, spec.tables["covariates"])
        written["recruitment"]["covariate_centre"] = centre
    return load(written | {"note": note, "simulated": True}, tables)
