"""Ranks by AIC, which mean something only among Laplace fits of the same data."""

import math

import numpy as np
import pandas as pd

from sca.inputs.parameters.parameter import Parameter
from sca.pages.text import listed
from sca.posterior.prior_rows import is_deviation
from sca.posterior.rows import likelihood_rows
from sca.report.comparison.ranking import Observations, differing, observations
from sca.stored.fit import StoredFit

MEASURES = ["marginal_nll", "fixed_effects", "aic"]
COLUMNS = ["fit", "data_set", "rank", *MEASURES, "difference", "note"]
TOO_CLOSE = 2.0


def _data(fit: StoredFit) -> Observations:
    """All that the marginal likelihood is a density of."""
    found = observations(fit)
    rows = likelihood_rows(fit.model.spec)["covariate"].sort_values(["fleet", "year"])
    if len(rows):
        found["covariate"] = (
            rows[["fleet", "year"]].to_numpy().tolist(),
            rows["observed"].to_numpy(),
        )
    curve = fit.settings.recruitment
    if curve and (curve.sum_to_zero or curve.add_log_recruitment):  # it has no proper density
        found["recruitment"] = [curve], np.zeros(0)
    return found


def _why_not(fit: StoredFit) -> str:
    if fit.method != "laplace":
        return "AIC needs a fit made with --laplace"
    if not fit.converged:
        return "not converged"
    aic = fit.diagnostics["aic"]
    return "it has no marginal likelihood" if aic is None or math.isnan(aic) else ""


def _with_priors(fit: StoredFit) -> list[Parameter]:
    """The spread about an equilibrium start is written as a prior, but is part of the model."""
    own = (p for p in fit.model.spec.parameters if not is_deviation(p))
    return [p for p in own if p.prior is not None and p.key.name != "initial_deviation"]


def _free_states(fit: StoredFit) -> int:
    """Those that are integrated out, though no process gives them a density."""
    return sum(p.is_random and not p.governed for p in _with_priors(fit))


def _doubts(fit: StoredFit, best: StoredFit) -> str:
    notes = []
    if fit is not best and fit.diagnostics["aic"] - best.diagnostics["aic"] < TOO_CLOSE:
        notes.append("too close to the best to call")
    if _free_states(fit) != _free_states(best):
        notes.append(
            f"it has {_free_states(fit)} first-year states with no density and the best has "
            f"{_free_states(best)}, so the difference is only a guide"
        )
    if fit.options["default_priors"] or any(p.stated for p in _with_priors(fit)):
        notes.append("priors moved its estimates, so its AIC is somewhat too high")
    return "; ".join(notes)


def rank(fits: dict[str, StoredFit]) -> pd.DataFrame:
    data = {name: _data(fit) for name, fit in fits.items()}
    usable = [name for name, fit in fits.items() if not _why_not(fit)]
    firsts, rows = [], []  # the first fit of each data set
    for name, fit in fits.items():
        first = next(other for other in fits if not differing(data[name], data[other]))
        firsts += [] if first in firsts else [first]
        row = {"fit": name, "data_set": firsts.index(first) + 1, "note": _why_not(fit)}
        row |= {measure: fit.diagnostics.get(measure) for measure in MEASURES}
        peers = [other for other in usable if not differing(data[name], data[other])]
        peers.sort(key=lambda other: fits[other].diagnostics["aic"])
        if name in peers and len(peers) > 1:
            best = fits[peers[0]]
            gap = fit.diagnostics["aic"] - best.diagnostics["aic"]
            row |= {"rank": peers.index(name) + 1, "difference": gap, "note": _doubts(fit, best)}
        elif name in peers:
            row["note"] = _alone(name, usable, data)
        rows.append(row)
    table = pd.DataFrame(rows, columns=COLUMNS)
    counts = dict.fromkeys(["rank", "fixed_effects"], "Int64")
    return table.astype(counts | dict.fromkeys(["marginal_nll", "aic", "difference"], float))


def _alone(name: str, usable: list[str], data: dict[str, Observations]) -> str:
    gaps = {other: differing(data[name], data[other]) for other in usable if other != name}
    if not gaps:
        return "there is no other converged Laplace fit"
    nearest = min(gaps, key=lambda other: len(gaps[other]))
    return f"it differs from {nearest} in its {listed(gaps[nearest], 10)}"
