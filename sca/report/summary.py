"""A fit's standing in words: for the terminal, a notebook and the top of the report."""

import html
import math

import pandas as pd

from sca.advice.misfit import gross_misfit, likely_slips
from sca.advice.standing import standing_of
from sca.advice.status import status_table, status_warnings, uninformed
from sca.inputs.checks.advice import Gaps
from sca.inputs.settings import FLevel, Settings
from sca.inputs.units import ssb_unit
from sca.pages.text import chance, interval, printable
from sca.report import outlook
from sca.report.areas.status import summary_lines
from sca.report.harvest import landed
from sca.report.names import fish, fished_group, point_label
from sca.stored.fit import StoredFit

MODE_ONLY = (
    "Mode only: the posterior was not sampled. Intervals and probabilities come from a normal "
    "approximation at the mode, and can be too narrow or off-centre."
)
LAPLACE = (
    "Laplace fit: any random effects were integrated out by Laplace's method, and the posterior "
    "was not sampled. Intervals and probabilities come from a normal approximation, and can be too "
    "narrow or off-centre."
)
NO_MSY = "the fitted stock-recruit curve gives no such point"


def last_year(fit: StoredFit) -> pd.DataFrame:
    return in_year(fit, fit.settings.stock.years.last)


def in_year(fit: StoredFit, year: int) -> pd.DataFrame:
    """A year's rows by quantity; `fbar` is that of the spawning sex."""
    others = pd.concat([fit.timeseries(), standing_of(fit).table()]).assign(note="")
    table = pd.concat([status_table(fit), others])
    table = table[(table["year"] == year) & (table["sex"] != "male")]
    return table.drop_duplicates("quantity").set_index("quantity")


def overfishing_year(fit: StoredFit) -> int | None:
    """The year in which to judge F: the last in which data inform that of every fishery."""
    return Gaps.of(fit.model).status_year()


def not_converged(fit: StoredFit) -> str:
    faults = " ".join(fit.diagnostics["faults"])
    return f"NOT CONVERGED: do not use these results for advice. {faults}"


def not_sampled(fit: StoredFit) -> list[str]:
    """What a fit that stopped at the mode must say of its intervals."""
    return {"map": [MODE_ONLY], "laplace": [LAPLACE]}.get(fit.method, [])


def _marginal_line(found: dict) -> str:
    said = (
        f"Converged: {found['fixed_effects']:,} fixed and {found['random_effects']:,} random "
        f"effects, largest gradient {found['max_gradient']:.1g}."
    )
    if found["aic"] is None or math.isnan(found["aic"]):
        return said
    nll, aic = found["marginal_nll"], found["aic"]
    return f"{said} Marginal negative log likelihood {nll:,.2f}, AIC {aic:,.2f}."


def convergence_line(fit: StoredFit) -> str:
    found = fit.diagnostics
    if not fit.converged:
        return not_converged(fit)
    if fit.method == "laplace":
        return _marginal_line(found)
    if fit._at_mode:
        return f"Converged to the mode: largest gradient {found['max_gradient']:.1g}."
    ess = min(found["min_ess_bulk"], found["min_ess_tail"])
    return (
        f"Converged: {found['chains']} chains of {found['draws']:,} draws, R-hat at most "
        f"{found['max_rhat']:.3f}, ESS at least {int(ess):,}, divergences: {found['divergences']}."
    )


def f_limit_label(settings: Settings) -> str:
    """Such as 'F35%', or 'the limit (0.3 per year)' where the model file states one."""
    points = settings.reference_points
    return f"the limit ({points.f_limit.label()})" if points.f_limit else point_label(settings)


def _risk(rows: pd.DataFrame, quantity: str) -> str:
    risk = rows.loc[quantity, "estimate"]
    return "unknown" if math.isnan(risk) else chance(risk)


def _alarms(fit: StoredFit) -> list[str]:
    """Why none of the figures can be trusted."""
    found = [] if fit.converged else [not_converged(fit)]
    return found + gross_misfit(fit)


def _state(fit: StoredFit) -> list[str]:
    """Lines on how the fit went, and on any cause for concern."""
    lines = [convergence_line(fit)] if fit.converged else []
    lines += fit.diagnostics["notes"]
    lines += [f"Warning: {warning}" for warning in likely_slips(fit) + status_warnings(fit)]
    lines += not_sampled(fit)
    lines += [f"Concern: {concern}" for concern in outlook.concerns(fit)]
    centre = {"map": "mode", "laplace": "estimate"}.get(fit.method, "median")
    return [*lines, f"In {fit.settings.stock.years.last}, {centre} (95% interval):"]


