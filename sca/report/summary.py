"""A fit's standing in words: for the terminal, a notebook and the top of the report."""

import html
import math

import pandas as pd

from sca.advice.status import UNINFORMED, status_table, status_warnings
from sca.inputs.checks.advice import Gaps
from sca.pages.text import chance, interval, printable
from sca.report.names import fish, fished_group, point_label
from sca.stored.fit import StoredFit

MODE_ONLY = (
    "Mode only: the posterior was not sampled. Intervals and probabilities come from a normal "
    "approximation at the mode, and can be too narrow or off-centre."
)


def last_year(fit: StoredFit) -> pd.DataFrame:
    return in_year(fit, fit.settings.stock.years.last)


def in_year(fit: StoredFit, year: int) -> pd.DataFrame:
    """A year's rows by quantity; `fbar` is that of the spawning sex."""
    table = pd.concat([status_table(fit), fit.timeseries().assign(note="")])
    table = table[(table["year"] == year) & (table["sex"] != "male")]
    return table.drop_duplicates("quantity").set_index("quantity")


def overfishing_year(fit: StoredFit) -> int | None:
    """The year in which to judge F: the last in which data inform that of every fishery."""
    return Gaps.of(fit.model).status_year()


def not_converged(fit: StoredFit) -> str:
    faults = " ".join(fit.diagnostics["faults"])
    return f"NOT CONVERGED: do not use these results for advice. {faults}"


def convergence_line(fit: StoredFit) -> str:
    found = fit.diagnostics
    if not fit.converged:
        return not_converged(fit)
    if fit.method == "map":
        return f"Converged to the mode: largest gradient {found['max_gradient']:.1g}."
    ess = min(found["min_ess_bulk"], found["min_ess_tail"])
    return (
        f"Converged: {found['chains']} chains of {found['draws']:,} draws, R-hat at most "
        f"{found['max_rhat']:.3f}, ESS at least {int(ess):,}, divergences: {found['divergences']}."
    )


def _risk(rows: pd.DataFrame, point: str) -> str:
    above = rows.loc[f"p_f_above_{point}", "estimate"]
    return "unknown" if math.isnan(above) else chance(above)


def _state(fit: StoredFit) -> list[str]:
    """Lines on how the fit went."""
    lines = [fit.settings.heading, convergence_line(fit), *fit.diagnostics["notes"]]
    lines += [f"Warning: {warning}" for warning in status_warnings(fit)]
    year = fit.settings.stock.years.last
    if fit.method == "map":
        return [*lines, MODE_ONLY, f"In {year}, mode (95% interval):"]
    return [*lines, f"In {year}, median (95% interval):"]


def _reference(row: pd.Series) -> str:
    if math.isnan(row["estimate"]):
        return f"none: {row['note']}"
    return interval(row, "per year") + (f"; {row['note']}" if row["note"] else "")


def _figures(fit: StoredFit) -> dict[str, str]:
    """The last year's figures by label."""
    settings, last, year = fit.settings, last_year(fit), overfishing_year(fit)
    point, label = settings.reference_points.names[0], point_label(settings)
    doubt = "" if year == settings.stock.years.last else f"; {UNINFORMED}"
    recruits = interval(last.loc["recruitment"], fish(settings))
    overfishing = f"Chance of overfishing (F > {label})"
    figures = {
        "Spawning biomass": interval(last.loc["ssb"], settings.units.biomass),
        f"Recruitment (age {settings.stock.ages.first})": recruits,
        f"F ({fished_group(settings)})": interval(last.loc["fbar"], "per year") + doubt,
        label: _reference(last.loc[point]),
        "SPR": interval(last.loc["spr"], "%", 100) + doubt,
        overfishing: _risk(last, point) + doubt,
    }
    if doubt and year is not None:
        known = in_year(fit, year)
        figures[overfishing] = "cannot be judged, as a catch is unknown"
        figures[f"F in {year}, the last with every catch"] = interval(known.loc["fbar"], "per year")
        figures[f"Chance of overfishing in {year}"] = _risk(known, point)
    return figures


def as_text(fit: StoredFit) -> str:
    lines, figures = _state(fit), _figures(fit).items()
    width = max(len(label) for label, _ in figures)
    return "\n".join([*lines, *(f"  {label:<{width}}  {value}" for label, value in figures)])


def as_html(fit: StoredFit) -> str:
    def safe(text: str) -> str:
        return html.escape(printable(text))

    (title, state, *lines), figures = _state(fit), _figures(fit).items()
    state = safe(state) if fit.converged else f'<b style="color:#D55E00">{safe(state)}</b>'
    cell = '<td style="text-align:left">'
    rows = "".join(f"<tr>{cell}{safe(a)}</td>{cell}{safe(b)}</td></tr>" for a, b in figures)
    text = "<br>".join([f"<b>{safe(title)}</b>", state, *map(safe, lines)])
    return f'<div class="tex2jax_ignore mathjax_ignore">{text}<table>{rows}</table></div>'
