"""Run a stage model's baseline, sensitivity runs and scenarios."""

import math

import numpy as np
import pandas as pd

from sca.ecology.cases import Changes, Origin, Source, read_case
from sca.ecology.result import Result
from sca.ecology.stage_model.forms import FORMS, Run
from sca.ecology.stage_model.settings import (
    DELAYS,
    MAX_STEPS,
    MORTALITIES,
    STOCKS,
    Parameters,
    Scenario,
    StageCase,
)
from sca.errors import InputError, Problems, suggest
from sca.inputs.model_file import validate

PUBLISHED_WARNING = (
    "The published equations create fish, since their death flows go negative, and their results "
    "depend on the time step. Use them to reproduce the paper, and otherwise the conserving form."
)


def stages(model: Source = None, *, form: str | None = None, settings: Changes = None) -> Result:
    """Follow seven stocks from egg to adult. With no `model`, the paper's case.

    `form` is 'published' or 'conserving', in place of the file's. `settings` changes dotted keys.
    """
    changes = dict(settings or {}) | ({} if form is None else {"form": form})
    case, origin = read_case(StageCase, model, "stage-model", changes)
    problems = Problems()
    _check_times(case, origin, problems, "parameters")
    _check_scenarios(case, origin, problems)
    variants = _variants(case, origin, problems)
    problems.raise_if_any()

    rows = []  # of the summary

    def run(name: str, own: StageCase, scenario: Scenario) -> Run:
        with np.errstate(over="ignore", invalid="ignore"):
            found = FORMS[case.form](own, scenario)
        if not np.isfinite(found.stocks).all():
            raise InputError(f"{origin.name}: the run '{name}' overflows. Give fewer `months`.")
        rows.append(_summary(case, name, found))
        return found

    baseline = run("baseline", case, Scenario())
    result = Result(case.title or "Stage model of recruitment", case.note)
    result.tables = {"stocks": _stocks(case, baseline), "flows": _flows(case, baseline)}
    result.figures = {"stocks": f"The seven stocks in the baseline, {case.form} form."}
    if variants:
        paths = []
        for (name, value), own in variants.items():
            found = run(f"{name} = {value:g}", own, Scenario())
            paths.append(_stocks(case, found, parameter=name, value=value))
        result.tables["sensitivity"] = pd.concat(paths, ignore_index=True)
        result.figures["stage_sensitivity"] = "Fish aged 3 and over, with one parameter changed."
    if case.scenarios:
        paths = []
        for name, scenario in case.scenarios.items():
            paths.append(_stocks(case, run(name, case, scenario), scenario=name))
        result.tables["scenarios"] = pd.concat(paths, ignore_index=True)
        result.figures["stage_scenarios"] = "Fish aged 3 and over in each scenario."
    summary = result.tables["summary"] = pd.DataFrame(rows)
    adults = summary["age3plus"]
    summary.insert(2, "ratio_to_baseline", adults / (adults[0] or np.nan))
    result._shown = {"summary": f"Each run at month {case.months}."}
    _describe(result, case)
    return result


def _describe(result: Result, case: StageCase) -> None:
    adults, factor = result.tables["summary"].loc[0, ["age3plus", "yearly_factor"]]
    result._findings = [
        f"In the {case.form} form, fish aged 3 and over go from {case.initial.age3plus:,.6g} to "
        f"{adults:,.6g} in {case.months} months."
    ]
    if case.form == "published":
        result.warnings.append(PUBLISHED_WARNING)
    if abs(factor - 1) > 0.05:
        result.warnings.append(
            f"The baseline is not steady: adults change by a factor of {factor:.3g} a year. The "
            "model has no density dependence, so only tuned rates hold it level. Compare runs "
            "with one another, or adjust a rate such as parameters.egg_failure."
        )


