"""One fit from start to finish: a mode, then NUTS or the normal approximation."""

import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from sca.errors import InputError
from sca.inference.bias_ramp import without_ramp
from sca.inference.diagnostics import diagnose, laplace_notes, rival_note
from sca.inference.marginal.derivatives import compile_products
from sca.inference.marginal.search import fit_marginal, marginal_nll, marked
from sca.inference.mode.delta_method import NormalApproximation, approximate
from sca.inference.mode.estimated_sds import Peak, blank_rescalings, compile_pull_back, find_peak
from sca.inference.mode.first_level import with_enough_fish
from sca.inference.mode.search import find_mode
from sca.inference.nuts.chains import compile_chains
from sca.inference.nuts.geometry import Geometry, blank_geometry, geometry_at, state_space_geometry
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
from sca.posterior.pointwise import objective_table
from sca.posterior.transforms import first_point, starting_point, to_values
from sca.stored.fit_file import DELTA_METHOD_GROUP, build_tree


class Found(NamedTuple):
    """What the search for the mode leaves."""

    peak: Peak
    normal: NormalApproximation
    geometry: Geometry | None = None  # for the sampler
    rivals: Sequence[Rival] = ()
    likelihood: Mapping[str, Any] = MappingProxyType({})  # Laplace's additions to the diagnostics


def run_fit(
    model: Model,
    options: Options,
    *,
    progress: bool = False,
    offset: np.ndarray | None = None,
    on_sampling: Callable[[Model, np.ndarray], object] | None = None,
) -> xr.DataTree:
    """All that `fit.nc` holds. `offset` moves the start, in the search's unit-free coordinates.

    `on_sampling` is told the model and its mode as the chains begin, which leave Python free.
    """
    began = time.perf_counter()
    find_device(options.device)
    asked, options = options.method, options.for_model(model.settings)
    model, ramp_notes = without_ramp(model) if options.method != "map" else (model, [])
    if not options.default_priors:
        model = replace(model, spec=model.spec.unordered())
    sampling, integrating = options.method == "nuts", options.method == "laplace"
    density = build_density(model.spec, options.default_priors, sampling, integrating)
    if not density.size:
        raise InputError("key 'fixed': every parameter is fixed. Free one, or use `sca evaluate`.")
    start = first_point(density.transform, model.spec.parameters, options.start or {})
    recorder = Recorder(model, density, options)
    search = _marginal_mode if integrating or model.settings.is_state_space else _joint_mode
    drawn = None

    # The matrices are small: BLAS's threads would only slow them, and vary their last digits.
    with Progress(progress) as bar, threadpool_limits(1, "blas"), ThreadPoolExecutor(1) as aside:
        bar.stage("Compiling")
        found = search(recorder, start if offset is None else start + offset, bar, aside)
        peak, normal, rivals = found.peak, found.normal, list(found.rivals)
        derived = aside.submit(recorder.derive, peak.mode.coordinates)
        if found.geometry is not None:
            judge, sound = recorder.judge, not normal.undetermined and not normal.at_bound
            gradient = gradient_function(density)
            if on_sampling and options.chain_cores > 1:
                on_sampling(model, to_values(density.transform, peak.mode.coordinates))
            drawn = sample(density, found.geometry, gradient, rivals, judge, options, bar, sound)
        bar.stage("Summarising")
        log_sds = None if drawn else aside.submit(recorder.log_sds, peak.mode, normal)
        at_mode = derived.result()
        groups = recorder.groups(peak.mode, at_mode, normal, drawn)
        if log_sds:
            groups[DELTA_METHOD_GROUP] = log_sds.result()

    diagnostics = diagnose(model, options, peak, normal, drawn) | dict(found.likelihood)
    if rivals and not diagnostics["converged"] and options.n_chains > 1:
        diagnostics["notes"].append(rival_note(model, density, peak.mode, rivals[0]))
    if integrating:
        diagnostics["notes"] += laplace_notes(model, asked, diagnostics["marginal_nll"])
    diagnostics["notes"] += ramp_notes
    diagnostics["notes"] += old_default_warnings(model, at_mode)
    diagnostics["notes"] += recorder.unsolved_notes(at_mode, drawn)
    return build_tree(
        groups,
        settings=as_written(model.settings),
        notices=model.notices,
        options=options.model_dump(exclude=None if options.start else {"start"}),
        diagnostics=diagnostics | {"seconds": time.perf_counter() - began},
    )


def _joint_mode(recorder: Recorder, first: np.ndarray, bar: Progress, aside: Executor) -> Found:
    spec, density, options = recorder.spec, recorder.density, recorder.options
    # The program that is needed after the mode compiles while the mode is sought.
    if sampling := options.method == "nuts":
        blank = blank_geometry(spec, density)
        where = options.n_chains, options.device, options.in_one_program
        aside.submit(compile_chains, density, blank, *where)
    else:
        aside.submit(recorder.derive, first)
        if blanks := blank_rescalings(density):
            aside.submit(compile_pull_back, density.transform, blanks)
    gradient = gradient_function(density)

    bar.stage("Finding the mode")
    _check_start(recorder, gradient, first)
    peak = find_peak(density, gradient, with_enough_fish(density, gradient, first), recorder.cores)
    if not sampling:
        return Found(peak, approximate(peak.mode, density.transform, spec.parameters))

    bar.stage("Looking for other modes")
    start = starting_point(density.transform, spec.parameters)
    peak, rivals = best_peak(density, gradient, peak, start, options.seed, recorder.cores)
    normal = approximate(peak.mode, density.transform, spec.parameters)
    bar.stage("Compiling the sampler")
    return Found(peak, normal, geometry_at(peak, density, blank, recorder.cores), rivals)


def _marginal_mode(recorder: Recorder, first: np.ndarray, bar: Progress, aside: Executor) -> Found:
    spec, density = recorder.spec, recorder.density
    if len(random := marked(spec, "is_random")):
        aside.submit(compile_products, density)  # the slowest to compile, so it starts first
    gradient = gradient_function(density)
    recorder.derive(first)  # compiles what this thread would otherwise wait to compile later
    _check_start(recorder, gradient, first)
    first = with_enough_fish(density, gradient, first)
    bar.stage("Finding the marginal mode")
    sampling = recorder.options.method == "nuts"
    fit = None
    if len(random):
        fit = fit_marginal(spec, density, first, aside, exact=not sampling, cores=recorder.cores)
    mode = fit.mode if fit else find_mode(gradient, first)
    normal = fit.normal if fit else approximate(mode, density.transform, spec.parameters)
    peak = Peak(mode, (), mode.hessian)

    if sampling:
        bar.stage("Compiling the sampler")
        if fit is None:  # the model file has fixed every random effect
            return _joint_mode(recorder, mode.coordinates, bar, aside)
        return Found(peak, normal, state_space_geometry(spec, density, fit))
    nll, n_fixed = marginal_nll(spec, density, mode.coordinates, fit), density.size - len(random)
    likelihood = {
        "marginal_nll": nll,
        "aic": 2 * nll + 2 * n_fixed,
        "marginal_objective": mode.potential,
    }
    likelihood |= {"fixed_effects": n_fixed, "random_effects": len(random)}
    return Found(peak, normal, likelihood=likelihood)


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
