"""How well each observation is predicted from all the others (PSIS-LOO)."""

import math

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import RANGE, SAMPLE
from sca.pages import charts
from sca.pages.style import COLOURS, INK
from sca.pages.text import listed
from sca.report.checks.psis import leave_one_out
from sca.report.data_fits.samples import at_midpoints
from sca.report.exhibit import Exhibit
from sca.report.names import source_label
from sca.stored.fit import StoredFit

LABELS = ["data", "fleet", "year", "sex", "age", *RANGE, "measure", "sample", "ageing_error"]
LABELS += ["cohort", "season", "area"]
FEWEST_DRAWS = 100  # fewer leave too short a tail to fit
CONSTANT = 1e-9  # a log likelihood whose range over the draws is smaller differs only by rounding


def pointwise(fit: StoredFit) -> pd.DataFrame:
    """A row for each catch, index value, sample, mean length and fleet's year of numbers at age."""
    if fit._at_mode or len(fit._values()) < FEWEST_DRAWS:
        return pd.DataFrame()
    stored = fit._group("log_likelihood")
    terms = [term for term in DATA_KINDS if term in stored]
    if not terms:
        return pd.DataFrame()
    parts = [_left_out(stored, term) for term in terms]
    table = pd.concat(labels for labels, _ in parts)
    values = np.concatenate([own for _, own in parts], axis=-1)
    # Leaving out a point that no parameter affects changes no weight, so it has no Pareto k.
    constant = np.ptp(values, axis=(0, 1)) < CONSTANT
    elpd, k = values.mean(axis=(0, 1)), np.full(len(table), np.nan)
    if not constant.all():
        elpd[~constant], k[~constant] = leave_one_out(values[..., ~constant])
    limit = min(1 - 1 / math.log10(values[..., 0].size), 0.7)
    table = table.reindex(columns=[c for c in LABELS if c in table or c in LABELS[:5]])
    table = at_midpoints(table.astype({"age": "Int64"}).reset_index(drop=True), fit.settings.stock)
    return table.assign(elpd=elpd, pareto_k=k, k_limit=limit, reliable=constant | (k <= limit))


def _left_out(stored: xr.Dataset, term: str) -> tuple[pd.DataFrame, np.ndarray]:
    """What is left out in turn, and its log likelihood by chain and draw.

    A correlated number at age is stored given the younger ages, so only a whole year's can go.
    Independent ones go together too, so that the two kinds of model can be ranked.
    """
    labels = {c: stored[f"{term}_{c}"].to_numpy() for c in LABELS if f"{term}_{c}" in stored}
    table, values = pd.DataFrame({"data": term} | labels), stored[term].to_numpy()
    if term != "observed_at_age":
        return table, values
    samples = table.groupby(["data", *SAMPLE]).indices
    sums = np.stack([values[..., rows].sum(-1) for rows in samples.values()], axis=-1)
    return pd.DataFrame(list(samples), columns=["data", *SAMPLE]), sums


def standard_error(elpd: pd.Series) -> float:
    """Of a sum over observations."""
    return math.sqrt(len(elpd) * elpd.var(ddof=0))


def _by_source(table: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, str]:
    parts = [(source_label(settings, f, d), own) for (d, f), own in _sources(table)]
    parts.append(("All", table))
    rows = [
        (name, len(own), own["elpd"].sum(), standard_error(own["elpd"]), (~own["reliable"]).sum())
        for name, own in parts
    ]
    shown = pd.DataFrame(rows, columns=["Source", "Points", "ELPD", "SE", "High k"])
    shown = shown.assign(**{c: shown[c].map("{:z,.1f}".format) for c in ("ELPD", "SE")})
    return shown, "Expected log predictive density (ELPD) by source"


def _sources(table: pd.DataFrame) -> list:
    return list(table.groupby(["data", "fleet"], sort=False))


def _draw(table: pd.DataFrame, settings: Settings) -> Figure:
    parts = _sources(table)
    names = [source_label(settings, f, d, charts.short(f, 16)) for (d, f), _ in parts]
    figure, (ax,) = charts.named_rows(names, 0.26)
    for i, (_, own) in enumerate(parts):
        y = i + 0.6 * ((np.arange(len(own)) + 0.5) / len(own) - 0.5)
        for reliable, style, colour, size in ((True, "o", 0, 2.5), (False, "x", 1, 4)):
            chosen = (own["reliable"] == reliable).to_numpy()
            k = own["pareto_k"].to_numpy()[chosen]
            ax.plot(k, y[chosen], style, color=COLOURS[colour], ms=size)
    ax.axvline(table["k_limit"].iloc[0], color=INK, linewidth=0.8, linestyle=":")
    charts.label(ax, "Pareto k", "")
    return figure


def _flags(table: pd.DataFrame) -> list[str]:
    high = table[~table["reliable"]]
    if high.empty:
        return []
    where = listed(f"{len(own)} in {f} {d}" for (d, f), own in _sources(high))
    return [
        f"Pareto k is above {table['k_limit'].iloc[0]:.2g} for {len(high)} of {len(table)} "
        f"observations ({where}). Their ELPD is unreliable, and likely too high."
    ]


WITH_EFFECTS = (
    "With random effects, this scores how well a gap is filled from the other data, later years "
    "included, and not how well the model forecasts. An observation shapes its own year's effects, "
    "so k is often high. Measurements of covariates are not scored."
)


def _caption(settings: Settings) -> str:
    said = "Pareto k of each observation, from leave-one-out cross-validation (PSIS-LOO)."
    if not settings.is_state_space:
        return said
    return f"{said} A fleet's numbers at age in one year count as one. {WITH_EFFECTS}"


LOO = Exhibit(
    "loo",
    lambda evidence: pointwise(evidence.fit),
    _draw,
    _caption,
    bad="k beyond the dotted line, where one observation sways the fit. That is to be expected of "
    "a catch, which nearly alone sets its year's F",
    flags=_flags,
    digest=_by_source,
)