def _check_times(case: StageCase, origin: Origin, problems: Problems, table: str) -> None:
    """`table` is where the parameters were written."""
    place = origin.key

    def whole(months: float) -> bool:
        return math.isclose(case.steps(months) * case.time_step, months, rel_tol=1e-9)

    if not whole(1):
        problems.error(place("time_step"), "must divide a month evenly, as 0.0625 or 0.1 does.")
        return
    if case.steps(case.months) > MAX_STEPS:
        problems.error(place("months"), f"needs over {MAX_STEPS:,} steps. Give fewer.")
    for name in (*DELAYS, "spawning_month"):
        if not whole(getattr(case.parameters, name)):
            problems.error(
                place(f"{table}.{name}"),
                f"is not a whole number of steps of {case.time_step:g}. Change one of them.",
            )
    if case.parameters.life_expectancy < case.time_step:
        problems.error(place(f"{table}.life_expectancy"), "is under one step. Give it in months.")


def _check_scenarios(case: StageCase, origin: Origin, problems: Problems) -> None:
    for name, scenario in case.scenarios.items():
        if name == "baseline":
            problems.error(origin.key("scenarios.baseline"), "that name is taken. Choose another.")
        for rate in MORTALITIES:
            share = getattr(case.parameters, rate)
            if share * max(getattr(scenario, rate).multipliers) > 1 + 1e-12:
                problems.error(
                    origin.key(f"scenarios.{name}.{rate}"),
                    f"takes a mortality of {share:g} above 1. Multiply by {1 / share:.4g} at most.",
                )
        shortest = min(scenario.life_expectancy.multipliers)
        if shortest < 1 and shortest * case.parameters.life_expectancy < case.time_step:
            problems.error(
                origin.key(f"scenarios.{name}.life_expectancy"),
                "leaves adults less than one step to live. Raise the multiplier.",
            )


def _variants(
    case: StageCase, origin: Origin, problems: Problems
) -> dict[tuple[str, float], StageCase]:
    """The case of each sensitivity run."""
    variants, sound = {}, not problems.errors
    for name, values in case.sensitivity.items():
        place = origin.key(f"sensitivity.{name}")
        if name not in Parameters.model_fields:
            problems.error(place, f"unknown parameter. {suggest(name, Parameters.model_fields)}")
            continue
        for value in values:
            changed = case.parameters.model_dump() | {name: value}
            if own := validate(Parameters, changed, problems, f"{origin.name}, [sensitivity]"):
                variants[name, value] = case.model_copy(update={"parameters": own})
                if sound:
                    _check_times(variants[name, value], origin, problems, "sensitivity")
    return variants


def _stocks(case: StageCase, run: Run, **labels: str | float) -> pd.DataFrame:
    monthly = dict(zip(STOCKS, run.stocks[:: case.steps(1)].T, strict=True))
    return pd.DataFrame({**labels, "month": range(case.months + 1), **monthly})


def _flows(case: StageCase, run: Run) -> pd.DataFrame:
    """Fish moved in the month that ends at `month`."""
    entering, dying = (flow.reshape(case.months, -1, 7).sum(1) for flow in run[1:])
    advancing = np.pad(entering[:, 1:], ((0, 0), (0, 1)))
    rows = pd.MultiIndex.from_product([range(1, case.months + 1), STOCKS], names=["month", "stock"])
    flows = {"entering": entering.ravel(), "advancing": advancing.ravel(), "dying": dying.ravel()}
    return pd.DataFrame(flows, rows).reset_index()


def _summary(case: StageCase, name: str, run: Run) -> dict[str, str | float]:
    year = case.steps(12)
    adults, before = run.stocks[-1, 6], run.stocks[-1 - year, 6]
    return {
        "run": name,
        "age3plus": adults,
        "yearly_factor": adults / before if before else np.nan,
        "mean_exogenous": run.stocks[-year:, 2].mean(),
        "lowest_flow": min(run.entering.min(), run.dying.min()) / case.time_step,
    }
