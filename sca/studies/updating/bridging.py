"""Fit the steps that lie between two finished fits."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sca.inference.options import Method, Options
from sca.inputs.checks.advice import Gaps
from sca.studies.running.runner import Runner, Running
from sca.studies.runs import CONVERGED, NOT_CONVERGED, Record, Run, to_columns
from sca.studies.updating.drafts import METHOD, SETTINGS, START
from sca.studies.updating.effects import Fitted
from sca.studies.updating.steps import Step, plan_steps

if TYPE_CHECKING:
    from sca.results import Fit

NO_CHANGE = "Neither the model nor its data change."


def fit_steps(old: Fit, new: Fit, running: Running) -> list[Fitted]:
    """The earlier fit, each step by its mode, and the new fit.

    Passing from a posterior median to a mode, and back, are steps of their own, so that every
    change is measured from one mode to another.
    """
    old_priors, new_priors = old.options["default_priors"], new.options["default_priors"]
    method = _steps_method(old, new)
    planned = [(step, _mode(own, old_priors)) for step, own in _refits(old, method)]
    how = _mode(method, new_priors)
    if new_priors != old_priors:
        name = "With the default priors" if new_priors else "Without the default priors"
        planned.append((Step(SETTINGS, name, "The model file is the same.", old.model), how))
    planned += [(step, how) for step in plan_steps(old.model, new.model)]
    if new.method == method:
        final, _ = planned.pop()  # the new fit is that very step
    elif new.method == "map":
        detail = f"{NO_CHANGE} This is the new fit, with nothing integrated out."
        final = Step(METHOD, "From Laplace's method to the joint mode", detail, new.model)
    else:
        detail = f"{NO_CHANGE} This is the new fit, by NUTS."
        final = Step(METHOD, "From mode to posterior median", detail, new.model)

    runs = [Run(step.name, step.model, options, extra="status") for step, options in planned]
    with Runner(running, None, 1) as runner:
        records = runner.members(runs)
    between = [
        Fitted(step, options.method, record, Gaps.of(step.model).standing())
        for (step, options), record in zip(planned, records, strict=True)
    ]
    start = Step(START, "The earlier fit", "As it was stored.", old.model)
    return [_as_stored(start, old), *between, _as_stored(final, new)]


def _mode(method: Method, default_priors: bool) -> Options:
    return Options(method=method, default_priors=default_priors)


def _steps_method(old: Fit, new: Fit) -> Method:
    """One for all the changes, so that none of them also changes the kind of mode."""
    integrated = (fit.method == "laplace" or fit.settings.is_state_space for fit in (old, new))
    return "laplace" if any(integrated) else "map"


def _refits(old: Fit, method: Method) -> list[tuple[Step, Method]]:
    """Without one, what a later version of sca does otherwise would pass for the first change."""
    detail = f"{NO_CHANGE} The earlier model is fitted again by mode, with this version of sca."
    name = "The earlier model refitted" if old._at_mode else "From posterior median to mode"
    refit = Step(METHOD, name, detail, old.model)
    if old.method != "map" or method == "map":
        return [(refit, method)]
    detail = f"{NO_CHANGE} Its walks and any deviations of recruitment are integrated out."
    integrated = Step(METHOD, "From the joint mode to Laplace's method", detail, old.model)
    return [(refit, "map"), (integrated, method)]


def _as_stored(step: Step, fit: Fit) -> Fitted:
    record = Record(
        CONVERGED if fit.converged else NOT_CONVERGED,
        " ".join(fit.diagnostics["faults"]),
        tables={"timeseries": to_columns(fit.timeseries()), "status": to_columns(fit.status())},
    )
    return Fitted(step, fit.method, record, Gaps.of(fit.model).standing())
