"""From a checked plan to what happened in each of its trials."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from sca.advice import doubts
from sca.advice.projections import assumptions, limits
from sca.advice.projections.benchmarks import level_warnings
from sca.advice.projections.runner import Runner as Projector
from sca.advice.projections.tables import TIE
from sca.advice.recruitment import unbounded
from sca.advice.scenarios.timeline import InForce, timeline
from sca.errors import InputError
from sca.strategies.batches import Batch, digest, gather, in_batches
from sca.strategies.loop import Management, Trial, World
from sca.strategies.plans.checks import first_quota
from sca.strategies.plans.reading import Checked
from sca.strategies.procedures.refitting import Refit
from sca.strategies.world.deviations import draw_deviations
from sca.strategies.world.inputs import draw_replicates
from sca.studies.running.runner import Runner


class Tried(NamedTuple):
    """One procedure on one operating model."""

    rows: xr.Dataset  # by draw and year
    at_mode: int  # how many of the first rows are those of a mode
    failures: Counter[str]  # of the replicates' assessments, by reason
    assumed: str  # of nature, in words
    warnings: list[str]


class Trials:
    """Draws each operating model's replicates once, and runs any version of the plan on them."""

    def __init__(self, checked: Checked, runner: Runner) -> None:
        self.runner, count = runner, checked.plan.replicates
        self.projectors = {k: Projector(x.fit, x.file, count) for k, x in checked.truths.items()}
        self.f_limits = {name: limits.FLimit(own) for name, own in self.projectors.items()}
        self.ssb_limits = {name: limits.ssb_limit(own) for name, own in self.projectors.items()}

    def run(self, checked: Checked, procedures: Sequence[str]) -> dict[str, dict[str, Tried]]:
        """By procedure and operating model."""
        pairs = [(name, truth) for name in procedures for truth in checked.truths]
        planned = {pair: self._plan(checked, *pair) for pair in pairs}
        batches = [batch for own, _, _ in planned.values() for batch in own]
        self.runner.complete(batches, "Simulating")
        self._refuse_gaps(batches, checked.place)
        found: dict[str, dict[str, Tried]] = {name: {} for name in procedures}
        for (name, truth), (own, assumed, warnings) in planned.items():
            rows, failures = gather([self.runner.record(batch) for batch in own])
            at_mode = self.projectors[truth].at_mode
            failed = sum(failures[at_mode:], Counter[str]())
            found[name][truth] = Tried(
                self._judged(rows, truth), at_mode, failed, assumed, warnings
            )
        return found

    def _plan(self, checked: Checked, name: str, truth: str) -> tuple[list[Batch], str, list[str]]:
        own, projector = checked.truths[truth], self.projectors[truth]
        projector.file = own.file  # tuning changes its controls, and never its draws
        in_force = timeline(own.file, name, own.fit.settings.stock)
        course = projector.course(name, in_force)
        deviating, deviations = draw_deviations(course.setting, checked.plan.yearly_deviations)
        limit_spr = self.f_limits[truth].spr
        replicates, surveys = draw_replicates(projector, course, deviations, limit_spr)
        keys, seed = own.keys.model_copy(update={"fit": None}), checked.plan.seed
        world = World(
            course.model, own.longer, keys, course.sources, course.policy, surveys, deviating, seed
        )
        management = _management(checked, name, in_force)
        trial = Trial(_key(world, management), world, management)
        label = f"procedure '{name}'" + (f" under '{truth}'" if len(checked.truths) > 1 else "")

        before, recruitment = projector.before, course.setting.conditions.recruitment
        fitted = before.areas.recruitment if before.areas else before.recruitment
        warnings = assumptions.recruitment_warnings(
            recruitment, projector.model, projector.values, fitted, projector.years
        )
        if recruitment.method == "beverton-holt":
            warnings += doubts.curve_warnings(course.curve, projector.at_mode)
        if share := unbounded(course.curve)[projector.at_mode :].mean():
            warnings.append(
                f"in {share:.1%} of replicates the fitted curve has no density dependence, so "
                "nothing limits the stock's growth."
            )
        warnings += level_warnings(in_force, projector.levels, projector.at_mode)
        return in_batches(label, trial, replicates), assumptions.in_words(course.setting), warnings

    def _refuse_gaps(self, batches: list[Batch], place: str) -> None:
        """The replicates that are left would be no fair sample of them all."""
        records = [(batch, self.runner.record(batch)) for batch in batches]
        problems = [f"{place}, {x.name}: {own.message}" for x, own in records if not own.finished]
        if problems:
            kept = "The finished replicates are kept. Run again with --retry, or mend the plan."
            extra = [kept] if self.runner.running.output else []
            raise InputError([*list(dict.fromkeys(problems))[:10], *extra])

    def _judged(self, rows: xr.Dataset, truth: str) -> xr.Dataset:
        """With the years in which the true stock was beyond its limits."""
        level, ssb_limit = self.f_limits[truth].level, self.ssb_limits[truth][0]
        if level.value is None:
            overfished = rows["f_over_limit_point"] > level.share * (1 + TIE)
        else:
            overfished = rows["fbar"].isel(sex=0, drop=True) > level.value * (1 + TIE)
        return rows.drop_vars("f_over_limit_point").assign(
            ssb_limit=(("draw", "year"), np.asarray(ssb_limit)),
            ssb_below=rows["ssb"] < ssb_limit * (1 - TIE),
            overfishing=overfished,
        )


def _management(checked: Checked, name: str, in_force: list[InForce]) -> Management:
    fit, procedure = checked.fit, checked.plan.procedures[name]
    file = next(iter(checked.truths.values())).file
    conditions, series = file.conditions(name), checked.series.get(name, ())
    refit = None
    if estimator := checked.estimators.get(name):
        values = fit._group("parameters")["value"].to_numpy().tolist()
        mode = dict(zip(fit.model.spec.keys, values, strict=True))
        default_priors = fit.options.get("default_priors", True)
        refit = Refit(estimator, default_priors, mode, series, in_force, conditions)
    is_total = procedure.sets_a_total
    return Management(
        procedure.model_copy(update={"function": None, "tune": None}),
        in_force,
        fit.model,
        checked.longer if is_total else None,
        conditions.bycatch,
        first_quota(procedure, fit.model, file) if is_total else None,
        is_total and bool(procedure.last_quota or file.last_quota),
        series,
        refit,
        checked.functions.get(name),
    )


def _key(world: World, management: Management) -> str:
    """Of all but names and weights, so that changing one of those runs nothing again."""
    refit, function = management.refit, management.function
    of_refit = refit and refit._asdict() | {
        "start": list(refit.start.values()),
        "in_force": None,  # it follows from the procedure
        "conditions": refit.conditions.model_dump_json(),
    }
    of_management = management._asdict() | {
        "procedure": management.procedure.model_dump_json(exclude={"parties"}),
        "in_force": [now.interim for now in management.in_force],
        "refit": of_refit,
        "function": function and function.digest,
    }
    of_world = world._asdict() | {"keys": world.keys.model_dump_json(exclude={"weight"})}
    return digest(of_world, of_management)
