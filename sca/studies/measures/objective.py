"""The parts of what the search for a mode minimises that `fit.objective()` leaves out.

Profiles and jitter compare modes, and need them.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sca.inference.mode.search import MIN_CURVATURE, hessian, whitening
from sca.inputs.model import Model
from sca.posterior.density import Density, build_density, gradient_function
from sca.posterior.transforms import constrain, unconstrain
from sca.stored.fit import StoredFit

COLUMNS = ["term", "source", "sex", "value"]


def with_marginal_row(fit: StoredFit) -> pd.DataFrame:
    """The joint objective's rows, and what integrating out the random effects adds to their sum.

    The joint objective alone falls without end as a random effect's SD nears zero.
    """
    table = fit.objective()
    rest = fit.diagnostics["marginal_objective"] - table["value"].sum()
    row = pd.DataFrame([("laplace", "all", "both", rest)], columns=COLUMNS)
    return pd.concat([table, row], ignore_index=True)


def further_rows(model: Model, mode: np.ndarray, baseline_sds: Mapping[str, float]) -> pd.DataFrame:
    """For a mode with default priors: their Jacobian, and Laplace's term for estimated SDs."""
    density = build_density(model.spec, sampling=False)
    transform = density.transform
    floor = np.where(transform.above >= 0, mode[transform.above], 0)  # where one must pass another
    at = unconstrain(transform, mode - floor)
    rows = [("prior", "jacobian", "both", -float(constrain(transform, at, np)[1]))]
    if baseline_sds:
        position = {parameter.key.name: i for i, parameter in enumerate(model.spec.parameters)}
        sds = np.array([position[name] for name in baseline_sds])
        other = np.array(list(baseline_sds.values()))
        rows.append(("laplace", "all", "both", _laplace(density, at, sds, mode[sds], other)))
    return pd.DataFrame(rows, columns=COLUMNS)


def _laplace(
    density: Density, at: np.ndarray, sds: np.ndarray, own: np.ndarray, baseline: np.ndarray
) -> float:
    """Half the log determinant of the Hessian, less what it would be at the baseline's SDs.

    A smaller SD lowers the joint objective but leaves the other parameters less room. The search
    allows for that, though from an origin of its own in each fit. This is the same allowance from
    one origin, so that fits whose SDs differ can be compared.
    """
    transform = density.transform
    others = np.setdiff1d(np.arange(density.size), transform.source[sds[transform.width[sds] > 0]])
    if not len(others):
        return 0.0

    def curvature(values: np.ndarray) -> np.ndarray:
        origin = transform.origin.copy()
        origin[sds] += values - own
        moved = density._replace(transform=transform._replace(origin=origin))
        return hessian(gradient_function(moved), at)[np.ix_(others, others)]

    here = curvature(own)
    scale = whitening(here, MIN_CURVATURE)
    ratios = 1 + np.linalg.eigvalsh(scale @ (curvature(baseline) - here) @ scale)
    # No direction's precision changes by more than that of the rows themselves.
    most = np.append((own / baseline) ** 2, 1.0)
    return float(-np.log(ratios.clip(most.min(), most.max())).sum() / 2)
