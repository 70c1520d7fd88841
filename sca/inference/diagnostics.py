"""`faults` say why a fit has not converged; `notes` say what else a reader should know."""

from typing import Any

import numpy as np

from sca.errors import first_few
from sca.inference.mode.delta_method import NormalApproximation
from sca.inference.mode.estimated_sds import Peak
from sca.inference.mode.search import MAX_GRADIENT, Mode
from sca.inference.nuts.kernel import MAX_TREE_DEPTH
from sca.inference.nuts.sampler import Sample
from sca.inference.nuts.starts import Rival
from sca.inference.options import Options
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import Parameter
from sca.posterior.density import Density
from sca.posterior.transforms import to_values


def diagnose(
    model: Model, options: Options, peak: Peak, normal: NormalApproximation, drawn: Sample | None
) -> dict[str, Any]:
    notes = []
    if normal.at_bound:
        notes.append(f"At the mode, these lie on a bound: {first_few(normal.at_bound)}.")
    if drawn is None:
        faults = _mode_faults(peak, normal)
        measures = {"gradient_evaluations": peak.mode.evaluations}
        joint = options.method == "map" and not options.default_priors
        if model.settings.likelihood.estimate_sd and joint:
            notes.append(
                "The SDs are at the joint mode, as in ADMB. That is too low, and for a walk with "
                "an SD of its own it is zero. The default priors or --laplace give the marginal "
                "mode."
            )
        loose = [p.key for p in model.spec.parameters if _is_sd_of_deviations(model, p)]
        if loose and options.method == "map":
            notes.append(
                f"A joint mode makes {first_few(loose)} too large, since smaller deviations then "
                "serve. State the SD, or use --laplace or NUTS."
            )
        of_pools = [key for key in loose if key.name.removesuffix(".sd") in model.settings.pooled]
        if of_pools and options.method == "laplace":
            notes.append(
                f"With few members, Laplace's method makes {first_few(of_pools)} too small, and "
                "so pulls them too close together. State the SD, or use NUTS."
            )
    else:
        faults = drawn.convergence.faults()
        measures = _sampling_measures(options, peak.mode, drawn)
        notes += _sampling_notes(options, peak, normal, drawn)
    return {
        "converged": not faults,
        "method": options.method,
        **measures,
        "max_gradient": peak.mode.max_gradient,
        "hessian_positive_definite": not normal.undetermined,
        "undetermined": [str(key) for key in normal.undetermined],
        "at_bound": [str(key) for key in normal.at_bound],
        "faults": faults,
        "notes": notes,
        "simulated": model.settings.is_simulated,
    }


def _is_sd_of_deviations(model: Model, parameter: Parameter) -> bool:
    owner, _, word = parameter.key.name.rpartition(".")
    is_sd = word == "deviation_sd" or (word == "sd" and owner in model.settings.pooled)
    return is_sd and not parameter.fixed


def _undetermined(normal: NormalApproximation) -> str:
    return (
        "The Hessian at the mode is not positive definite: the data and priors do not determine "
        f"{first_few(normal.undetermined)}. Fix them or give them priors."
    )


def _mode_faults(peak: Peak, normal: NormalApproximation) -> list[str]:
    faults, steepest = [], peak.mode.max_gradient
    if not steepest <= MAX_GRADIENT:  # written so that NaN fails too
        faults.append(f"The largest gradient is {steepest:.2g}, above {MAX_GRADIENT}.")
    if normal.undetermined:
        faults.append(_undetermined(normal))
    if not peak.settled:
        faults.append("The estimated SDs did not settle. Fix some of them, or use NUTS.")
    return faults


def _sampling_notes(
    options: Options, peak: Peak, normal: NormalApproximation, drawn: Sample
) -> list[str]:
    notes, convergence = [], drawn.convergence
    if normal.undetermined:
        instead = "NUTS adapted its geometry in a longer warm-up instead."
        notes.append(f"{_undetermined(normal)} {instead}")
    if not (peak.mode.max_gradient <= MAX_GRADIENT and peak.settled):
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
    return notes


def _sampling_measures(options: Options, mode: Mode, drawn: Sample) -> dict[str, Any]:
    in_threads = "parallel" if options.chain_cores > 1 else "sequential"
    return drawn.convergence.worst | {
        "divergences": drawn.convergence.divergences,
        "chains": options.n_chains,
        "draws": drawn.coordinates.shape[1],
        "warmup": drawn.warmup,
        "retunings": drawn.retunings,
        "step_size": float(drawn.statistics.step_size[0, -1]),
        "gradient_evaluations": mode.evaluations + drawn.gradient_evaluations,
        "device": options.device,
        "chain_method": "vectorised" if options.in_one_program else in_threads,
        "cores": options.chain_cores,
    }


def laplace_notes(model: Model, asked: str, marginal_nll: float) -> list[str]:
    notes, curve = [], model.settings.recruitment
    if asked == "map":
        notes.append(
            "This model's random effects have no useful joint mode, so they were integrated out, "
            "as with --laplace."
        )
    if np.isnan(marginal_nll):
        notes.append(
            "Without the priors the data do not determine every random effect, so there is no "
            "marginal likelihood and no AIC."
        )
    elif curve and (curve.sum_to_zero or curve.add_log_recruitment):
        notes.append(
            "With sum_to_zero or add_log_recruitment, recruitment has no proper density. Compare "
            "AIC only with models that have the same [recruitment]."
        )
    return notes


def rival_note(model: Model, density: Density, mode: Mode, rival: Rival) -> str:
    free = np.flatnonzero(density.transform.width)
    farthest = free[np.abs(rival.coordinates - mode.coordinates).argmax()]
    here = to_values(density.transform, mode.coordinates)[farthest]
    there = to_values(density.transform, rival.coordinates)[farthest]
    return (
        f"The posterior may have a second mode, with {model.spec.keys[farthest]} near {there:.3g} "
        f"in place of {here:.3g}. A chain started there. A prior can rule one of them out."
    )
