"""Weights under which each index's and composition's residuals are as large as it states."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from sca.errors import InputError
from sca.inference.options import Options
from sca.inputs.data_kinds import composition_kinds
from sca.inputs.model import Model
from sca.inputs.sources import Source
from sca.studies.results import Manifest, Results, describe
from sca.studies.runs import CONVERGED, Record, Run

Rule = Literal["mcallister-ianelli", "francis"]

SOURCE = ["term", "source", "sex"]
COLUMNS = [*SOURCE, "years", "weight", "mean_size", "multiplier", "note"]
# With fewer years a source can be fitted exactly, and its weight would grow without end.
FEWEST_YEARS = 3
WIDEST = 1000.0  # no weight goes further than this factor from where it began
TOO_GENEROUS = 0.5  # a Francis factor below this, on weights that another rule has settled


def can_reweight(model: Model) -> list[Source]:
    """Not the totals landed or discarded: F follows the more precise of the two, so its residuals
    shrink as its weight grows, without end."""
    terms = ("index", *composition_kinds())
    return [s for s in model.spec.sources if s.term in terms and s.weight(model.settings) > 0]


def check(model: Model) -> None:
    estimated = {source for own in model.spec.dispersions for source in own.sources}
    if not set(can_reweight(model)) - estimated:
        ending = ", other than those whose SD or theta it estimates." if estimated else "."
        if len(model.spec.tables["observed_at_age"]):
            ending += " The SDs of its numbers at age are estimated in every fit."
        raise InputError(f"{model.settings.title}: has no index or composition to reweight{ending}")


def composition_residuals(
    counts: np.ndarray,
    predicted: np.ndarray,
    bins: Sequence[float] | np.ndarray,
    size: np.ndarray,
    year: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Francis's standardised error of the mean, and McAllister and Ianelli's effective size.

    Samples with the same number in `year`, from 0, are judged together: one length's few aged
    fish say too little, and err together with the next length's. `bins` may be by sample.
    """
    errors, x = counts / counts.sum(1, keepdims=True) - predicted, np.asarray(bins, float)
    variance = (predicted * (x - (predicted * x).sum(1, keepdims=True)) ** 2).sum(1)
    summed = partial(np.bincount, year)  # over the samples of each year
    with np.errstate(divide="ignore", invalid="ignore"):
        z = summed(size * (errors * x).sum(1)) / np.sqrt(summed(size * variance))
        ratio = summed((predicted * (1 - predicted)).sum(1)) / summed(size * (errors**2).sum(1))
    return z, summed(size) * ratio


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


def by_source(residuals: pd.DataFrame, rule: Rule, max_weight: float | None) -> pd.DataFrame:
    rows = []
    for source, own in residuals.groupby(SOURCE, sort=False):
        weight, factor, note = own["weight"].iloc[0], multiplier(own, rule), ""
        if parameter := own["parameter"].iloc[0]:
            factor, note = np.nan, f"left to {parameter}"
        elif np.isnan(factor):
            note = "too few years" if len(own) < FEWEST_YEARS else "no scatter to judge by"
        elif weight == max_weight and factor > 1:
            note = "at the cap"
        rows.append((*source, len(own), weight, own["size"].mean(), factor, note))
    return pd.DataFrame(rows, columns=COLUMNS)


def iterate(
    model: Model,
    rule: Rule,
    tolerance: float,
    most: int,
    max_weight: float | None,
    options: Options,
    fit: Callable[[Run], Record],
) -> tuple[list[Run], Manifest]:
    """The last run's model is the reweighted one, so its weights have been fitted and judged."""
    runs: list[Run] = []
    first = {source.names[0]: source.weight(model.settings) for source in model.spec.sources}
    cap = max_weight or np.inf
    stopped = f"They were still moving at the limit of iterations, {most}. Raise --max-iterations."
    for i in range(most + 1):
        runs.append(Run(f"iteration {i}", model, options, extra="residuals"))
        record = fit(runs[-1])
        if record.status != CONVERGED:
            stopped = f"Iteration {i} gave no converged fit."
            break
        found = by_source(record.table("residuals"), rule, max_weight).dropna(subset="multiplier")
        weights, unsettled, can_move = dict(model.settings.weights), [], False
        for row in found.itertuples():
            name = f"{row.term}.{row.source}.{row.sex}"
            wanted = min(row.weight * row.multiplier, cap)
            allowed = np.clip(wanted, first[name] / WIDEST, first[name] * WIDEST)
            weights[name] = min(float(f"{allowed:.5g}"), cap)
            if abs(wanted / row.weight - 1) > tolerance or row.weight > cap:
                unsettled.append(name)
                can_move = can_move or weights[name] != row.weight
        if not can_move:
            limit = f"No weight may move more than {WIDEST:,.0f}-fold: {', '.join(unsettled)}."
            stopped = limit if unsettled else ""
            break
        model = model.with_settings({"weights": weights})
    doubts = _doubts(record.table("residuals"), rule, max_weight) if record.finished else []
    if model.settings.is_state_space:
        doubts.append(
            "Random effects follow the data, so these residuals are smaller than the errors, and "
            "the weights come out too high. Estimate the noise instead, under [likelihood]."
        )
    asked = {"rule": rule, "tolerance": tolerance, "max_weight": max_weight}
    ending = {"settled": not stopped, "stopped": stopped, "doubts": doubts}
    return runs, describe("reweight", runs, **asked, **ending)


def _doubts(residuals: pd.DataFrame, rule: Rule, max_weight: float | None) -> list[str]:
    """Where the last weights are such as the recommended options would not give."""
    found = by_source(residuals, "francis", max_weight).dropna(subset="multiplier")
    found["name"] = found["term"] + "." + found["source"] + "." + found["sex"]
    generous = found[(found["term"] != "index") & (found["multiplier"] < TOO_GENEROUS)]
    doubts = []
    if rule != "francis" and len(generous):
        listed = ", ".join(f"{row.name} (x{row.multiplier:.2g})" for row in generous.itertuples())
        doubts.append(
            f"Francis's rule, which allows for errors that neighbouring bins share, would lower "
            f"the weight of {listed}. We recommend --rule francis --max-weight 1."
        )
    raised = found.loc[found["weight"] > 1, "name"]
    if max_weight is None and len(raised):
        doubts.append(
            f"The weight of {', '.join(raised)} is above 1, which claims more precision than the "
            "tables state. We recommend --max-weight 1."
        )
    return doubts


def tables(results: Results) -> dict[str, pd.DataFrame]:
    details, parts = results.manifest.details, []
    for i, (member, record) in enumerate(results.pairs):
        own = pd.DataFrame([{}])
        if record.finished:
            own = by_source(record.table("residuals"), details["rule"], details.get("max_weight"))
        parts.append(own.assign(run=member.name, status=record.status, iteration=i))
    columns = ["run", "status", "iteration", *COLUMNS]
    return {"reweight": pd.concat(parts, ignore_index=True).reindex(columns=columns)}
