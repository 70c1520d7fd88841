"""One fit from start to finish: the mode, then NUTS or the normal approximation."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from sca.cores import available_cores
from sca.dynamics.derived import Derived
from sca.errors import InputError
from sca.inference import recording
from sca.inference.mode.delta_method import NormalApproximation, approximate
from sca.inference.mode.estimated_sds import Peak, find_peak
from sca.inference.mode.search import MAX_GRADIENT, Mode
from sca.inference.nuts.chains import compile_chains
from sca.inference.nuts.geometry import blank_geometry, geometry_at
from sca.inference.nuts.kernel import MAX_TREE_DEPTH
from sca.inference.nuts.sampler import Sample, sample
from sca.inference.nuts.starts import AS_PROBABLE, Rival, find_rivals
from sca.inference.old_defaults import age_offset_warning, catch_equation_warning, fbar_warning
from sca.inference.options import Options
from sca.inference.progress import Progress
from sca.inputs.model import Model
from sca.inputs.model_file import as_written
from sca.inputs.parameters.parameter import Key
from sca.inputs.sources import Source
from sca.posterior.compiling import find_device
from sca.posterior.density import Density, Gradient, build_density, gradient_function
from sca.posterior.transforms import starting_point, to_values
from sca.stored.arviz_loading import import_arviz
from sca.stored.fit_file import build_tree


def run_fit(
    model: Model, options: Options, *, progress: bool = False, offset: np.ndarray | None = None
) -> xr.DataTree:
    """All that `fit.nc` holds. `offset` moves the start, in the search's unit-free coordinates."""
    began = time.perf_counter()
    find_device(options.device)
    model = model if options.default_priors else replace(model, spec=model.spec.unordered())
    sampling, cores = options.method == "nuts", options.cores or available_cores()
    density = build_density(model.spec, options.default_priors, sampling)
    if not density.size:
        raise InputError("key 'fixed': every parameter is fixed. Free one, or use `sca evaluate`.")
    start = starting_point(density.transform, model.spec.parameters)
    derive = recording.Deriver(model, density, cores)

    # The matrices are small: BLAS's threads would only slow them, and vary their last digits.
    with Progress(progress) as bar, threadpool_limits(1, "blas"), ThreadPoolExecutor(1) as aside:
        bar.stage("Compiling")
        if sampling:
            blank = blank_geometry(model.spec, density)
            where = options.n_chains, options.device, options.in_one_program
            aside.submit(compile_chains, density, blank, *where)
        else:
            aside.submit(derive, start[None])
        gradient = gradient_function(density)
        bar.stage("Finding the mode")
        first = start if offset is None else start + offset
        _check_start(model, derive, gradient, first)
        peak = find_peak(density, gradient, first)
        rivals: list[Rival] = []
        if sampling:
            bar.stage("Looking for other modes")
            peak, rivals = _best_peak(density, gradient, peak, start, options.seed)
        mode = peak.mode
        normal = approximate(mode, density.transform, model.spec.parameters)
        drawn = None
        if sampling:
            bar.stage("Compiling the sampler")
            derive(start[None])
            import_arviz()
            sound = not normal.undetermined and not normal.at_bound
            geometry = geometry_at(peak, density, blank)
            drawn = sample(
                density,
                geometry,
                gradient,
                rivals,
                derive.judge,
                options,
                bar,
                from_curvature=sound,
            )
        bar.stage("Summarising")
        groups = recording.groups(model, density, derive, mode, normal, drawn, options)

    diagnostics = _diagnostics(peak, normal, drawn, options)
    if not (options.default_priors or sampling) and model.settings.likelihood.estimate_sd:
        diagnostics["notes"].append(
            "The SDs are at the joint mode, as in ADMB. That is too low, and for a walk with an SD "
            "of its own it is zero. The default priors give the marginal mode."
        )
    if rivals and not diagnostics["converged"] and options.n_chains > 1:
        diagnostics["notes"].append(_rival_note(model, density, mode, rivals[0]))
    diagnostics["notes"] += _old_default_warnings(model, derive(mode.coordinates))
    diagnostics |= {
        "simulated": model.settings.is_simulated,
        "seconds": time.perf_counter() - began,
    }
    return build_tree(
        groups,
        settings=as_written(model.settings),
        notices=model.notices,
        options=options.model_dump(),
        diagnostics=diagnostics,
    )


def _best_peak(
    density: Density, gradient: Gradient, peak: Peak, start: np.ndarray, seed: int
) -> tuple[Peak, list[Rival]]:
    """The best mode that the searches from afar lead to, and its rivals."""
    rivals = find_rivals(density, gradient, peak.mode, start, seed)
    if not rivals or rivals[0].excess > -1:
        return peak, rivals
    best, *others = rivals
    former = Rival(peak.mode.coordinates, 0.0)
    rivals = [Rival(x.coordinates, x.excess - best.excess) for x in (*others, former)]
    rivals = [rival for rival in rivals if rival.excess < AS_PROBABLE]
    return find_peak(density, gradient, best.coordinates), rivals


