"""The negative log posterior, which the optimiser and the sampler share."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.design import Design
from sca.dynamics.likelihood import objective
from sca.inputs.specification import Specification
from sca.posterior.compiling import compiled
from sca.posterior.design import build_design
from sca.posterior.priors import Priors, build_priors, total_penalty
from sca.posterior.transforms import Transform, build_transform, constrain, place

Gradient = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Density(NamedTuple):
    design: Design
    priors: Priors
    transform: Transform

    @property
    def size(self) -> int:
        """The number of coordinates: the parameters that are not fixed."""
        return int(np.count_nonzero(self.transform.width))


def build_density(
    spec: Specification,
    default_priors: bool = True,
    sampling: bool = True,
    integrating: bool = False,
) -> Density:
    """For NUTS; or with `sampling` false for a mode, which `integrating` makes the marginal one."""
    return Density(
        build_design(spec),
        build_priors(spec.parameters, default_priors),
        build_transform(spec.parameters, default_priors, sampling, integrating),
    )


def potential(density: Density, coordinates: Array) -> Array:
    own, log_jacobian = constrain(density.transform, coordinates)
    prior = total_penalty(density.priors, own)
    return objective(density.design, place(density.transform, own)) + prior - log_jacobian


@jax.jit
def potential_and_gradient(density: Density, coordinates: Array) -> Array:
    """One array, the potential first. As a `jit` it is traced once for all its callers."""
    value, gradient = jax.value_and_grad(potential, argnums=1)(density, coordinates)
    return jnp.append(value, gradient)


def gradient_function(density: Density) -> Gradient:
    example = np.zeros(density.size)
    program = compiled(potential_and_gradient, density, example, often=True).given(density)

    def gradient(coordinates: np.ndarray) -> tuple[float, np.ndarray]:
        result = np.asarray(program(coordinates))
        return float(result[0]), result[1:]

    return gradient
