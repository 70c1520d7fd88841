"""The command that runs a year's advice from one plan."""

from pathlib import Path
from typing import Annotated

import typer

import sca
from sca.cli import common
from sca.cli.common import say

app = typer.Typer()


@app.command()
def advise(
    plan: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan, or a folder holding plan.toml.")
    ],
    output: common.Output,
    map_: common.Map = False,
    laplace: common.Laplace = False,
    previous: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Last year's advice, if it is not in the same folder."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Peels at a time. Left out: one for each core.")
    ] = None,
    slim: common.Slim = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files there that sca advise did not write.")
    ] = False,
    quiet: common.Quiet = False,
) -> None:
    """Check, fit, peel and project each stock, and write one document of advice."""
    try:
        advice = sca.advise(
            plan,
            output,
            method=common.method(map_, laplace),
            previous=previous,
            workers=workers,
            slim=slim,
            overwrite=overwrite,
            progress=not quiet,
        )
    except KeyboardInterrupt:
        say("Stopped. Finished steps are kept, and the same command goes on from them.", error=True)
        raise typer.Exit(common.INTERRUPTED) from None
    ran = [f"{stock} ({', '.join(steps)})" for stock, steps in advice.ran.items() if steps]
    done = "\n".join(f"Ran {own}." for own in ran) if ran else "No stock had changed."
    written = f"The advice is in {output / 'advice.html'}, with Word, Excel and tables beside it."
    common.finish(f"{advice}\n\n{done}\n{written}", advice.converged)
