"""The posterior as a NumPyro model, for users who bring their own sampler."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import jax
import numpyro
from numpyro import distributions

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.derived import derive
from sca.inference.bias_ramp import without_ramp
from sca.inference.marginal.search import fit_marginal, marked
from sca.inference.mode.estimated_sds import blank_rescalings, find_peak, rescale
from sca.inference.nuts.geometry import locate, state_space_geometry
from sca.inputs.model import Model
from sca.inputs.specification import Specification
from sca.posterior.compiling import find_device
from sca.posterior.density import Density, build_density, gradient_function, potential
from sca.posterior.labels import named_series
from sca.posterior.transforms import constrain, place, starting_point

# From the sampled site to the density's coordinates, with the log Jacobian.
Placing = Callable[[Array], tuple[Array, Array]]


def _placing(spec: Specification, density: Density) -> Placing:
    """Zero is a sound place to begin, and an estimated SD makes no funnel."""
    start = starting_point(density.transform, spec.parameters)
    if spec.settings.is_state_space and len(marked(spec, "is_random")):
        with ThreadPoolExecutor(1) as aside:
            fit = fit_marginal(spec, density, start, aside, exact=False)
        geometry = jax.device_put(state_space_geometry(spec, density, fit))
        return lambda z: locate(density, geometry, z)[:2]
    if rescalings := blank_rescalings(density):
        peak = find_peak(density, gradient_function(density), start)
        start, rescalings = peak.mode.coordinates, peak.rescalings
    return lambda z: rescale(density.transform, rescalings, start + z)


def as_numpyro(model: Model, default_priors: bool) -> Callable[[], None]:
    find_device("cpu")
    model = without_ramp(model)[0]
    spec = model.spec if default_priors else model.spec.unordered()
    density = build_density(spec, default_priors)
    transform, placing = density.transform, _placing(spec, density)
    flat = distributions.ImproperUniform(distributions.constraints.real, (), (density.size,))

    def assessment() -> None:
        coordinates, log_jacobian = placing(numpyro.sample("coordinates", flat))
        numpyro.factor("posterior", log_jacobian - potential(density, coordinates))
        values = place(transform, constrain(transform, coordinates)[0])
        numpyro.deterministic("parameters", values)
        derived = derive(density.design, jax.lax.stop_gradient(values))
        for name, value in named_series(spec, derived.series).items():
            numpyro.deterministic(name, value)
        for name, value in derived.by_area._asdict().items() if derived.by_area else ():
            numpyro.deterministic(f"{name}_by_area", value)

    return assessment
