"""Ranks by PSIS-LOO, which mean something only among fits that predict the same observations."""

from functools import partial

import numpy as np
import pandas as pd

from sca.inputs.data_kinds import DATA_KINDS, Compositions
from sca.pages.failures import optional
from sca.posterior.rows import by_likelihood, likelihood_rows, observed
from sca.report.checks.loo import LABELS, pointwise, standard_error
from sca.stored.fit import StoredFit

COLUMNS = ["fit", "data_set", "rank", "elpd", "se", "difference", "difference_se", "high_k", "note"]
Observations = dict[str, tuple[list, np.ndarray]]


def observations(fit: StoredFit) -> Observations:
    """What the likelihood is of, in an order that does not depend on the model file.

    A sample's weight changes its counts, and so the data. An SD, a theta and ageing error are
    part of the model, as are the steps of walks and the deviations of recruitment.
    """
    spec, settings, found = fit.model.spec, fit.settings, {}
    all_rows = likelihood_rows(spec)
    for term, kind in DATA_KINDS.items():
        rows = all_rows[term].query("weight > 0").sort_values(list(kind.keys))
        if rows.empty:
            continue
        labels, values = rows[list(kind.keys)].to_numpy().tolist(), observed(spec, term, rows)
        if isinstance(kind, Compositions):
            values = np.append(values, getattr(settings.likelihood, f"{kind.binned}_offset"))
            if kind.binned == "age":
                labels.append([settings.last_age(fleet) for fleet in rows["fleet"]])
        else:  # a density of a number cannot be ranked against one of its log
            labels.append(by_likelihood(rows, lambda own: own.of_log).tolist())
        found[term] = labels, values
    return found


def _same(a: Observations, b: Observations) -> bool:
    return a.keys() == b.keys() and all(
        labels == b[kind][0]
        and values.shape == b[kind][1].shape
        and np.allclose(values, b[kind][1], rtol=1e-9, atol=0)
        for kind, (labels, values) in a.items()
    )


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values([column for column in LABELS if column in table], ignore_index=True)


def rank(fits: dict[str, StoredFit]) -> pd.DataFrame:
    sets: list[Observations] = []
    rows: dict[str, dict] = {}
    for name, fit in fits.items():
        own = observations(fit)
        number = next((i for i, other in enumerate(sets, 1) if _same(own, other)), len(sets) + 1)
        sets += [own] * (number > len(sets))
        note = "" if fit.converged else "not converged"
        note = "mode only: LOO needs a posterior" if fit.method == "map" else note
        rows[name] = {"fit": name, "data_set": number, "note": note}

    for number in range(1, len(sets) + 1):
        peers = [n for n, row in rows.items() if row["data_set"] == number and not row["note"]]
        points = {}
        for name in peers:
            rows[name]["note"] = "no other converged posterior has the same data and sample sizes"
            if len(peers) > 1:
                with optional(f"The rank of {name}", partial(rows[name].__setitem__, "note")):
                    if len(table := pointwise(fits[name])):
                        points[name] = _in_order(table)
        order = sorted(points, key=lambda name: -points[name]["elpd"].sum())
        for place, name in enumerate(order if len(order) > 1 else [], 1):
            elpd, high = points[name]["elpd"], int((~points[name]["reliable"]).sum())
            gap = elpd - points[order[0]]["elpd"]
            close = place > 1 and -gap.sum() < max(4, 2 * standard_error(gap))
            notes = ["too close to the best to call"] if close else []
            notes += ["high Pareto k makes this rank unreliable"] if high else []
            rows[name] |= {"rank": place, "elpd": elpd.sum(), "se": standard_error(elpd)}
            rows[name] |= {"difference": gap.sum(), "difference_se": standard_error(gap)}
            rows[name] |= {"high_k": high, "note": "; ".join(notes)}
    table = pd.DataFrame(rows.values(), columns=COLUMNS)
    return table.astype({"rank": "Int64", "high_k": "Int64"})
