"""The objective by source, with one parameter held at each of several values."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from sca.errors import InputError
from sca.inference.options import Options
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written
from sca.inputs.parameters.areas import own_name
from sca.inputs.parameters.parameter import Parameter
from sca.inputs.parameters.selectors import no_such_parameter, select
from sca.stored.summaries import link, unlink
from sca.studies.changed_models.changes import with_fixed
from sca.studies.changed_models.means import written_mortality
from sca.studies.results import Manifest, Results, describe
from sca.studies.runs import BASELINE, CONVERGED, Record, Run

POINTS = 9
REACH = 1.5  # times the half-width of the 95% interval: about three SDs
WIDEST = np.log(10)  # either side of the mode, in the log or logit
_LISTS = {
    "sd": "estimate_sd",
    "theta": "dirichlet_multinomial",
    "extra_sd": "extra_sd",
    "beta": "saturating_dirichlet",
}


def find(model: Model, selector: str) -> tuple[Model, Parameter]:
    """The one parameter that a selector names, and the model in which to fix it."""
    if own_name(model.settings, selector.strip()).startswith("natural_mortality"):
        model = _with_m_as_parameters(model, set(selector.strip().split(".")))
    keys = list(model.spec.keys)
    found = [i for i, key in enumerate(keys) if str(key) == selector] or select(selector, keys)
    computed = [i for i in found if model.spec.parameters[i].computed]
    if found and found == computed:
        sources = sorted({key.name for key in model.spec.sources_of(keys[found[0]])})
        raise InputError(
            f"parameter '{selector}': is computed from {', '.join(sources)}. Profile one of those."
        )
    found = [i for i in found if i not in computed]
    if len(found) == 1:
        return model, model.spec.parameters[found[0]]
    if found:
        raise InputError(
            f"parameter '{selector}': names {len(found)} parameters. Choose one, from "
            f"{keys[found[0]]} to {keys[found[-1]]}."
        )
    tied = list(model.spec.ties)
    if followers := select(selector, tied):
        leader = model.spec.ties[tied[followers[0]]]
        raise InputError(f"parameter '{selector}': is tied to {leader}. Profile that one.")
    source, _, kind = selector.rpartition(".")
    if kind in _LISTS and any(source in own.names for own in model.spec.sources):
        known = [own.name for own in model.spec.dispersions if own.name.endswith(kind)]
        fix = f"Name '{source}' in likelihood.{_LISTS[kind]}"
        if known:
            fix += f", or choose {', '.join(known)}"
        raise InputError(f"parameter '{selector}': no such parameter. {fix}.")
    raise InputError(f"parameter '{selector}': {no_such_parameter(selector, keys)}")


def _with_m_as_parameters(model: Model, named: set[str]) -> Model:
    """A stated M as a fixed parameter. Changing the statement would move the default priors.

    If an area or a pattern is `named`, each has a parameter.
    """
    raw, stock = as_written(model.settings), model.settings.stock
    if not any(period.estimate for period in stock.mortality_periods.values()):
        ways = {"by_area": set(stock.areas), "by_pattern": set(stock.patterns)}
        written_mortality(raw)[0].update({key: True for key in ways if named & ways[key]})
    for period in written_mortality(raw):
        period["estimate"] = True
    known, estimated = set(model.spec.keys), load(raw | {"fixed": {}}, model.spec.tables)
    stated = {str(p.key): p.start for p in estimated.spec.parameters if p.key not in known}
    return load(with_fixed(raw, stated), model.spec.tables)


def default_values(model: Model, parameter: Parameter, baseline: Record | None) -> list[float]:
    """Around the baseline's mode, or from half to one and a half times a fixed value.

    They keep to the parameter's range, and are even in the log where it has no upper bound.
    """
    value, lower, upper = parameter.start, np.nan, np.nan
    if baseline is not None:
        row = list(model.spec.keys).index(parameter.key)
        value, lower, upper = baseline.table("parameters").loc[row, ["value", "lower", "upper"]]
    least = -np.inf if parameter.above else parameter.lower
    most = parameter.upper
    bounds = np.array([least, most])
    centre, low, high = link(np.array([value, lower, upper], float), *bounds)
    if np.isfinite(high - low) and high > low:
        reach = min(REACH * (high - low) / 2, WIDEST if least > -np.inf else np.inf)
        values = unlink(centre + reach * np.linspace(-1, 1, POINTS), *bounds)
        values = np.linspace(values[0], values[-1], POINTS) if most < np.inf else values
    else:
        # A share that lies on a bound is tried over its whole range. [bounds] may be far wider.
        on_a_bound = baseline is not None and (parameter.own_range or bounds)[1] < np.inf
        reach = most - least if on_a_bound else abs(value) / 2 or parameter.unit
        least = 1.05 * least if least > 0 else least  # steepness cannot lie on its lower bound
        values = np.linspace(max(value - reach, least), min(value + reach, most), POINTS)
    # As few digits as keep the steps even.
    digits = 2 - int(np.floor(np.log10(max(np.abs(np.diff(values)).min(), 1e-300))))
    return [round(float(value), digits) for value in values]


def plan(
    model: Model,
    held: Model,
    parameter: Parameter,
    values: Sequence[float],
    options: Options,
    baseline_sds: Mapping[str, float],
) -> tuple[list[Run], Manifest]:
    name, runs = str(parameter.key), [Run(BASELINE, model, options)]
    for value in sorted(set(values)):
        at = {name: _as_a_step(held, parameter, value)}
        fixed = load(with_fixed(as_written(held.settings), at), held.spec.tables)
        labels = {"value": value}
        runs.append(Run(f"{name}={value!r}", fixed, options, labels, baseline_sds=baseline_sds))
    joint = bool(model.settings.likelihood.estimate_sd) and not options.default_priors
    joint &= options.method == "map"
    return runs, describe("profile", runs, parameter=name, joint_sds=joint)


def _as_a_step(model: Model, parameter: Parameter, value: float) -> float:
    """A walk takes no step between two years that are fixed at one value, so the profile would
    jump there by that step's constant. The next number below that value keeps the step."""
    fixed = [p.start for p in model.spec.parameters if p.fixed and p.key.name == parameter.key.name]
    return float(np.nextafter(value, 0)) if parameter.walk_sd and value in fixed else value


def tables(results: Results) -> dict[str, pd.DataFrame]:
    source = ["term", "source", "sex"]
    values = [member.labels.get("value") for member in results.manifest.members]
    points = results.runs[["run", "status"]].assign(value=np.array(values, float)).iloc[1:]
    parts = results.stacked("objective", [*source, "value"]).rename(columns={"value": "objective"})
    parts.loc[parts["term"].isin(["prior", "soft_bounds"]), ["source", "sex"]] = "all", "both"
    whole = pd.concat([parts.assign(term="total", source="all", sex="both"), parts])
    sums = whole.groupby(["run", *source], sort=False)["objective"]
    whole = sums.agg(lambda values: values.sum(skipna=False)).reset_index()

    table = points.merge(whole, "left", on="run")
    table = table.fillna({"term": "total", "source": "all", "sex": "both"})
    table["parameter"] = results.manifest.details["parameter"]
    sound = table["objective"].where(table["status"] == CONVERGED)
    lowest = sound.groupby([table[column] for column in source]).transform("min")
    table["change"] = table["objective"] - lowest
    table["ssb"] = table["run"].map(results.last_year("ssb"))
    columns = ["run", "status", "parameter", "value", *source, "objective", "change", "ssb"]
    return {"profile": table[columns]}
