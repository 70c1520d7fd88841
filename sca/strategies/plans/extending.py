"""A model with more years at its end, whose data have yet to come."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sca.advice.doubts import with_weights_filled
from sca.advice.scenarios.keys import Conditions
from sca.advice.years import biology_span
from sca.errors import InputError, first_few
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written
from sca.inputs.parameters.parameter import Parameter
from sca.inputs.schedules import covariate_centre
from sca.studies.changed_models.ended_changes import curve_deviations
from sca.studies.changed_models.means import Raw, keep_means


def extend(
    model: Model, last: int, typical: Mapping[str, pd.DataFrame], conditions: Conditions
) -> Model:
    """To the year `last`, with the `typical` rows in each new year.

    Whatever was in force at the end of the fit stays in force, and every prior stays as it was.
    """
    end = model.settings.stock.years.last
    years = pd.DataFrame({"year": range(end + 1, last + 1)})
    tables = dict(model.spec.tables)
    new = {name: rows.drop(columns="year") for name, rows in typical.items()}
    new["schedules"] = _mean_schedules(model, conditions)
    for name, rows in new.items():
        if len(rows):
            tables[name] = pd.concat([tables[name], years.merge(rows, "cross")], ignore_index=True)
    tables["covariates"] = _covariates_until(model, last, conditions)

    raw = as_written(model.settings)
    raw["stock"]["years"]["last"] = last
    _extend_fleets(raw, model, last)
    _extend_changes(raw, end, last)
    if curve := raw.get("recruitment"):
        _go_on(curve.get("years"), end, last)
        if "deviations" in curve:
            curve["deviations"].append({"first": end + 1, "last": last})
    longer = keep_means(load(raw, tables), model)
    given = (own.key for own in model.spec.parameters if not own.computed)
    if lost := [key for key in given if key not in longer.spec.positions]:
        raise InputError(f"With more years it has no {first_few(lost)}. Use a shortcut instead.")
    parameters = _with_old_priors(longer.spec.parameters, model.spec.parameters)
    return replace(longer, spec=replace(longer.spec, parameters=parameters))


def _go_on(span: dict[str, Any] | None, reaching: int, last: int) -> None:
    """A span of years that holds the year `reaching` goes on to `last`."""
    if span and "last" in span and span.get("first", reaching) <= reaching <= span["last"]:
        span["last"] = max(span["last"], last)


def last_working_year(model: Model, fleet: str) -> int:
    """Its curve of that year is the one that it keeps."""
    return max(model.spec.guesses.active_years(fleet), default=model.settings.stock.years.last)


def _extend_fleets(raw: Raw, model: Model, last: int) -> None:
    end = model.settings.stock.years.last
    for kind in ("fisheries", "discards", "surveys"):
        for name, fleet in raw.get(kind, {}).items():
            spans = [block["years"] for block in fleet.get("blocks", {}).values()]
            worked = last_working_year(model, name)
            later = any(span["first"] > worked for span in spans)
            for span in spans:
                _go_on(span, end if later else worked, last)
            for error in fleet.get("ageing_error", []):
                _go_on(error.get("years"), end, last)
            for curve in curve_deviations(fleet):
                _go_on(curve["deviations"]["years"], end, last)


def _extend_changes(raw: Raw, end: int, last: int) -> None:
    for change in raw.get("changes", {}).values():
        if "trend" in change:
            change["trend"].setdefault("last", end)
        for block in change.get("blocks", {}).get("years", []):
            for span in block if isinstance(block, list) else [block]:
                _go_on(span, end, last)
        _go_on(change.get("deviations"), end, last)


def _mean_schedules(model: Model, conditions: Conditions) -> pd.DataFrame:
    """Those of the years whose biology the true stock keeps."""
    years = biology_span(model.settings.stock, conditions.biology_years).values
    table = with_weights_filled(model, years).spec.tables["schedules"]
    chosen = table[table["year"].isin(years)]
    return chosen.groupby(["schedule", "sex", "age"], as_index=False)["value"].mean()


def _covariates_until(model: Model, last: int, conditions: Conditions) -> pd.DataFrame:
    """The values that a projection takes. A latent covariate is measured no more."""
    settings, table = model.settings, model.spec.tables["covariates"]
    end, curve = settings.stock.years.last, settings.recruitment
    parts = [table[~table["covariate"].isin(_known_covariates(model))]]
    for name in _known_covariates(model):
        values = table[table["covariate"] == name].set_index("year")["value"]
        values = values.reindex(range(values.index.min(), max(last, values.index.max()) + 1))
        stated = conditions.covariates.get(name)
        # With no value, M and catchability keep their last effect, and recruitment has none.
        lags = [own.lag for own in settings.covariate_effects.values() if own.name == name]
        otherwise = values[end - lags[0]] if lags else covariate_centre(settings, table)
        if stated is None and curve and curve.covariate == name:
            stated = conditions.recruitment.covariate
        if stated is not None:
            given, ahead = np.atleast_1d(stated), values.index[values.index > end]
            values[ahead] = given[np.minimum(ahead - end - 1, len(given) - 1)]
        parts.append(values.fillna(otherwise).reset_index().assign(covariate=name))
    return pd.concat([part for part in parts if len(part)] or [table], ignore_index=True)


def _known_covariates(model: Model) -> list[str]:
    names = dict.fromkeys(name for name, _ in model.settings.covariate_uses.values())
    return [name for name in names if name not in model.settings.random_effects.covariates]


def _with_old_priors(
    parameters: tuple[Parameter, ...], old: tuple[Parameter, ...]
) -> tuple[Parameter, ...]:
    """Default priors are scaled to the data, and the new rows hold none."""
    known = {own.key: own for own in old if not own.computed}
    defaults = {own.key._replace(year=None): own for own in old if own.prior and not own.stated}
    found = []
    for own in parameters:
        sibling = defaults.get(own.key._replace(year=None))
        if own.key in known and not own.computed:
            own = known[own.key]
        elif sibling and own.prior and not own.stated:
            own = replace(own, prior=sibling.prior)
        found.append(own)
    return tuple(found)
