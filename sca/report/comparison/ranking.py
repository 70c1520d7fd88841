"""Ranks by PSIS-LOO, which mean something only among fits that predict the same observations."""

from functools import partial

import numpy as np
import pandas as pd

from sca.inputs.data_kinds import DATA_KINDS, Compositions, composition_kinds
from sca.pages.failures import optional
from sca.posterior.rows import as_fitted, by_likelihood, likelihood_rows, observed
from sca.report.checks.loo import LABELS, pointwise, standard_error
from sca.report.residuals import is_logistic_normal
from sca.stored.fit import StoredFit

COLUMNS = ["fit", "data_set", "rank", "elpd", "se", "difference", "difference_se", "high_k", "note"]
Observations = dict[str, tuple[list, np.ndarray]]


def observations(fit: StoredFit) -> Observations:
    """What the likelihood is of, in an order that does not depend on the model file.

    A sample's weight changes its counts, and so the data; so do its fleet's rules and any factor.
    An SD, a theta and ageing error are part of the model, as are the steps of walks and the
    deviations of recruitment.
    """
    spec, settings, found = fit.model.spec, fit.settings, {}
    all_rows = likelihood_rows(spec)
    for term, kind in DATA_KINDS.items():
        keys = kind.keys_in(all_rows[term])
        rows = all_rows[term].query("weight > 0").sort_values(keys)
        if rows.empty:
            continue
        labels, values = rows[list(kind.keys)].to_numpy().tolist(), observed(spec, term, rows)
        if isinstance(kind, Compositions):
            offset = getattr(settings.likelihood, f"{kind.binned}_offset")
            values = np.append(as_fitted(spec, kind, rows).counts, offset)
            labels.append([settings.fleets[x].sample_rules(kind.binned) for x in rows["fleet"]])
            labels.append(is_logistic_normal(rows).tolist())  # a density, where others are chances
            if kind.binned == "age":
                labels.append([settings.last_age(fleet) for fleet in rows["fleet"]])
        else:  # a density of a number cannot be ranked against one of its log
            labels.append(by_likelihood(rows, lambda own: own.of_log).tolist())
        labels.append(rows["factor"].tolist())
        found[term] = labels, values
    return found


def differing(a: Observations, b: Observations) -> list[str]:
    """The kinds of data in which two fits differ, in words."""

    def same(kind: str) -> bool:
        if kind not in a or kind not in b:
            return False
        (labels, values), (others, theirs) = a[kind], b[kind]
        alike = labels == others and values.shape == theirs.shape
        return alike and np.allclose(values, theirs, rtol=1e-9, atol=0)

    words = {name: kind.label for name, kind in DATA_KINDS.items()} | {
        name: f"{kind.label} (the samples, their sizes or their likelihood)"
        for name, kind in composition_kinds().items()
    }
    words["covariate"] = "measurements of latent covariates"
    words["recruitment"] = "[recruitment], which sum_to_zero or add_log_recruitment makes improper"
    return [words[kind] for kind in a | b if not same(kind)]


def _same(a: Observations, b: Observations) -> bool:
    return not differing(a, b)


def _scores(fits: dict[str, StoredFit], rows: dict[str, dict]) -> dict[str, pd.DataFrame]:
    """Each fit's ELPD by observation, all in one order. A failure goes into the fit's note."""
    scores = {}
    for name, fit in fits.items():
        with optional(f"The rank of {name}", partial(rows[name].__setitem__, "note")):
            table = pointwise(fit)
            if len(table):
                keys = [column for column in LABELS if column in table]
                scores[name] = table.sort_values(keys, ignore_index=True)
    return scores


def _against_best(score: pd.DataFrame, best: pd.DataFrame, place: int) -> dict:
    elpd, gap = score["elpd"], score["elpd"] - best["elpd"]
    high_k, notes = int((~score["reliable"]).sum()), []
    if place > 1 and -gap.sum() < max(4, 2 * standard_error(gap)):
        notes.append("too close to the best to call")
    if high_k:
        notes.append("high Pareto k makes this rank unreliable")
    row = {"rank": place, "elpd": elpd.sum(), "se": standard_error(elpd)}
    row |= {"difference": gap.sum(), "difference_se": standard_error(gap)}
    return row | {"high_k": high_k, "note": "; ".join(notes)}


def rank(fits: dict[str, StoredFit]) -> pd.DataFrame:
    data_sets: list[Observations] = []
    rows: dict[str, dict] = {}
    peers: dict[int, dict[str, StoredFit]] = {}  # by data set, the converged posteriors
    for name, fit in fits.items():
        own = observations(fit)
        matches = [i for i, other in enumerate(data_sets, 1) if _same(own, other)]
        if not matches:
            data_sets.append(own)
        number = matches[0] if matches else len(data_sets)
        if fit.method == "laplace":
            note = "LOO needs a posterior, and a Laplace fit has none"
        elif fit._at_mode:
            note = "mode only: LOO needs a posterior"
        elif not fit.converged:
            note = "not converged"
        else:
            note = "no other converged posterior has the same data and sample sizes"
            peers.setdefault(number, {})[name] = fit
        rows[name] = {"fit": name, "data_set": number, "note": note}

    for group in peers.values():
        scores = _scores(group, rows) if len(group) > 1 else {}
        if len(scores) > 1:
            order = sorted(scores, key=lambda name: -scores[name]["elpd"].sum())
            for place, name in enumerate(order, 1):
                rows[name] |= _against_best(scores[name], scores[order[0]], place)
    table = pd.DataFrame(rows.values(), columns=COLUMNS)
    return table.astype({"rank": "Int64", "high_k": "Int64"})
