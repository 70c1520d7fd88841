"""The command that tests harvest procedures in closed loop."""

from pathlib import Path
from typing import Annotated

import typer

import sca
from sca.cli import common

app = typer.Typer()


@app.command()
def mse(
    fit: common.FitPath,
    plan: Annotated[Path, typer.Option(metavar="TOML", help="The strategy plan.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="The folder to write to; it resumes there.")
    ],
    workers: common.Workers = None,
    cluster: common.Cluster = None,
    time_limit: common.TimeLimit = None,
    retry: common.Retry = False,
    overwrite: common.Overwrite = False,
    quiet: common.Quiet = False,
) -> None:
    """Test harvest procedures in closed loop, with the assessment refitted inside it."""
    with common.resumable():
        result = sca.mse(
            fit,
            plan,
            output=output,
            workers=workers,
            cluster=cluster,
            time_limit=time_limit,
            retry=retry,
            overwrite=overwrite,
            progress=not quiet,
        )
    page = output / "mse.html"
    common.finish(f"{result}\nWrote {page}, with tables and runs beside it.", result.converged)