def _reference(row: pd.Series) -> str:
    if math.isnan(row["estimate"]):
        return f"none: {row['note']}"
    return interval(row, "per year") + (f"; {row['note']}" if row["note"] else "")


def _level(row: pd.Series, unit: str, basis: str | None) -> str:
    """`basis` is None for a level that was stated as a number."""
    if basis is None:
        return f"{row['estimate']:,.10g} {unit}".strip()
    amount = "none" if math.isnan(row["estimate"]) else interval(row, unit)
    return f"{amount}; {basis}"


def _stock_figures(fit: StoredFit, last: pd.DataFrame) -> dict[str, str]:
    settings, points = fit.settings, fit.settings.reference_points
    unit, limit = ssb_unit(settings.units), points.overfished
    figures = {"Spawning biomass": interval(last.loc["ssb"], unit)}
    if target := points.ssb_target:
        basis = target.label() if target.value is None else None
        figures["SSB target"] = _level(last.loc["ssb_target"], unit, basis)
    basis = limit.label() if limit.value is None else None
    if points.ssb_limit is None:
        basis = f"the default, {basis}"
    figures["SSB limit"] = _level(last.loc["ssb_limit"], unit, basis)
    figures["Chance of being overfished"] = _risk(last, "p_overfished")
    recruits = interval(last.loc["recruitment"], fish(settings))
    figures[f"Recruitment (age {settings.stock.ages.first})"] = recruits
    if strengths := outlook.class_strengths(fit):
        figures["Latest year classes"] = f"{strengths} of the mean"
    largest, _ = outlook.largest_classes(fit)
    share = interval(largest.share, "%", 100)
    figures["Largest year class"] = f"{largest.hatched}, with {share} of the fish"
    return figures


def _fishing_figures(fit: StoredFit, last: pd.DataFrame) -> dict[str, str]:
    settings, points, year = fit.settings, fit.settings.reference_points, overfishing_year(fit)
    doubt = "" if year == settings.stock.years.last else f"; {uninformed(settings)}"
    figures = {
        "Landings" if settings.discards else "Harvest": landed(fit),
        f"F ({fished_group(settings)})": interval(last.loc["fbar"], "per year") + doubt,
        point_label(settings): _reference(last.loc[points.names[0]]),
    }
    stated: dict[str, FLevel | None] = {"target": points.f_target, "limit": points.f_limit}
    for word, level in stated.items():
        if level:
            basis = level.label() if level.value is None else None
            figures[f"F {word}"] = _level(last.loc[f"f_{word}"], "per year", basis)
    figures["SPR"] = interval(last.loc["spr"], "%", 100) + doubt
    limit = "limit" if points.f_limit else point_label(settings)
    overfishing = f"Chance of overfishing (F > {limit})"
    figures[overfishing] = _risk(last, "p_overfishing") + doubt
    if doubt and year is not None:
        known = in_year(fit, year)
        figures[overfishing] = "cannot be judged, as a catch is unknown"
        figures[f"F in {year}, the last with every catch"] = interval(known.loc["fbar"], "per year")
        figures[f"Chance of overfishing in {year}"] = _risk(known, "p_overfishing")
    return figures


def _figures(fit: StoredFit) -> dict[str, str]:
    """The last year's figures by label."""
    last = last_year(fit)
    figures = _stock_figures(fit, last) | _fishing_figures(fit, last)
    return figures | summary_lines(fit) if fit.settings.stock.areas else figures


def as_text(fit: StoredFit) -> str:
    lines, figures = [fit.settings.heading, *_alarms(fit), *_state(fit)], _figures(fit).items()
    width = max(len(label) for label, _ in figures)
    return "\n".join([*lines, *(f"  {label:<{width}}  {value}" for label, value in figures)])


def as_html(fit: StoredFit) -> str:
    def safe(text: str) -> str:
        return html.escape(printable(text))

    alarms = [f'<b style="color:#D55E00">{safe(alarm)}</b>' for alarm in _alarms(fit)]
    cell, figures = '<td style="text-align:left">', _figures(fit).items()
    rows = "".join(f"<tr>{cell}{safe(a)}</td>{cell}{safe(b)}</td></tr>" for a, b in figures)
    text = "<br>".join([f"<b>{safe(fit.settings.heading)}</b>", *alarms, *map(safe, _state(fit))])
    return f'<div class="tex2jax_ignore mathjax_ignore">{text}<table>{rows}</table></div>'
