"""Checks between the keys of a model file."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from sca.inputs import limits
from sca.inputs.schedules import fecundity, natural_mortality, schedule
from sca.inputs.settings import (
    Fishery,
    LengthWeight,
    MaturityOgive,
    Selectivity,
    Settings,
    Span,
    Survey,
)

Report = Callable[[str, str], None]  # takes a key and what is wrong with it


def check_limits(settings: Settings, error: Report) -> None:
    stock = settings.stock
    sizes = {
        "stock.years": ("years", len(stock.years.values), limits.MAX_YEARS),
        "stock.ages": ("ages", len(stock.ages.values), limits.MAX_AGES),
        "stock.lengths": ("bins", stock.lengths.count if stock.lengths else 1, limits.MAX_BINS),
        "fisheries": ("fleets", len(settings.fleets), limits.MAX_FLEETS),
    }
    over = {key: size for key, size in sizes.items() if size[1] > size[2]}
    for key, (what, count, limit) in over.items():
        error(key, f"{count:,} {what} are more than the limit of {limit:,}. Use fewer.")
    cells = len(stock.sexes) * math.prod(count for _, count, _ in sizes.values())
    if not over and cells > limits.MAX_CELLS:
        error(
            "stock",
            f"years x sexes x ages x bins x fleets is {cells:,}, over the limit of "
            f"{limits.MAX_CELLS:,}. Use wider bins or a younger plus group.",
        )


def check_settings(settings: Settings, error: Report) -> None:
    stock = settings.stock
    if len(stock.ages.values) < 2:
        error("stock.ages", "a stock needs two ages or more. Raise last.")
    _within(stock.initial.last_free_age, stock.ages, "stock.initial.last_free_age", error)
    _within(settings.reference_points.fbar_ages, stock.ages, "reference_points.fbar_ages", error)
    if len(set(settings.reference_points.names)) < len(settings.reference_points.names):
        error("reference_points.spr_percent", "a percentage is repeated. Give each once.")

    _schedule(stock.weight, settings, "stock.weight", error)
    _schedule(stock.maturity, settings, "stock.maturity", error)
    _schedule(stock.spawning.weight, settings, "stock.spawning.weight", error)
    _schedule(stock.natural_mortality.value, settings, "stock.natural_mortality", error)
    if isinstance(stock.maturity, float | list) and np.max(stock.maturity, initial=0) > 1:
        error("stock.maturity", "maturity is a share. Give values from 0 to 1.")
    taken = {stock.years.first}
    for i, change in enumerate(stock.natural_mortality.changes):
        key = f"stock.natural_mortality.changes[{i}]"
        _schedule(change.value, settings, key, error)
        _within(change.year, stock.years, f"{key}.year", error)
        if change.year in taken:
            error(f"{key}.year", f"M is already given from {change.year}. Choose a later year.")
        taken.add(change.year)

    if stock.lengths and not settings.growth:
        error("growth", "a stock with lengths needs a [growth] table with length_cv. Add one.")
    elif settings.growth and not stock.lengths:
        error("growth", "growth needs length bins. Add stock.lengths, or remove [growth].")
    elif settings.growth:
        _schedule(settings.growth.length_cv, settings, "growth.length_cv", error)
        if np.max(settings.growth.length_cv, initial=0) >= 1:
            error("growth.length_cv", "a CV is a share of the mean. Write 0.1 for 10%.")

    seen: set[str] = set()
    for kind, fleets in (("fisheries", settings.fisheries), ("surveys", settings.surveys)):
        for name, fleet in fleets.items():
            if not name.strip() or name.strip().lower() in seen:
                error(f"{kind}.{name}", "each fleet needs a name of its own. Rename this one.")
            seen.add(name.strip().lower())
            _fleet(fleet, settings, f"{kind}.{name}", error)


def _within(value: int | Span | None, span: Span, key: str, error: Report) -> None:
    ends = (value.first, value.last) if isinstance(value, Span) else (value,)
    for end in ends:
        if end is not None and end not in span.values:
            error(key, f"{end} lies outside the stock. Give {span.first} to {span.last}.")


def _schedule(value: object, settings: Settings, key: str, error: Report) -> None:
    ages = settings.stock.ages.values
    if isinstance(value, list) and len(value) != len(ages):
        error(key, f"has {len(value)} values. Give one for each of the {len(ages)} ages.")
    if isinstance(value, LengthWeight | MaturityOgive) and not settings.stock.lengths:
        error(key, "depends on length. Add stock.lengths, or give values by age or a schedule.")


def _fleet(fleet: Fishery | Survey, settings: Settings, key: str, error: Report) -> None:
    stock = settings.stock
    _schedule(fleet.weight, settings, f"{key}.weight", error)
    _within(fleet.last_age, stock.ages, f"{key}.last_age", error)
    _selectivity(fleet.selectivity, settings, f"{key}.selectivity", error)
    if isinstance(fleet, Survey) and fleet.catchability.by_sex and len(stock.sexes) == 1:
        error(f"{key}.catchability.by_sex", "the stock has no sexes. Remove this, or add them.")
    earlier: dict[str, Span] = {}
    for name, block in fleet.blocks.items():
        place = f"{key}.blocks.{name}"
        _within(block.years, stock.years, f"{place}.years", error)
        _selectivity(block.selectivity, settings, f"{place}.selectivity", error)
        for other, years in earlier.items():
            if block.years.first <= years.last and years.first <= block.years.last:
                error(f"{place}.years", f"overlaps block '{other}'. Give each year to one block.")
        earlier[name] = block.years


def _selectivity(curve: Selectivity, settings: Settings, key: str, error: Report) -> None:
    stock = settings.stock
    for option, form in (("full", "by-age"), ("schedule", "fixed"), ("values", "fixed")):
        if getattr(curve, option) is not None and curve.form != form:
            error(f"{key}.{option}", f"belongs to the form '{form}'. Remove it or change the form.")
    if curve.over == "length" and not settings.over_length(curve):
        error(f"{key}.over", "this curve can only be over ages. Remove the key.")
    if curve.form == "by-age":
        if not curve.full:
            error(key, 'name the fully selected ages: { form = "by-age", full = [...] }.')
        for age in curve.full or []:
            _within(age, stock.ages, f"{key}.full", error)
    if curve.form == "fixed" and (curve.schedule is None) == (curve.values is None):
        error(key, "a fixed curve needs either `schedule` or `values`. Give one of them.")
    elif curve.values is not None:
        bins = stock.lengths if settings.over_length(curve) else None
        count, what = (bins.count, "length bins") if bins else (len(stock.ages.values), "ages")
        if len(curve.values) != count:
            hint = ', or add over = "age"' if bins else ""
            error(f"{key}.values", f"give one value for each of the {count} {what}{hint}.")
        elif not any(curve.values):
            error(f"{key}.values", "all are zero. Give at least one positive value.")


def check_biology(settings: Settings, tables: Mapping[str, pd.DataFrame], error: Report) -> None:
    """What can be seen only once the schedules are read."""
    stock, schedules = settings.stock, tables["schedules"]
    if not (natural_mortality(stock, schedules) > 0).all():
        error("stock.natural_mortality", "M is zero at some age or year. Give positive values.")
    if not fecundity(stock, schedules).any(axis=(1, 2, 3)).all():
        error("stock.maturity", "no fish is mature and has weight in some year. Check the values.")
    for name, fleet in settings.fleets.items():
        own = stock.weight if fleet.weight is None else fleet.weight
        if settings.measure(name) == "biomass" and not schedule(own, stock, schedules).any():
            error(f"{settings.fleet_key(name)}.weight", "all weights are zero. Give real ones.")
