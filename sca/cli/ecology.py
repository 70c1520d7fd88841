"""The commands of `sca ecology`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import sca
from sca.cli import common
from sca.cli.common import say

app = typer.Typer(
    help="Why recruitment varies, and what would help. With no file, each runs its paper's case.",
    no_args_is_help=True,
)


def _case(
    output: common.Output,
    model: Annotated[
        Path | None, typer.Argument(metavar="[TOML]", help="Left out: the published case.")
    ] = None,
    changes: common.Changes = None,
    overwrite: common.Overwrite = False,
) -> None:
    """The options of every model."""


def _run(name: str, output: Path, overwrite: bool, changes: list[str] | None, **given: Any) -> None:
    from sca.ecology.result import RESULT_FILES
    from sca.files import check_destination

    check_destination(output, RESULT_FILES, overwrite)
    result = getattr(sca.ecology, name)(settings=common.parse_changes(changes), **given)
    result.save(output, overwrite=overwrite)
    page = output / "report.html"
    common.finish(f"{result}\nWrote {page}, with tables and figures beside it.", result.converged)


@app.command()
def init(
    example: Annotated[str, typer.Argument(help="saginaw, white-perch or stage-model.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    overwrite: common.Overwrite = False,
) -> None:
    """Make a working copy of a paper's case."""
    say(f"Wrote {sca.ecology.init(example, folder, overwrite=overwrite)} and its tables.")


@common.declare(app, _run, _case)
def hypotheses(
    data: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Catch per effort by year and age.")
    ] = None,
    fit: Annotated[
        Path | None, typer.Option("--fit", metavar="FIT", help="Use a fit's numbers at age.")
    ] = None,
    vital_rates: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Survival, length and eggs by age.")
    ] = None,
    seed: common.Seed = 0,
) -> None:
    """Rank hypotheses of density dependence by AICc, and project them."""


@common.declare(app, _run, _case)
def leslie(
    fit: Annotated[
        Path | None, typer.Option("--fit", metavar="FIT", help="Build a matrix from each draw.")
    ] = None,
    seed: common.Seed = 0,
) -> None:
    """Analyse a Leslie matrix, and compare ways to thin a stunted stock."""


@common.declare(app, _run, _case)
def stages(
    form: Annotated[
        Literal["published", "conserving"] | None, typer.Option(help="In place of the file's.")
    ] = None,
) -> None:
    """Follow fish from egg to adult, with sensitivity runs and scenarios."""
