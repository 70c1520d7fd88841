"""New data of a model's own design, drawn from its likelihood."""

import jax
import numpy as np
import pandas as pd

from sca.dynamics.derived import derive
from sca.errors import InputError
from sca.inference.batches import over_draws
from sca.inference.design import build_design
from sca.inference.rows import SAMPLE, likelihood_rows
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written


def _weight(rows: pd.DataFrame) -> pd.Series:
    """A source that is switched off is still drawn, with its stated noise."""
    return rows["weight"].where(rows["weight"] > 0, 1.0)


def _compositions(
    rows: pd.DataFrame, shares: np.ndarray, column: str, bins: list, rng: np.random.Generator
) -> pd.DataFrame:
    fish = np.maximum(np.round(rows["sample_size"] * _weight(rows)), 1).to_numpy(int)
    shares = np.maximum(shares, 0)
    counts = rng.multinomial(fish, shares / shares.sum(1, keepdims=True))
    table = rows[[*SAMPLE, "sample_size"]].merge(pd.DataFrame({column: bins}), how="cross")
    return table.assign(count=counts.ravel())


def simulate_at(model: Model, values: np.ndarray, seed: int | list[int]) -> Model:
    settings, stock, rng = model.settings, model.settings.stock, np.random.default_rng(seed)
    derived = over_draws(derive, build_design(model), values[None])
    expected = jax.tree.map(lambda array: array[0], derived.expected)
    if not all(np.isfinite(x).all() for x in expected) or not (expected.totals > 0).all():
        raise InputError("parameters: they leave no fish to observe in some year. Check them.")
    totals, lengths, ages, means, _ = likelihood_rows(model)
    tables = model.tables

    drawn = expected.totals * np.exp(rng.normal(0, totals["sd"] / np.sqrt(_weight(totals))))
    is_catch = (totals["term"] == "catch").to_numpy()
    tables["catch"].loc[tables["catch"]["catch"] > 0, "catch"] = drawn[is_catch]
    tables["index"]["index"] = drawn[~is_catch]

    if stock.lengths:
        bins = stock.lengths.edges
        tables["lengths"] = _compositions(lengths, expected.lengths, "length", bins, rng)
    counted = _compositions(ages, expected.ages, "age", list(stock.ages.values), rng)
    tables["ages"] = counted[counted["age"] <= counted["fleet"].map(settings.last_age).astype(int)]

    sd = expected.length_at_age_sd / np.sqrt(means["count"] * _weight(means))
    tables["length_at_age"]["mean_length"] = np.abs(rng.normal(expected.length_at_age, sd))

    note = f"Simulated data, drawn from given parameters with seed {seed}. Not for advice."
    return load(as_written(settings) | {"note": note, "simulated": True}, tables)
