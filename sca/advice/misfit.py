"""Misfit so gross that the status cannot be believed, as when a year is typed in another unit.

A miss must be far beyond its stated error and also large in itself. Real data often have too small
a stated error, and the report's ordinary checks flag that.
"""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from sca.advice.once import lock_of
from sca.inputs.checks.sizes import odd_sizes
from sca.inputs.checks.slips import find_slips
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.tables.rows import spans
from sca.posterior.rows import by_likelihood, effective_size, extras, likelihood_rows, observed
from sca.stored.fit import StoredFit

FAR_SDS = 5.0
FAR_FACTOR = {
    "catch": 1.5,
    "index": 10.0,
    "observed_at_age": 10.0,
}  # between an observed value and the fitted one
WILD_SDS, WILD_FACTOR = 2.5, 100.0  # an estimated SD grows to take in a wild value
SERIES_SDS, SERIES_FACTOR = 4.0, 2.5  # root mean squares over a whole series
SAMPLE_DEVIANCE = 10.0  # for each degree of freedom, where 1 is expected
MISPLACED = 0.25  # the mean share of a sample's fish that the fit puts in other bins
MOST_NAMED = 3

_known: WeakKeyDictionary[StoredFit, list[str]] = WeakKeyDictionary()


def gross_misfit(fit: StoredFit) -> list[str]:
    """One warning, or none. It is judged at the mode."""
    if not hasattr(fit, "_tree"):
        return []
    with lock_of(gross_misfit):
        if fit not in _known:
            _known[fit] = _misses(fit)
    misses = _known[fit]
    if not misses:
        return []
    said = " ".join(misses[:MOST_NAMED])
    if len(misses) > MOST_NAMED:
        said += f" It also misses {len(misses) - MOST_NAMED} more of the sources of data."
    return [
        f"GROSS MISFIT: do not use these results for advice until it is explained. {said} "
        "Look first for a slip in a unit or a year."
    ]


def likely_slips(fit: StoredFit) -> list[str]:
    """The values that `sca check` doubts. A wrong weight scales the advice, and shows no misfit."""
    settings, tables = fit.model.settings, fit.model.spec.tables
    return [slip.notice for slip in find_slips(settings, tables)] + odd_sizes(settings, tables)


def _misses(fit: StoredFit) -> list[str]:
    from sca.advice.rows import design_of
    from sca.dynamics.derived import derive
    from sca.posterior.batches import over_draws

    spec, mode = fit.model.spec, fit._group("parameters")["value"].to_numpy()
    terms = over_draws(derive, design_of(spec), mode[None]).terms
    found = []
    for term in (*FAR_FACTOR, "ages", "lengths"):
        rows = likelihood_rows(spec)[term]
        if rows.empty:
            continue
        data, expected = observed(spec, term, rows), terms[term].expected[0]
        with np.errstate(all="ignore"):
            if term in FAR_FACTOR:
                rows = _with_residuals(rows, data, expected, terms[term].sd[0], extras(rows, mode))
            else:
                rows = _with_deviance(rows, data, expected, extras(rows, mode))
        if term == "observed_at_age":
            rows = _by_year(rows)
        for fleet, own in rows[rows["weight"] > 0].groupby("fleet", sort=False):
            judge = _series_miss if term in FAR_FACTOR else _samples_miss
            found += judge(own, term, str(fleet))
    return found


def _with_residuals(
    rows: pd.DataFrame, data: np.ndarray, expected: np.ndarray, sd: np.ndarray, extra: np.ndarray
) -> pd.DataFrame:
    residual = by_likelihood(rows, lambda own: own.residual(data, expected, sd, extra))
    return rows.assign(sds=np.abs(residual), log_ratio=np.log(data / expected))


def _by_year(rows: pd.DataFrame) -> pd.DataFrame:
    """A scarce age is often far from its prediction. A slip moves all the ages of a year."""
    years = rows.groupby(["fleet", "year", "sex"], sort=False, as_index=False)
    return years[["weight", "sds", "log_ratio"]].median()


def _with_deviance(
    rows: pd.DataFrame, counts: np.ndarray, expected: np.ndarray, extra: np.ndarray
) -> pd.DataFrame:
    seen = counts / counts.sum(1, keepdims=True)
    fitted = np.maximum(expected / expected.sum(1, keepdims=True), 1e-4)
    log_ratio = np.log(np.where(seen > 0, seen / fitted, 1.0))
    return rows.assign(
        deviance=2 * effective_size(rows, extra) * (seen * log_ratio).sum(1),
        freedom=np.maximum(((seen > 0) | (fitted > 0.01)).sum(1) - 1, 1),
        misplaced=np.abs(seen - fitted).sum(1) / 2,
    )


def _series_miss(rows: pd.DataFrame, term: str, fleet: str) -> list[str]:
    factor, label = np.exp(rows["log_ratio"].abs()), DATA_KINDS[term].label
    far = (rows["sds"] >= FAR_SDS) & (factor >= FAR_FACTOR[term])
    far |= (rows["sds"] >= WILD_SDS) & (factor >= WILD_FACTOR)
    # A survey of a small stock can all but miss it in one year, with nothing else amiss.
    nearly_empty = term != "catch" and far.sum() == 1 and (rows.loc[far, "log_ratio"] < 0).all()
    if far.any() and not nearly_empty:
        return [
            f"The fit misses the {label} of '{fleet}' in {spans(rows.loc[far, 'year'])}, by up to "
            f"{_times(factor[far].max())} ({rows.loc[far, 'sds'].max():.0f} SDs)."
        ]
    sds, usual = _root_mean_square(rows["sds"]), np.exp(_root_mean_square(rows["log_ratio"]))
    if sds >= SERIES_SDS and usual >= SERIES_FACTOR:
        return [f"The fit misses the {label} of '{fleet}' by {_times(usual)} in a usual year."]
    return []


def _samples_miss(rows: pd.DataFrame, term: str, fleet: str) -> list[str]:
    misplaced = rows["misplaced"].mean()
    if misplaced < MISPLACED or rows["deviance"].sum() < SAMPLE_DEVIANCE * rows["freedom"].sum():
        return []
    return [
        f"The fit gives the wrong {term} to {misplaced:.0%} of the fish that '{fleet}' sampled."
    ]


def _root_mean_square(values: pd.Series) -> float:
    return float(np.sqrt((values**2).mean()))


def _times(factor: float) -> str:
    return f"a factor of {factor:.1f}" if factor < 10 else f"a factor of {factor:,.0f}"
