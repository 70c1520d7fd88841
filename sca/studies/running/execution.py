"""Carry out one run in this process, and boil its fit down to a record."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from sca.advice.standing import standing_of
from sca.errors import InputError
from sca.files import to_json
from sca.inference.bias_ramp import without_ramp
from sca.inference.evaluation import evaluate_at
from sca.inference.fit_files import write_fit
from sca.inference.fitting import run_fit
from sca.posterior.new_effects import draw_effects
from sca.posterior.simulation import simulate_at
from sca.stored.fit import StoredFit
from sca.studies.measures.hindcasts import hindcast
from sca.studies.measures.objective import further_rows, with_marginal_row
from sca.studies.measures.residuals import residuals
from sca.studies.runs import (
    CONVERGED,
    FAILED,
    NOT_CONVERGED,
    KeepFit,
    Outcome,
    Record,
    Run,
    Task,
    check_source,
    to_columns,
)

EXTRAS = {
    "hindcast": hindcast,
    "residuals": residuals,
    "status": lambda model, fit: standing_of(fit).table(),
}


def execute(run: Task, keep_fit: KeepFit) -> Outcome:
    """Whatever goes wrong is this run's result, so that the others go on."""
    began = time.perf_counter()
    try:
        if not isinstance(run, Run):
            return run.carry_out(), None
        fit, tables = _fit(run)
        stored = _as_bytes(fit, slim=keep_fit == "slim") if keep_fit else None
    except Exception as error:
        reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return Record(FAILED, reason, time.perf_counter() - began), None
    record = Record(
        CONVERGED if fit.converged else NOT_CONVERGED,
        " ".join(fit.diagnostics["faults"]),
        time.perf_counter() - began,
        diagnostics=json.loads(to_json(fit.diagnostics)),
        tables={name: to_columns(table) for name, table in tables.items()},
    )
    return record, stored


def _fit(run: Run) -> tuple[StoredFit, dict[str, pd.DataFrame]]:
    check_source(run.version, run.source)
    model, tables, offset = run.model, {}, None
    seed = [run.options.seed, run.replicate]
    if run.truth:
        truth = np.array(run.truth)
        if run.new_effects:  # from a stream that the data do not share
            truth = draw_effects(model.spec, truth, np.random.default_rng([*seed, 0, 1]))
        true_stock = evaluate_at(model, truth)
        tables["truth"] = true_stock.timeseries()
        if model.settings.stock.areas:
            tables["truth_by_area"] = true_stock.by_area()
        model = simulate_at(model.spec, truth, seed)
    if run.jitter:
        free = sum(not parameter.fixed for parameter in model.spec.parameters)
        offset = np.random.default_rng(seed).normal(0, run.jitter, free)
    fit = StoredFit(run_fit(model, run.options, offset=offset))
    tables["timeseries"] = fit.timeseries()
    if model.settings.stock.areas:
        tables["by_area"] = fit.by_area()
    tables["parameters"] = fit.parameters().drop(columns="prior")
    tables["objective"] = fit.objective()
    if fit.method == "laplace":
        tables["objective"] = with_marginal_row(fit)
    elif run.options.default_priors and fit.method == "map":
        further = further_rows(model, tables["parameters"]["value"].to_numpy(), run.baseline_sds)
        tables["objective"] = pd.concat([tables["objective"], further], ignore_index=True)
    if fit.method != "map":  # its draws mean something only in the model that was fitted
        model = without_ramp(model)[0]
    if run.extra:
        tables[run.extra] = EXTRAS[run.extra](model, fit)
    return fit, tables


def _as_bytes(fit: StoredFit, slim: bool) -> bytes:
    """A worker need not share the study's disk."""
    with tempfile.TemporaryDirectory() as folder:
        write_fit(fit, Path(folder) / "fit.nc", slim=slim)
        return (Path(folder) / "fit.nc").read_bytes()
