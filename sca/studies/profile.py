"""The objective by source, with one parameter held at each of several values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sca.errors import InputError
from sca.inference.options import Options
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written
from sca.inputs.parameters import Parameter
from sca.inputs.stated import no_such_parameter, select
from sca.studies.results import Manifest, Results, describe
from sca.studies.runs import BASELINE, CONVERGED, Record, Run

POINTS = 9
REACH = 1.5  # times the half-width of the 95% interval: about three SDs


def find(model: Model, selector: str) -> tuple[Model, Parameter]:
    """The one parameter that a selector names, and the model in which to fix it."""
    if selector.partition("[")[0].strip() == "natural_mortality":
        model = _with_m_as_parameters(model)
    keys = [parameter.key for parameter in model._parameters]
    found = [i for i, key in enumerate(keys) if str(key) == selector] or select(selector, keys)
    if len(found) == 1:
        return model, model._parameters[found[0]]
    if found:
        raise InputError(
            f"parameter '{selector}': names {len(found)} parameters. Choose one, from "
            f"{keys[found[0]]} to {keys[found[-1]]}."
        )
    if selector.startswith("natural_mortality") and not select("natural_mortality", keys):
        raise InputError(
            "parameter 'natural_mortality': M is given by age here, so it is no one parameter. "
            "Name another, or vary M with m_factor in a study file for `sca sensitivity`."
        )
    raise InputError(f"parameter '{selector}': {no_such_parameter(selector, keys)}")


def _with_m_as_parameters(model: Model) -> Model:
    """A stated M as a fixed parameter. Changing the statement would move the default priors."""
    raw = as_written(model.settings)
    first = raw["stock"]["natural_mortality"]
    periods = [first, *first.get("changes", [])]
    for period in periods:
        if isinstance(period["value"], float) and not period.get("estimate"):
            year = period.get("year", model.settings.stock.years.first)
            name = f"natural_mortality[{year}]" if len(periods) > 1 else "natural_mortality"
            period["estimate"] = True
            raw.setdefault("fixed", {})[name] = period["value"]
    return load(raw, model._tables)


def default_values(model: Model, parameter: Parameter, baseline: Record | None) -> list[float]:
    """Around the baseline's mode, or from half to one and a half times a fixed value."""
    steps = np.linspace(-1, 1, POINTS)
    values = parameter.start * (1 + steps / 2)
    if baseline is not None:
        row = [p.key for p in model._parameters].index(parameter.key)
        mode, lower, upper = baseline.table("parameters").loc[row, ["value", "lower", "upper"]]
        if not upper > lower:
            values = mode * (1 + steps / 2)
        elif parameter.key.name.endswith((".l50", ".l50_down")):
            values = mode + steps * REACH * (upper - lower) / 2
        else:
            values = mode * min((upper / lower) ** (REACH / 2), 10) ** steps
    if parameter.key.name.endswith(".selectivity"):
        values = np.minimum(values, 1.0)
    return [float(f"{value:.4g}") for value in values]


def plan(
    model: Model, held: Model, parameter: Parameter, values: Sequence[float], options: Options
) -> tuple[list[Run], Manifest]:
    name, runs = str(parameter.key), [Run(BASELINE, model, options)]
    others = {key: value for key, value in held.settings.fixed.items() if key != name}
    for value in sorted(set(values)):
        fixed = held.with_settings({"fixed": others | {name: value}})  # the last has the last word
        runs.append(Run(f"{name}={value!r}", fixed, options, {"value": value}))
    return runs, describe("profile", runs, parameter=name)


def tables(results: Results) -> dict[str, pd.DataFrame]:
    source = ["term", "source", "sex"]
    values = [member.labels.get("value") for member in results.manifest.members]
    points = results.runs[["run", "status"]].assign(value=np.array(values, float)).iloc[1:]
    parts = results.stacked("objective", [*source, "value"]).rename(columns={"value": "objective"})
    parts.loc[parts["term"] == "prior", ["source", "sex"]] = "all", "both"
    whole = pd.concat([parts.assign(term="total", source="all", sex="both"), parts])
    whole = whole.groupby(["run", *source], sort=False, as_index=False)["objective"].sum()

    table = points.merge(whole, "left", on="run")
    table = table.fillna({"term": "total", "source": "all", "sex": "both"})
    table["parameter"] = results.manifest.details["parameter"]
    sound = table["objective"].where(table["status"] == CONVERGED)
    table["change"] = table["objective"] - sound.groupby([table[c] for c in source]).transform(
        "min"
    )
    table["ssb"] = table["run"].map(results.last_year("ssb"))
    columns = ["run", "status", "parameter", "value", *source, "objective", "change", "ssb"]
    return {"profile": table[columns]}
