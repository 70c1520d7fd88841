"""The command that takes last year's fit to this year's."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sca
from sca.cli import common
from sca.cli.common import say
from sca.errors import InputError

app = typer.Typer()


@app.command()
@common.with_options(common.sampling)
def update(
    fit: common.FitPath,
    model: common.ModelPath,
    output: common.Output,
    map_: common.Map = False,
    laplace: common.Laplace = False,
    nuts: Annotated[bool, typer.Option("--nuts", help="Sample, even if FIT is a mode.")] = False,
    default_priors: Annotated[
        bool | None,
        typer.Option("--default-priors/--no-default-priors", help="Left out: as in FIT."),
    ] = None,
    advice: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", help="A folder of past advice or catch options; repeatable."),
    ] = None,
    seed: common.Seed = 0,
    changes: common.Changes = None,
    cores: Annotated[int | None, typer.Option(help="Use at most this many cores.")] = None,
    workers: Annotated[
        int | None, typer.Option(help="Steps at a time. Left out: one for each core.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="End a step that takes longer.")
    ] = None,
    retry: Annotated[
        bool, typer.Option("--retry", help="Repeat the steps that failed or timed out.")
    ] = False,
    slim: common.Slim = False,
    overwrite: common.Overwrite = False,
    quiet: common.Quiet = False,
    **options: Any,
) -> None:
    """Fit this year's model as FIT was fitted, and show what each change since then did."""
    by_mode = common.method(map_, laplace)
    if by_mode and nuts:
        raise InputError(
            f"--{by_mode} and --nuts: give one of them, or neither for the method of FIT."
        )
    options["method"] = "nuts" if nuts else by_mode
    options |= {"default_priors": default_priors, "seed": seed, "cores": cores}
    options |= {"workers": workers, "time_limit": time_limit, "retry": retry, "slim": slim}
    options |= {"advice": advice or [], "overwrite": overwrite, "progress": not quiet}
    loaded = common.load_model(model, changes)
    try:
        result = sca.update(fit, loaded, output, **options)
    except KeyboardInterrupt:
        say("Stopped. Finished fits are kept, and the same command goes on from them.", error=True)
        raise typer.Exit(common.INTERRUPTED) from None
    names = ("bridge.html", "report.html", "fit.nc", "tables")
    written = ", ".join(name for name in names if (output / name).exists())
    common.finish(f"{result.fit}\n\n{result}\nWrote {written} in {output}", result.converged)
