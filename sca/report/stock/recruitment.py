"""Recruits against their parents, and about the curve that the model fits to them."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.parameters.parameter import Key
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import spans
from sca.pages import charts
from sca.pages.scales import reach
from sca.pages.style import COLOURS, INK, band
from sca.pages.text import listed
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import axis_label
from sca.report.residuals import HALF_WIDTH, faults
from sca.report.stock.population import beside_ssb, draw_against_ssb, name_years

CURVE_STEPS = 41
FORMS = {
    "mean": "mean",
    "beverton-holt": "Beverton-Holt curve",
    "ricker": "Ricker curve",
    "survival": "survival curve",
}
CURVE = ["curve", "curve_lower", "curve_upper"]


def _stock_recruit(evidence: Evidence) -> pd.DataFrame:
    """A row for each year of spawning. Rows without a year follow, and trace the fitted curve."""
    settings, lag = evidence.settings, evidence.settings.recruitment_lag
    table = beside_ssb(evidence, "recruitment", "recruits", lag)
    if settings.recruitment is None or table.empty:
        return table
    from sca.posterior.batches import over_draws
    from sca.report.stock.curves import spawners_and_recruits

    # Closer together at low SSB, where a curve bends most.
    ssb = 1.15 * table["ssb"].max() * np.linspace(0, 1, CURVE_STEPS) ** 2
    derived = evidence.derived
    rows = evidence.values, derived.numbers_at_age, derived.mean_length, derived.f_at_age
    by_age, recruits = over_draws(spawners_and_recruits, evidence.design, *rows, shared=(ssb,))
    if lag == 0 and by_age[0, :, 0].any():  # recruits are not their own parents
        ends = evidence.ends(by_age[..., 1:].sum(-1)).values()
        table = table.assign(**dict(zip(("ssb", "ssb_lower", "ssb_upper"), ends, strict=True)))
    table = table.assign(fitted=(table["year"] + lag).isin(settings.recruitment_years))
    curves = []
    for regime, height in _regimes(evidence).items():
        ends = evidence.ends(recruits * height).values()
        curve = pd.DataFrame({"ssb": ssb} | dict(zip(CURVE, ends, strict=True)))
        curves.append(curve.assign(regime=regime) if regime else curve)
    table = pd.concat([table, *curves], ignore_index=True)
    return table.astype({"year": "Int64", "fitted": "boolean"})


def _regimes(evidence: Evidence) -> dict[str, np.ndarray | float]:
    """Each draw's factor on the curve, by the years of recruitment in which it holds."""
    curve, years = evidence.settings.recruitment, evidence.settings.recruitment_years
    if curve is None or not curve.regimes:
        return {"": 1.0}
    firsts, positions = sorted({years[0], *curve.regimes}), evidence.fit.model.spec.positions
    found: dict[str, np.ndarray | float] = {}
    for first, after in zip(firsts, [*firsts[1:], years.stop], strict=True):
        at = positions.get(Key("recruitment_regime", year=first))
        found[spans(range(first, after))] = 1.0 if at is None else evidence.values[:, [at]]
    return found


def _draw_stock_recruit(table: pd.DataFrame, settings: Settings) -> Figure:
    y = axis_label("recruitment", settings)
    points = table[table["year"].notna()]
    traced = table[table["year"].isna()].reindex(columns=["ssb", "regime", *CURVE])
    curves = list(
        charts.groups(traced.assign(regime=traced["regime"].astype(object).fillna("")), "regime")
    )
    colours = [COLOURS[1 + i % (len(COLOURS) - 1)] for i in range(len(curves))]
    free = points[~points["fitted"].astype(bool)] if "fitted" in points else points[:0]
    legend = []
    for (regime, _), colour in zip(curves, colours, strict=True):
        assert settings.recruitment is not None
        name = f"Recruits of {regime}" if regime else f"Fitted {FORMS[settings.recruitment.form]}"
        legend.append(charts.key(name, color=colour))
    if len(free):
        legend.append(charts.key("Free of the curve", 0, **charts.HOLLOW))
    figure = draw_against_ssb(points, settings, "recruits", y, legend)
    (ax,) = figure.axes
    for (_, curve), colour in zip(curves, colours, strict=True):
        estimate, lower, upper = (curve[column] for column in CURVE)
        band(ax, curve["ssb"], estimate, lower, upper, colour, zorder=1)
    ax.plot(free["ssb"], free["recruits"], "o", color=COLOURS[0], ms=4, mfc="white", clip_on=False)
    reach(ax, "x", table["ssb"], points["ssb_upper"], room=1.03)
    reach(
        ax,
        "y",
        table.filter(["recruits", "curve"]),
        table.filter(["recruits_upper", "curve_upper"]),
        room=1.1,
    )
    name_years(ax, points, "recruits")
    return figure


