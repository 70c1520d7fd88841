"""The command that turns another program's files into a model folder."""

from pathlib import Path
from typing import Annotated

import typer

import sca
from sca.cli import common
from sca.cli.common import say

app = typer.Typer()


@app.command("import")
def import_(
    program: Annotated[str, typer.Argument(help="asap, lowestoft, sam or ss3.")],
    path: Annotated[Path, typer.Argument(help="ASAP's .dat file, or another program's folder.")],
    output: common.Output,
    control: Annotated[
        Path | None,
        typer.Option(help="SS3's control file if no starter file names it, or SAM's model.cfg."),
    ] = None,
    overwrite: common.Overwrite = False,
) -> None:
    """Make a model folder from ASAP3, Lowestoft, SAM or Stock Synthesis files."""
    from sca.importers.result import LIST_FILE

    result = sca.import_model(program, path, output, overwrite=overwrite, control=control)
    say(f"{result}\n\nWrote {result.path} and its tables. This list is in {output / LIST_FILE}.")
    if result.scenarios:
        say(f"The forecast is in {result.scenarios}, for sca project --scenarios.")
    if result.parameters:
        say(
            f"To check it at the original's estimates: sca evaluate {result.path} "
            f"--parameters {result.parameters} -o {output / 'evaluated'}"
        )
    method = "--laplace" if result.model.settings.is_state_space else "--map"
    say(f"Next: sca fit {result.path} {method} -o {output / 'out'}")
