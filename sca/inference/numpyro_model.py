"""The posterior as a NumPyro model, for users who bring their own sampler."""

from collections.abc import Callable

import jax
import numpy as np
import numpyro
from numpyro import distributions

from sca.dynamics.derived import derive
from sca.inference.compiling import find_device
from sca.inference.density import build_density, potential
from sca.inference.transforms import constrain, place, unconstrain
from sca.inputs.model import Model, unordered


def as_numpyro(model: Model, default_priors: bool) -> Callable[[], None]:
    find_device("cpu")
    model = model if default_priors else unordered(model)
    density = build_density(model, default_priors)
    flat = distributions.ImproperUniform(distributions.constraints.real, (), (density.size,))
    names = model.settings.reference_points.names
    transform = density.transform
    # Centred on the starting values, so that zero is a sound place to begin.
    start = unconstrain(transform, np.array([p.start for p in model._parameters]))

    def assessment() -> None:
        coordinates = start + numpyro.sample("coordinates", flat)
        numpyro.factor("posterior", -potential(density, coordinates))
        values = place(transform, constrain(transform, coordinates)[0])
        numpyro.deterministic("parameters", values)
        series = derive(density.design, jax.lax.stop_gradient(values)).series._asdict()
        for name, f, ratio in zip(names, series.pop("f_spr"), series.pop("f_ratio"), strict=True):
            series |= {name: f, f"f_over_{name}": ratio}
        for name, value in series.items():
            numpyro.deterministic(name, value)

    return assessment
