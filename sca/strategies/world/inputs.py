"""All that decides the true stock in each replicate, drawn as a projection draws it."""

from typing import NamedTuple

import numpy as np

from sca.advice.projections import random_effects
from sca.advice.projections.chance import Setting
from sca.advice.projections.luck import walk_on
from sca.advice.projections.runner import Course, Runner
from sca.advice.years import walking_curves
from sca.dynamics.future import Luck
from sca.dynamics.monitored import SurveyLuck, SurveySources
from sca.dynamics.policy import Benchmarks
from sca.dynamics.processes import State
from sca.forms.recruitment import Curve
from sca.inputs.sources import Source
from sca.strategies.plans.extending import last_working_year


class Replicates(NamedTuple):
    """By row. The rows of a mode come first, and share the numbers of the others."""

    number: np.ndarray
    values: np.ndarray
    state: State
    spawned: np.ndarray
    curve: Curve
    luck: Luck
    survey_luck: SurveyLuck
    deviations: np.ndarray  # by year, as `draw_deviations` gives them
    benchmarks: Benchmarks
    spr_targets: np.ndarray  # the model's own, and last that of the limit on F
    shortcut: np.ndarray  # standard normal numbers by year, for a shortcut's errors


def draw_replicates(
    runner: Runner, course: Course, deviations: np.ndarray, limit_spr: float | np.ndarray | None
) -> tuple[Replicates, SurveySources]:
    rows, noise, points = len(runner.values), course.setting.noise, runner.design.spr_targets
    survey_luck, survey_sources = _of_surveys(course)
    limit = np.broadcast_to(points[0] if limit_spr is None else limit_spr, rows)
    replicates = Replicates(
        number=np.arange(rows) % noise.draws,
        values=runner.values,
        state=runner.before.state,
        spawned=runner.spawned,
        curve=course.curve,
        luck=course.luck,
        survey_luck=survey_luck,
        deviations=deviations,
        benchmarks=course.benchmarks,
        spr_targets=np.column_stack([np.tile(points, (rows, 1)), limit]),
        shortcut=noise.draw("shortcut"),
    )
    return replicates, survey_sources


def _of_surveys(course: Course) -> tuple[SurveyLuck, SurveySources]:
    model, setting = course.setting.model, course.setting
    first = model.settings.stock.years.first
    years = {name: last_working_year(model, name) for name in model.settings.surveys}
    steps, persistence, walking = _survey_curves(course, years)
    sources = SurveySources(np.array(list(years.values()), int) - first, walking)
    return SurveyLuck(_survey_catchability(setting), steps, persistence), sources


def _survey_catchability(setting: Setting) -> np.ndarray:
    """By row, year, survey and group."""
    settings = setting.model.settings
    shape = len(setting.values), len(setting.calendar), len(settings.surveys)
    factors = np.ones((*shape, len(settings.stock.groups)))
    each = [
        Source("walk", f"{name}.catchability", group.sex if own.catchability.by_sex else "both")
        for name, own in settings.surveys.items()
        for group in settings.stock.groups
    ]
    if walks := list(dict.fromkeys(each)):
        goes_on = setting.conditions.catchability or "walk"
        steps = walk_on(setting, "survey catchability", goes_on, walks)
        factors = steps[..., [walks.index(own) for own in each]].reshape(factors.shape)
    for i, name in enumerate(settings.surveys):
        factors[:, :, i] *= random_effects.catchability(setting, name)[..., None]
    return factors


def _survey_curves(course: Course, years: dict[str, int]) -> tuple[np.ndarray | None, ...]:
    """As `Luck.selectivity`, `Luck.persistence` and `Sources.walking`.

    They begin with the fisheries' columns, so that a curve which both have moves as one.
    """
    setting, luck, model = course.setting, course.luck, course.setting.model
    keys = [key._replace(year=None) for key in model.spec.keys]
    walking, moves = np.full(len(keys), -1), []
    if luck.selectivity is not None and course.sources.walking is not None:
        left = np.ones_like(luck.selectivity) if luck.persistence is None else luck.persistence
        walking, moves = course.sources.walking.copy(), [(luck.selectivity, left)]

    def add(own_keys: list, steps: np.ndarray, left: np.ndarray) -> None:
        start = sum(own.shape[-1] for own, _ in moves)
        for column, key in enumerate(own_keys, start):
            walking[np.array([own == key for own in keys]) & (walking < 0)] = column
        moves.append((steps, left))

    steps = [key for name, year in years.items() for key in walking_curves(model, [year], [name])]
    if steps and setting.conditions.selectivity != "fixed":
        walks = list(dict.fromkeys(key._replace(year=None) for key in steps))
        sources = [Source("walk", key.name, "both") for key in walks]
        factors = walk_on(setting, "survey selectivity", "walk", sources)
        add(walks, factors, np.ones_like(factors))
    curves = {c.name for name, year in years.items() for c in model.settings.curves_in(name, year)}
    for field in model.spec.fields:
        varies = field.kind == "selectivity" and field.stated.over_years != "constant"
        if varies and field.owner in curves and setting.conditions.goes_on(field.kind):
            unnamed = np.zeros(len(setting.calendar), bool)
            columns = [own.key for own in field.columns]
            add(columns, *random_effects.curve_moves(setting, field, unnamed))
    if not moves:
        return None, None, None
    return *(np.concatenate(parts, axis=-1) for parts in zip(*moves, strict=True)), walking
