"""Checks of F solved from the catch, of deviations as parameters, and of a fished start."""

import pandas as pd

from sca.errors import Report, suggest
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import spans

_EITHER = "Remove one of the two."


def check_solving(settings: Settings, error: Report) -> None:
    _f_from_catch(settings, error)
    _deviations(settings, error)
    _fished_start(settings, error)


def _f_from_catch(settings: Settings, error: Report) -> None:
    stock, solved = settings.stock, settings.solved_fisheries
    if stock.catch_equation == "pope":
        for name in settings.fisheries.keys() - set(solved):
            error(f"fisheries.{name}.f", 'under catch_equation = "pope" this must be "from-catch".')
    is_hybrid = solved and stock.catch_equation != "pope"
    if settings.f_from_catch.model_fields_set and not is_hybrid:
        error("f_from_catch", "no fishery's F is solved by the hybrid method. Remove this.")
    for name in solved:
        own, key = settings.fisheries[name], f"fisheries.{name}.f"
        if stock.lengths and stock.catch_equation == "length":
            error(key, 'F is solved with Z by age. Add catch_equation = "age" to [stock].')
        others = {
            "random_effects.survival": settings.random_effects.survival,
            'selectivity of the form "f-at-age"': name in settings.f_at_age,
            "catch_multipliers": own.catch_multipliers,
            "catchability": own.catchability.walk_sd or own.catchability.covariate,
            "random_effects.catchability": name in settings.random_effects.catchability,
        }
        for other, used in others.items():
            if used:
                error(key, f'"from-catch" cannot be used with {other}. {_EITHER}')
    mixed = stock.initial.equilibrium in ("fished", "first-year") and not stock.initial.fisheries
    if solved and mixed:
        error(
            "stock.initial.equilibrium",
            'F from the catch is not known before the first year. Write "unfished", or "fished" '
            "with `fisheries`, the list of those that fished then.",
        )


def _deviations(settings: Settings, error: Report) -> None:
    stock, curve, key = settings.stock, settings.recruitment, "recruitment.deviations"
    if curve is None or curve.deviations is None:
        return
    earliest, years = stock.years.first - len(stock.ages.values) + 1, list(curve.deviation_runs)
    if outside := [year for year in years if not earliest <= year <= stock.years.last]:
        error(
            key,
            f"the year classes of {spans(outside)} are never in the stock. Give years from "
            f"{earliest} to {stock.years.last}.",
        )
    if not stock.initial.equilibrium and min(years, default=stock.years.first) < stock.years.first:
        error(key, "years before the first act on an equilibrium. Add stock.initial.equilibrium.")
    if not stock.initial.equilibrium and stock.last_free_age == stock.ages.first:
        error(
            key, "the first year's older fish need a free age. Raise stock.initial.last_free_age."
        )
    for run in curve.deviations:
        if run.sum_to_zero and run.first == run.last:
            error(key, f"{run.first} alone cannot sum to zero. Widen its run, or remove it.")
    for name in ("survival", "recruitment"):
        if getattr(settings.random_effects, name):
            error(key, f"these cannot be used with random_effects.{name}. {_EITHER}")


def _fished_start(settings: Settings, error: Report) -> None:
    initial, key = settings.stock.initial, "stock.initial"
    if initial.fisheries and initial.equilibrium != "fished":
        error(f"{key}.fisheries", 'these fish an equilibrium. Write equilibrium = "fished".')
    for name in initial.fisheries:
        if name not in settings.fisheries:
            error(f"{key}.fisheries", f"no fishery '{name}'. {suggest(name, settings.fisheries)}")
        elif name in settings.f_at_age:
            error(f"{key}.fisheries", f"'{name}' has an F at each age, and no curve. Remove it.")
    if len(set(initial.fisheries)) < len(initial.fisheries):
        error(f"{key}.fisheries", "a fishery is repeated. Name each once.")
    for name in initial.catch.keys() - set(initial.fisheries):
        error(f"{key}.catch.{name}", "only one of `fisheries` has a catch then. Add it to those.")
    if initial.recruits and not (initial.equilibrium and settings.recruitment):
        error(f"{key}.recruits", "this needs `equilibrium` and [recruitment]. Add them.")
    elif initial.recruits == "on-curve" and not settings.has_curve:
        error(f"{key}.recruits", 'a mean has no curve to move along. Write "unfished".')


def check_solved_catches(settings: Settings, catch: pd.DataFrame, error: Report) -> None:
    for name in settings.solved_fisheries:
        own, key = catch[catch["fleet"] == name], f"fisheries.{name}.f"
        if len(unknown := own.loc[own["catch"].isna() & (own["effort"] != 0), "year"]):
            error(key, f'the catch of {spans(unknown)} is unknown. Give it, or write "estimated".')
        if (own["effort"] > 0).any():
            error(
                key,
                "F from the catch has no use for effort. Remove the effort, and give the catch "
                "rate as a survey's index.",
            )