def _caption(settings: Settings) -> str:
    said = (
        "Recruits against the spawning biomass that produced them, named by the year of spawning."
    )
    curve = settings.recruitment
    if curve is None:
        return said
    centre = {0.0: "median", 1.0: "mean"}.get(curve.correction_ahead, "between median and mean")
    at = f", at the average of {curve.covariate}" if curve.covariate else ""
    if curve.covariate in settings.random_effects.covariates:
        at = f", at the average of the measurements of {curve.covariate}"
    if curve.covariate_centre is not None:
        at = f", where {curve.covariate} is {curve.covariate_centre:.4g}"
    said = (
        f"{said} The line is {centre} recruitment{at}. Its band is that of the line, and leaves "
        "out the variation between years."
    )
    if curve.covariate_acts == "limiting":
        said += f" {curve.covariate} changes density dependence, and not the slope at zero SSB."
    return f"{said} Each regime has its own {FORMS[curve.form]}." if curve.regimes else said


def deviations(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """Log recruitment about its expected value, and the SD of that: draw, year."""
    derived, curve = evidence.derived, evidence.settings.recruitment
    years = evidence.rows["recruitment"]["year"].to_numpy() - evidence.stock.years.first
    found = np.log(derived.series.recruitment[:, years] / evidence.expected("recruitment"))
    if curve and curve.sum_to_zero:
        found -= found.mean(1, keepdims=True)
    return found, np.asarray(derived.terms["recruitment"].sd)


def _deviations(evidence: Evidence) -> pd.DataFrame:
    rows = evidence.rows["recruitment"]
    if rows.empty:
        return pd.DataFrame()
    table = evidence.table(deviations(evidence)[0], year=rows["year"])
    table = table.assign(sd=evidence.fitted_sd(rows))
    table = table.assign(residual=table["estimate"] / table["sd"])
    curve = evidence.settings.recruitment
    if curve and curve.deviations is not None:  # the other years lie on the curve
        return table[table["year"].isin(list(curve.deviation_runs))].reset_index(drop=True)
    return table


def _draw_deviations(table: pd.DataFrame, settings: Settings) -> Figure:
    legend = [charts.key("95% of the deviations that their SD allows", 1)]
    figure, (ax,) = charts.panels(titled=False, legend=legend)
    years, (estimate, lower, upper) = table["year"], (table[end] for end in ENDS)
    ax.axhline(0, color=INK, linewidth=0.8)
    for sign in (1, -1):
        limit = sign * HALF_WIDTH * table["sd"]
        ax.step(years, limit, where="mid", color=COLOURS[1], linestyle="--", linewidth=1)
    ax.vlines(years, lower, upper, color=COLOURS[0], alpha=0.45)
    ax.plot(years, estimate, "o", color=COLOURS[0], markersize=4)
    charts.label(ax, "Year", "Log recruitment deviation")
    return figure


def _deviations_caption(settings: Settings) -> str:
    said = (
        "Log recruitment less what the curve and any covariate expect, by the year in which the "
        f"fish reach age {settings.stock.ages.first}."
    )
    curve = settings.recruitment
    if curve and curve.sum_to_zero:
        said += " The deviations are made to sum to zero."
    if curve and curve.add_log_recruitment:
        said += " The objective also holds log recruitment itself, which pulls it down."
    return said


def _deviation_flags(table: pd.DataFrame) -> list[str]:
    found = faults(table["residual"].to_numpy(), in_time=True)
    return [f"Recruitment: {listed(found)}."] if found else []


EXHIBITS = [
    Exhibit(
        "stock_recruit",
        _stock_recruit,
        _draw_stock_recruit,
        _caption,
        parameters=(
            "mean_recruitment",
            "unfished_recruitment",
            "steepness",
            "covariate_effect",
            "recruitment_regime",
        ),
    ),
    Exhibit(
        "recruitment_deviations",
        _deviations,
        _draw_deviations,
        _deviations_caption,
        bad="many points beyond the dashed lines, or long runs of them on one side of zero",
        flags=_deviation_flags,
        flattered=True,
    ),
]
