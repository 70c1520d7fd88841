"""The figure of each study. It draws what the tables hold, and marks what did not converge."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

from sca.errors import InputError, suggest
from sca.pages.style import COLOURS, INK, band, new_figure, plain, whole_years
from sca.studies.results import Results, Tables
from sca.studies.runs import CONVERGED
from sca.studies.showing.findings import label

LINE_STYLES = ("-", "--", ":", "-.")
MOST_BARS = 60
RAISED, LOWERED, ALONE = range(3)
SHIFTS = {RAISED: 0.16, LOWERED: -0.16, ALONE: 0}  # of a bar, from the middle of its row


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = 2 if count > 1 else 1
    figure, axes = new_figure(max(math.ceil(count / columns), 1), columns)
    for ax in axes.flat[count:]:
        ax.set_visible(False)
    return figure, list(axes.flat[:count])


def _style(i: int) -> dict[str, Any]:
    colours = [colour for colour in COLOURS if colour != "#000000"]
    return {"color": colours[i % len(colours)], "linestyle": LINE_STYLES[i // len(colours) % 4]}


def _title(results: Results, quantity: str, sex: str) -> str:
    measure = {"ssb": "biomass", "biomass": "biomass", "recruitment": "numbers"}.get(quantity)
    units = results.manifest.units
    unit = units.get("ssb") if quantity == "ssb" and units.get("ssb") else units.get(measure or "")
    return plain(label(quantity, sex) + (f" ({unit})" if unit else ""))


def _points(ax: Axes, x: Any, y: pd.Series, status: pd.Series, marker: str, **look: Any) -> None:
    """With a cross in place of the marker where a run did not converge."""
    sound = status == CONVERGED
    ax.plot(x[sound], y[sound], marker, **look)
    ax.plot(x[~sound], y[~sound], "x", **look)


def _side(level: str) -> int:
    """The standard design's runs, such as `x5`, share a row with their opposites."""
    if not re.fullmatch(r"x[\d.]+", level):
        return ALONE
    return RAISED if float(level[1:]) > 1 else LOWERED


def tornado(
    results: Results, tables: Tables, quantity: str = "ssb", sex: str | None = None
) -> Figure:
    table = tables["sensitivity"]
    if quantity not in set(table["quantity"]):
        raise InputError(f"quantity: is {quantity!r}. {suggest(quantity, table['quantity'])}")
    table = table[table["quantity"] == quantity]
    sex = sex or table["sex"].iloc[0]
    if sex not in set(table["sex"]):
        raise InputError(f"sex: is {sex!r}. {suggest(sex, table['sex'])}")
    labels = pd.DataFrame([{"run": m.name, **m.labels} for m in results.manifest.members[1:]])
    table = labels[["run", "group", "level"]].merge(table[table["sex"] == sex], on="run")
    table["side"] = table["level"].map(_side)
    paired = table["side"] != ALONE
    table["row"] = table["group"].where(paired, table["run"])
    reach = table["change_percent"].abs().groupby(table["row"], sort=False).max().fillna(np.inf)
    rows = list(reach.sort_values(kind="stable").index[-MOST_BARS:])

    figure, axes = new_figure(height=1.5 + 0.24 * len(rows))
    ax, shown = axes[0, 0], table[table["row"].isin(rows)]
    for run in shown.itertuples():
        y, sound = rows.index(run.row) + SHIFTS[run.side], run.status == CONVERGED
        colour = COLOURS[run.side]
        if np.isnan(run.change_percent):
            ax.text(0, y, f" {'no value' if sound else run.status}", va="center", fontsize=7)
        else:
            look = {"color": colour} if sound else {"fill": False, "hatch": "////", "ec": colour}
            ax.barh(y, run.change_percent, 0.32 if run.side != ALONE else 0.6, **look)
    ax.axvline(0, color=INK, linewidth=0.8)
    ax.set_yticks(range(len(rows)), [plain(row[:60]) for row in rows], fontsize=8)
    ax.set(xlabel=f"Change in the last year's {label(quantity, sex)} (%)", ylim=(-0.7, len(rows)))
    keys = []
    if paired.any():
        keys.append(Patch(color=COLOURS[RAISED], label="raised"))
        keys.append(Patch(color=COLOURS[LOWERED], label="lowered"))
    if (shown["status"] != CONVERGED).any():
        keys.append(Patch(fill=False, hatch="////", label="not converged"))
    if keys:
        figure.legend(handles=keys, loc="outside upper right", ncols=3, frameon=False)
    return figure


