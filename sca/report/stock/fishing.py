"""Fishing: how hard, and what other levels of it would give."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.pages import charts, multiples
from sca.pages.style import COLOURS
from sca.pages.text import with_unit
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit, joined
from sca.report.names import F_COUNTS, age_label, axis_label, fate, fished_group, point_label
from sca.report.stock.population import series

CURVE_STEPS = 31


def _fishing(evidence: Evidence) -> pd.DataFrame:
    table = evidence.series("fbar", evidence.settings.reference_points.names[0])
    return table[table["sex"] != "male"].reset_index(drop=True)


def _draw_fishing(table: pd.DataFrame, settings: Settings) -> Figure:
    names = np.where(table["quantity"] == "fbar", "F", point_label(settings))
    return charts.lines(table.assign(name=names), axis_label("fbar", settings), series="name")


def _last_fished(evidence: Evidence) -> pd.DataFrame:
    """F and its reference point in the last year with fishing, by quantity."""
    table = _fishing(evidence)
    fished = table.loc[(table["quantity"] == "fbar") & (table["estimate"] > 0), "year"]
    return table[table["year"] == fished.max()].set_index("quantity")


def run_curves(evidence: Evidence, chosen: np.ndarray, fbars: np.ndarray) -> Any:
    from sca.posterior.batches import over_draws
    from sca.report.stock.curves import mortality_and_yield

    rows = evidence.values, evidence.derived.numbers_at_age, evidence.derived.mean_length
    return over_draws(mortality_and_yield, evidence.design, *rows, shared=(chosen, fbars))


def _curves(evidence: Evidence) -> tuple:
    last = _last_fished(evidence)
    top = float(f"{2 * last['estimate'].max():.2g}") if len(last) else 1.0
    fbars = np.linspace(0, top, CURVE_STEPS)
    return run_curves(evidence, np.isin(evidence.years, last["year"]).astype(float), fbars), fbars


def _mortality(evidence: Evidence) -> pd.DataFrame:
    parts = evidence.once(_curves)[0].mortality
    settings = evidence.settings
    causes = ["Total (Z)", "Natural (M)"]
    causes += [f"F, {name} {fate(settings, name)}".rstrip() for name in settings.fisheries]
    causes += [f"F, {own.fishery} dead discards" for own in settings.discards.values()]
    rates = np.concatenate([parts.sum(1, keepdims=True), parts], axis=1)
    return evidence.table(rates, cause=causes, year=evidence.years, sex=evidence.stock.sexes)


def _draw_mortality(table: pd.DataFrame, settings: Settings) -> Figure:
    figure = charts.lines(
        table.assign(sex=table["sex"].str.capitalize() + "s"),
        "Mortality (per year)",
        panel="sex",
        series="cause",
        titled=len(settings.stock.sexes) > 1,
        zero=False,
    )
    for ax in figure.axes:
        charts.from_zero(ax, table)  # one scale for both sexes
    return figure


def _per_recruit(evidence: Evidence) -> pd.DataFrame:
    last = _last_fished(evidence)
    if last.empty:
        return pd.DataFrame()
    curves, fbars = evidence.once(_curves)
    both = np.stack([curves.spr, curves.yield_per_recruit], axis=1)
    return evidence.table(both, quantity=["spr", "yield_per_recruit"], fbar=fbars).assign(
        year=last["year"].iloc[0],
        f_that_year=last["estimate"].iloc[0],
        f_reference=last["estimate"].iloc[1],
    )


def _draw_per_recruit(table: pd.DataFrame, settings: Settings) -> Figure:
    labels = {
        "spr": axis_label("spr", settings),
        "yield_per_recruit": with_unit("Yield per recruit", settings.units.weight),
    }
    row = table.iloc[0]
    marks = {f"F in {row['year']}": row["f_that_year"], point_label(settings): row["f_reference"]}
    marks = {name: f for name, f in marks.items() if np.isfinite(f)}
    figure = charts.lines(
        table,
        labels.__getitem__,
        x="fbar",
        x_label=axis_label("fbar", settings),
        panel="quantity",
        titled=False,
        legend=[charts.key(name, i) for i, name in enumerate(marks, 1)],
    )
    for ax in figure.axes:
        for i, f in enumerate(marks.values(), 1):
            ax.axvline(f, color=COLOURS[i], linestyle=charts.DASHES[i])
    return figure


def _catchability(evidence: Evidence) -> pd.DataFrame:
    fleets = {f"{name}.catchability": name for name in evidence.settings.fleets}
    table = evidence.parameters
    table = table[table["name"].isin(fleets) & table["year"].notna()]
    table = table.assign(fleet=table["name"].map(fleets), sex=table["sex"].fillna("both"))
    table = table[["fleet", "sex", "year", *ENDS]].astype({"year": int}).reset_index(drop=True)
    settings = evidence.settings
    moved = {*settings.random_effects.catchability, *settings.covariate_effects}
    if varied := [fleet for fleet in settings.fleets if fleet in moved]:
        return joined([table[~table["fleet"].isin(varied)], *_varied(evidence, varied)])
    return table


def _varied(evidence: Evidence, fleets: list[str]) -> list[pd.DataFrame]:
    """Catchability that has a random effect or a covariate."""
    from sca.posterior.batches import over_draws
    from sca.report.effects.rates import catchability

    settings, parts = evidence.settings, []
    draws = over_draws(catchability, evidence.design, evidence.values)
    for fleet in fleets:
        by_sex = fleet in settings.surveys and settings.surveys[fleet].catchability.by_sex
        sexes = settings.stock.sexes if by_sex else ["both"]
        own = draws[:, :, list(settings.fleets).index(fleet), : len(sexes)].swapaxes(1, 2)
        parts.append(evidence.table(own, fleet=[fleet], sex=sexes, year=evidence.years))
    return parts


def _f_at_age(evidence: Evidence) -> pd.DataFrame:
    if not evidence.settings.is_state_space:
        return pd.DataFrame()
    return evidence.fit._summary("f_at_age").to_dataframe(["age", "sex", "year"]).reset_index()


def _draw_f_at_age(table: pd.DataFrame, settings: Settings) -> Figure:
    panels = [f"Age {age_label(settings, age)}" for age in table["age"]]
    return multiples.by_panel(table.assign(panel=panels), "F per year")


def _draw_catchability(table: pd.DataFrame, settings: Settings) -> Figure:
    def unit(fleet: str) -> str:
        if settings.fleets[fleet].selectivity.absolute:
            return "Factor on every age"
        if fleet in settings.fisheries:
            return "F per unit of effort"
        survey = settings.surveys[fleet]
        if survey.index_of or survey.catchability.power or survey.catchability.power_groups:
            return "Catchability"
        return f"Index / stock ({settings.fleet_unit(fleet)})"

    return charts.lines(table, unit, panel="fleet", series="sex")


def _f_caption(settings: Settings) -> str:
    point = point_label(settings)
    caption = (
        f"Fishing mortality ({fished_group(settings)}) against {point}. F above {point} is "
        f"overfishing. {point} moves with each year's growth and mix of gears, and is missing "
        "where nothing was fished."
    )
    return f"{caption} {F_COUNTS}" if settings.discards else caption


def _per_recruit_caption(settings: Settings) -> str:
    caption = (
        "SPR and yield per recruit in equilibrium, under the sizes at age and mix of gears of the "
        "last year with fishing."
    )
    return f"{caption} Yield is landings alone. {F_COUNTS}" if settings.discards else caption


F_AND_REFERENCE = Exhibit("f", _fishing, _draw_fishing, _f_caption)
EXHIBITS = [
    Exhibit("mortality", _mortality, _draw_mortality, "Mean mortality of {ages}, by cause."),
    Exhibit("f_at_age", _f_at_age, _draw_f_at_age, "F at each age, of all fisheries together."),
    series("spr", "Spawning potential ratio: spawning biomass per recruit, fished over unfished."),
    Exhibit("per_recruit", _per_recruit, _draw_per_recruit, _per_recruit_caption),
]
CATCHABILITY = Exhibit(
    "catchability",
    _catchability,
    _draw_catchability,
    "Catchability, for the fleets in which it changes from year to year.",
)
