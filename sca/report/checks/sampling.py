"""Whether the sampler did its work: R-hat, ESS, ranks and energy."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.inference.nuts.convergence import MAX_RHAT, MIN_ESS
from sca.inputs.settings import Settings
from sca.pages import charts
from sca.pages.style import COLOURS
from sca.pages.text import listed
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit, histogram, joined
from sca.stored.fit_file import group_to_frame

RANK_BINS = 10
RANKED = 4
MIN_BFMI = 0.3


def _convergence(evidence: Evidence) -> pd.DataFrame:
    if not evidence.sampled:
        return pd.DataFrame()
    table = group_to_frame(evidence.fit._group("convergence")).dropna(subset="ess_bulk")
    return table.sort_values("ess_bulk", ignore_index=True)


def _draw_convergence(table: pd.DataFrame, settings: Settings) -> Figure:
    legend = [charts.key("Bulk ESS", 1), charts.key("Tail ESS", 2)]
    legend.append(charts.key(f"Limits: {MAX_RHAT} and {MIN_ESS}", **charts.DOTTED))
    figure, (left, right) = charts.panels(2, titled=False, legend=legend)
    order = np.arange(1, len(table) + 1)
    left.plot(order, -np.sort(-table["rhat"].to_numpy()))
    for i, kind in enumerate(("ess_bulk", "ess_tail"), 1):
        right.plot(order, np.sort(table[kind]), color=COLOURS[i], linestyle=charts.DASHES[i])
    charts.reference_line(left, MAX_RHAT)
    charts.reference_line(right, MIN_ESS)
    for ax, name in ((left, "R-hat"), (right, "Effective sample size")):
        charts.label(ax, "Quantities, worst first", name)
    right.set_ylim(0)
    return figure


def _convergence_flags(table: pd.DataFrame) -> list[str]:
    high = table[table["rhat"] > MAX_RHAT].sort_values("rhat", ascending=False)["name"]
    few = table.loc[table[["ess_bulk", "ess_tail"]].min(axis=1) < MIN_ESS, "name"]
    found = [f"R-hat is above {MAX_RHAT} for {listed(high)}."] if len(high) else []
    if table["rhat"].isna().all():
        found.append("R-hat could not be computed: it needs two chains or more.")
    return found + ([f"ESS is below {MIN_ESS} for {listed(few)}."] if len(few) else [])


def _worst(table: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, str]:
    worst = [table.nlargest(2, "rhat"), *(table.nsmallest(2, c) for c in ("ess_bulk", "ess_tail"))]
    shown = pd.concat(worst).drop_duplicates("name").round({"ess_bulk": 0, "ess_tail": 0})
    names = ["Quantity", "R-hat", "Bulk ESS", "Tail ESS"]
    return shown.set_axis(names, axis="columns"), "The worst quantities by each measure"


def _ranks(evidence: Evidence) -> pd.DataFrame:
    if not evidence.sampled:
        return pd.DataFrame()
    stored, own = evidence.fit._group("parameters"), evidence.fit.model.spec.parameters
    draws, parts = stored["draws"].to_numpy(), []
    edges = np.linspace(0, 1, RANK_BINS + 1)
    for i in stored["ess_bulk"].to_series().dropna().nsmallest(RANKED).index:
        ranks = pd.Series(draws[..., i].ravel()).rank().to_numpy().reshape(draws.shape[:2])
        for chain, ranked in enumerate((ranks - 0.5) / ranks.size, 1):
            part = {"parameter": str(own[i].key), "chain": chain, **histogram(ranked, edges)}
            parts.append(pd.DataFrame(part).assign(rhat=float(stored["rhat"][i])))
    return joined(parts)


def _stairs(ax: Axes, part: pd.DataFrame, i: int) -> None:
    edges = [*part["from"], part["to"].iloc[-1]]
    colour, dashes = COLOURS[i % len(COLOURS)], charts.DASHES[i % 4]
    ax.stairs(part["share"], edges, baseline=None, linewidth=1.3, color=colour, linestyle=dashes)


def _draw_ranks(table: pd.DataFrame, settings: Settings) -> Figure:
    parts, chains = list(charts.groups(table, "parameter")), table["chain"].unique()
    legend = [charts.key(f"Chain {n}", n - 1) for n in chains] if len(chains) <= 8 else []
    figure, axes = charts.panels(len(parts), height=1.05, legend=legend)
    for ax, (name, part) in zip(axes, parts, strict=True):
        for chain, own in charts.groups(part, "chain"):
            _stairs(ax, own, chain - 1)
        charts.label(ax, "Rank among all draws", "Share of draws", name)
        ax.set_ylim(0, max(2 / RANK_BINS, 1.05 * table["share"].max()))
    return figure


def _rank_flags(table: pd.DataFrame) -> list[str]:
    apart = table.loc[table["rhat"] > MAX_RHAT, "parameter"].unique()
    return [f"The chains disagree on {listed(apart)}."] if len(apart) else []


def _energy(evidence: Evidence) -> pd.DataFrame:
    if not evidence.sampled:
        return pd.DataFrame()
    energy = evidence.fit._group("sample_stats")["energy"].to_numpy()
    if energy.shape[1] < 3 or not np.isfinite(energy).all():
        return pd.DataFrame()
    steps = np.diff(energy, axis=1)
    kinds = {"All draws": energy - energy.mean(), "From one draw to the next": steps}
    edges = np.linspace(-1, 1, 32) * (max(np.abs(x).max() for x in kinds.values()) or 1)
    bfmi = np.nan_to_num((steps**2).mean(1) / energy.var(1, ddof=1)).min()
    parts = []
    for name, x in kinds.items():
        parts.append(pd.DataFrame({"spread": name, **histogram(x, edges), "lowest_bfmi": bfmi}))
    return joined(parts).assign(divergences=evidence.fit.diagnostics["divergences"])


def _draw_energy(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = list(charts.groups(table, "spread"))
    legend = [charts.key(name, i) for i, (name, _) in enumerate(parts)]
    figure, (ax,) = charts.panels(height=1.4, legend=legend)
    for i, (_, part) in enumerate(parts):
        _stairs(ax, part, i)
    title = f"Lowest BFMI of a chain: {table['lowest_bfmi'].iloc[0]:.2f}"
    charts.label(ax, "Difference in energy", "Share of draws", title)
    ax.set_ylim(0)
    return figure


def _energy_flags(table: pd.DataFrame) -> list[str]:
    bfmi, divergences = table[["lowest_bfmi", "divergences"]].iloc[0]
    found = [f"A chain's BFMI is {bfmi:.2f}, below {MIN_BFMI}."] if bfmi < MIN_BFMI else []
    return found + ([f"{divergences:.0f} of the draws diverged."] if divergences else [])


EXHIBITS = [
    Exhibit(
        "convergence",
        _convergence,
        _draw_convergence,
        "R-hat and effective sample size (ESS) of every parameter and reported series.",
        bad=f"an R-hat above {MAX_RHAT}, or an ESS below {MIN_ESS}",
        flags=_convergence_flags,
        digest=_worst,
    ),
    Exhibit(
        "ranks",
        _ranks,
        _draw_ranks,
        "Where each chain's draws rank among all draws, for the parameters that mixed most slowly.",
        bad="a chain whose line slopes or bulges, where all should be level",
        flags=_rank_flags,
    ),
    Exhibit(
        "energy",
        _energy,
        _draw_energy,
        "The sampler's energy over all draws, and its change from one draw to the next.",
        bad=f"changes much narrower than the whole spread (BFMI below {MIN_BFMI}), or divergences",
        flags=_energy_flags,
    ),
]
