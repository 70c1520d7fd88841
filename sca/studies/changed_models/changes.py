"""A model under one change to its settings and data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sca.errors import InputError, suggest
from sca.inputs.model import Model, load, refuse_unpooling
from sca.inputs.model_file import as_written
from sca.inputs.parameters.areas import own_name
from sca.inputs.parameters.parameter import Key, Shift, TrendYear, latest_year
from sca.inputs.parameters.recording import error_keys
from sca.inputs.places.changing import with_changes_to_parts
from sca.inputs.settings.areas import Group
from sca.inputs.sources import Source
from sca.inputs.specification import Specification
from sca.inputs.tables.spreads import refuse_new_meaning
from sca.studies.changed_models.means import keep_means, written_by_place, written_mortality
from sca.studies.changed_models.study_file import Change, DataChange, factor_columns
from sca.studies.changed_models.tags import without_rows

Estimates = Mapping[str, float]  # by the parameter's name, as in [fixed]


def apply(
    model: Model, change: Change, home: Path, estimates: Estimates
) -> tuple[Model, list[str]]:
    """In order: settings and tables, then rows of data, M and weights.

    An estimated M, SD or theta would undo a factor on it or on its rows, so it is held: at its
    value in `estimates`, or else where it starts. Those that were held are returned too.
    """
    changed, multiplied = model, set[Source | str]()
    if change.settings or change.remove or change.tables or change.data:
        changed, multiplied = _reload(model, change, home)
    held = _answering(changed, change, multiplied)
    free = {str(p.key): p.start for p in changed.spec.parameters if not p.fixed}
    values = {name: estimates.get(name, start) for name, start in free.items() if name in held}
    if values:
        changed = changed.with_settings({"fixed": changed.settings.fixed | values})
    if change.m_factor is not None:
        changed = _scale_mortality(changed, change.m_factor)
    if change.weight_factors:
        changed = _scale_weights(changed, change.weight_factors)
    return changed, list(values)


def _reload(model: Model, change: Change, home: Path) -> tuple[Model, set[Source | str]]:
    """The model with new settings, tables and rows, and the noise or schedules now multiplied."""
    raw = with_changes_to_parts(
        as_written(model.settings), dict.fromkeys(change.remove) | change.settings
    )
    tables: dict[str, Any] = model.tables
    tables |= {name: home / path for name, path in change.tables.items()}
    if change.tables and change.data:
        tables = load(raw, tables).tables  # read the new files, so that their rows can be changed
    unchanged, multiplied = dict(tables), set[Source | str]()
    for rows in change.data:
        chosen = _choose_rows(tables[rows.table], rows)
        multiplied |= _noise_or_schedules(tables[rows.table][chosen], rows)
        tables[rows.table] = _change_rows(tables[rows.table], chosen, rows)
    changed = load(raw, tables)
    refuse_unpooling(model.settings, changed.settings)
    kept = [source for source in model._from_cv if source.term not in change.tables]
    refuse_new_meaning(model.settings, changed.settings, kept)
    if change.tables and multiplied:  # a new table's own mean must not take up the factor either
        return keep_means(changed, load(raw, unchanged)), multiplied
    return keep_means(changed, model, replaced=change.tables), multiplied


def _factor(source: Source, factors: Mapping[str, float]) -> float:
    return next((factors[name] for name in source.names if name in factors), 1.0)


def _noise_or_schedules(rows: pd.DataFrame, change: DataChange) -> set[Source | str]:
    """The sources whose SDs or sample sizes a change multiplies, or the names of the schedules."""
    if change.drop:
        return set()
    if change.table == "schedules":
        return set(rows["schedule"])
    if change.multiplied_column not in ("sd", "sample_size"):
        return set()
    sexes = rows["sex"] if "sex" in rows else ["both"] * len(rows)
    return {Source(change.table, *own) for own in zip(rows["fleet"], sexes, strict=True)}


def _answering(model: Model, change: Change, multiplied: set[Source | str]) -> list[str]:
    """The parameters that could move to undo a change's factors."""
    reweighted = {s for s in model.spec.sources if _factor(s, change.weight_factors) not in (0, 1)}
    names = [
        own.name for own in model.spec.dispersions if (reweighted | multiplied) & set(own.sources)
    ]
    for fleet in {source.source for source in reweighted if source.term == "observed_at_age"}:
        keys = error_keys(model.settings, fleet, model.spec.tables["observed_at_age"])
        own_keys = (*keys.sd.values(), *keys.variance_power.values())
        names += [str(model.spec.ties.get(key, key)) for key in own_keys]
    names = [str(model.spec.ties.get(Key(name), name)) for name in names]
    stock = model.settings.stock
    for key in _mortalities(model):
        year = latest_year(stock.mortality_periods, key.year or 0)
        groups = [own for own in stock.groups if _is_of(key, own)]
        values = [stock.as_in(own).mortality_periods[year].value for own in groups]
        if change.m_factor is not None or any(value in values for value in multiplied):
            names += map(str, model.spec.sources_of(key))
    return names


