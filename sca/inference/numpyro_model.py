"""The posterior as a NumPyro model, for users who bring their own sampler."""

from collections.abc import Callable

import jax
import numpyro
from numpyro import distributions

from sca.dynamics.derived import derive
from sca.inference.mode.estimated_sds import blank_rescalings, find_peak, rescale
from sca.inputs.model import Model
from sca.posterior.compiling import find_device
from sca.posterior.density import build_density, gradient_function, potential
from sca.posterior.labels import named_series
from sca.posterior.transforms import constrain, place, starting_point


def as_numpyro(model: Model, default_priors: bool) -> Callable[[], None]:
    find_device("cpu")
    spec = model.spec if default_priors else model.spec.unordered()
    density = build_density(spec, default_priors)
    # Centred on the starting values, so that zero is a sound place to begin.
    start = starting_point(density.transform, spec.parameters)
    if rescalings := blank_rescalings(density):
        peak = find_peak(density, gradient_function(density), start)
        start, rescalings = peak.mode.coordinates, peak.rescalings
    flat = distributions.ImproperUniform(distributions.constraints.real, (), (density.size,))
    transform = density.transform

    def assessment() -> None:
        drawn = start + numpyro.sample("coordinates", flat)
        coordinates, log_jacobian = rescale(transform, rescalings, drawn)
        numpyro.factor("posterior", log_jacobian - potential(density, coordinates))
        values = place(transform, constrain(transform, coordinates)[0])
        numpyro.deterministic("parameters", values)
        series = derive(density.design, jax.lax.stop_gradient(values)).series
        for name, value in named_series(spec, series).items():
            numpyro.deterministic(name, value)

    return assessment
