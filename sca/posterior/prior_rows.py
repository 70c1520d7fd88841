"""The rows of the objective that come from the parameters alone."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from sca.forms.distributions import Deviate
from sca.inputs.parameters.parameter import Parameter
from sca.posterior.priors import Priors, active_prior, penalties, soft_penalties

Score = tuple[str, Parameter, float]  # with its term


def is_deviation(parameter: Parameter) -> bool:
    return isinstance(parameter.prior, Deviate)


def deviation_rows(parameters: Sequence[Parameter], values: np.ndarray) -> pd.DataFrame:
    pairs = zip(parameters, values, strict=True)
    return _summed(("deviations", p, value**2 / 2) for p, value in pairs if is_deviation(p))


def prior_rows(
    parameters: Sequence[Parameter], priors: Priors, own: np.ndarray, default_priors: bool
) -> pd.DataFrame:
    """`own` are the values on which the priors lie."""
    scores = penalties(priors._replace(soft=None), own, np)
    rows = [
        ("deviations" if is_deviation(p) else "prior", p, score)
        for p, score in zip(parameters, scores, strict=True)
        if active_prior(p, default_priors)
    ]
    if priors.soft is not None:
        soft = zip(parameters, soft_penalties(priors.soft, own, np), strict=True)
        rows += [("soft_bounds", p, score) for p, score in soft if p.soft]
    return _summed(rows)


def _summed(scores: Iterable[Score]) -> pd.DataFrame:
    keys = ["term", "source", "sex"]
    rows = [(term, p.key.name, p.key.sex or "both", score) for term, p, score in scores]
    table = pd.DataFrame(rows, columns=[*keys, "value"]).astype({"value": float})
    return table.groupby(keys, sort=False, as_index=False)["value"].sum()
