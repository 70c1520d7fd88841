"""Which data there are, and the fits to catches and indices."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.report import charts
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit
from sca.report.residuals import DATA_NAMES, series_flags
from sca.report.style import COLOURS
from sca.report.text import with_unit

BLIND_YEARS = 3


def _data(evidence: Evidence) -> pd.DataFrame:
    table = pd.concat(evidence.rows[:-1]).assign(fitted=lambda rows: rows["weight"] > 0)
    table = table.groupby(["term", "fleet", "year"], sort=False, as_index=False)["fitted"].any()
    last = evidence.stock.years.last
    return table.rename(columns={"term": "data"}).assign(years_before_last=last - table["year"])


def _draw_data(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = list(table.groupby(["data", "fleet"], sort=False))
    hollow = {"marker": "o", "linestyle": "", "markerfacecolor": "white"}
    legend = [] if table["fitted"].all() else [charts.key("Given no weight", 6, **hollow)]
    height = 0.2 + 0.24 * len(parts)
    figure, (ax,) = charts.panels(height=height, left=2.3, titled=False, legend=legend)
    years = settings.stock.years
    size = min(7, 270 / len(years.values))
    for i, ((data, _), own) in enumerate(parts):
        colour = COLOURS[list(DATA_NAMES).index(data)]
        for fitted, rows in own.groupby("fitted"):
            face = colour if fitted else "white"
            ax.plot(rows["year"].to_numpy(), [i] * len(rows), "o", c=colour, mfc=face, ms=size)
    names = [f"{charts.short(fleet, 16)} {DATA_NAMES[data]}" for (data, fleet), _ in parts]
    charts.label(ax, "Year", "")
    charts.name_rows(ax, names)
    ax.set_xlim(years.first - 0.7, years.last + 0.7)
    return figure


def _data_flags(table: pd.DataFrame) -> list[str]:
    used = table[table["fitted"]]
    kinds = {"survey index": ["index"], "age or length sample": ["ages", "lengths"]}
    found = []
    for name, terms in kinds.items():
        own = used[used["data"].isin(terms)]
        if own.empty:
            found.append(f"No {name} is fitted, so the results lean on other data and the priors.")
        elif own["years_before_last"].min() >= BLIND_YEARS:
            found.append(f"The last {name} is from {own['year'].max()}, so later years lack one.")
    return found


def _totals(evidence: Evidence, term: str) -> pd.DataFrame:
    rows, parts = evidence.rows.totals.query("term == @term"), []
    predicted, fleets = evidence.draws("predicted"), list(evidence.settings.fleets)
    for (fleet, sex), own in rows.groupby(["fleet", "sex"], sort=False):
        draws = predicted[:, :, fleets.index(fleet)]
        draws = draws.sum(-1) if sex == "both" else draws[..., evidence.stock.sexes.index(sex)]
        table = evidence.table(draws, fleet=[fleet], sex=[sex], year=evidence.years)
        own = own.set_index("year").reindex(evidence.years)
        table["observed"] = own["observed"].to_numpy()
        table["sd"] = (own["sd"] / np.sqrt(own["weight"].where(own["weight"] > 0))).to_numpy()
        table["residual"] = np.log(table["observed"] / table["estimate"]) / table["sd"]
        if term == "catch":
            catch = evidence.fit.model._tables["catch"]
            none = catch.loc[(catch["fleet"] == fleet) & (catch["catch"] == 0), "year"]
            table.loc[table["year"].isin(none), "observed"] = 0.0
        else:
            seen = table["observed"]
            table = table.loc[seen.first_valid_index() : seen.last_valid_index()]
        parts.append(table)
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def _draw_catch(table: pd.DataFrame, settings: Settings) -> Figure:
    return charts.lines(
        table, lambda fleet: with_unit("Catch", settings.fleet_unit(fleet)), panel="fleet"
    )


def _draw_index(table: pd.DataFrame, settings: Settings) -> Figure:
    return charts.lines(
        table, lambda fleet: f"Index of {settings.measure(fleet)}", panel="fleet", series="sex"
    )


FAR_OR_RUNS = "points far from the line, or long runs of them on one side"
EXHIBITS = [
    Exhibit(
        "data",
        _data,
        _draw_data,
        "The years in which each kind of data was collected.",
        bad=f"the last {BLIND_YEARS} years without an index, or without samples",
        flags=_data_flags,
    ),
    Exhibit(
        "catch",
        partial(_totals, term="catch"),
        _draw_catch,
        "Catch, observed (points) and fitted (line).",
        bad=FAR_OR_RUNS,
        flags=series_flags,
    ),
    Exhibit(
        "index",
        partial(_totals, term="index"),
        _draw_index,
        "Survey indices, observed (points) and fitted (line). The band is that of the fitted "
        "value, and leaves out sampling error.",
        bad=FAR_OR_RUNS,
        flags=series_flags,
    ),
]