def _rival_note(model: Model, density: Density, mode: Mode, rival: Rival) -> str:
    free = np.flatnonzero(density.transform.width)
    i = free[np.abs(rival.coordinates - mode.coordinates).argmax()]
    here, there = to_values(density.transform, np.array([mode.coordinates, rival.coordinates]))[
        :, i
    ]
    return (
        f"The posterior may have a second mode, with {model.spec.keys[i]} near {there:.3g} "
        f"in place of {here:.3g}. A chain started there. A prior can rule one of them out."
    )


def _old_default_warnings(model: Model, derived: Derived) -> list[str]:
    """`derived` has one draw, the mode."""
    settings, ages = model.settings, model.spec.tables["ages"]
    sources = zip(ages["fleet"], ages["sex"], strict=True)
    fitted = np.array([Source("ages", *source).weight(settings) > 0 for source in sources], bool)
    warnings = fbar_warning(settings, derived.numbers_at_age[0, :, 0], derived.f_at_age[0, :, 0])
    if derived.catch_over_deaths is not None:
        warnings += catch_equation_warning(settings, derived.catch_over_deaths[0])
    return warnings + age_offset_warning(settings, ages[fitted])


def _check_start(
    model: Model, derive: recording.Deriver, gradient: Gradient, start: np.ndarray
) -> None:
    value, slope = gradient(start)
    if not np.isfinite(value + slope.sum()):
        table = derive.objective(start)
        bad = table.loc[~np.isfinite(table["value"]), ["term", "source"]].drop_duplicates()
        names = ", ".join(map(".".join, bad.to_numpy())) or "the objective"
        raise InputError(
            f"{model.settings.title}: {names} cannot be computed at the starting values. Look for "
            "a fleet whose weights or selectivity are all zero in a year with data, and for an "
            "extreme fixed value."
        )


def _names(keys: list[Key]) -> str:
    more = f" and {len(keys) - 8} more" if len(keys) > 8 else ""
    return ", ".join(map(str, keys[:8])) + more


def _diagnostics(
    peak: Peak, normal: NormalApproximation, drawn: Sample | None, options: Options
) -> dict[str, Any]:
    """`faults` say why a fit has not converged; `notes` say what else a reader should know."""
    mode, faults, notes = peak.mode, [], []
    flat = (
        "The Hessian at the mode is not positive definite: the data and priors do not determine "
        f"{_names(normal.undetermined)}. Fix them or give them priors."
    )
    if normal.at_bound:
        notes.append(f"At the mode, these lie on a bound: {_names(normal.at_bound)}.")
    found: dict[str, Any] = {"gradient_evaluations": mode.evaluations}
    if drawn is None:
        if not mode.max_gradient <= MAX_GRADIENT:
            faults.append(f"The largest gradient is {mode.max_gradient:.2g}, above {MAX_GRADIENT}.")
        if normal.undetermined:
            faults.append(flat)
        if not peak.settled:
            faults.append("The estimated SDs did not settle. Fix some of them, or use NUTS.")
    else:
        convergence = drawn.convergence
        faults += convergence.faults()
        if normal.undetermined:
            notes.append(f"{flat} NUTS adapted its geometry in a longer warm-up instead.")
        if not (mode.max_gradient <= MAX_GRADIENT and peak.settled):
            notes.append(
                "The search for the mode stopped at its limit. The draws do not depend on it, but "
                "objective.csv and the `value` of each parameter are only near the mode."
            )
        cut_short = np.mean(drawn.statistics.n_steps >= 2**MAX_TREE_DEPTH - 1)
        if cut_short >= 0.01:
            notes.append(f"{cut_short:.0%} of the draws stopped at NUTS's limit on steps.")
        if convergence.divergences and not convergence.divergent:
            notes.append(f"{convergence.divergences} of {convergence.total_draws} draws diverged.")
        if not options.default_priors:
            notes.append("Without default priors the posterior may be improper.")
        found = convergence.worst | {
            "divergences": convergence.divergences,
            "chains": options.n_chains,
            "draws": drawn.coordinates.shape[1],
            "warmup": drawn.warmup,
            "retunings": drawn.retunings,
            "step_size": float(drawn.statistics.step_size[0, -1]),
            "gradient_evaluations": mode.evaluations + drawn.gradient_evaluations,
            "device": options.device,
            "chain_method": _chain_method(options, drawn.cores),
            "cores": drawn.cores,
        }
    return {
        "converged": not faults,
        "method": options.method,
        **found,
        "max_gradient": mode.max_gradient,
        "hessian_positive_definite": not normal.undetermined,
        "undetermined": [str(key) for key in normal.undetermined],
        "at_bound": [str(key) for key in normal.at_bound],
        "faults": faults,
        "notes": notes,
    }


def _chain_method(options: Options, cores: int) -> str:
    if options.in_one_program:
        return "vectorised"
    return "parallel" if cores > 1 else "sequential"
