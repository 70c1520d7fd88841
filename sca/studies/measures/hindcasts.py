"""What a peel predicts of the next year's indices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sca.advice.years import recruitment_walks
from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.derived import Derived, derive
from sca.dynamics.design import Design
from sca.dynamics.unpacking import unpack
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written
from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.random_effects import recruitment_correlation
from sca.inputs.schedules import covariate_centre
from sca.inputs.settings.groups import members
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.fields import field_positions
from sca.posterior.rows import likelihood_rows
from sca.stored.fit import StoredFit
from sca.studies.changed_models.ended_changes import curve_deviations
from sca.studies.changed_models.means import keep_means
from sca.studies.changed_models.peels import fleets_of
from sca.studies.changed_models.restating import STATEMENTS
from sca.studies.changed_models.surveys_at_age import survey_numbers

HINDCAST_DRAWS = 400


def hindcast(model: Model, fit: StoredFit) -> pd.DataFrame:
    """Each survey's index in the year after the last: the median over draws, or at the mode."""
    longer, derived = _next_year(model, fit._values(HINDCAST_DRAWS))
    stock, fleets = model.settings.stock, list(model.settings.fleets)
    found: dict[tuple, float] = {}
    for fleet in model.spec.tables["index"]["fleet"].unique():
        own = derived.predicted[:, -1, fleets.index(fleet)]
        by_sex = dict(zip(stock.sexes, own.T, strict=True)) | {"both": own.sum(1)}
        found |= {(fleet, sex): np.median(x) for sex, x in by_sex.items()}
    at_age = likelihood_rows(longer.spec)["observed_at_age"]
    for cell, own in at_age[at_age["year"] > stock.years.last].groupby(["fleet", "sex"]):
        expected = np.asarray(derived.terms["observed_at_age"].expected)
        found[cell] = np.median(expected[:, own.index].sum(1))
    rows = [(fleet, stock.years.last + 1, sex, x) for (fleet, sex), x in found.items()]
    return pd.DataFrame(rows, columns=["fleet", "year", "sex", "predicted"])


def predict_next_year(model: Model, values: np.ndarray) -> np.ndarray:
    """By draw, fleet and sex."""
    return _next_year(model, values)[1].predicted[:, -1]


def _next_year(model: Model, values: np.ndarray) -> tuple[Model, Derived]:
    """All stays as in the last year, random walks too, but recruitment and the random effects.

    Those take the median that the years before lead to. Recruits with no curve or walk take their
    geometric mean.
    """
    longer = _one_year_on(model)
    spec, settings, design = longer.spec, longer.settings, build_design(longer.spec)
    year, columns = settings.stock.years.last, dict(zip(model.spec.keys, values.T, strict=True))
    recruits = [Key(f"{own}recruitment", year=year) for own in settings.stock.recruit_prefixes]
    has_recruits = recruits[0] in spec.positions  # or else they lie on the curve, with no deviation
    if has_recruits and not recruitment_walks(settings):
        for next_year in recruits:
            fitted = [own for key, own in columns.items() if key.name == next_year.name]
            columns[next_year] = np.exp(np.log(fitted).mean(0))
    latest = {key._replace(year=None): own for key, own in columns.items()}  # they run by year
    ahead = np.array([columns.get(k, latest[k._replace(year=None)]) for k in spec.keys]).T

    def value(key: Key | None) -> np.ndarray:
        return ahead[:, [spec.positions[key]]] if key else np.zeros((len(ahead), 1))

    for field in spec.fields:
        new = field.key(field.columns[0], field.years[-1]) not in columns
        if field.walks or field.kind == "survival" or not new:
            continue
        at, rho = field_positions(spec, field)[-1].ravel(), value(field.year_correlation)
        if field.kind == "covariates":
            mean = value(Key(f"{field.name}.mean"))
            ahead[:, at] = mean + rho * (ahead[:, at] - mean)
        else:
            ahead[:, at] **= rho
    for field in (own for own in spec.fields if own.kind == "survival"):
        # By draw and then age: the log factor of the last fitted year, and of the next as it is.
        last, now = np.log(over_draws(_last_survival, design, ahead)).swapaxes(0, 1)
        sd = np.hstack([value(key) for key in field.sd_keys])[:, None]
        correction = sd**2 / 2 * getattr(field.stated, "bias_correction", False)
        wanted = value(field.year_correlation)[..., None] * (last + correction) - correction
        ahead[:, field_positions(spec, field)[-1]] *= np.exp(wanted - now)
    if has_recruits and year in settings.recruitment_years:
        term = over_draws(derive, design, ahead, keep=lambda own: own.terms["recruitment"])
        for key, expected in zip(recruits, np.hsplit(term.expected, len(recruits)), strict=True):
            before = value(key._replace(year=year - 1)) / expected[:, -2:-1]
            carried = before ** value(recruitment_correlation(settings))
            ahead[:, [spec.positions[key]]] = expected[:, -1:] * carried
    return longer, over_draws(derive, design, ahead, keep=_predictions)


