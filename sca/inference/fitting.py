"""One fit from start to finish: the mode, then NUTS or the normal approximation."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from sca.errors import InputError
from sca.inference.diagnostics import diagnose, rival_note
from sca.inference.mode.delta_method import approximate
from sca.inference.mode.estimated_sds import find_peak
from sca.inference.nuts.chains import compile_chains
from sca.inference.nuts.geometry import blank_geometry, geometry_at
from sca.inference.nuts.sampler import sample
from sca.inference.nuts.starts import Rival, best_peak
from sca.inference.old_defaults import old_default_warnings
from sca.inference.options import Options
from sca.inference.progress import Progress
from sca.inference.recording import Recorder
from sca.inputs.model import Model
from sca.inputs.model_file import as_written
from sca.posterior.compiling import find_device
from sca.posterior.density import Gradient, build_density, gradient_function
from sca.posterior.labels import objective_table
from sca.posterior.transforms import starting_point
from sca.stored.arviz_loading import import_arviz
from sca.stored.fit_file import build_tree


def run_fit(
    model: Model, options: Options, *, progress: bool = False, offset: np.ndarray | None = None
) -> xr.DataTree:
    """All that `fit.nc` holds. `offset` moves the start, in the search's unit-free coordinates."""
    began = time.perf_counter()
    find_device(options.device)
    if not options.default_priors:
        model = replace(model, spec=model.spec.unordered())
    sampling = options.method == "nuts"
    density = build_density(model.spec, options.default_priors, sampling)
    if not density.size:
        raise InputError("key 'fixed': every parameter is fixed. Free one, or use `sca evaluate`.")
    start = starting_point(density.transform, model.spec.parameters)
    first = start if offset is None else start + offset
    recorder = Recorder(model, density, options)
    rivals: list[Rival] = []
    drawn = None

    # The matrices are small: BLAS's threads would only slow them, and vary their last digits.
    with Progress(progress) as bar, threadpool_limits(1, "blas"), ThreadPoolExecutor(1) as aside:
        bar.stage("Compiling")
        # The program that is needed after the mode compiles while the mode is sought.
        if sampling:
            blank = blank_geometry(model.spec, density)
            where = options.n_chains, options.device, options.in_one_program
            aside.submit(compile_chains, density, blank, *where)
        else:
            aside.submit(recorder.derive, start)
        gradient = gradient_function(density)

        bar.stage("Finding the mode")
        _check_start(recorder, gradient, first)
        peak = find_peak(density, gradient, first)
        if sampling:
            bar.stage("Looking for other modes")
            peak, rivals = best_peak(density, gradient, peak, start, options.seed)
        normal = approximate(peak.mode, density.transform, model.spec.parameters)
        at_mode = recorder.derive(peak.mode.coordinates)

        if sampling:
            bar.stage("Compiling the sampler")
            import_arviz()
            geometry = geometry_at(peak, density, blank)
            judge, sound = recorder.judge, not normal.undetermined and not normal.at_bound
            drawn = sample(density, geometry, gradient, rivals, judge, options, bar, sound)

        bar.stage("Summarising")
        groups = recorder.groups(peak.mode, at_mode, normal, drawn)

    diagnostics = diagnose(model, options, peak, normal, drawn)
    if rivals and not diagnostics["converged"] and options.n_chains > 1:
        diagnostics["notes"].append(rival_note(model, density, peak.mode, rivals[0]))
    diagnostics["notes"] += old_default_warnings(model, at_mode)
    diagnostics["notes"] += recorder.unsolved_notes(at_mode, drawn)
    return build_tree(
        groups,
        settings=as_written(model.settings),
        notices=model.notices,
        options=options.model_dump(),
        diagnostics=diagnostics | {"seconds": time.perf_counter() - began},
    )


def _check_start(recorder: Recorder, gradient: Gradient, start: np.ndarray) -> None:
    value, slope = gradient(start)
    if not np.isfinite(value + slope.sum()):
        table = objective_table(recorder.model.spec, recorder.derive(start).terms)
        bad = table.loc[~np.isfinite(table["value"]), ["term", "source"]].drop_duplicates()
        names = ", ".join(bad["term"] + "." + bad["source"]) or "the objective"
        raise InputError(
            f"{recorder.model.settings.title}: {names} cannot be computed at the starting values. "
            "Look for a fleet whose weights or selectivity are all zero in a year with data, and "
            "for an extreme fixed value."
        )
