"""Prior against posterior, on a scale where every prior is the standard normal."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special

from sca.forms.distributions import (
    Beta,
    Deviate,
    Distribution,
    Gamma,
    LogitNormal,
    LogNormal,
    Normal,
    Uniform,
    is_of_log,
)
from sca.inputs.parameters.parameter import Key, Parameter
from sca.inputs.settings import Settings
from sca.pages import charts
from sca.pages.style import COLOURS
from sca.pages.text import listed
from sca.posterior.rows import row_sd
from sca.report.evidence import Evidence
from sca.report.exhibit import Exhibit
from sca.report.names import area_prefixes
from sca.report.residuals import HALF_WIDTH
from sca.report.stock import recruitment

UNINFORMED = 0.8  # of the prior's width, left in the posterior
CONFLICT = 3.0
MOST_NAMED = 20
VERDICTS = {"informed": 0, "not informed": 1, "in conflict": 6}  # and the colour of each
Score = tuple[str, str, str, bool, np.ndarray]  # parameter, group, prior, whether a step, draws


def _cdf(prior: Distribution, x: np.ndarray) -> np.ndarray:
    if is_of_log(prior):
        with np.errstate(divide="ignore"):
            x = np.log(np.maximum(x, 0))
    match prior:
        case Deviate():
            return special.ndtr(x)
        case Normal(mean=mean, sd=sd):
            return special.ndtr((x - mean) / sd)
        case LogNormal(median=median, sd=sd, shared_sd=shared):
            with np.errstate(divide="ignore"):
                return special.ndtr(np.log(np.maximum(x, 0) / median) / math.hypot(sd, shared))
        case Gamma(shape=shape, rate=rate):
            return special.gammainc(shape, rate * np.maximum(x, 0))
        case Beta(a=a, b=b, lower=lower, upper=upper):
            return special.betainc(a, b, np.clip((x - lower) / (upper - lower), 0, 1))
        case LogitNormal(lower=lower, upper=upper, sd=sd):
            return special.ndtr(special.logit(np.clip((x - lower) / (upper - lower), 0, 1)) / sd)
        case Uniform(lower=lower, upper=upper):
            return np.clip((x - lower) / (upper - lower), 0, 1)
    raise NotImplementedError(f"no distribution function for {prior}")


def prior_scores(
    parameters: tuple[Parameter, ...], values: np.ndarray, default_priors: bool
) -> dict[int, np.ndarray]:
    """Draws of each parameter that has a prior, as normal scores under it, by position."""
    position = {p.key: i for i, p in enumerate(parameters)}
    scores: dict[int, np.ndarray] = {}
    sharing: dict[tuple[str, LogNormal], list[int]] = defaultdict(list)
    for i, p in enumerate(parameters):
        if p.prior is None or not (default_priors or p.stated):
            continue
        x = values[:, i] - (values[:, position[p.above]] if p.above else 0)
        low, high = _cdf(p.prior, np.array([p.lower, p.upper]))
        if low == high:  # bounds far out in its tail
            continue
        scores[i] = special.ndtri(np.clip((_cdf(p.prior, x) - low) / (high - low), 1e-9, 1 - 1e-9))
        if isinstance(p.prior, LogNormal) and p.prior.shared_sd:
            sharing[p.group, p.prior].append(i)
    # Against the wide prior of a shared level all would look informed, so each is judged given
    # the others.
    for (_, prior), members in sharing.items():
        error = np.log(values[:, members] / prior.median)
        pull = prior.shared_sd**2 / (prior.sd**2 + (len(members) - 1) * prior.shared_sd**2)
        error -= pull * (error.sum(1, keepdims=True) - error)
        scores |= dict(zip(members, error.T / (prior.sd * math.sqrt(1 + pull)), strict=True))
    return scores


def _steps(evidence: Evidence, values: np.ndarray) -> Iterator[Score]:
    """Each step of a random walk, over the SD that it has in the same draw."""
    own = evidence.fit.model.spec.parameters
    walks = evidence.rows["walk"]
    for step, sd in zip(walks.itertuples(), row_sd(walks), strict=True):
        i = step.before
        if own[i].fixed and own[i + 1].fixed:
            continue
        z, shown = np.log(values[:, i + 1] / values[:, i]) / sd, f"={sd:.4g}"
        if step.sd_at >= 0:
            z, shown = z / values[:, step.sd_at], f" from {own[step.sd_at].key}"
        prior = f"normal(mean=0, sd{shown}) in the log"
        yield f"step to {own[i + 1].key}", f"{step.fleet} steps", prior, True, z


def _deviations(evidence: Evidence, known: np.ndarray) -> Iterator[Score]:
    """The curve is the prior of each recruitment that varies about it."""
    if evidence.rows["recruitment"].empty:
        return
    own = evidence.fit.model.spec.parameters
    free = {p.key for p, sound in zip(own, known, strict=True) if sound and not p.fixed}
    scores = np.divide(*recruitment.deviations(evidence)).T
    rows = evidence.rows["recruitment"]
    for prefix, year, z in zip(area_prefixes(rows), rows["year"], scores, strict=True):
        group = f"{prefix}recruitment deviations"
        if (key := Key(f"{prefix}recruitment", year=year)) in free:
            yield f"deviation of {key}", group, "lognormal about the recruitment curve", False, z
        elif (key := Key(f"{prefix}recruitment_deviation", year=year)) in free:
            yield str(key), group, "normal, with the SD of [recruitment]", False, z


def _summarised(evidence: Evidence, scores: list[Score]) -> pd.DataFrame:
    columns = ["parameter", "group", "prior", "step"]
    table = pd.DataFrame([score[:-1] for score in scores], columns=columns)
    return table.assign(**evidence.ends(np.column_stack([score[-1] for score in scores])))


def _priors(evidence: Evidence) -> pd.DataFrame:
    fit, own = evidence.fit, evidence.fit.model.spec.parameters
    values = fit._values(4000) if evidence.sampled else evidence.values
    if not len(evidence.spread(values)):
        return pd.DataFrame()
    described = evidence.parameters["prior"].tolist()
    known = evidence.sampled | fit._group("parameters")["determined"].to_numpy()
    scores: list[Score] = [
        (str(own[i].key), own[i].key.name, described[i], isinstance(own[i].prior, Deviate), z)
        for i, z in prior_scores(own, values, fit.options["default_priors"]).items()
        if known[i]
    ]
    # Deviations come from fewer draws than the rest.
    groups = [list(_deviations(evidence, known)), [*scores, *_steps(evidence, values)]]
    if not any(groups):
        return pd.DataFrame()
    table = pd.concat([_summarised(evidence, own) for own in groups if own], ignore_index=True)
    width = (table["upper"] - table["lower"]) / (2 * HALF_WIDTH)
    moved = table["estimate"].abs()
    cases = [moved > CONFLICT, (width > UNINFORMED) & (moved < 1)]
    verdict = np.select(cases, ["in conflict", "not informed"], "informed")
    return table.assign(width_over_prior=width, verdict=verdict)


def _draw(table: pd.DataFrame, settings: Settings) -> Figure:
    row, names = pd.factorize(table["group"])
    within = table.groupby("group")["group"]
    count = within.transform("size").to_numpy()
    y = row + 0.76 * ((within.cumcount().to_numpy() + 0.5) / count - 0.5)
    shown = {name: i for name, i in VERDICTS.items() if (table["verdict"] == name).any()}
    legend = [charts.key(name.capitalize(), i, linestyle="-") for name, i in shown.items()]
    legend.append(charts.key("Prior", color="#E4E4E4", linewidth=9, solid_capstyle="butt"))
    height = 0.2 + 0.25 * len(names)
    rows = [charts.short(name, 32) for name in names]
    left = max(2.4, 0.2 + 0.078 * max(map(len, rows)))
    figure, (ax,) = charts.panels(height=height, left=left, titled=False, legend=legend)
    ax.axvspan(-HALF_WIDTH, HALF_WIDTH, color="#E4E4E4", linewidth=0)
    for verdict, i in shown.items():
        chosen = (table["verdict"] == verdict).to_numpy()
        own, widths = table[chosen], np.clip(9 / count[chosen], 0.45, 2)
        ax.hlines(y[chosen], own["lower"], own["upper"], color=COLOURS[i], linewidth=widths)
        marked = chosen & (count <= 6)
        ax.plot(table["estimate"].to_numpy()[marked], y[marked], "o", color=COLOURS[i], ms=3.5)
    charts.label(ax, "Prior standard deviations from the prior's centre", "")
    charts.name_rows(ax, rows)
    return figure


def _named(rows: pd.DataFrame) -> str:
    """Where they are many, by group, so that a long series cannot crowd out steepness or M."""
    if len(rows) <= MOST_NAMED:
        return listed(rows["parameter"], MOST_NAMED)
    names = [
        own["parameter"].iloc[0] if len(own) == 1 else f"{group} ({len(own)} values)"
        for group, own in charts.groups(rows, "group")
    ]
    return listed(names, MOST_NAMED)


def _flags(table: pd.DataFrame) -> list[str]:
    """A walk's single steps are seldom informed, and are not meant to be."""
    found = []
    idle = table[(table["verdict"] == "not informed") & ~table["step"]]
    if len(idle):
        found.append(f"The data did not inform {_named(idle)}: the prior decides.")
    far = table[table["verdict"] == "in conflict"]
    if len(far):
        found.append(f"The data pull {_named(far)} far outside the prior.")
    return found


PRIORS = Exhibit(
    "priors",
    _priors,
    _draw,
    "Each parameter's 95% posterior interval against its prior's (grey). A row holds all the "
    "years, ages or sexes of one name. Parameters whose prior has a shared level are each judged "
    "given the others.",
    bad="a line nearly as wide as the grey band (the data said little), or far outside it (data "
    "and prior disagree). Wide lines are usual for the steps of a random walk",
    flags=_flags,
)
