"""Run a stored fit's model again at its draws, for the groups that a slim file leaves out."""

import numpy as np
import xarray as xr

from sca.cores import available_cores
from sca.dynamics.derived import derive
from sca.inference.recording import _without_expectations
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.posterior.labels import derived_dataset
from sca.posterior.parameter_labels import with_parameters
from sca.posterior.pointwise import pointwise
from sca.stored.fit import StoredFit


def rebuild(fit: StoredFit, values: np.ndarray) -> dict[str, xr.Dataset]:
    """As `Recorder.groups` made them. `values`: chain, draw, parameter."""
    spec = fit.model.spec if fit.options["default_priors"] else fit.model.spec.unordered()
    rows, chains = values.reshape(-1, values.shape[-1]), len(values)
    derived = over_draws(
        derive, build_design(spec), rows, keep=_without_expectations, cores=available_cores()
    )
    return {
        "posterior": with_parameters(derived_dataset(spec, derived, chains), spec, values),
        "log_likelihood": pointwise(spec, derived.terms, chains)[1],
    }
