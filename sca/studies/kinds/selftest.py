"""Refit many data sets drawn from known parameters, and see how well those are recovered."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sca.errors import InputError
from sca.inference.options import Options
from sca.inputs.model import Model
from sca.posterior.prior_rows import is_deviation
from sca.studies.results import SERIES_COLUMNS, Manifest, Results, describe, percent_change
from sca.studies.runs import CONVERGED, Run


def check_effects(model: Model) -> None:
    spec = model.spec
    moves = any(p.walk_sd or is_deviation(p) for p in spec.parameters)
    if not (spec.fields or spec.settings.recruitment or moves):
        raise InputError(
            "new_random_effects: the model has no random effect, walk or [recruitment] to draw "
            "from. Leave it out."
        )


def plan(
    model: Model,
    truth: np.ndarray,
    origin: str,
    replicates: int,
    options: Options,
    new_effects: bool = False,
) -> tuple[list[Run], Manifest]:
    first = Run("", model, options, truth=tuple(map(float, truth)), new_effects=new_effects)
    runs = [replace(first, name=f"replicate {i}", replicate=i) for i in range(1, replicates + 1)]
    notes = []
    if new_effects:
        notes.append("Each replicate has new random effects, and so a truth of its own.")
    elif model.settings.is_state_space:
        notes.append(
            "All replicates share one set of random effects. Estimated ones vary less than their "
            "SDs say, so use --new-random-effects to test those SDs and the intervals."
        )
    manifest = describe("selftest", runs, origin=origin, notes=notes)
    return runs, manifest.model_copy(update={"simulated": True})


def tables(results: Results) -> dict[str, pd.DataFrame]:
    return results.whole_and_by_area(_recovery)


def _recovery(results: Results) -> dict[str, pd.DataFrame]:
    manifest, cell = results.manifest, ["quantity", "year", "sex"]
    wanted = results.quantities("ssb", "fbar", "recruitment", *manifest.reference_points)
    truth = results.stacked("truth", SERIES_COLUMNS[:4]).rename(columns={"estimate": "truth"})
    every = results.timeseries.merge(truth, on=["run", "status", *cell])
    every = wanted.merge(every[every["truth"] > 0], on=["quantity", "sex"])
    every["error_percent"] = percent_change(every["estimate"], every["truth"])
    # A reference point that the upper draws never reach has no upper end.
    every["covered"] = (every["lower"] <= every["truth"]) & ~(every["upper"] < every["truth"])
    every = every[["run", "status", *SERIES_COLUMNS, "truth", "error_percent", "covered"]]

    sound = every[every["status"] == CONVERGED]
    failed = float(np.mean([record.status != CONVERGED for record in results.records]))
    last = sound[sound["year"] == manifest.last_year]
    periods = pd.concat([sound.assign(period="all"), last.assign(period="last")])
    return {
        "selftest": _statistics(sound, [*cell, "truth"], failed),
        "selftest_summary": _statistics(periods, ["quantity", "sex", "period"], failed),
        "replicates": every,
    }


def _statistics(rows: pd.DataFrame, by: list[str], failed: float) -> pd.DataFrame:
    """The years of one replicate err together, so standard errors count replicates, not years."""
    rows = rows.assign(square=rows["error_percent"] ** 2)
    if "truth" in by:  # it differs under new random effects, and a little on unlike machines
        rows["truth"] = rows.groupby(by[:-1])["truth"].transform("median")
    means = rows.groupby([*by, "run"], sort=False)[["error_percent", "square", "covered"]].mean()
    groups = means.groupby(by, sort=False)
    table = pd.DataFrame(
        {
            "bias_percent": groups["error_percent"].mean(),
            "bias_se": groups["error_percent"].sem(),
            "median_bias_percent": rows.groupby(by, sort=False)["error_percent"].median(),
            "rmse_percent": groups["square"].mean() ** 0.5,
            "coverage": groups["covered"].mean(),
            "coverage_se": groups["covered"].sem(),
            "replicates": groups.size(),
        }
    )
    return table.assign(failed_share=failed).reset_index()