def trajectories(results: Results, tables: Tables) -> Figure:
    """Every run's series over the first's interval. Dotted where a run did not converge."""
    wanted, names = results.quantities("ssb", "recruitment", "fbar"), list(results.runs["run"])
    figure, axes = _panels(len(wanted))
    for ax, (quantity, sex) in zip(axes, wanted.to_numpy(), strict=True):
        series = results.timeseries.query("quantity == @quantity and sex == @sex")
        for name, own in series.groupby("run", sort=False):
            i = names.index(name)
            line = "-" if own["status"].iloc[0] == CONVERGED else ":"
            year, estimate, lower, upper = (own[c] for c in ("year", "estimate", "lower", "upper"))
            if i == 0:
                band(ax, year, estimate, lower, upper, INK, plain(name), zorder=3, linestyle=line)
            else:
                look: dict[str, Any] = _style(i - 1)
                look |= {"linestyle": line, "marker": "o", "markevery": [-1]}
                ax.plot(year, estimate, linewidth=1, markersize=3, label=plain(name), **look)
        ax.set(ylabel=_title(results, quantity, sex))
        ax.set_ylim(bottom=0)
        whole_years(ax)
    handles = axes[0].get_legend_handles_labels()
    if 0 < len(handles[0]) <= 8:
        figure.legend(*handles, loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    return figure


def hindcasts(results: Results, tables: Tables) -> Figure:
    index = pd.DataFrame(results.manifest.details["index"])
    groups = list(tables["hindcast"].groupby(["fleet", "sex"], sort=False))
    figure, axes = _panels(len(groups))
    for ax, ((fleet, sex), own) in zip(axes, groups, strict=True):
        seen = index[(index["fleet"] == fleet) & (index["sex"] == sex)]
        seen = seen[seen["year"] >= own["year"].min() - 8]
        ax.plot(seen["year"], seen["index"], "o-", color=INK, markersize=3, linewidth=0.8)
        _points(ax, own["year"], own["predicted"], own["status"], "D", color=COLOURS[1])
        ax.set(title=plain(fleet if sex == "both" else f"{fleet}, {sex}"), ylabel="Index")
        ax.set_ylim(bottom=0)
        whole_years(ax)
    return figure


def _source(term: str, source: str, sex: str) -> str:
    return plain(" ".join(part for part in (term, source, sex) if part not in ("all", "both")))


def profile(results: Results, tables: Tables) -> Figure:
    table = tables["profile"]
    figure, axes = new_figure(height=4.4)
    ax = axes[0, 0]
    for i, (source, own) in enumerate(table.groupby(["term", "source", "sex"], sort=False)):
        total = {"color": INK, "linewidth": 2.5, "marker": "o", "zorder": 3}
        look = total if source[0] == "total" else _style(i - 1) | {"linewidth": 1.2}
        change = own["change"].where(own["status"] == CONVERGED)
        ax.plot(own["value"], change, label=_source(*source), **look)
    unsound = table[(table["term"] == "total") & (table["status"] != CONVERGED)]
    if len(unsound):
        change = unsound["change"].fillna(0)
        ax.plot(unsound["value"], change, "x", color=INK, label="not converged")
    ax.axhline(1.92, color=COLOURS[-1], linewidth=0.8)
    ax.set(xlabel=plain(results.manifest.details["parameter"]), ylabel="Rise in the objective")
    figure.legend(loc="outside right upper", frameon=False, fontsize=7)
    return figure


def jitter(results: Results, tables: Tables) -> Figure:
    table = tables["jitter"]
    figure, axes = new_figure(1, 2)
    names = {"change": "Objective less the baseline's", "ssb_change_percent": "Change in SSB (%)"}
    for ax, (column, name) in zip(axes.flat, names.items(), strict=True):
        _points(ax, table.index, table[column], table["status"], "o")
        ax.axhline(0, color=INK, linewidth=0.8)
        ax.update_datalim([(0, -1), (0, 1)])  # so that rounding error is not drawn as scatter
        ax.autoscale_view()
        ax.set(xlabel="Start", ylabel=name)
        whole_years(ax)
    return figure


def selftest(results: Results, tables: Tables) -> Figure:
    sound = tables["replicates"].query("status == @CONVERGED")
    groups = list(sound.groupby(["quantity", "sex"], sort=False))
    figure, axes = _panels(2 * len(groups))
    for i, ((quantity, sex), own) in enumerate(groups):
        errors, covered = axes[2 * i : 2 * i + 2]
        ends = own.groupby("year")["error_percent"].quantile([0.5, 0.05, 0.95]).unstack()
        band(errors, ends.index, ends[0.5], ends[0.05], ends[0.95])
        errors.set(ylabel="Error (%)", title=label(quantity, sex))
        covered.plot(own.groupby("year")["covered"].mean(), "o", markersize=3)
        covered.set(ylabel="Coverage", ylim=(0, 1.04), title=label(quantity, sex))
        for ax, aim in ((errors, 0), (covered, 0.95)):
            ax.axhline(aim, color=INK, linewidth=0.8)
            whole_years(ax)
    return figure


def weights(results: Results, tables: Tables) -> Figure:
    figure, axes = new_figure()
    ax, groups = axes[0, 0], tables["reweight"].groupby(["term", "source", "sex"], sort=False)
    for i, (source, own) in enumerate(groups):
        ax.plot(own["iteration"], own["weight"], marker=".", label=_source(*source), **_style(i))
    ax.set(xlabel="Iteration", ylabel="Weight")
    whole_years(ax)
    if groups.ngroups:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter("")
        figure.legend(loc="outside right upper", frameon=False, fontsize=8)
    return figure


MAIN: dict[str, Any] = {
    "sensitivity": tornado,
    "retro": trajectories,
    "profile": profile,
    "jitter": jitter,
    "selftest": selftest,
    "reweight": weights,
}