def _last_survival(design: Design, values: Array) -> Array:
    survival = unpack(design, values)[1].survival
    assert survival is not None
    return survival[-3:-1]


def _predictions(derived: Derived) -> Derived:
    """Without the terms of compositions, which are large."""
    return derived._replace(
        terms={k: v for k, v in derived.terms.items() if k == "observed_at_age"}
    )


def _one_year_on(model: Model) -> Model:
    """With the last year's effort, schedules and changes repeated. It is only evaluated."""
    raw, tables, last = as_written(model.settings), model.tables, model.settings.stock.years.last
    raw["stock"]["years"]["last"] = last + 1
    blocks = [block for fleet in fleets_of(raw) for block in fleet.get("blocks", {}).values()]
    for table in (*blocks, raw.get("recruitment", {})):
        if "years" in table and table["years"]["last"] == last:
            table["years"]["last"] += 1
    for entry in (own for fleet in fleets_of(raw) for own in fleet.get("catch_multipliers", [])):
        if last in members(entry["years"]):  # an index may be of the reported catch
            entry["years"] += f", {last + 1}"
    for surface in (own for fleet in fleets_of(raw) for own in curve_deviations(fleet)):
        if surface["deviations"]["years"]["last"] == last:
            surface["deviations"]["after"] = "nearest"
    for name in ("catch", "schedules"):
        again = tables[name][tables[name]["year"] == last].assign(year=last + 1)
        tables[name] = pd.concat([tables[name], again], ignore_index=True)
    surveyed = survey_numbers(model).drop_duplicates(["fleet", "sex", "age"]).assign(year=last + 1)
    tables["observed_at_age"] = pd.concat([tables["observed_at_age"], surveyed], ignore_index=True)
    tables["covariates"] = _covariates_on(model)
    longer = keep_means(load(raw | {table: {} for table in STATEMENTS}, tables), model)
    by_year = model.spec.by_year
    held = {key._replace(year=last + 1): own for key, own in by_year.items() if key.year == last}
    return replace(longer, spec=replace(longer.spec, by_year={**by_year, **held}))


def _covariates_on(model: Model) -> pd.DataFrame:
    """The table may end with the fit. A known covariate is then at its centre."""
    settings, table = model.settings, model.spec.tables["covariates"]
    uses = [(own.name, own.lag, own.centre) for own in settings.covariate_effects.values()]
    if (curve := settings.recruitment) and curve.covariate:
        uses.append((curve.covariate, curve.covariate_lag, covariate_centre(settings, table)))
    for name, lag, centre in uses:
        if name not in settings.random_effects.covariates:
            own = table[table["covariate"] == name]
            usual = own[:1].assign(year=settings.stock.years.last + 1 - lag, value=centre)
            table = pd.concat([table, usual])
    return table.drop_duplicates(["covariate", "year"], ignore_index=True)
