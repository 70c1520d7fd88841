"""The SDs and sample weights that the model estimates, beside those that were stated."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from sca.forms.likelihoods import LogisticNormal, OfCompositions, likelihood_named
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.settings import Settings
from sca.pages import charts
from sca.pages.style import COLOURS, INK
from sca.pages.text import interval, number
from sca.posterior.rows import added_scale, row_sd, sample_fish
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import source_label


def _source(settings: Settings, term: str, fleet: str) -> str:
    if term == "walk":
        return f"{fleet} steps"
    return "recruitment" if term == "recruitment" else source_label(settings, fleet, term)


def _noise(evidence: Evidence) -> pd.DataFrame:
    spec = evidence.fit.model.spec
    if not spec.dispersions:
        return pd.DataFrame()
    found: list[tuple] = []
    # The SDs of errors at age and of random effects are not stated, and have their own figure.
    terms = [*(term for term in DATA_KINDS if term != "observed_at_age"), "recruitment", "walk"]
    used = pd.concat(evidence.rows[term] for term in terms).query("weight > 0")
    for (term, fleet, sd_at, extra_at, added_at), rows in used.groupby(
        ["term", "fleet", "sd_at", "extra_at", "added_at"], sort=False
    ):
        source = _source(evidence.settings, term, fleet)
        if sd_at >= 0:
            if term == "walk":  # of one year's step, however many years lie between two values
                rows = rows.assign(sd=[spec.parameters[int(i)].walk_sd for i in rows["before"]])
            ratio = np.exp(np.log(row_sd(rows)).mean())  # to the parameter
            name, ends = _estimate(evidence, sd_at)
            found.append((name, source, "sd", ratio * rows["sd_unit"].iloc[0], *(ratio * ends)))
        if added_at >= 0:
            name, ends = _estimate(evidence, added_at)
            stated = row_sd(rows).mean()
            found.append((name, source, "sd", stated, *(stated + added_scale(rows).mean() * ends)))
            found.append((name, source, "extra_sd", np.nan, *ends))
        if extra_at >= 0:
            name, ends = _estimate(evidence, extra_at)
            likelihood = likelihood_named(rows["likelihood"].iloc[0])
            if isinstance(likelihood, OfCompositions) and not isinstance(
                likelihood, LogisticNormal
            ):
                stated = sample_fish(rows).mean()
                size, *limits = likelihood.effective_size(stated, ends)
                found.append((name, source, "sample_size", stated, size, *sorted(limits)))
            found.append((name, source, name.rpartition(".")[2], np.nan, *ends))
    table = pd.DataFrame(found, columns=["parameter", "source", "measure", "stated", *ENDS])
    return table.drop_duplicates(["parameter", "source", "measure"], ignore_index=True)


def _estimate(evidence: Evidence, position: int) -> tuple[str, np.ndarray]:
    parameter = evidence.parameters.iloc[position]
    return parameter["name"], parameter[ENDS].to_numpy(float)


def _measure(name: str) -> str:
    names = {"sd": "SD", "extra_sd": "Extra SD", "sample_size": "Sample size"}
    return names.get(name, name.capitalize())


def _draw(table: pd.DataFrame, settings: Settings) -> Figure:
    table = table.sort_values("measure", ascending=False, kind="stable")
    if table["stated"].notna().any():
        table = table.dropna(subset="stated")
    names = [f"{charts.short(r.source, 36)}: {_measure(r.measure)}" for r in table.itertuples()]
    figure, (ax,) = charts.named_rows(names, 0.26)
    ratios = table[ENDS].div(table["stated"].fillna(1), axis="index")
    y = np.arange(len(table))
    colours = [COLOURS[0] if measure == "sd" else COLOURS[1] for measure in table["measure"]]
    ax.hlines(y, ratios["lower"], ratios["upper"], color=colours, linewidth=2)
    ax.scatter(ratios["estimate"], y, color=colours, s=22, zorder=3)
    ax.axvline(1, color=INK, linewidth=0.8, linestyle=":")
    ax.set_xscale("log")
    shown = ratios.where(ratios > 0)
    low, high = np.fmin(shown.min().min(), 0.5) / 1.2, np.fmax(shown.max().max(), 2) * 1.2
    ax.set_xlim(low, high)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 300 else (1,)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.xaxis.set_minor_locator(NullLocator())
    charts.label(ax, "Estimated / stated" if table["stated"].notna().all() else "Estimate", "")
    return figure


def beside_stated(table: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, str]:
    fixed = table["lower"] == table["upper"]
    estimates = table.apply(interval, axis=1)
    estimates = estimates.mask(fixed, table["estimate"].map(number) + " (fixed)")
    shown = {
        "Source": table["source"],
        "Quantity": table["measure"].map(_measure),
        "Stated": table["stated"].map(number),
        "Estimated (95% interval)": estimates,
    }
    return pd.DataFrame(shown), "Estimated SDs and effective sample sizes, beside those stated"


NOISE = Exhibit(
    "noise",
    _noise,
    _draw,
    "Estimated SDs and effective sample sizes over those stated, each averaged over years and "
    "after any weight. Residuals and bands use these estimates, which also take up any misfit: an "
    "SD far above the stated one, or a sample size far below it, may mean that the model is wrong.",
    digest=beside_stated,
)
