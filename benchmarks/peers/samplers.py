"""Other samplers on sca's own density, each run as a whole process.

    python benchmarks/peers/samplers.py SAMPLER MODEL OUT.npz DRAWS DEVICE

`default` is NumPyro's NUTS as it comes. The others get the mode, the whitening and the shear that
sca uses, and 200 draws of their own adaptation. Each saves parameter values by chain and draw.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import numpyro
from numpyro.infer import MCMC, NUTS
from threadpoolctl import threadpool_limits

import sca
from sca.cores import available_cores
from sca.inference.mode.estimated_sds import find_peak
from sca.inference.nuts.geometry import blank_geometry, geometry_at, locate
from sca.posterior.compiling import compiled
from sca.posterior.density import Density, build_density, gradient_function, potential
from sca.posterior.transforms import starting_point, to_values

CHAINS, WARMUP = 4, 200
Result = tuple[np.ndarray, int]  # coordinates by chain and draw; gradients used


def default(density: Density, start: np.ndarray, draws: int, device: str) -> Result:
    mcmc = MCMC(
        NUTS(potential_fn=lambda x: potential(density, x)),
        num_warmup=draws,
        num_samples=draws,
        num_chains=CHAINS,
        chain_method="parallel" if device == "cpu" else "vectorized",
        progress_bar=False,
    )
    starts = start + np.random.default_rng(0).normal(0, 0.1, (CHAINS, len(start)))
    mcmc.run(jax.random.key(0), init_params=starts, extra_fields=("num_steps",))
    steps = mcmc.get_extra_fields()["num_steps"]
    return np.asarray(mcmc.get_samples(group_by_chain=True)), int(steps.sum())


def with_blackjax(log_density: Callable, starts: np.ndarray, draws: int) -> Result:
    import blackjax

    def chain(seed: jax.Array, start: jax.Array) -> tuple[jax.Array, jax.Array]:
        first, rest = jax.random.split(jax.random.key(seed))
        warm_up = blackjax.window_adaptation(
            blackjax.nuts, log_density, target_acceptance_rate=0.85
        )
        (state, tuned), _ = warm_up.run(first, start, WARMUP)
        kernel = blackjax.nuts(log_density, **tuned)

        def step(state: tuple, key: jax.Array) -> tuple:
            state, info = kernel.step(key, state)
            return state, (state.position, info.num_integration_steps)

        return jax.lax.scan(step, state, jax.random.split(rest, draws))[1]

    program = compiled(chain, np.int64(0), starts[0])
    with ThreadPoolExecutor(available_cores()) as pool:
        runs = list(pool.map(lambda i: jax.device_get(program(i, starts[i])), np.arange(CHAINS)))
    return np.stack([z for z, _ in runs]), int(sum(steps.sum() for _, steps in runs))


def with_nutpie(log_density: Callable, starts: np.ndarray, draws: int) -> Result:
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    program, size = compiled(jax.value_and_grad(log_density), starts[0]), starts.shape[1]

    def value_and_gradient(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = program(z)
        return float(value), np.asarray(gradient)

    model = from_pyfunc(
        size,
        lambda: value_and_gradient,
        lambda *_: lambda z: {"z": np.array(z)},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=lambda seed: starts[seed % CHAINS],
    )
    options = {"chains": CHAINS, "cores": available_cores(), "target_accept": 0.85, "seed": 0}
    trace = nutpie.sample(model, draws=draws, tune=WARMUP, progress_bar=False, **options)
    return trace.posterior["z"].to_numpy(), int(trace.sample_stats["n_steps"].sum())


def whitened(sampler: Callable, model: sca.Model, start: np.ndarray, draws: int) -> Result:
    density = build_density(model.spec)
    with threadpool_limits(1, "blas"):
        peak = find_peak(density, gradient_function(density), start)
    geometry = geometry_at(peak, density, blank_geometry(model.spec, density))

    def log_density(z: jax.Array) -> jax.Array:
        point = locate(density, geometry, z)
        return point.log_jacobian - potential(density, point.coordinates)

    def coordinates(z: jax.Array) -> jax.Array:
        return locate(density, geometry, z).coordinates

    starts = np.random.default_rng(0).normal(0, 0.7, (CHAINS, len(start)))
    z, gradients = sampler(log_density, starts, draws)
    return np.asarray(jax.jit(jax.vmap(jax.vmap(coordinates)))(z)), gradients


def main(name: str, path: str, out: str, count: str, device: str) -> None:
    if name == "default" and device == "cpu":
        numpyro.set_host_device_count(CHAINS)
    model, draws = sca.load(path), int(count)
    if name == "sca":
        fit = sca.fit(model, draws=draws, chains=CHAINS, device=device, progress=False)
        gradients = fit.idata.sample_stats["n_steps"].sum().item()
        np.savez(out, values=fit._values().reshape(CHAINS, draws, -1), gradients=gradients)
        return
    density = build_density(model.spec)
    start = starting_point(density.transform, model.spec.parameters)
    if name == "default":
        with jax.default_device(jax.devices(device)[0]):
            found, gradients = default(density, start, draws, device)
    else:
        sampler = {"blackjax": with_blackjax, "nutpie": with_nutpie}[name]
        found, gradients = whitened(sampler, model, start, draws)
    np.savez(out, values=to_values(density.transform, found), gradients=gradients)


if __name__ == "__main__":
    main(*sys.argv[1:])
