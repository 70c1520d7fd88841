"""The commands that fit a model many times."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import sca
from sca.cli import common
from sca.cli.common import say
from sca.errors import InputError

app = typer.Typer()


def _running(
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The study's folder; it resumes there.")
    ] = None,
    changes: common.Changes = None,
    map_: common.Map = False,
    laplace: common.Laplace = False,
    no_default_priors: common.NoDefaultPriors = False,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    time_limit: common.TimeLimit = None,
    retry: common.Retry = False,
    keep_fits: Annotated[
        bool, typer.Option("--keep-fits", help="Keep each run's whole fit, as runs/KEY.nc.")
    ] = False,
    slim: common.Slim = False,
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


@common.with_options(common.sampling)
def _sampling(cores: Annotated[int, typer.Option(help="Cores for each run's chains.")] = 1) -> None:
    """The options of a study that may be by NUTS."""


def _model_or_fit(path: Path, changes: list[str] | None) -> Any:
    from sca.studies.api import is_fit

    if not is_fit(path):
        return common.load_model(path, changes)
    if changes:
        raise InputError("--set: a stored fit cannot be changed. Give its model file instead.")
    return path


def _carry_out(
    kind: str, output: Path | None, list_: bool = False, only: int | None = None, **how: Any
) -> None:
    read = _model_or_fit if kind == "selftest" else common.load_model
    model = read(how.pop("model"), how.pop("changes"))
    if output is None and not list_:
        raise InputError("--output: is required. Name the study's folder, as in -o out.")
    if list_ and only is not None:
        raise InputError("--list and --only: give one of them.")
    if method := common.method(how.pop("map_"), how.pop("laplace")):
        how["method"] = method
    if how.pop("no_default_priors"):
        how["default_priors"] = False
    how["progress"] = not how.pop("quiet")
    with common.resumable():
        study = getattr(sca, kind)(model, output=output, only=[] if list_ else only, **how)

    if list_ or only is not None:
        _show_members(study.table("runs"), only)
    elif output is not None:
        beside = "tables, model.toml and runs" if kind == "reweight" else "tables and runs"
        page = output / "report.html"
        common.finish(f"{study}\nWrote {page}, with {beside} beside it.", study.converged)


def _show_members(runs: Any, only: int | None) -> None:
    for run in runs.itertuples():
        if only is None or run.number == only:
            say(f"{run.number}\t{run.status}\t{' '.join(run.run.split())}")
        if run.number == only and run.status != "converged":
            say(run.message, error=True)
            raise typer.Exit(common.NOT_CONVERGED)


# Each function so marked declares the options of the study in `sca` that has its name.
_study = partial(common.declare, app, _carry_out, _running)


@_study(_members, _sampling)
def sensitivity(
    model: common.ModelPath,
    study: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Runs in place of the standard ones.")
    ] = None,
) -> None:
    """Refit with each weight and M raised and lowered, or as a study file says."""


@_study(_members, _sampling)
def retro(
    model: common.ModelPath,
    peels: Annotated[int, typer.Option(help="How many years to peel off, one by one.")] = 5,
    keep_lags: Annotated[
        bool, typer.Option(help="A series that ends a year early does so in each peel too.")
    ] = True,
) -> None:
    """Refit without the last years, for Mohn's rho and hindcast MASE."""


@_study(_members)
def profile(
    model: common.ModelPath,
    parameter: Annotated[
        str, typer.Option(help="Such as gillnet.l50 or 'recruitment[2001]'.")
    ] = "natural_mortality",
    values: Annotated[
        str | None, typer.Option(help="Such as 0.2,0.3,0.4. Left out: nine around its value.")
    ] = None,
) -> dict[str, Any]:
    """Hold one parameter at several values, and show the objective by source."""
    return {"values": common.parse_numbers("--values", values, float, "0.2,0.3")}


@_study(_members)
def jitter(
    model: common.ModelPath,
    starts: Annotated[int, typer.Option(help="How many starts.")] = 20,
    sd: Annotated[float, typer.Option(help="Their scatter, in the log of a parameter.")] = 0.3,
) -> None:
    """Search for the mode from scattered starts."""


@_study(_members, _sampling)
def selftest(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model, or a stored fit.")],
    parameters: Annotated[
        Path | None, typer.Option(metavar="CSV", help="The true values. Left out: the mode.")
    ] = None,
    replicates: Annotated[int, typer.Option(help="How many data sets.")] = 100,
    new_random_effects: Annotated[
        bool, typer.Option("--new-random-effects", help="Draw them anew for each data set.")
    ] = False,
) -> None:
    """Refit simulated data sets, for bias and interval coverage."""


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
) -> None:
    """Match index SDs and composition sample sizes to the residuals, and write that model."""
