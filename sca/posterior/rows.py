"""A model's terms as tables of rows, in the order that every array of them follows."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sca.forms.likelihoods import likelihood_named
from sca.inputs.data_kinds import DATA_KINDS, Compositions
from sca.inputs.data_kinds.compositions import Fitted
from sca.inputs.parameters.parameter import Key, held_still, steps_to
from sca.inputs.parameters.recording import estimated_gaps
from sca.inputs.parameters.tags import OVERDISPERSION
from sca.inputs.sources import Source
from sca.inputs.specification import Specification
from sca.inputs.tables.rows import SAMPLE
from sca.posterior.fields import measured_covariates, process_rows
from sca.posterior.recording import with_errors
from sca.posterior.stock_rows import first_year_rows, recruitment_rows


@lru_cache(maxsize=4)
def likelihood_rows(spec: Specification) -> dict[str, pd.DataFrame]:
    """A table for each kind of data, then `recruitment` and `walk`. Some may be empty.

    Each has `term`, `fleet`, `year`, `sex`, its source's `weight` and its `likelihood`. `sd_at` is
    the position of an estimated SD, which takes the place of `sd_unit` in the stated `sd`, and
    `extra_at` that of the likelihood's own parameter. Both are -1 where there is none, as is
    `added_at` for an extra SD. `factor` multiplies the row's term, which lacks the log of its SD
    where `without_log_sd` says so.
    Last come `process`, `covariate` and `missing`, the terms of random effects. They have no
    weights, and `at` is the position of each row's parameter.
    The tables are made once for a model and shared: copy one before changing it.
    """
    tables = {
        name: kind.fitted_rows(spec.settings, spec.tables) for name, kind in DATA_KINDS.items()
    }
    tables |= {"recruitment": recruitment_rows(spec), "walk": _steps(spec)}
    noise = pd.DataFrame([source_noise(spec, source) for source in spec.sources])

    def with_noise(term: str, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(term=term).merge(noise, "left", on=["term", "fleet", "sex"])

    found = {term: with_noise(term, rows) for term, rows in tables.items()}
    found["observed_at_age"] = with_errors(spec, found["observed_at_age"])
    found["tag_recaptures"] = _as_counts(spec, found["tag_recaptures"])
    effects = {"process": process_rows(spec), "covariate": measured_covariates(spec)}
    effects |= {"missing": _missing(spec)} | first_year_rows(spec)
    return found | {term: rows.assign(term=term, weight=1.0) for term, rows in effects.items()}


def _as_counts(spec: Specification, rows: pd.DataFrame) -> pd.DataFrame:
    """Recaptures have no SD for a weight to act on, so it multiplies their term."""
    if rows.empty:
        return rows
    return rows.assign(
        factor=rows["factor"] * rows["weight"],
        weight=1.0 * ((rows["weight"] > 0) & rows["mixed"] & rows["reached"]),
        extra_at=spec.positions[OVERDISPERSION],
    )


def _missing(spec: Specification) -> pd.DataFrame:
    """With all the columns that a row of numbers at age has."""
    gaps, keys = estimated_gaps(spec.settings, spec.tables["observed_at_age"])
    rows = gaps.reset_index(drop=True).assign(at=[spec.positions[key] for key in keys])
    rows = rows.assign(observed=1.0, sd=1.0, sd_unit=1.0, extra_at=-1, likelihood="lognormal")
    rows = rows.assign(added_at=-1, factor=1.0, without_log_sd=False)
    return with_errors(spec, rows)


def source_noise(spec: Specification, source: Source) -> dict[str, Any]:
    """The columns that all of one source's rows share."""
    likelihood = spec.likelihoods[source].name if source in spec.likelihoods else ""
    noise: dict[str, Any] = {"term": source.term, "fleet": source.source, "sex": source.sex}
    noise |= {"weight": source.weight(spec.settings), "likelihood": likelihood}
    noise |= {"sd_at": -1, "sd_unit": 1.0, "extra_at": -1, "added_at": -1}
    for dispersion in spec.dispersions:
        if source in dispersion.sources:
            position = spec.positions[Key(dispersion.name)]
            if dispersion.added:
                noise["added_at"] = position
            elif dispersion.stated_sd is None:
                noise["extra_at"] = position
            else:
                noise |= {"sd_at": position, "sd_unit": dispersion.stated_sd}
    named = not set(source.names).isdisjoint(spec.settings.likelihood.without_log_sd)
    by_its_form = not getattr(spec.likelihoods.get(source), "has_log_sd", True)
    is_stated = noise["sd_at"] < 0 and noise["added_at"] < 0
    noise["without_log_sd"] = named or (by_its_form and is_stated)
    return noise | {"factor": source.factor(spec.settings)}


