"""The commands that fit a model many times."""

import inspect
import signal
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import sca
from sca.cli import common
from sca.cli.common import say
from sca.errors import InputError

app = typer.Typer()

INTERRUPTED = 130
Call = Callable[..., Any]  # a study that lacks only the options that all of them share


def _running(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The study's folder; it resumes there.")
    ] = None,
    map_: common.Map = False,
    no_default_priors: common.NoDefaultPriors = False,
    seed: common.Seed = 0,
    workers: Annotated[
        int | None, typer.Option(help="Runs at a time. Left out: one for each core.")
    ] = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Run on Dask, as this file says.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="End a run that takes longer.")
    ] = None,
    retry: Annotated[
        bool, typer.Option("--retry", help="Repeat the runs that failed or timed out.")
    ] = False,
    keep_fits: Annotated[
        bool, typer.Option("--keep-fits", help="Keep each run's whole fit, as runs/KEY.nc.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace results of another kind there.")
    ] = False,
    quiet: common.Quiet = False,
) -> None:
    """The options of every study."""


def _members(
    list_: Annotated[
        bool, typer.Option("--list", help="Print each member's number, status and name.")
    ] = False,
    only: Annotated[
        int | None, typer.Option(metavar="N", help="Run that member alone, for a job array.")
    ] = None,
) -> None:
    """The options of a study whose runs do not wait for one another."""


def _sampling(
    chains: common.Chains = None,
    draws: common.Draws = None,
    max_draws: Annotated[int | None, typer.Option(help="The cap on draws a chain.")] = None,
    warmup: common.Warmup = 200,
    target_accept: Annotated[float, typer.Option(help="Higher gives finer steps.")] = 0.85,
    device: Annotated[Literal["cpu", "gpu"], typer.Option(help="Where the chains run.")] = "cpu",
    cores: Annotated[int, typer.Option(help="Cores for each run's chains.")] = 1,
) -> None:
    """The options of a study that may be by NUTS."""


def _study(*groups: Callable) -> Callable[[Callable[..., Call]], None]:
    """Register a command that has its own arguments, then those of each group."""

    def register(command: Callable[..., Call]) -> None:
        own = inspect.signature(command).parameters
        shared = [p for g in (_running, *groups) for p in inspect.signature(g).parameters.values()]

        def run(**given: Any) -> None:
            call = command(**{name: given.pop(name) for name in own})
            if given.pop("map_") and _sampling in groups:  # the others are always by mode
                given["method"] = "map"
            _carry_out(call, **given)

        run.__signature__ = inspect.Signature([*own.values(), *shared])  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in (*own.values(), *shared)}
        app.command(command.__name__, help=command.__doc__)(run)

    return register


def _carry_out(
    call: Call,
    output: Path | None,
    no_default_priors: bool,
    quiet: bool,
    list_: bool = False,
    only: int | None = None,
    **how: Any,
) -> None:
    if output is None and not list_:
        raise InputError("--output: is required. Name the study's folder, as in -o out.")
    if list_ and only is not None:
        raise InputError("--list and --only: give one of them.")
    if no_default_priors:
        how["default_priors"] = False
    # A batch system ends a job with this signal: stop the workers as after Ctrl-C.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        study = call(output=output, only=[] if list_ else only, progress=not quiet, **how)
    except KeyboardInterrupt:
        say("Stopped. Finished runs are kept, and the same command goes on from them.", error=True)
        raise typer.Exit(INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, before)

    if list_ or only is not None:
        runs = study.table("runs")
        for run in (runs if list_ else runs[runs["number"] == only]).itertuples():
            say(f"{run.number}\t{run.status}\t{' '.join(run.run.split())}")
        if only is not None and run.status != "converged":
            say(run.message, error=True)
            raise typer.Exit(common.NOT_CONVERGED)
        return
    assert output is not None
    model = ", model.toml" if study.kind == "reweight" else ""
    say(f"{study}\nWrote {output / 'report.html'}, with tables{model} and runs beside it.")
    if not study.converged:
        raise typer.Exit(common.NOT_CONVERGED)


@_study(_members, _sampling)
def sensitivity(
    model: common.ModelPath,
    study: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Runs in place of the standard ones.")
    ] = None,
    changes: common.Changes = None,
) -> Call:
    """Refit with each weight and M raised and lowered, or as a study file says."""
    return partial(sca.sensitivity, common.load_model(model, changes), study)


@_study(_members, _sampling)
def retro(
    model: common.ModelPath,
    peels: Annotated[int, typer.Option(help="How many years to peel off, one by one.")] = 5,
    keep_lags: Annotated[
        bool, typer.Option(help="A series that ends a year early does so in each peel too.")
    ] = True,
    changes: common.Changes = None,
) -> Call:
    """Refit without the last years, for Mohn's rho and hindcast MASE."""
    return partial(sca.retro, common.load_model(model, changes), peels, keep_lags=keep_lags)


@_study(_members)
def profile(
    model: common.ModelPath,
    parameter: Annotated[
        str, typer.Option(help="Such as gillnet.l50 or 'recruitment[2001]'.")
    ] = "natural_mortality",
    values: Annotated[
        str | None, typer.Option(help="Such as 0.2,0.3,0.4. Left out: nine around its value.")
    ] = None,
    changes: common.Changes = None,
) -> Call:
    """Hold one parameter at several values, and show the objective by source."""
    try:
        numbers = None if values is None else [float(value) for value in values.split(",")]
    except ValueError:
        raise InputError(f"--values {values}: write numbers between commas: 0.2,0.3.") from None
    return partial(sca.profile, common.load_model(model, changes), parameter, numbers)


@_study(_members)
def jitter(
    model: common.ModelPath,
    starts: Annotated[int, typer.Option(help="How many starts.")] = 20,
    sd: Annotated[float, typer.Option(help="Their scatter, in the log of a parameter.")] = 0.3,
    changes: common.Changes = None,
) -> Call:
    """Search for the mode from scattered starts."""
    return partial(sca.jitter, common.load_model(model, changes), starts, sd=sd)


@_study(_members, _sampling)
def selftest(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model, or a stored fit.")],
    parameters: Annotated[
        Path | None, typer.Option(metavar="CSV", help="The true values. Left out: the mode.")
    ] = None,
    replicates: Annotated[int, typer.Option(help="How many data sets.")] = 100,
    changes: common.Changes = None,
) -> Call:
    """Refit simulated data sets, for bias and interval coverage."""
    from sca.studies.api import is_fit

    if is_fit(model) and changes:
        raise InputError("--set: a stored fit cannot be changed. Give its model file instead.")
    source = model if is_fit(model) else common.load_model(model, changes)
    return partial(sca.selftest, source, parameters, replicates=replicates)


@_study()
def reweight(
    model: common.ModelPath,
    rule: Annotated[
        Literal["mcallister-ianelli", "francis"],
        typer.Option(help="For the compositions. We recommend francis."),
    ] = "mcallister-ianelli",
    tolerance: Annotated[
        float, typer.Option(help="Stop once no weight would change by more than this share.")
    ] = 0.02,
    max_iterations: Annotated[int, typer.Option(help="Stop after this many refits.")] = 20,
    max_weight: Annotated[
        float | None, typer.Option(help="A cap on each weight. We recommend 1.")
    ] = None,
    changes: common.Changes = None,
) -> Call:
    """Match index SDs and composition sample sizes to the residuals, and write that model."""
    return partial(
        sca.reweight,
        common.load_model(model, changes),
        rule,
        tolerance=tolerance,
        max_iterations=max_iterations,
        max_weight=max_weight,
    )
