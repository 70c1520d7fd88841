"""Run the TMB version of a perch model, after checking that it computes what sca does."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import jax
import numpy as np

import sca
from sca.dynamics.design import Design
from sca.dynamics.likelihood import objective
from sca.posterior.design import build_design


def _arrays(design: Design) -> dict[str, np.ndarray]:
    at, biology, fleets, data = design.positions, design.biology, design.fleets, design.data
    totals, means = [data["catch"], data["index"]], data["length_at_age"]
    shape = (*design.effort.shape, 3)

    def rows(cells: np.ndarray, *more: int) -> np.ndarray:
        return np.column_stack(np.unravel_index(cells, (*shape, *more)))

    hauls, cells = data["lengths"].lookups[:2]
    haul, sex = np.divmod(cells, 3)
    length_cells = np.ravel_multi_index((hauls.years[haul], hauls.fleets[haul], sex), shape)
    padded = [np.pad(c, ((0, 0), (0, 4 - c.shape[1])), constant_values=-1) for c in at.curves]
    same = ("recruitment", "initial_abundance", "recruit_length", "linf", "k", "catchability")
    return {name: getattr(at, name) for name in same} | {
        "initial_mortality": at.initial_mortality[:, 0],
        "curve_parameters": np.concatenate(padded),
        "curve_of": np.concatenate([c.use[:, :, 0] for c in design.curves], axis=-1).argmax(-1),
        "n_fisheries": design.structure.n_fisheries,
        "m": design.natural_mortality.flat[0],
        "years_beyond_free": design.years_beyond_free,
        "midpoints": biology.midpoints,
        "inner_edges": biology.inner_edges,
        "length_cv": biology.length_cv,
        "weight": biology.weight.ravel(),
        "timings": fleets.timings,
        "timing_of": fleets.at_timing.argmax(1),
        "in_biomass": fleets.in_biomass,
        "effort": design.effort,
        "total_rows": rows(np.concatenate([own.lookups for own in totals])),
        "log_total": np.log(np.concatenate([own.observed for own in totals])),
        "total_sd": np.concatenate([own.noise.sd for own in totals]),
        "length_rows": rows(length_cells),
        "length_counts": data["lengths"].observed,
        "length_offset": data["lengths"].offset.max(),
        "age_rows": rows(data["ages"].lookups.cells),
        "age_counts": data["ages"].observed,
        "age_offset": data["ages"].offset.max(),
        "mean_rows": rows(means.lookups.cells, len(biology.ages)),
        "mean_observed": means.observed,
        "mean_count": means.noise.sd**-2,
        "walk_sd": design.walks.sd,
    }


def _in_r(values: np.ndarray) -> str:
    array = np.asarray(values, float)
    numbers = f"c({', '.join(map(repr, array.ravel('F').tolist()))})"
    return f"array({numbers}, c{array.shape})" if array.ndim > 1 else numbers


def available() -> bool:
    command = ["Rscript", "-e", "library(TMB)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def measure(model: sca.Model, values: np.ndarray, framework: str) -> dict[str, float]:
    """Seconds to compile and for one gradient, under TMB's 'CppAD' or 'TMBad'."""
    design = build_design(model.spec)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(Path(__file__).with_name("perch.cpp"), folder)
        items = ",\n".join(f"{name} = {_in_r(x)}" for name, x in _arrays(design).items())
        Path(folder, "data.R").write_text(f"data <- list({items})\nvalue <- {_in_r(values)}\n")
        command = ["Rscript", str(Path(__file__).with_name("perch.R")), framework]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if run.returncode:
        raise RuntimeError(run.stderr[-3000:])
    compiling, seconds, value, *gradient = map(float, run.stdout.rpartition("result")[2].split())
    ours, our_gradient = jax.jit(jax.value_and_grad(objective, argnums=1))(design, values)
    np.testing.assert_allclose(value, ours, rtol=1e-10)
    np.testing.assert_allclose(gradient * values, our_gradient * values, rtol=1e-6, atol=1e-6)
    return {"compile_seconds": compiling, "gradient_seconds": seconds}
