"""The search for the mode, begun again from scattered starts."""

from collections.abc import Mapping

import pandas as pd

from sca.inference.options import Options
from sca.inputs.model import Model
from sca.studies.results import Manifest, Results, describe, percent_change
from sca.studies.runs import BASELINE, CONVERGED, Run

SAME_MODE = 0.01  # objectives closer than this are taken for one mode


def plan(
    model: Model, starts: int, sd: float, options: Options, baseline_sds: Mapping[str, float]
) -> tuple[list[Run], Manifest]:
    runs = [Run(BASELINE, model, options)]
    runs += [
        Run(f"start {i}", model, options, replicate=i, jitter=sd, baseline_sds=baseline_sds)
        for i in range(1, starts + 1)
    ]
    return runs, describe("jitter", runs, sd=sd)


def _verdict(change: float, status: str) -> str:
    if change < -SAME_MODE:  # whether or not the search converged, there is a lower point
        return "better"
    if pd.isna(change) or status != CONVERGED:
        return ""
    return "worse" if change > SAME_MODE else "same"


def tables(results: Results) -> dict[str, pd.DataFrame]:
    table = results.runs[["run", "status"]].copy()
    by_run = results.stacked("objective", ["value"]).groupby("run")["value"]
    objective = by_run.agg(lambda values: values.sum(skipna=False))
    table["objective"] = table["run"].map(objective).astype(float)
    table["change"] = table["objective"] - table["objective"].iloc[0]
    table["mode"] = list(map(_verdict, table["change"], table["status"]))
    table["max_gradient"] = [record.diagnostics.get("max_gradient") for record in results.records]
    table["ssb"] = table["run"].map(results.last_year("ssb")).astype(float)
    baseline = pd.Series(table["ssb"].iloc[0], table.index)
    table["ssb_change_percent"] = percent_change(table["ssb"], baseline)
    return {"jitter": table.astype({"max_gradient": float})}
