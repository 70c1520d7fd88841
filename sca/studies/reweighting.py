"""Weights under which each index's and composition's residuals are as large as it states."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from sca.inference.options import Options
from sca.inputs.model import Model
from sca.studies.results import Manifest, Results, describe
from sca.studies.runs import CONVERGED, Record, Run

Rule = Literal["mcallister-ianelli", "francis"]

SOURCE = ["term", "source", "sex"]
# With fewer years a source can be fitted exactly, and its weight would grow without end.
FEWEST_YEARS = 3
WIDEST = 1000.0  # no weight goes further than this factor from where it began


def composition_residuals(
    counts: np.ndarray, predicted: np.ndarray, bins: Sequence[float], size: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By sample: Francis's standardised error of the mean, and McAllister and Ianelli's
    effective size."""
    observed, x = counts / counts.sum(1, keepdims=True), np.asarray(bins, float)
    variance = predicted @ x**2 - (predicted @ x) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        z = (observed - predicted) @ x / np.sqrt(variance / size)
        return z, (predicted * (1 - predicted)).sum(1) / ((observed - predicted) ** 2).sum(1)


def multiplier(rows: pd.DataFrame, rule: Rule) -> float:
    """The factor on one source's present weight. Missing where its residuals cannot give one."""
    z, effective = rows["z"].to_numpy(float), rows["effective_size"].to_numpy(float)
    if len(rows) < FEWEST_YEARS:
        return np.nan
    with np.errstate(divide="ignore", invalid="ignore"):
        if rows["term"].iloc[0] == "index":
            found = 1 / np.mean(z**2)
        elif rule == "francis":
            found = 1 / np.var(z, ddof=1)
        else:
            found = 1 / np.mean(1 / effective) / rows["size"].mean()
    return float(found) if 0 < found < np.inf else np.nan


def by_source(residuals: pd.DataFrame, rule: Rule) -> pd.DataFrame:
    rows = [
        (*source, len(own), own["weight"].iloc[0], own["size"].mean(), multiplier(own, rule))
        for source, own in residuals.groupby(SOURCE, sort=False)
    ]
    return pd.DataFrame(rows, columns=[*SOURCE, "years", "weight", "mean_size", "multiplier"])


def iterate(
    model: Model,
    rule: Rule,
    tolerance: float,
    most: int,
    options: Options,
    fit: Callable[[Run], Record],
) -> tuple[list[Run], Manifest]:
    """The last run's model is the reweighted one, so its weights have been fitted and judged."""
    runs: list[Run] = []
    first, settled = {s.names[0]: s.weight(model.settings) for s in model._sources}, False
    for i in range(most + 1):
        runs.append(Run(f"iteration {i}", model, options, extra="residuals"))
        if (record := fit(runs[-1])).status != CONVERGED:
            break
        found = by_source(record.table("residuals"), rule).dropna(subset="multiplier")
        if settled := bool((np.abs(found["multiplier"] - 1) <= tolerance).all()):
            break
        weights = dict(model.settings.weights)
        for row in found.itertuples():
            name = f"{row.term}.{row.source}.{row.sex}"
            weight = np.clip(
                row.weight * row.multiplier, first[name] / WIDEST, first[name] * WIDEST
            )
            weights[name] = float(f"{weight:.5g}")
        if weights == model.settings.weights:
            break
        model = model.with_settings({"weights": weights})
    return runs, describe("reweight", runs, rule=rule, tolerance=tolerance, settled=settled)


def tables(results: Results) -> dict[str, pd.DataFrame]:
    rule, parts = results.manifest.details["rule"], []
    for i, (member, record) in enumerate(results.pairs):
        own = by_source(record.table("residuals"), rule) if record.finished else pd.DataFrame([{}])
        parts.append(own.assign(run=member.name, status=record.status, iteration=i))
    columns = ["run", "status", "iteration", *SOURCE, "years", "weight", "mean_size", "multiplier"]
    return {"reweight": pd.concat(parts, ignore_index=True).reindex(columns=columns)}