def _steps(spec: Specification) -> pd.DataFrame:
    """`fleet` names the walk, and `before` is the position from which the step is taken."""
    steps = []
    for i, (before, after) in enumerate(pairwise(spec.parameters)):
        if steps_to(before, after) and not held_still(before, after):
            key, years = after.key, (after.key.year or 0) - (before.key.year or 0)
            steps.append((key.name, key.year, key.sex or "both", i, after.walk_sd * years**0.5))
    table = pd.DataFrame(steps, columns=[*SAMPLE, "before", "sd"])
    return table.astype({"year": int, "before": int, "sd": float})


def fitted_weight(rows: pd.DataFrame) -> pd.Series:
    """A source that is switched off is still drawn and shown, with its stated noise."""
    return rows["weight"].where(rows["weight"] > 0, 1.0)


def row_sd(rows: pd.DataFrame, estimate: np.ndarray | float = 1.0) -> np.ndarray:
    """Each row's SD after its weight. `estimate` is 1 for a row whose SD is not estimated."""
    return (rows["sd"] / rows["sd_unit"] / np.sqrt(fitted_weight(rows))).to_numpy(float) * estimate


def fitted_sd(rows: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """Each row's SD at these parameters: as estimated, or else as stated."""
    at = rows["sd_at"].to_numpy()
    sd = row_sd(rows, np.where(at >= 0, values[..., at], 1.0))
    if "added_at" not in rows:
        return sd
    return sd + added_scale(rows) * values[..., rows["added_at"].to_numpy()]


def added_scale(rows: pd.DataFrame) -> np.ndarray:
    """What each row's SD gains for each unit of its extra SD."""
    return ((rows["added_at"] >= 0) / np.sqrt(fitted_weight(rows))).to_numpy(float)


def sample_fish(rows: pd.DataFrame) -> np.ndarray:
    """Each sample's size after its weight."""
    fish = (rows["sample_size"] * fitted_weight(rows)).to_numpy(float)
    return np.maximum(fish, rows["least_size"].to_numpy(float)) if "least_size" in rows else fish


def extras(rows: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    """Each row's value of its likelihood's own parameter, or 0. `values`: [draw,] parameter."""
    at = rows["extra_at"].to_numpy()
    return np.where(at >= 0, values[..., at], 0.0)


def observed(spec: Specification, term: str, rows: pd.DataFrame) -> np.ndarray:
    """Each measurement, or each sample's fish by bin."""
    kind = DATA_KINDS[term]
    if not isinstance(kind, Compositions):
        return rows["observed"].to_numpy(float)
    counts = kind.counts(spec.settings, spec.tables, rows)
    return counts * (sample_fish(rows) / counts.sum(1))[:, None]


def as_fitted(
    spec: Specification, kind: Compositions, rows: pd.DataFrame, counts: np.ndarray | None = None
) -> Fitted:
    """What the likelihood is of: each sample at its size, with any tails folded or share added."""
    own = kind.as_fitted(spec.settings, spec.tables, rows, counts)
    return own._replace(counts=own.counts * (sample_fish(rows) / own.counts.sum(1))[:, None])


def by_likelihood(
    rows: pd.DataFrame, compute: Callable[[Any], np.ndarray], by_bin: bool = False
) -> np.ndarray:
    """Each row's result from its own likelihood. `compute` gives one likelihood's for every row."""
    found = np.zeros(())
    for name in rows["likelihood"].unique():
        own = (rows["likelihood"] == name).to_numpy()
        with np.errstate(all="ignore"):  # the other rows may make no sense to it
            found = np.where(
                own[:, None] if by_bin else own, compute(likelihood_named(name)), found
            )
    return found


def effective_size(rows: pd.DataFrame, extra: np.ndarray) -> np.ndarray:
    """For each sample, the size of a multinomial one whose shares would vary as much."""
    return by_likelihood(rows, lambda own: own.effective_size(sample_fish(rows), extra))
