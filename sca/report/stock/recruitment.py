"""Recruits against their parents, and about the curve that the model fits to them."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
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
    areas = list(evidence.stock.areas) if evidence.stock.recruitment_by_area else []
    tables = [beside_ssb(evidence, "recruitment", "recruits", lag, own) for own in areas or [""]]
    if settings.recruitment is not None and len(tables[0]):
        from sca.posterior.batches import over_draws
        from sca.report.stock.curves import spawners_and_recruits

        # Closer together at low SSB, where a curve bends most.
        largest = [own["ssb"].max() for own in tables]
        ssb = 1.15 * np.outer(largest, np.linspace(0, 1, CURVE_STEPS) ** 2)
        derived = evidence.derived
        rows = evidence.values, derived.numbers_at_age, derived.mean_length, derived.f_at_age
        by_age, recruits = over_draws(spawners_and_recruits, evidence.design, *rows, shared=(ssb,))
        tables = [
            _with_curve(evidence, own, by_age[:, :, i], ssb[i], recruits[:, i])
            for i, own in enumerate(tables)
        ]
    if not areas:
        return tables[0]
    return pd.concat(tables, keys=areas, names=["area"]).reset_index("area").reset_index(drop=True)


def _with_curve(
    evidence: Evidence,
    table: pd.DataFrame,
    by_age: np.ndarray,
    ssb: np.ndarray,
    recruits: np.ndarray,
) -> pd.DataFrame:
    """`by_age` is the parents' SSB by draw and year, and `recruits` each draw's curve at `ssb`."""
    settings, lag = evidence.settings, evidence.settings.recruitment_lag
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


def _curves(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame, str]]:
    """Each regime's name, curve and colour."""
    traced = table[table["year"].isna()].reindex(columns=["ssb", "regime", *CURVE])
    named = traced.assign(regime=traced["regime"].astype(object).fillna(""))
    return [
        (regime, curve, COLOURS[1 + i % (len(COLOURS) - 1)])
        for i, (regime, curve) in enumerate(charts.groups(named, "regime"))
    ]


def _free_points(table: pd.DataFrame) -> pd.DataFrame:
    points = table[table["year"].notna()]
    return points[~points["fitted"].astype(bool)] if "fitted" in points else points[:0]


def _panels(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return list(charts.groups(table, "area" if "area" in table else None))


def _draw_stock_recruit(table: pd.DataFrame, settings: Settings) -> Figure:
    legend = []
    for regime, _, colour in _curves(table):
        assert settings.recruitment is not None
        name = f"Recruits of {regime}" if regime else f"Fitted {FORMS[settings.recruitment.form]}"
        legend.append(charts.key(name, color=colour))
    if len(_free_points(table)):
        legend.append(charts.key("Free of the curve", 0, **charts.HOLLOW))
    parts = _panels(table)
    height = 3.0 if len(parts) == 1 else 2.2
    figure, axes = charts.panels(len(parts), height=height, titled="area" in table, legend=legend)
    for ax, (area, part) in zip(axes, parts, strict=True):
        charts.label(ax, axis_label("ssb", settings), axis_label("recruitment", settings), area)
        _points_and_curves(ax, part)
    return figure


def _points_and_curves(ax: Axes, table: pd.DataFrame) -> None:
    points, free = table[table["year"].notna()], _free_points(table)
    draw_against_ssb(ax, points, "recruits")
    for _, curve, colour in _curves(table):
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


def _caption(settings: Settings) -> str:
    said = (
        "Recruits against the spawning biomass that produced them, named by the year of spawning."
    )
    curve = settings.recruitment
    if settings.stock.recruitment_by_area:
        said += " Each area has its own recruits, which come from its own spawners."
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
    """Log recruitment about its expected value, and the SD of that: draw, row."""
    derived, curve = evidence.derived, evidence.settings.recruitment
    recruits = derived.series.recruitment[:, None]
    if derived.by_area is not None and evidence.stock.recruitment_by_area:
        recruits = derived.by_area.recruitment.swapaxes(1, 2)
    # The rows run through the years of each area in turn.
    years = evidence.rows["recruitment"]["year"].unique() - evidence.stock.years.first
    recruits = recruits[..., years]
    found = np.log(recruits / evidence.expected("recruitment").reshape(recruits.shape))
    if curve and curve.sum_to_zero:
        found -= found.mean(-1, keepdims=True)
    return found.reshape(len(found), -1), np.asarray(derived.terms["recruitment"].sd)


def _deviations(evidence: Evidence) -> pd.DataFrame:
    rows = evidence.rows["recruitment"]
    if rows.empty:
        return pd.DataFrame()
    table = evidence.table(deviations(evidence)[0], year=rows["year"])
    if evidence.stock.recruitment_by_area:
        table.insert(0, "area", rows["area"].to_numpy())
    table = table.assign(sd=evidence.fitted_sd(rows))
    table = table.assign(residual=table["estimate"] / table["sd"])
    curve = evidence.settings.recruitment
    if curve and curve.deviations is not None:  # the other years lie on the curve
        return table[table["year"].isin(list(curve.deviation_runs))].reset_index(drop=True)
    return table


def _draw_deviations(table: pd.DataFrame, settings: Settings) -> Figure:
    legend = [charts.key("95% of the deviations that their SD allows", 1)]
    parts = _panels(table)
    figure, axes = charts.panels(len(parts), titled="area" in table, legend=legend)
    for ax, (area, part) in zip(axes, parts, strict=True):
        _deviation_points(ax, part)
        charts.label(ax, "Year", "Log recruitment deviation", area)
    return figure


def _deviation_points(ax: Axes, table: pd.DataFrame) -> None:
    years, (estimate, lower, upper) = table["year"], (table[end] for end in ENDS)
    ax.axhline(0, color=INK, linewidth=0.8)
    for sign in (1, -1):
        limit = sign * HALF_WIDTH * table["sd"]
        ax.step(years, limit, where="mid", color=COLOURS[1], linestyle="--", linewidth=1)
    ax.vlines(years, lower, upper, color=COLOURS[0], alpha=0.45)
    ax.plot(years, estimate, "o", color=COLOURS[0], markersize=4)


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
    return [
        f"Recruitment{area and f' in {area}'}: {listed(found)}."
        for area, part in _panels(table)
        if (found := faults(part["residual"].to_numpy(), in_time=True))
    ]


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
