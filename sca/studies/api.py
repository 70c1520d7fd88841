"""The studies as calls. Each checks its input before any fit begins."""

import math
import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal, TypedDict, Unpack

from pydantic import Field

from sca.api import ModelLike, open_fit
from sca.errors import ConvergenceWarning, InputError, Problems
from sca.inference.options import Method, Options
from sca.inputs.model import Model, load
from sca.inputs.model_file import normalise, validate
from sca.inputs.parameter_values import Values, read_values
from sca.inputs.settings import Positive, Section
from sca.stored.fit import StoredFit
from sca.studies import kinds
from sca.studies.changed_models.study_file import MAX_RUNS
from sca.studies.kinds import reweighting
from sca.studies.results import Manifest, Results
from sca.studies.running.clusters import read_cluster
from sca.studies.running.runner import Runner, Running
from sca.studies.runs import BASELINE, CONVERGED, Record, Run
from sca.studies.study import Study, check_folder, write_study

ByMode = Literal["map", "laplace"]
Count = Annotated[int, Field(ge=1, le=MAX_RUNS)]


class How(TypedDict, total=False):
    """What every study takes. The second group is as in `sca.fit`, but `cores` is 1 by default."""

    output: str | Path | None  # the folder that keeps each run; None keeps nothing
    workers: int | None
    cluster: Any  # a cluster file, a dictionary of its keys, or a Dask client
    time_limit: float | None  # seconds a run
    only: int | Sequence[int] | None  # run just these members, from 1, and write no tables
    retry: bool
    keep_fits: bool
    slim: bool  # of the fits that are kept, as in `Fit.save`
    overwrite: bool
    progress: bool

    default_priors: bool
    seed: int
    chains: int | None
    draws: int | None
    max_draws: int | None
    warmup: int
    target_accept: float
    device: Literal["cpu", "gpu"]
    cores: int | None


class Own(Section):
    """The arguments that belong to one study or another."""

    peels: Count = 1
    keep_lags: bool = True
    starts: Count = 1
    replicates: Count = 1
    new_random_effects: bool = False
    max_iterations: Count = 1
    max_weight: Positive | None = None
    sd: Positive = 1.0
    tolerance: Annotated[float, Field(ge=0.001, lt=1)] = 0.5
    rule: reweighting.Rule = "francis"
    parameter: str = ""
    values: Annotated[list[float], Field(min_length=1, max_length=MAX_RUNS)] | None = None


def _begin(kind: str, method: str, how: How, **own: Any) -> tuple[Runner, Options, Own]:
    given: dict[str, Any] = dict(how)
    cluster, problems = given.pop("cluster", None), Problems()
    if isinstance(given.get("only"), Integral):
        given["only"] = [given["only"]]
    if method == "nuts" and kind in ("profile", "jitter", "reweight"):
        problems.error("method", f'{kind} is always by mode. Leave it out, or give "laplace".')
    given = {"cores": 1, "method": method} | normalise(given)
    to_run = {name: given.pop(name) for name in Running.model_fields if name in given}
    running = validate(Running, to_run, problems, kind)
    options = validate(Options, given, problems, kind)
    checked = validate(Own, normalise(own), problems, kind)
    problems.raise_if_any()
    assert running and options and checked
    if running.output is not None:
        check_folder(Path(running.output), kind, running.overwrite)
    elif running.keep_fits:
        raise InputError("keep_fits: needs a folder to keep them in. Give `output`.")
    if running.slim and not running.keep_fits:
        raise InputError("slim: is for the fits that a study keeps. Give `keep_fits` too.")
    if cluster is not None and running.workers:
        raise InputError("workers: a cluster has its own. Leave out one of the two.")
    cluster = None if cluster is None else read_cluster(cluster)
    return Runner(running, cluster, options.cores or 1), options, checked


