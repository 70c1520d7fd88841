"""Checks of the random effects, against each other and the rest of the model file."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from sca.errors import Report, suggest
from sca.inputs.settings import Selectivity, Settings
from sca.inputs.settings.groups import members
from sca.inputs.settings.random_effects import CurveEffect, EffectByAge
from sca.inputs.tables.rows import spans

FEWEST_YEARS = 3


def check_groups(
    groups: Sequence[str] | None, ages: Collection[int], key: str, error: Report
) -> None:
    named = [age for group in groups or [] for age in members(group)]
    if outside := set(named) - set(ages):
        error(key, f"age {spans(outside)} has no such value. Name only ages {spans(ages)}.")
    if twice := {age for age in named if named.count(age) > 1}:
        error(key, f"age {spans(twice)} is in two groups. Put each age in one.")


def check_can_walk(curve: Selectivity, name: str, key: str, error: Report) -> None:
    if name not in curve.parameters:
        error(key, f"no such parameter. {suggest(name, curve.parameters)}")
    elif name not in curve.can_walk:
        error(key, f"this acts on the log, which does not suit '{name}'. Use [changes] for it.")


def check_random_effects(settings: Settings, error: Report) -> None:
    effects, ages = settings.random_effects, settings.stock.ages.values
    if settings.is_state_space and len(settings.stock.years.values) < FEWEST_YEARS:
        error("random_effects", f"these need {FEWEST_YEARS} years or more. Widen stock.years.")
    _recruitment(settings, error)
    if effects.survival:
        _by_age(effects.survival, ages[1:], "random_effects.survival", error)
    if m := effects.natural_mortality:
        key = "random_effects.natural_mortality"
        _by_age(m, ages, key, error)
        check_groups(m.groups, ages, f"{key}.groups", error)
        if m.groups and m.over_ages == "same":
            error(f"{key}.groups", '"same" already puts all the ages in one group. Remove this.')
    for name, walk in effects.f.items():
        key = f"random_effects.f.{name}"
        if name not in settings.fisheries:
            error(key, f"no such fishery. {suggest(name, settings.fisheries)}")
        elif name not in settings.f_at_age:
            error(key, f'this needs fisheries.{name}.selectivity = "f-at-age". Set that.')
        else:
            _by_age(walk, settings.ages_of(name), key, error)
    for name, effect in effects.selectivity.items():
        _selectivity(settings, name, effect, error)
    gears = [*settings.fisheries, *settings.surveys]
    for name in effects.catchability:
        if name not in gears:
            error(f"random_effects.catchability.{name}", f"no such fleet. {suggest(name, gears)}")
    for name in effects.covariates:
        if name in (*settings.fleets, "survival", "recruitment", "natural_mortality"):
            error(f"random_effects.covariates.{name}", "this name is taken. Rename the covariate.")
    if settings.f_at_age and settings.stock.initial.equilibrium == "fished":
        error("stock.initial.equilibrium", '"f-at-age" has no fully selected F. Use "first-year".')
    if settings.stock.initial.random and settings.stock.initial.equilibrium:
        error("stock.initial.random", "an equilibrium has no free numbers. Remove one of the two.")


def _by_age(effect: EffectByAge, ages: Collection[int], key: str, error: Report) -> None:
    check_groups(effect.sd_groups, ages, f"{key}.sd_groups", error)
    if effect.over_ages == "same" and effect.sd_groups:
        error(f"{key}.sd_groups", '"same" has one series, and so one SD. Remove this.')
    if effect.over_ages == "same" and effect.over_years == "constant":
        error(key, "it would be one value for all years and ages. Let it vary over one of them.")


def _recruitment(settings: Settings, error: Report) -> None:
    own, curve = settings.random_effects.recruitment, settings.recruitment
    survival, key = settings.random_effects.survival, "random_effects.recruitment"
    if own and curve is None and own.over_years != "walk":
        error(key, 'add [recruitment], for it to vary about, or write over_years = "walk".')
    if own and curve and own.over_years == "walk":
        error(key, "a walk follows no mean or curve. Remove [recruitment], or the walk.")
    if own and curve and own.sd:
        error(f"{key}.sd", "recruitment.sd already gives this. Remove it here.")
    if own and own.first_year == "free" and own.over_years != "ar1":
        error(f"{key}.first_year", 'this is for over_years = "ar1". Remove it.')
    joined = survival is not None and survival.with_recruitment
    if curve and curve.sum_to_zero and (own or joined):
        error("recruitment.sum_to_zero", "a random effect's deviations are free. Remove this.")
    if not joined:
        return
    key, later = "random_effects.survival.with_recruitment", settings.stock.years.values[1:]
    if settings.recruitment_years != later and len(later):
        error(key, f"this needs [recruitment] with years from {later[0]} to {later[-1]}. Add it.")
    if own:
        error(key, "recruitment has a random effect of its own. Remove one of the two.")
    if len(settings.stock.sexes) > 1:
        error(key, "each sex has its own survival, so this is for a stock without sexes.")


def _selectivity(settings: Settings, name: str, effect: CurveEffect, error: Report) -> None:
    key = f"random_effects.selectivity.{name}"
    curves = {c.name: (fleet, c) for fleet in settings.fleets for c in settings.all_curves(fleet)}
    if name not in curves:
        error(key, f"no such fleet or block. {suggest(name, curves)}")
        return
    fleet, curve = curves[name]
    own = curve.selectivity
    if not own.can_walk or own.form == "f-at-age":
        error(key, f"a '{own.form}' curve has nothing for this to move. Remove it.")
        return
    if own.walks:
        error(key, "this curve has a walk_sd too. Keep one of the two.")
    for parameter in effect.parameters or []:
        check_can_walk(own, parameter, f"{key}.parameters", error)
    ages = list(settings.age_parameters(fleet, own)) if own.at_age else []
    if own.at_age and not ages:
        error(key, "every age is fully selected, so there is nothing for this to move.")
    elif effect.sd_groups and not own.at_age:
        error(f"{key}.sd_groups", "this is for a curve with a parameter at each age. Remove it.")
    else:
        _by_age(effect, ages, key, error)


def check_effects_with_tables(
    settings: Settings, tables: Mapping[str, pd.DataFrame], error: Report
) -> None:
    """What can be seen only once the tables are read."""
    covariates, catch = tables["covariates"], tables["catch"]
    for key, (name, _) in settings.covariate_uses.items():
        values = covariates.loc[covariates["covariate"] == name, "value"]
        if key != "recruitment.covariate" and (values.empty or np.ptp(values) == 0):
            error(key, f"'{name}' is the same in every year. Choose a covariate that varies.")
    for name in settings.fisheries:
        has_effort = (catch.loc[catch["fleet"] == name, "effort"] > 0).any()
        varies = name in settings.random_effects.catchability or name in settings.covariate_effects
        if name in settings.f_at_age and (has_effort or varies):
            error(
                f"fisheries.{name}.selectivity",
                '"f-at-age" has no effort or catchability. Remove those, or choose another form.',
            )
        elif varies and not has_effort:
            error(
                f"fisheries.{name}",
                "its catchability is to vary, but it has no effort. Add an effort column.",
            )