def _mortalities(model: Model) -> list[Key]:
    keys = model.spec.positions
    return [key for key in keys if own_name(model.settings, key.name) == "natural_mortality"]


def _is_of(key: Key, group: Group) -> bool:
    return set(key.name.split(".")[:-1]) <= {group.pattern, group.area}


def _in_its_units(spec: Specification, key: Key) -> set[Key]:
    """The parameters to multiply, so that this one is multiplied too."""
    own = spec.parameters[spec.positions[key]]
    match own.rule:
        case None:
            return {own.key}
        case Shift(operation="multiply") as rule:
            parts = [rule.base]
        case Shift(operation="add") as rule:
            parts = [rule.base, *([rule.scale] if rule.scale else rule.terms)]
        case TrendYear(stated_as="values") as rule:
            parts = list(rule.inputs[:2])
        case _:
            raise InputError(
                f"m_factor: {own.key} changes by a rule that a factor would not carry through. "
                "Change M under `settings` instead."
            )
    return {found for part in parts for found in _in_its_units(spec, part)}


def _choose_rows(table: pd.DataFrame, change: DataChange) -> pd.Series:
    chosen = pd.Series(True, table.index)
    for name in ("fleet", "schedule", "sex"):
        if (wanted := getattr(change, name)) is not None:
            if name not in table:
                raise InputError(f"data: the {change.table} table has no {name}. Remove that key.")
            if wanted not in set(table[name]):
                hint = suggest(wanted, table[name])
                raise InputError(f"data: no {change.table} row has the {name} '{wanted}'. {hint}")
            chosen &= table[name] == wanted
    if change.years:
        chosen &= table["year"].between(change.years.first, change.years.last)
    if not chosen.any():
        raise InputError(f"data: no row of the {change.table} table matches. Check the years.")
    return chosen


def _change_rows(table: pd.DataFrame, chosen: pd.Series, change: DataChange) -> pd.DataFrame:
    if change.drop:
        return without_rows(table, chosen)
    column = change.multiplied_column
    if column not in factor_columns(change.table):
        hint = suggest(column, factor_columns(change.table))
        raise InputError(f"data: column '{column}' of {change.table} takes no factor. {hint}")
    if table.loc[chosen, column].isna().all():
        raise InputError(f"data: those {change.table} rows have no {column} to multiply.")
    return table.assign(**{column: table[column].mask(chosen, table[column] * change.multiply)})


def _scale_weights(model: Model, factors: Mapping[str, float]) -> Model:
    known = [name for source in model.spec.sources for name in source.names]
    if unknown := [name for name in factors if name not in known]:
        raise InputError([f"weight_factors: no source '{n}'. {suggest(n, known)}" for n in unknown])
    weights = dict(model.settings.weights)
    for source in model.spec.sources:
        if (factor := _factor(source, factors)) != 1:
            weights[source.names[0]] = source.weight(model.settings) * factor
    return model.with_settings({"weights": weights})


def _scale_mortality(model: Model, factor: float) -> Model:
    """Every period, age, year, area and pattern. Where M is a parameter, it has been fixed."""
    raw, tables = as_written(model.settings), model.tables
    periods = written_mortality(raw)
    stated = [period for period in periods if not period.get("estimate")]
    places = [] if periods[0].get("estimate") else written_by_place(raw)  # they are of the first
    values = [period["value"] for period in stated] + [own["natural_mortality"] for own in places]
    named = [value for value in values if isinstance(value, str)]
    tables["schedules"].loc[tables["schedules"]["schedule"].isin(named), "value"] *= factor
    for period in periods:
        if period["value"] in named:
            if "mean" in period:  # it is estimated, and shares a schedule that has been multiplied
                period["mean"] = np.multiply(period["mean"], factor).tolist()
        elif not period.get("estimate"):
            period["value"] = np.multiply(period["value"], factor).tolist()
    for place in places:
        if place["natural_mortality"] not in named:
            place["natural_mortality"] = np.multiply(place["natural_mortality"], factor).tolist()
    keys = {found for key in _mortalities(model) for found in _in_its_units(model.spec, key)}
    own = (p for p in model.spec.parameters if p.key in keys)
    return load(with_fixed(raw, {str(p.key): p.start * factor for p in own}), tables)


def with_fixed(raw: dict[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """These come last in [fixed], and so have the last word on their parameters."""
    others = {name: value for name, value in raw.get("fixed", {}).items() if name not in values}
    return raw | {"fixed": others | dict(values)}
