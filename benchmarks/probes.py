"""Measures that need a process of their own. Each prints one line of JSON.

python benchmarks/probes.py gradient|refit|compiling|sizes|whole_fit YEARS
"""

import json
import os
import sys
import time
import timeit
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import jax
import numpy as np
from synthetic import perch_design, perch_stock
from threadpoolctl import threadpool_limits

import sca
from sca.inference.mode.estimated_sds import find_peak
from sca.inference.mode.search import MAX_GRADIENT
from sca.inference.nuts.chains import Chains, compile_chains
from sca.inference.nuts.geometry import blank_geometry, geometry_at, locator
from sca.inference.options import Options
from sca.posterior.compiling import compiled
from sca.posterior.density import Density, build_density, gradient_function, potential_and_gradient
from sca.posterior.transforms import starting_point

ROOT = Path(__file__).parents[1]
ILLINOIS, TRUTH = ROOT / "models/illinois.toml", ROOT / "data/illinois-parameters.csv"
SIZES = {"base": {}, "years": {"years": 200}, "bins": {"ages": 25, "width": 0.3125}}


def count_compiling() -> Counter:
    """JAX's own account of the seconds spent in each stage, from now on."""
    seconds: Counter = Counter()
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, duration, **_: seconds.update({event.rpartition("/")[2]: duration})
    )
    return seconds


def time_gradients(models: dict[str, sca.Model]) -> dict[str, dict]:
    """The models take turns, so that a drift in the machine's speed falls on all alike."""
    found, calls = {}, {}
    for name, model in models.items():
        density = build_density(model.spec)
        at = np.zeros(density.size)
        began = time.perf_counter()
        program = compiled(potential_and_gradient, density, at, often=True)
        memory = program.memory_analysis()
        found[name] = {
            "gradient_bytes": memory.temp_size_in_bytes + memory.argument_size_in_bytes,
            "compile_seconds": time.perf_counter() - began,
        }
        calls[name] = partial(program.given(density), at)
    rounds: dict[str, list] = {name: [] for name in models}
    for _ in range(15):
        for name, call in calls.items():
            began = time.perf_counter()
            for _ in range(100):
                call().block_until_ready()
            rounds[name].append((time.perf_counter() - began) / 100)
    return {name: found[name] | {"gradient_seconds": np.median(rounds[name])} for name in models}


def gradient() -> dict:
    """Called from Python, as the optimiser does, and in a compiled loop, as the sampler does."""
    model = sca.load(ILLINOIS)
    density = build_density(model.spec)
    arguments = jax.device_put((density, np.zeros(density.size)))

    def hundred(density: Density, at: jax.Array) -> jax.Array:
        return jax.lax.fori_loop(
            0, 100, lambda _, x: x + 1e-12 * potential_and_gradient(density, x)[1:], at
        )

    program = compiled(hundred, *arguments, often=True)
    rounds = timeit.repeat(lambda: program(*arguments).block_until_ready(), number=1, repeat=15)
    return {
        "from_python": time_gradients({"illinois": model})["illinois"]["gradient_seconds"],
        "in_a_loop": np.median(rounds) / 100,
    }


def sizes() -> dict:
    """The gradient, and the time to compile it and the sampler."""
    models = {name: perch_design(**size) for name, size in SIZES.items()}
    found = time_gradients(models)
    for name, model in models.items():
        density = build_density(model.spec)
        blank = blank_geometry(model.spec, density)
        began = time.perf_counter()
        compile_chains(density, blank, 4, "cpu", False)
        found[name]["compile_seconds"] += time.perf_counter() - began
    return found


def whole_fit(years: str) -> dict:
    """Seconds for each step up to the first draws, once everything has been compiled."""
    spec = perch_stock(1, years=int(years))[0].spec
    density = build_density(spec)
    gradient, blank = gradient_function(density), blank_geometry(spec, density)
    locator(density, blank)
    compile_chains(density, blank, 1, "cpu", False)
    clock = [time.perf_counter()]
    with threadpool_limits(1, "blas"):
        peak = find_peak(density, gradient, starting_point(density.transform, spec.parameters))
        clock.append(time.perf_counter())
        geometry = geometry_at(peak, density, blank)
        clock.append(time.perf_counter())
    start, key = np.zeros((1, density.size)), np.zeros((1, 2), np.uint32)
    chains = Chains(density, geometry, start, key, Options(chains=1), lambda _: None)
    chains.draw(10)
    leapfrog = (time.perf_counter() - clock[-1]) / chains.gradient_evaluations
    mode, preconditioner = np.diff(clock)
    assert peak.mode.max_gradient < MAX_GRADIENT
    return {"mode": mode, "preconditioner": preconditioner, "leapfrog": leapfrog}


def refit() -> dict:
    model = sca.load(ILLINOIS)
    first = sca.fit(model, "map", progress=False)
    compiling = count_compiling()
    other = sca.simulate(model, TRUTH, seed=1).with_settings({"weights.lengths": 0.5})
    second = sca.fit(other, "map", progress=False)
    return {
        "first_seconds": first.diagnostics["seconds"],
        "refit_seconds": second.diagnostics["seconds"],
        "recompiling_seconds": compiling["backend_compile_duration"],
    }


def compiling() -> dict:
    """All the programs of a fit by NUTS, on one core, so that their times add up."""
    seconds = count_compiling()
    warnings.simplefilter("ignore", sca.ConvergenceWarning)
    sca.fit(ILLINOIS, chains=1, draws=4, warmup=10, progress=False)
    return {
        "compile_seconds": seconds["backend_compile_duration"],
        "lowering_seconds": seconds["jaxpr_to_mlir_module_duration"],
    }


if __name__ == "__main__":
    if sys.argv[1] != "refit" and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    probe = {f.__name__: f for f in (gradient, sizes, whole_fit, refit, compiling)}[sys.argv[1]]
    print(json.dumps(probe(*sys.argv[2:])))
