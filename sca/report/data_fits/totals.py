"""Which data there are, and the fits to catches and indices."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sca.inputs.data_kinds import DATA_KINDS, composition_kinds
from sca.inputs.settings import Settings, Sex
from sca.inputs.sources import Source
from sca.pages import charts
from sca.pages.style import COLOURS
from sca.pages.text import listed, with_unit
from sca.posterior.rows import by_likelihood
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit, joined
from sca.report.names import fate, fleet_label, labelled, source_label
from sca.report.residuals import bars_of, series_flags

BLIND_YEARS = 3
AVERAGED: dict[str, Any] = {"color": COLOURS[1], "marker": "_", "ms": 12, "mew": 2, "linestyle": ""}
INDEX_OF = {
    "ssb": "SSB",
    "fbar": "F",
    "f": "F",
    "recruitment-deviation": "recruits / curve",
    "ssb-times-deviation": "SSB x deviation",
}
POINTS_AND_LINE = "observed (points, with 95% error bars) and fitted (line)"


def _data(evidence: Evidence) -> pd.DataFrame:
    columns = ["term", "fleet", "year", "weight"]
    table = pd.concat(evidence.rows[term][columns] for term in DATA_KINDS)
    table = table.assign(fitted=table["weight"] > 0)
    table = table.groupby(["term", "fleet", "year"], sort=False, as_index=False)["fitted"].any()
    last = evidence.stock.years.last
    if len(evidence.rows["observed_at_age"]):
        table["survey"] = table["fleet"].isin(list(evidence.settings.surveys))
    return table.rename(columns={"term": "data"}).assign(years_before_last=last - table["year"])


def _draw_data(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = list(table.groupby(["data", "fleet"], sort=False))
    legend = [] if table["fitted"].all() else [charts.key("Given no weight", 6, **charts.HOLLOW)]
    names = [source_label(settings, f, data, charts.short(f, 16)) for (data, f), _ in parts]
    figure, (ax,) = charts.named_rows(names, 0.24, legend)
    years = settings.stock.years
    size = min(7, 270 / len(years.values))
    for i, ((data, _), own) in enumerate(parts):
        colour = COLOURS[list(DATA_KINDS).index(data) % len(COLOURS)]
        for fitted, rows in own.groupby("fitted"):
            face = colour if fitted else "white"
            ax.plot(rows["year"].to_numpy(), [i] * len(rows), "o", c=colour, mfc=face, ms=size)
    charts.label(ax, "Year", "")
    ax.set_xlim(years.first - 0.7, years.last + 0.7)
    return figure


def _data_flags(table: pd.DataFrame) -> list[str]:
    used = table[table["fitted"]]
    at_age = used["data"] == DATA_KINDS["observed_at_age"].label
    kinds = {
        "survey index": (used["data"] == "index") | (at_age & used.get("survey", False)),
        "age or length sample": used["data"].isin(list(composition_kinds())) | at_age,
    }
    found = []
    for name, chosen in kinds.items():
        own = used[chosen]
        if own.empty:
            found.append(f"No {name} is fitted, so the results lean on other data and the priors.")
        elif own["years_before_last"].min() >= BLIND_YEARS:
            found.append(f"The last {name} is from {own['year'].max()}, so later years lack one.")
    return found


def _series(evidence: Evidence, fleet: str, sex: Sex, rows: pd.DataFrame) -> pd.DataFrame:
    """What the model expects of a fleet in every year, beside its rows of data."""
    draws = evidence.draws("predicted")[:, :, list(evidence.settings.fleets).index(fleet)]
    draws = draws.sum(-1) if sex == "both" else draws[..., evidence.stock.sexes.index(sex)]
    table = evidence.table(draws, fleet=[fleet], sex=[sex], year=evidence.years)
    rows = rows.assign(sd=np.where(rows["weight"] > 0, evidence.fitted_sd(rows), np.nan))
    expected = table["estimate"].to_numpy()[rows["year"] - evidence.years[0]]
    averaged = evidence.fit.model.spec.tables["averaged_years"]
    averaged = averaged[averaged["data"].isin(rows["term"]) & (averaged["fleet"] == fleet)]
    if (several := rows["year"].isin(averaged["year"]).to_numpy()).any():
        mean = evidence.centre(evidence.expected(rows["term"].iloc[0]))[rows.index]
        expected = np.where(several, mean, expected)
        rows["fitted_mean"] = np.where(several, mean, np.nan)
    given = rows["observed"].to_numpy(), expected, rows["sd"].to_numpy()
    extra = evidence.estimates(rows, "extra_at", 0.0)
    rows["residual"] = by_likelihood(rows, lambda likelihood: likelihood.residual(*given, extra))
    bars = bars_of(rows, rows["sd"].to_numpy())
    rows = rows.filter(["year", "observed", "sd", "residual", "fitted_mean"]).assign(**bars)
    return table.merge(rows, "left", on="year")


def _catches(evidence: Evidence, discards: bool) -> pd.DataFrame:
    """Discards have an estimate even where none were counted, unless their fishery never opened."""
    settings, model, parts = evidence.settings, evidence.fit.model, []
    rows, catch = evidence.rows["catch"], model.spec.tables["catch"]
    for fleet in settings.discards if discards else settings.fisheries:
        own = rows[rows["fleet"] == fleet]
        if len(own) or (discards and model.spec.guesses.active_years(fleet)):
            table = _series(evidence, fleet, "both", own)
            none = catch.loc[(catch["fleet"] == fleet) & (catch["catch"] == 0), "year"]
            table.loc[table["year"].isin(none), "observed"] = 0.0
            parts.append(table)
    return joined(parts)


def _indices(evidence: Evidence) -> pd.DataFrame:
    rows, parts = evidence.rows["index"], []
    for (fleet, sex), own in rows.groupby(["fleet", "sex"], sort=False):
        table = _series(evidence, fleet, sex, own)
        parts.append(table[table["year"].between(own["year"].min(), own["year"].max())])
    return joined(parts)


def _draw_catch(table: pd.DataFrame, settings: Settings) -> Figure:
    def counted(fleet: str) -> str:
        if fleet in settings.discards:
            dead = settings.discards[fleet].counted == "dead"
            return "Dead discards" if dead else "Discards, dead and alive"
        return fate(settings, fleet).capitalize() or "Catch"

    fleets = {fleet_label(settings, fleet): fleet for fleet in settings.fleets}
    figure = charts.lines(
        labelled(table, settings),
        lambda title: with_unit(counted(fleets[title]), settings.fleet_unit(fleets[title])),
        panel="fleet",
        legend=_averaged_key(table),
    )
    return _with_averages(figure, table)


def _averaged_key(table: pd.DataFrame) -> list[Line2D]:
    name = "Fitted mean, where a point is of several years"
    return [charts.key(name, **AVERAGED)] if "fitted_mean" in table else []


def _with_averages(figure: Figure, table: pd.DataFrame) -> Figure:
    """Such a point is not fitted to the line beside it."""
    if "fitted_mean" in table:
        for ax, (_, own) in zip(figure.axes, charts.groups(table, "fleet"), strict=False):
            ax.plot(own["year"], own["fitted_mean"], **AVERAGED)
    return figure


def _catch_caption(settings: Settings) -> str:
    caption = f"Catch, {POINTS_AND_LINE}."
    if settings.discards:
        caption += " For a fishery with discards, this is its landings alone."
    fisheries = settings.fisheries
    if unfitted := [x for x in fisheries if not Source("catch", x, "both").weight(settings)]:
        caption += f" The total of {listed(unfitted)} is shown but not fitted, so it has no bars."
    if solved := settings.solved_fisheries:
        caption += f" The F of {listed(solved)} is worked out from the catch, so the two agree."
    if scaled := [name for name, own in fisheries.items() if own.catch_multipliers]:
        caption += f" For {listed(scaled)} the line is the catch as it would be reported."
    return caption + _mean_or_median(settings, "catch")


def _mean_or_median(settings: Settings, term: str) -> str:
    forms = settings.likelihood.forms.items()
    if any(name.startswith(term) and form == "lognormal-mean" for name, form in forms):
        return (
            " Under lognormal-mean the line is the mean, so over half of the points lie below it."
        )
    return ""


def _discards_caption(settings: Settings) -> str:
    def dying(share: float | None) -> str:
        return (
            "the share that die follows a curve"
            if share is None
            else f"{100 * share:g}% of them die"
        )

    whose = [
        f" {name}: released by {own.fishery}, and {dying(own.constant_mortality)}."
        for name, own in settings.discards.items()
    ]
    return f"Discards, {POINTS_AND_LINE}.{''.join(whose)}"


def _draw_index(table: pd.DataFrame, settings: Settings) -> Figure:
    def measured(fleet: str) -> str:
        what = settings.surveys[fleet].index_of or settings.measure(fleet)
        return "Index of " + INDEX_OF.get(what, what)

    figure = charts.lines(table, measured, panel="fleet", series="sex", legend=_averaged_key(table))
    return _with_averages(figure, table)


def _index_caption(settings: Settings) -> str:
    caption = (
        f"Survey indices, {POINTS_AND_LINE}. The band is that of the fitted value, and leaves out "
        "sampling error."
    )
    if powered := [name for name, own in settings.surveys.items() if own.catchability.power]:
        caption += f" The index of {listed(powered)} goes as a power of what it measures."
    if settings.likelihood.extra_sd:
        caption += " The bars include any extra SD."
    return caption + _mean_or_median(settings, "index")


FAR_OR_RUNS = "points far from the line, or long runs of them on one side"
fit_to_series = partial(Exhibit, bad=FAR_OR_RUNS, flags=series_flags, flattered=True)
EXHIBITS = [
    Exhibit(
        "data",
        _data,
        _draw_data,
        "The years in which each kind of data was collected.",
        bad=f"the last {BLIND_YEARS} years without an index, or without samples",
        flags=_data_flags,
    ),
    fit_to_series("catch", partial(_catches, discards=False), _draw_catch, _catch_caption),
    fit_to_series("discards", partial(_catches, discards=True), _draw_catch, _discards_caption),
    fit_to_series("index", _indices, _draw_index, _index_caption),
]
