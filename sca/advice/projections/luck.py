"""All that chance does in a run, as the arrays that the equations take."""

from collections.abc import Sequence

import numpy as np

from sca.advice.draws import fitted_sd
from sca.advice.projections import random_effects
from sca.advice.projections.chance import Setting
from sca.advice.projections.recruits import Recruits
from sca.advice.scenarios.keys import Conditions
from sca.advice.scenarios.timeline import InForce
from sca.advice.years import curve_effects, growth_prefixes, walking_curves
from sca.dynamics.future import Luck
from sca.dynamics.projection import Past
from sca.inputs.model import Model
from sca.inputs.parameters.fields import Field
from sca.inputs.parameters.parameter import Key, Parameter
from sca.inputs.sources import Source


def draw_luck(setting: Setting, years: list[InForce], recruits: Recruits, past: Past) -> Luck:
    settings, conditions, noise = setting.model.settings, setting.conditions, setting.noise
    prefixes = growth_prefixes(settings)
    apart = any(prefixes) and conditions.growth == "walk"

    def growth(name: str, sexes: Sequence[str] = settings.stock.sexes) -> np.ndarray:
        """By sex, or by group where areas or patterns have walks of their own."""
        own = [Source("walk", name, sex) for sex in sexes]
        if apart:
            own = [
                Source("walk", prefix + name, group.sex if group.sex in sexes else "both")
                for prefix, group in zip(prefixes, settings.stock.groups, strict=True)
            ]
        walks = list(dict.fromkeys(own))
        return walk_on(setting, name, conditions.growth, walks)[..., [walks.index(x) for x in own]]

    fisheries = [Source("walk", f"{name}.catchability", "both") for name in settings.fisheries]
    varied = [random_effects.catchability(setting, name) for name in settings.fisheries]
    catchability = walk_on(setting, "catchability", conditions.catchability, fisheries)
    selectivity, persistence = _of_curves(setting, years)
    assessment_sd = [now.rule.assessment_sd if now.rule else 0.0 for now in years]
    implementation_sd = [now.implementation_sd for now in years]
    recruit_length = growth("recruit_length", ["both"])
    return Luck(
        recruitment=recruits.drawn,
        recruit_length=recruit_length[..., None] if apart else recruit_length[..., 0],
        linf=growth("linf")[..., None],
        k=growth("k")[..., None],
        catchability=catchability * np.stack(varied, axis=-1),
        assessment=np.exp(noise.draw("assessment") * assessment_sd),
        implementation=np.exp(noise.draw("implementation") * implementation_sd),
        selectivity=selectivity,
        persistence=persistence,
        survival=random_effects.survival(setting, past),
        mortality=random_effects.mortality(setting),
        crowding=recruits.crowding,
    )


def walk_on(
    setting: Setting, stream: str, goes_on: str | None, sources: list[Source]
) -> np.ndarray:
    """A walk last estimated g years before the fit's end has g more steps to make up."""
    model, values, _, calendar, noise = setting
    last, ends = model.settings.stock.years.last, _ends(model) if goes_on == "walk" else {}
    sd, gap = np.zeros((len(values), 1, len(sources))), np.zeros(len(sources))
    for i, source in enumerate(sources):
        if end := ends.get(source):
            sd[:, 0, i] = fitted_sd(model, values, source, end.walk_sd)
            gap[i] = last - (end.key.year or 0)
    steps = (calendar > last)[:, None] + np.outer(calendar == last + 1, gap)
    return np.exp(np.cumsum(noise.draw(stream, len(sources)) * sd * np.sqrt(steps), axis=1))


def _ends(model: Model) -> dict[Source, Parameter]:
    """The last year of each walk. One that the model file fixes throughout takes no step."""
    walks = [(Source("walk", p.key.name, p.key.sex or "both"), p) for p in model.spec.parameters]
    moving = {source for source, p in walks if p.walk_sd and not p.fixed}
    return {source: p for source, p in walks if source in moving}


def _curve_walks(model: Model, conditions: Conditions) -> list[Key]:
    """The walks that go on in the fisheries' curves, each named by its parameter without a year."""
    if conditions.selectivity != "walk":
        return []
    steps = walking_curves(model, model.settings.stock.years.values)
    return list(dict.fromkeys(key._replace(year=None) for key in steps))


def _curve_fields(model: Model, conditions: Conditions) -> list[tuple[Field, set[str]]]:
    """Likewise the random effects, each with the fisheries that it moves."""
    found = curve_effects(model, model.settings.stock.years.values)
    return [(field, fisheries) for field, fisheries in found if conditions.goes_on(field.kind)]


def walking(model: Model, conditions: Conditions) -> np.ndarray | None:
    """For each parameter, the column of `Luck.selectivity` that moves it, or -1."""
    keys = _curve_walks(model, conditions)
    keys += [own.key for field, _ in _curve_fields(model, conditions) for own in field.columns]
    if not keys:
        return None
    columns = {key: i for i, key in enumerate(keys)}
    return np.array([columns.get(key._replace(year=None), -1) for key in model.spec.keys])


def _of_curves(setting: Setting, years: list[InForce]) -> tuple[np.ndarray | None, ...]:
    """`Luck.selectivity` and `Luck.persistence`."""
    model, conditions, moves = setting.model, setting.conditions, []
    if keys := _curve_walks(model, conditions):  # a curve by age has a walk for each, with one SD
        steps = walk_on(
            setting, "selectivity", "walk", [Source("walk", k.name, "both") for k in keys]
        )
        moves.append((steps, np.ones_like(steps)))
    fields = _curve_fields(model, conditions)
    for field, fisheries in fields:
        named = np.array([_names_a_curve(now, fisheries) for now in years])
        moves.append(random_effects.curve_moves(setting, field, named))
    if not moves:
        return None, None
    steps, left = (np.concatenate(parts, axis=-1) for parts in zip(*moves, strict=True))
    return steps, None if all(field.walks for field, _ in fields) else left


def _names_a_curve(now: InForce, fisheries: set[str]) -> bool:
    chosen = any("selectivity_year" in now.gear.get(name, {}) for name in fisheries)
    return chosen or now.status_quo is not None
