"""Checks between the keys that describe the stock."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sca import limits
from sca.errors import Report
from sca.inputs.checks.areas import check_areas, check_movement
from sca.inputs.checks.levels import check_levels
from sca.inputs.checks.life_history import check_life_history
from sca.inputs.checks.solving import check_solved_catches, check_solving
from sca.inputs.schedules import (
    covariate,
    fecundity,
    natural_mortality,
    schedule,
    shares_before_spawning,
)
from sca.inputs.settings import LengthWeight, MaturityOgive, Settings, Span

MOST_DEATH = 300  # M summed over the ages, beyond which the oldest fish would round to none


def check_limits(settings: Settings, error: Report) -> None:
    stock = settings.stock
    most_fleets = limits.MAX_FLEETS * len(stock.calendar.lengths)  # each season may have its own
    sizes = {
        "stock.years": ("years", len(stock.years.values), limits.MAX_YEARS),
        "stock.ages": ("ages", len(stock.ages.values), limits.MAX_AGES),
        "stock.lengths": ("bins", stock.lengths.count if stock.lengths else 1, limits.MAX_BINS),
        "fisheries": ("fleets", len(settings.fleets), most_fleets),
    }
    over = {key: size for key, size in sizes.items() if size[1] > size[2]}
    for key, (what, count, limit) in over.items():
        error(key, f"{count:,} {what} are more than the limit of {limit:,}. Use fewer.")
    cells = len(stock.sexes) * stock.n_groups * math.prod(count for _, count, _ in sizes.values())
    if not over and cells > (most := limits.MAX_CELLS * max(len(stock.areas), 1)):
        error(
            "stock",
            f"years x sexes x areas x ages x bins x fleets is {cells:,}, over the limit of "
            f"{most:,}. Use wider bins or a younger plus group.",
        )
    if not over and (cells := _yearly_cells(settings)) > limits.MAX_CELLS:
        error(
            "fisheries",
            f"curves and ageing error that change by year need {cells:,} cells, over the limit of "
            f"{limits.MAX_CELLS:,}. Let fewer of them change, or use fewer years or fleets.",
        )


def _yearly_cells(settings: Settings) -> int:
    """The size of the larger of two arrays: where each yearly curve holds, and the matrices."""
    stock, fleets = settings.stock, settings.fleets
    curves = 0
    for name in fleets:
        for curve in settings.all_curves(name):
            if curve.selectivity.walks or isinstance(curve.selectivity.mean_length, str):
                curves += len(curve.years) * len(stock.sexes) ** 2
    matrices = len(stock.ages.values) ** 2 if settings.ageing_error_varies else 0
    return len(stock.years.values) * len(fleets) * max(curves, matrices)


def check_settings(settings: Settings, error: Report) -> None:
    stock = settings.stock
    if len(stock.ages.values) < 2:
        error("stock.ages", "a stock needs two ages or more. Raise last.")
    within(stock.initial.last_free_age, stock.ages, "stock.initial.last_free_age", error)
    within(settings.reference_points.fbar_ages, stock.ages, "reference_points.fbar_ages", error)
    if len(set(settings.reference_points.names)) < len(settings.reference_points.names):
        error("reference_points.spr_percent", "a percentage is repeated. Give each once.")
    mean_years = settings.reference_points.recruitment_years
    within(mean_years, stock.years, "reference_points.recruitment_years", error)
    check_levels(settings, error)

    by_age(stock.weight, settings, "stock.weight", error)
    by_age(stock.maturity, settings, "stock.maturity", error)
    by_age(stock.spawning.weight, settings, "stock.spawning.weight", error)
    by_age(stock.natural_mortality.value, settings, "stock.natural_mortality", error)
    by_age(stock.spawning.f_before, settings, "stock.spawning.f_before", error)
    by_age(stock.spawning.m_before, settings, "stock.spawning.m_before", error)
    if stock.lengths and not stock.plus_group:
        error("stock.plus_group", "a stock with lengths needs its plus group. Remove this.")
    _is_a_share(stock.maturity, "stock.maturity", error)
    for key, own in stock.own_biology.items():
        _is_a_share(own.maturity, f"{key}.maturity", error)
        for word in ("natural_mortality", "weight", "maturity", "spawning_weight"):
            by_age(getattr(own, word), settings, f"{key}.{word}", error)
    estimated = any(period.estimate for period in stock.mortality_periods.values())
    if stock.natural_mortality.by_sex and not (estimated and len(stock.sexes) > 1):
        error(
            "stock.natural_mortality.by_sex",
            "this is for an M that is estimated, in a stock with two sexes. To state M by sex, "
            "name a schedule.",
        )
    taken = {stock.years.first}
    for i, change in enumerate(stock.natural_mortality.changes):
        key = f"stock.natural_mortality.changes[{i}]"
        by_age(change.value, settings, key, error)
        within(change.year, stock.years, f"{key}.year", error)
        if change.year in taken:
            error(f"{key}.year", f"M is already given from {change.year}. Choose a later year.")
        taken.add(change.year)

    if stock.lengths and not settings.growth:
        error("growth", "a stock with lengths needs a [growth] table with length_cv. Add one.")
    elif settings.growth and not stock.lengths:
        error("growth", "growth needs length bins. Add stock.lengths, or remove [growth].")
    elif settings.growth and settings.growth.length_cv:
        by_age(settings.growth.length_cv, settings, "growth.length_cv", error)
        if np.max(settings.growth.length_cv, initial=0) >= 1:
            error("growth.length_cv", "a CV is a share of the mean. Write 0.1 for 10%.")

    check_areas(settings, error)
    check_life_history(settings, error)
    check_solving(settings, error)
    _first_year(settings, error)
    _recruitment(settings, error)


def _is_a_share(maturity: object, key: str, error: Report) -> None:
    mature = maturity.at_length if isinstance(maturity, MaturityOgive) else maturity
    if isinstance(mature, float | list) and np.max(mature, initial=0) > 1:
        error(key, "maturity is a share. Give values from 0 to 1.")


def within(value: int | Span | None, span: Span, key: str, error: Report) -> None:
    ends = (value.first, value.last) if isinstance(value, Span) else (value,)
    for end in ends:
        if end is not None and end not in span.values:
            error(key, f"{end} lies outside the stock. Give {span.first} to {span.last}.")


def by_age(value: object, settings: Settings, key: str, error: Report) -> None:
    ages = settings.stock.ages.values
    if isinstance(value, list) and len(value) != len(ages):
        error(key, f"has {len(value)} values. Give one for each of the {len(ages)} ages.")
    if isinstance(value, LengthWeight | MaturityOgive) and not settings.stock.lengths:
        error(key, "depends on length. Add stock.lengths, or give values by age or a schedule.")
    bins, at_length = settings.stock.lengths, getattr(value, "at_length", None)
    if bins and at_length is not None and len(at_length) != bins.count:
        error(f"{key}.at_length", f"give one value for each of the {bins.count} length bins.")
    if isinstance(value, LengthWeight):
        for name, own in (("a", value.a), ("b", value.b)):
            if isinstance(own, list) and not len(own) == len(settings.stock.sexes) == 2:
                error(f"{key}.{name}", "give one number, or with two sexes: females, then males.")


def _first_year(settings: Settings, error: Report) -> None:
    initial = settings.stock.initial
    if initial.sd and not initial.equilibrium:
        error("stock.initial.sd", "is the spread about an equilibrium. Add `equilibrium`.")
    if initial.equilibrium and initial.mortality_by_sex:
        error(
            "stock.initial.mortality_by_sex", "an equilibrium has its own mortality. Remove this."
        )
    if initial.equilibrium and initial.last_free_age is not None and not initial.sd:
        error(
            "stock.initial.last_free_age", "no age is free in equilibrium. Add `sd`, or remove it."
        )


def _recruitment(settings: Settings, error: Report) -> None:
    if (curve := settings.recruitment) is None:
        return
    years = settings.stock.years
    within(curve.years, years, "recruitment.years", error)
    within(curve.biology_year, years, "recruitment.biology_year", error)
    for i, change in enumerate(curve.sd.changes):
        key = f"recruitment.sd.changes[{i}].year"
        within(change.year, years, key, error)
        if change.year in [years.first, *(c.year for c in curve.sd.changes[:i])]:
            error(key, f"the SD is already given from {change.year}. Choose a later year.")
    for key in ("lag", "biology_year"):
        if curve.form == "mean" and getattr(curve, key) is not None:
            error(f"recruitment.{key}", "a mean does not depend on spawners. Remove this.")
    if curve.covariate_lag and not curve.covariate:
        error("recruitment.covariate_lag", "there is no covariate. Name one, or remove this.")
    if len(set(curve.regimes) & set(settings.recruitment_years[1:])) < len(curve.regimes):
        error("recruitment.regimes", "give different years, after the first that has the curve.")
    if curve.regimes and settings.stock.initial.equilibrium and settings.starts_from_the_curve:
        error("recruitment.regimes", "this equilibrium start would have the last regime's level.")
    if curve.sum_to_zero and len(settings.recruitment_years) < 2:
        error("recruitment.sum_to_zero", "this needs two years or more. Widen recruitment.years.")


def check_biology(settings: Settings, tables: Mapping[str, pd.DataFrame], error: Report) -> None:
    """What can be seen only once the schedules are read."""
    stock, schedules = settings.stock, tables["schedules"]
    m = natural_mortality(stock, schedules)
    if not (m > 0).all():
        error("stock.natural_mortality", "M is zero at some age or year. Give positive values.")
    elif m.mean() * (len(stock.ages.values) - 1) > MOST_DEATH:
        error("stock.natural_mortality", f"M reaches {m.max():g}, which leaves no fish. Check it.")
    if not fecundity(stock, schedules).any(axis=(1, 2, 3)).all():
        error("stock.maturity", "no fish is mature and has weight in some year. Check the values.")
    if stock.spawning.by_shares and np.max(shares_before_spawning(stock, schedules)) > 1:
        error("stock.spawning", "f_before and m_before are shares. Give values from 0 to 1.")
    for key, own in stock.own_biology.items():
        stated = own.natural_mortality
        if stated is not None and not (schedule(stated, stock, schedules) > 0).all():
            error(f"{key}.natural_mortality", "M is zero somewhere. Give positive values.")
    check_movement(settings, schedules, error)
    check_solved_catches(settings, tables["catch"], error)
    curve = settings.recruitment
    if curve and curve.covariate and len(set(covariate(settings, tables["covariates"]))) < 2:
        error("recruitment.covariate", "it is the same in every year. Choose one that varies.")
