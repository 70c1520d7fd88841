"""Each random effect through the years, with its interval."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.parameters.fields import Field
from sca.inputs.settings import Settings
from sca.pages import charts, multiples
from sca.pages.style import COLOURS
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit, joined
from sca.report.names import age_label, age_span
from sca.report.residuals import error_bars

Y = "Log deviation"


def _fields(evidence: Evidence, kind: str) -> list[Field]:
    return [field for field in evidence.fit.model.spec.fields if field.kind == kind]


def _survival(evidence: Evidence) -> pd.DataFrame:
    if not _fields(evidence, "survival"):
        return pd.DataFrame()
    from sca.posterior.batches import over_draws
    from sca.report.effects.rates import log_survival

    draws, stock = over_draws(log_survival, evidence.design, evidence.values), evidence.stock
    return evidence.table(
        draws, year=evidence.years[1:], sex=stock.sexes, age=stock.ages.values[1:]
    )


def _draw_survival(table: pd.DataFrame, settings: Settings) -> Figure:
    panels = [f"Age {age_label(settings, age)}" for age in table["age"]]
    return multiples.by_panel(table.assign(panel=panels), Y, "about zero")


def _values(evidence: Evidence, field: Field) -> pd.DataFrame:
    """A row for each year and column. The first year of a walk of factors is 1."""
    positions, settings, rows, at = evidence.fit.model.spec.positions, evidence.settings, [], []
    for column in field.columns:
        acts_on = age_span(settings, column.ages) if column.ages else ", ".join(column.acts_on)
        for year in field.years:
            rows.append((field.owner, acts_on, year))
            at.append(positions.get(field.key(column, year), -1))
    ends = np.vstack([evidence.parameters[ENDS].to_numpy(float), np.ones(3)])[at]
    table = pd.DataFrame(rows, columns=["of", "acts_on", "year"]).astype({"year": "Int64"})
    return table.join(pd.DataFrame(ends, columns=ENDS))


def _factors(evidence: Evidence, kind: str) -> pd.DataFrame:
    table = joined([_values(evidence, field) for field in _fields(evidence, kind)])
    if table.empty:
        return table
    table[ENDS] = np.log(table[ENDS])
    unused = {"natural_mortality": ["of"], "catchability": ["acts_on"]}.get(kind, [])
    return table.drop(columns=unused).rename(columns={"of": "fleet"})


def _draw_factors(table: pd.DataFrame, settings: Settings) -> Figure:
    names = table.filter(["fleet", "acts_on"]).agg(", ".join, axis="columns")
    table = table.assign(panel=names, sex="both")
    if table["year"].isna().all():
        figure, (ax,) = charts.named_rows([charts.short(name) for name in names], 0.26)
        ax.hlines(range(len(table)), table["lower"], table["upper"], color=COLOURS[0], linewidth=2)
        ax.plot(table["estimate"], range(len(table)), "o", color=COLOURS[0], ms=4.5)
        ax.axvline(0, **charts.DOTTED)
        charts.label(ax, Y, "")
        return figure
    every_year = list(settings.stock.years.values)  # for an effect that is constant in time
    years = [[year] if pd.notna(year) else every_year for year in table["year"]]
    table = table.assign(year=years).explode("year").astype({"year": int})
    return multiples.by_panel(table, Y, "about zero")


def _covariates(evidence: Evidence) -> pd.DataFrame:
    table = joined([_values(evidence, field) for field in _fields(evidence, "covariates")])
    if table.empty:
        return table
    rows = evidence.rows["covariate"]
    bars = error_bars(rows["observed"].to_numpy(), evidence.estimates(rows, "sd_at", np.nan))
    measured = rows[["fleet", "year", "observed"]].assign(**bars).rename(columns={"fleet": "of"})
    table = table.drop(columns="acts_on").astype({"year": int})
    return table.merge(measured, "left", on=["of", "year"]).rename(columns={"of": "covariate"})


def _draw_covariates(table: pd.DataFrame, settings: Settings) -> Figure:
    return multiples.by_panel(table.assign(panel=table["covariate"], sex="both"), "Value", "free")


def _survival_caption(settings: Settings) -> str:
    said = (
        "Survival deviations: the log of the fish of each age at the start of the year, over "
        "those that F and M would have left. Above zero, there are more fish than expected."
    )
    effect = settings.random_effects.survival
    if effect and effect.bias_correction:
        said += " With the bias correction, they centre on minus half of their variance."
    return said


def _of_factors(kind: str, caption: str) -> Exhibit:
    return Exhibit(f"{kind}_deviations", partial(_factors, kind=kind), _draw_factors, caption)


EXHIBITS = [
    Exhibit("survival_deviations", _survival, _draw_survival, _survival_caption),
    _of_factors(
        "natural_mortality",
        "Random deviations of M, as the log of the factor that multiplies it. They leave out the "
        "effect of any covariate.",
    ),
    _of_factors(
        "selectivity",
        "Random deviations of selectivity, as the log of the factor that multiplies a curve's "
        "parameter, or its odds where it has an upper bound.",
    ),
    _of_factors(
        "catchability",
        "Random deviations of catchability, as the log of the factor that multiplies it. They "
        "leave out the effect of any covariate.",
    ),
    Exhibit(
        "covariates",
        _covariates,
        _draw_covariates,
        "Latent covariates: the estimated true value (line), and its measurements (points, with "
        "95% error bars).",
    ),
]