def _loaded(model: ModelLike, options: Options) -> tuple[Model, Options]:
    """The baseline decides the method, so a run that drops its random effects keeps to it."""
    loaded = load(model)
    return loaded, options.for_model(loaded.settings)


def _finish(
    runner: Runner, runs: Sequence[Run], manifest: Manifest, model: Model | None = None
) -> Study:
    with runner:
        records = runner.members(runs)
    study, running = Study(Results(manifest, records), model), runner.running
    if running.only is None:
        if running.output is not None:
            check_folder(Path(running.output), manifest.kind, running.overwrite)
            write_study(study, Path(running.output))
        if not study.converged:
            message = "Part of the study has not converged. See its table('runs')."
            if stopped := manifest.details.get("stopped"):
                message = f"The weights did not settle. {stopped}"
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return study


def _mode(runner: Runner, model: Model, options: Options, instead: str) -> Record:
    """The baseline's mode, where a study's members follow from it."""
    if options.method == "nuts":
        options = options.model_copy(update={"method": "map"})
    record = runner.one(Run(BASELINE, model, options))
    if record.status != CONVERGED:
        raise InputError(
            f"{model.settings.title}: the search for the mode ended as '{record.status}'. "
            f"{record.message} Mend that and run again with --retry, or give {instead}."
        )
    return record


def _estimates(runner: Runner, model: Model, options: Options) -> dict[str, float]:
    """The baseline's, by name; or its starting values, where it has none."""
    record = runner.one(Run(BASELINE, model, options))
    estimates = {str(parameter.key): parameter.start for parameter in model.spec.parameters}
    if record.finished:
        for name, value in zip(estimates, record.table("parameters")["estimate"], strict=True):
            if math.isfinite(value):
                estimates[name] = float(value)
    return estimates


def _baseline_sds(runner: Runner, model: Model, options: Options) -> dict[str, float]:
    """What modes need, to be compared where their SDs differ."""
    needed = options.default_priors and options.method == "map"
    names = [own.name for own in model.spec.dispersions if own.stated_sd and needed]
    estimates = _estimates(runner, model, options) if names else {}
    return {name: estimates[name] for name in names}


def sensitivity(
    model: ModelLike,
    study: str | Path | Mapping[str, Any] | None = None,
    *,
    method: Method = "nuts",
    **how: Unpack[How],
) -> Study:
    """Refit under each change that a study file, or a dictionary of its keys, names.

    With none: the weight of each source times 5 and 0.2; and M, any release mortality and a fixed
    steepness times 1.2 and 0.8.
    """
    runner, options, _ = _begin("sensitivity", method, how)
    model, options = _loaded(model, options)
    runs, manifest = kinds.sensitivity.plan(model, study, options, {})
    with runner:
        if any(run.labels.get("held") for run in runs):
            estimates = _estimates(runner, model, options)
            runs, manifest = kinds.sensitivity.plan(model, study, options, estimates)
        return _finish(runner, runs, manifest)


def retro(
    model: ModelLike,
    peels: int = 5,
    *,
    keep_lags: bool = True,
    method: Method = "nuts",
    **how: Unpack[How],
) -> Study:
    """Refit without the last year, the last two and so on, for Mohn's rho and hindcast MASE.

    With `keep_lags`, a series that ends a year before the model does so in each peel too.
    """
    runner, options, own = _begin("retro", method, how, peels=peels, keep_lags=keep_lags)
    model, options = _loaded(model, options)
    return _finish(runner, *kinds.retro.plan(model, own.peels, options, own.keep_lags))


