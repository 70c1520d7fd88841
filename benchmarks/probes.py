"""Measures that need a process of their own. Each prints one line of JSON.

python benchmarks/probes.py gradient|refit|compiling|size [ARGUMENT]
"""

import json
import os
import sys
import time
from collections import Counter
from pathlib import Path

import jax
import numpy as np
from synthetic import perch_design

import sca
from sca.inference import kernel
from sca.inference.chains import compile_chains
from sca.inference.compiling import compiled
from sca.inference.density import build_density, potential_and_gradient
from sca.inference.shear import build_shear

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


def time_gradient(model: sca.Model) -> dict:
    density = build_density(model)
    at = np.zeros(density.size)
    began = time.perf_counter()
    program = compiled(potential_and_gradient, density, at)
    compile_seconds = time.perf_counter() - began
    resident, rounds = jax.device_put(density), []
    for _ in range(15):
        began = time.perf_counter()
        for i in range(100):
            program(resident, at + i * 1e-9).block_until_ready()
        rounds.append((time.perf_counter() - began) / 100)
    memory = program.memory_analysis()
    return {
        "gradient_seconds": float(np.median(rounds)),
        "gradient_bytes": memory.temp_size_in_bytes + memory.argument_size_in_bytes,
        "compile_seconds": compile_seconds,
    }


def gradient() -> dict:
    return time_gradient(sca.load(ILLINOIS))


def size(name: str) -> dict:
    """The gradient, and the time to compile it and the sampler."""
    model = perch_design(**SIZES[name])
    found, density = time_gradient(model), build_density(model)
    blank = kernel.Geometry(
        np.zeros(density.size), np.eye(density.size), build_shear(model, density)
    )
    began = time.perf_counter()
    compile_chains(density, blank, 4, "cpu", False)
    found["compile_seconds"] += time.perf_counter() - began
    return found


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
    sca.fit(ILLINOIS, chains=1, draws=4, warmup=10, progress=False)
    return {
        "compile_seconds": seconds["backend_compile_duration"],
        "lowering_seconds": seconds["jaxpr_to_mlir_module_duration"],
    }


if __name__ == "__main__":
    if sys.argv[1] != "refit" and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    probe = {f.__name__: f for f in (gradient, size, refit, compiling)}[sys.argv[1]]
    print(json.dumps(probe(*sys.argv[2:])))
