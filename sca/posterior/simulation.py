"""New data of a model's own design, drawn from its likelihood."""

import jax
import numpy as np
import pandas as pd

from sca.dynamics.derived import derive
from sca.errors import InputError
from sca.inputs.data_kinds import DATA_KINDS, Compositions, Measurements
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written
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
    return rng.multinomial(np.maximum(np.round(fish), 1).astype(int), drawn)


def draw_measurements(
    rows: pd.DataFrame,
    expected: np.ndarray,
    sd: np.ndarray,
    extra: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    return by_likelihood(rows, lambda own: own.draw(rng, expected, sd, extra))


def simulate_at(spec: Specification, values: np.ndarray, seed: int | list[int]) -> Model:
    rng, rows, tables = np.random.default_rng(seed), likelihood_rows(spec), dict(spec.tables)
    terms = over_draws(derive, build_design(spec), values[None]).terms
    terms = jax.tree.map(lambda array: array[0], terms)

    # The order decides which data a seed gives, and mean lengths come last.
    for name in sorted(DATA_KINDS, key=lambda name: name == "length_at_age"):
        if rows[name].empty:
            continue
        kind, own, (_, expected, sd) = DATA_KINDS[name], rows[name], terms[name]
        if not (np.isfinite(expected).all() and (sd is None or (expected > 0).all())):
            raise InputError("parameters: they leave no fish to observe in some year. Check them.")
        if isinstance(kind, Measurements):
            drawn = draw_measurements(own, expected, sd, extras(own, values), rng)
            tables[name] = kind.with_new_values(tables[name], drawn)
        elif isinstance(kind, Compositions):
            counts = draw_counts(own, expected, extras(own, values), rng)
            tables[name] = kind.with_new_counts(spec.settings, spec.tables, own, counts)

    note = f"Simulated data, drawn from given parameters with seed {seed}. Not for advice."
    return load(as_written(spec.settings) | {"note": note, "simulated": True}, tables)