def profile(
    model: ModelLike,
    parameter: str = "natural_mortality",
    values: Sequence[float] | None = None,
    *,
    method: ByMode = "map",
    **how: Unpack[How],
) -> Study:
    """Find the mode with one parameter, such as `"recruitment[2001]"`, held at each value.

    Left out, the values are nine around its estimate, or around its value if it is not estimated.
    """
    runner, options, own = _begin("profile", method, how, parameter=parameter, values=values)
    model, options = _loaded(model, options)
    held, chosen = kinds.profile.find(model, own.parameter)
    with runner:
        values = own.values
        if values is None:
            mode = None if chosen.fixed else _mode(runner, model, options, "the values")
            values = kinds.profile.default_values(model, chosen, mode)
        kinds.profile.plan(model, held, chosen, values, options, {})  # to refuse a value early
        sds = _baseline_sds(runner, model, options)
        return _finish(runner, *kinds.profile.plan(model, held, chosen, values, options, sds))


def jitter(
    model: ModelLike,
    starts: int = 20,
    *,
    sd: float = 0.3,
    method: ByMode = "map",
    **how: Unpack[How],
) -> Study:
    """Find the mode from scattered starts. For a positive parameter `sd` is that of its log."""
    runner, options, own = _begin("jitter", method, how, starts=starts, sd=sd)
    model, options = _loaded(model, options)
    with runner:
        sds = _baseline_sds(runner, model, options)
        return _finish(runner, *kinds.jitter.plan(model, own.starts, own.sd, options, sds))


def selftest(
    model: Any,
    parameters: Values | None = None,
    *,
    replicates: int = 100,
    new_random_effects: bool = False,
    method: Method = "nuts",
    **how: Unpack[How],
) -> Study:
    """Refit data sets drawn from known parameters, for bias and interval coverage.

    `model` is a model or a fit, or the path of either. The truth is `parameters` if they are given,
    and otherwise the mode. Refits take a fit's choice of `default_priors` unless told otherwise.
    With `new_random_effects`, each replicate has its own, as from `sca.draw_random_effects`.
    """
    if isinstance(model, str | Path) and is_fit(Path(model)):
        model = open_fit(model)
    fit = model if isinstance(model, StoredFit) else None
    if fit is not None:
        how.setdefault("default_priors", fit.options["default_priors"])
    asked = {"replicates": replicates, "new_random_effects": new_random_effects}
    runner, options, own = _begin("selftest", method, how, **asked)
    model, options = _loaded(model if fit is None else fit.model, options)
    if own.new_random_effects:
        kinds.selftest.check_effects(model)
    with runner:
        if parameters is not None:
            truth, origin = read_values(model, parameters), "the given parameters"
        elif fit is not None:
            truth = fit.parameters()["value"].to_numpy()
            origin = "the mode of a fit"
            if not fit.converged:
                origin += " that has not converged"
        else:
            mode = _mode(runner, model, options, "the parameters")
            truth, origin = mode.table("parameters")["value"].to_numpy(), "the model's mode"
        design = own.replicates, options, own.new_random_effects
        return _finish(runner, *kinds.selftest.plan(model, truth, origin, *design))


def is_fit(path: Path) -> bool:
    return path.suffix == ".nc" or (path / "fit.nc").is_file()


def reweight(
    model: ModelLike,
    rule: reweighting.Rule = "mcallister-ianelli",
    *,
    tolerance: float = 0.02,
    max_iterations: int = 20,
    max_weight: float | None = None,
    method: ByMode = "map",
    **how: Unpack[How],
) -> Study:
    """Refit by mode until each index's SD and composition's sample size matches its residuals.

    The result's `model` has the new weights. We recommend `rule="francis", max_weight=1`, under
    which no source counts as more precise than its table states.
    """
    if how.get("only") is not None:
        raise InputError("only: each iteration needs the one before, so none can run alone.")
    limits = {"tolerance": tolerance, "max_iterations": max_iterations, "max_weight": max_weight}
    runner, options, own = _begin("reweight", method, how, rule=rule, **limits)
    model, options = _loaded(model, options)
    reweighting.check(model)
    with runner:
        runs, manifest = reweighting.iterate(
            model, own.rule, own.tolerance, own.max_iterations, own.max_weight, options, runner.one
        )
        return _finish(runner, runs, manifest, runs[-1].model)
