"""One-step-ahead and process residuals, from the model made linear in its random effects.

The fixed effects are held at their estimates, as in SAM and WHAM.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sca.forms.distributions import Uniform
from sca.inputs.specification import Specification
from sca.inputs.tables.rows import LABELS, RANGE
from sca.report.checks.priors import prior_scores
from sca.report.evidence import Evidence
from sca.report.exhibit import joined
from sca.report.one_step import innovations
from sca.report.one_step.filtering import Errors, one_after_another
from sca.report.one_step.innovations import Part, errors_of

if TYPE_CHECKING:
    from sca.dynamics.derived import Derived

STEP = 1e-5
COLUMNS = ["data", "fleet", "sex", "year", *LABELS, "measure", "age", *RANGE]
COLUMNS += ["cohort", "season", "area", "residual"]


class Residuals(NamedTuple):
    one_step: pd.DataFrame  # in the order in which they were predicted
    process: pd.DataFrame


def residuals_at(spec: Specification, values: np.ndarray, seed: int = 0) -> Residuals:
    """`values` should be the mode, as the model is made linear there."""
    from sca.dynamics.derived import derive
    from sca.posterior.batches import over_draws
    from sca.posterior.design import build_design

    design, rng = build_design(spec), np.random.default_rng(seed)
    terms = over_draws(derive, design, values[None]).terms
    data, processes = innovations.of_data(spec, values, terms, rng), innovations.of_processes(spec)
    pins, points = innovations.of_pinned_mean(design), _around(spec, values)

    def keep(derived: "Derived") -> list[np.ndarray]:
        return [errors_of(own, derived.terms) for own in (data, processes, pins)]

    of_data, of_processes, pinned = over_draws(derive, design, points, keep=keep)
    labels = joined([part.labels for part in data])
    order = _in_time(spec, labels)
    beforehand = np.hstack([of_processes, pinned, _stated_priors(spec, points)])
    with threadpool_limits(1, "blas"):
        filtered = one_after_another(_linear(of_data[:, order]), _linear(beforehand))
    drawn = _linear(of_processes)
    return Residuals(
        _tidy(labels.iloc[order].assign(residual=filtered.residuals)),
        _process_table(spec, processes, drawn.value + drawn.slopes @ filtered.draw(rng)),
    )


def _around(spec: Specification, values: np.ndarray) -> np.ndarray:
    """The values, then with each random effect a step higher, then with each a step lower."""
    # The error of an empty cell bears on no observation.
    at = [i for i, p in enumerate(spec.parameters) if p.is_random and p.process != "missing"]
    steps = np.zeros((len(at), len(values)))
    for step, i in zip(steps, at, strict=True):
        own = spec.parameters[i]
        step[i] = STEP * (own.unit if own.signed and not own.walk_sd else values[i])
    return spec.completed(np.vstack([values, values + steps, values - steps]))


def _linear(errors: np.ndarray) -> Errors:
    """From the errors at each point of `_around`."""
    higher, lower = np.split(errors[1:], 2)
    return Errors(errors[0], (higher - lower).T / (2 * STEP))


def _stated_priors(spec: Specification, points: np.ndarray) -> np.ndarray:
    """A default prior is vague on purpose, and a residual from it would always be near zero."""
    own = spec.parameters
    scores = [
        score
        for i, score in prior_scores(own, points, default_priors=False).items()
        if own[i].is_random and not isinstance(own[i].prior, Uniform)
    ]
    return np.column_stack([points[:, :0], *scores])


def _in_time(spec: Specification, labels: pd.DataFrame) -> np.ndarray:
    """By year; within it covariates, then each fleet's total, then its ages or lengths."""
    fleet = pd.Index(list(spec.settings.fleets)).get_indexer(labels["fleet"])
    return np.lexsort((np.where(labels["data"] == "covariate", -1, fleet), labels["year"]))


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    table = table.reindex(columns=[c for c in COLUMNS if c in table or c == "age"])
    return table.astype({"year": "Int64", "age": "Int64"}).reset_index(drop=True)


def _process_table(spec: Specification, parts: list[Part], errors: np.ndarray) -> pd.DataFrame:
    if not parts:
        return pd.DataFrame()
    table = joined([part.labels for part in parts]).assign(residual=errors)
    table = table[[not spec.parameters[i].fixed for i in table["at"]]]
    return _tidy(table).rename(columns={"fleet": "effect"})


def _of_fit(evidence: Evidence) -> Residuals:
    fit = evidence.fit
    mode = fit._group("parameters")["value"].to_numpy()
    return residuals_at(fit.model.spec, mode, fit.options["seed"])


def one_step(evidence: Evidence) -> pd.DataFrame:
    return evidence.once(_of_fit).one_step if evidence.has_states else pd.DataFrame()


def process(evidence: Evidence) -> pd.DataFrame:
    """The innovations of one draw. Those of the mode, or of a mean of draws, are too small."""
    if not evidence.has_states:
        return pd.DataFrame()
    if not evidence.sampled:
        return evidence.once(_of_fit).process
    spec = evidence.fit.model.spec
    parts = innovations.of_processes(spec)
    errors = errors_of(parts, evidence.derived.terms)
    chosen = np.random.default_rng(evidence.fit.options["seed"]).integers(len(errors))
    return _process_table(spec, parts, errors[chosen])
