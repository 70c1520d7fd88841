"""A fit's draws at the start of a projection, ready to be carried through any years of fishing."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sca.advice import doubts
from sca.advice.draws import choose_draws
from sca.advice.projections import arrays
from sca.advice.projections.benchmarks import benchmarks
from sca.advice.projections.chance import Noise, Setting
from sca.advice.projections.luck import draw_luck
from sca.advice.projections.recruits import draw_recruits
from sca.advice.recruitment import fitted_past
from sca.advice.rows import design_of
from sca.advice.scenarios.keys import CURVES, Conditions, ScenarioFile
from sca.advice.scenarios.timeline import InForce, projected_years
from sca.advice.standing import levels_of
from sca.advice.years import biology_span, recruitment_walks
from sca.cores import available_cores
from sca.dynamics.design import Design
from sca.dynamics.future import Luck, Sources
from sca.dynamics.policy import Benchmarks, Policy
from sca.dynamics.projection import Outcome, project
from sca.errors import InputError
from sca.forms.recruitment import Curve
from sca.inputs.model import Model
from sca.inputs.settings import Span
from sca.posterior.batches import over_draws
from sca.stored.fit import StoredFit

RECENT_YEARS = 10  # whose recruits stand for those to come, where recruitment is a random walk


class Course(NamedTuple):
    """All that a run will meet."""

    model: Model  # with any gaps filled in the weights that are carried on
    setting: Setting
    curve: Curve  # this and the next two are by row
    luck: Luck
    benchmarks: Benchmarks
    sources: Sources
    policy: Policy


class Run(NamedTuple):
    """What happened, by row and year, and what it followed from."""

    outcome: Outcome
    curve: Curve
    sources: Sources
    luck: Luck
    setting: Setting


def _project_with_point(design: Design, spr: np.ndarray, *rest: Any) -> Outcome:
    return project(design._replace(spr_targets=spr), *rest)


class Runner:
    """Every run meets the same draws and the same luck. The first `at_mode` rows are the mode's."""

    def __init__(self, fit: StoredFit, file: ScenarioFile, count: int) -> None:
        self.fit, self.file, self.model, stock = fit, file, fit.model, fit.settings.stock
        self.design, self.years = design_of(self.model.spec), projected_years(file, stock)
        self.values, self.at_mode, _, self.warnings = choose_draws(fit, count, file.seed, count)
        self.noise = Noise(file.seed, count, len(self.years), self.at_mode)
        start = self.years[0] - stock.years.first
        self.before = fitted_past(self.design, self.values, start)
        self.spawned = arrays.spawned(fit.settings, self.before, start)
        self.levels = levels_of(fit, self.values)

    def conditions(self, name: str) -> Conditions:
        """Unless a scenario names them, year classes that no data saw are no guide to others."""
        conditions = self.file.conditions(name)
        own = conditions.recruitment
        if own.method in ("model", "walk") or own.years:
            return conditions
        years = doubts.present_recruitment_years(self.model)
        if own.method in CURVES:
            years = doubts.informed_recruitment_years(self.model)
        elif recruitment_walks(self.model.settings):  # a walk has no level to return to
            recent = (years or self.model.settings.stock.years).values[-RECENT_YEARS:]
            years = Span(first=recent[0], last=recent[-1])
        own = own.model_copy(update={"years": years})
        return conditions.model_copy(update={"recruitment": own})

    def course(self, name: str, in_force: list[InForce]) -> Course:
        """Under the conditions of a scenario. `in_force` runs on from the first projected year."""
        model, values, conditions = self.model, self.values, self.conditions(name)
        stock, years = model.settings.stock, np.array([now.year for now in in_force])
        setting = Setting(model, values, conditions, years, self.noise._replace(years=len(years)))
        recruits = draw_recruits(setting, self.before)
        filled = model
        if years[-1] > stock.years.last:
            averaged = biology_span(stock, conditions.biology_years)
            filled = doubts.with_weights_filled(model, averaged.values)
        return Course(
            filled,
            setting,
            recruits.curve,
            draw_luck(setting, in_force, recruits, self.before),
            benchmarks(in_force, self.levels, setting.noise),
            arrays.sources(in_force, model, conditions),
            arrays.policy(in_force, model, conditions),
        )

    def run(self, name: str, in_force: list[InForce], spr: float | np.ndarray | None = None) -> Run:
        """With `spr`, a share or one for each row, the outcome's first SPR point is that one."""
        course = self.course(name, in_force)
        design = self.design if course.model is self.model else design_of(course.model.spec)
        function: Callable = project
        own_point = []
        if isinstance(spr, np.ndarray):  # a program of its own, so only where it is needed
            function, own_point = _project_with_point, [spr[:, None]]
        elif spr:
            design = design._replace(spr_targets=np.full_like(design.spr_targets, spr))
        outcome = over_draws(
            function,
            design,
            *own_point,
            self.values,
            self.before.state,
            self.spawned,
            course.curve,
            course.luck,
            course.benchmarks,
            shared=(course.sources, course.policy),
            cores=available_cores(),
        )
        if not np.isfinite(outcome.series.ssb + outcome.catch_biomass.sum((2, 3))).all():
            raise InputError(
                f"scenario '{name}': the stock is too large or too small to compute in some "
                "draws. Check its recruitment and fishing, and that the fit has converged."
            )
        return Run(outcome, course.curve, course.sources, course.luck, course.setting)
