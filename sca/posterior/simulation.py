"""New data of a model's own design, drawn from its likelihood."""

import jax
import numpy as np
import pandas as pd
from scipy.special import softmax

from sca.dynamics.derived import derive
from sca.errors import InputError
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.rows import (
    BINNED,
    SAMPLE_KEYS,
    bins_of,
    fitted_weight,
    likelihood_rows,
    recorded_bins,
)


def draw_counts(
    fish: np.ndarray, shares: np.ndarray, theta: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Samples of about `fish` [..., sample], multinomial where `theta` is 0: ..., sample, bin."""
    shares = np.maximum(shares, 0)
    shares = shares / shares.sum(-1, keepdims=True)
    if (theta > 0).any():
        # A gamma draw of small shape underflows, so its log is drawn instead.
        shape = np.maximum((theta * fish)[..., None] * shares, 1e-300)
        log = np.log(rng.gamma(shape + 1)) - rng.exponential(size=shape.shape) / shape
        shares = np.where(theta[..., None] > 0, softmax(log, axis=-1), shares)
    return rng.multinomial(np.maximum(np.round(fish), 1).astype(int), shares)


def simulate_at(model: Model, values: np.ndarray, seed: int | list[int]) -> Model:
    settings, rng = model.settings, np.random.default_rng(seed)
    derived = over_draws(derive, build_design(model), values[None])
    expected, spread = jax.tree.map(lambda array: array[0], (derived.expected, derived.spread))
    if not all(np.isfinite(x).all() for x in expected) or not (expected.totals > 0).all():
        raise InputError("parameters: they leave no fish to observe in some year. Check them.")
    rows, tables = likelihood_rows(model), model.tables

    drawn = expected.totals * np.exp(rng.normal(0, spread.totals))
    is_catch = (rows.totals["term"] == "catch").to_numpy()
    tables["catch"].loc[tables["catch"]["catch"] > 0, "catch"] = drawn[is_catch]
    tables["index"]["index"] = drawn[~is_catch]

    for term, keys in SAMPLE_KEYS.items():
        if len(samples := getattr(rows, term)):
            fish = (samples["sample_size"] * fitted_weight(samples)).to_numpy(float)
            counts = draw_counts(fish, getattr(expected, term), getattr(spread, term), rng)
            bins = pd.DataFrame({BINNED[term]: bins_of(model, term)})
            table = samples[[*keys, "sample_size"]].merge(bins, how="cross")
            table = table.assign(count=counts.ravel())
            tables[term] = table[recorded_bins(model, term, samples).ravel()]

    means = rows.length_at_age
    sd = expected.length_at_age_sd / np.sqrt(means["count"] * fitted_weight(means))
    tables["length_at_age"]["mean_length"] = np.abs(rng.normal(expected.length_at_age, sd))

    note = f"Simulated data, drawn from given parameters with seed {seed}. Not for advice."
    return load(as_written(settings) | {"note": note, "simulated": True}, tables)
