"""The commands of `sca ecology`."""

from collections.abc import Callable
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

File = Annotated[
    Path | None, typer.Argument(metavar="[TOML]", help="Left out: the published case.")
]


def _run(
    study: Callable[..., Any],
    output: Path,
    overwrite: bool,
    changes: list[str] | None,
    **given: Any,
) -> None:
    from sca.ecology.result import RESULT_FILES
    from sca.files import check_destination

    check_destination(output, RESULT_FILES, overwrite)
    result = study(settings=common.parse_changes(changes), **given)
    result.save(output, overwrite=overwrite)
    say(f"{result}\nWrote {output / 'report.html'}, with tables and figures beside it.")
    if not result.converged:
        raise typer.Exit(common.NOT_CONVERGED)


@app.command()
def init(
    example: Annotated[str, typer.Argument(help="saginaw, white-perch or stage-model.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    overwrite: common.Overwrite = False,
) -> None:
    """Make a working copy of a paper's case."""
    say(f"Wrote {sca.ecology.init(example, folder, overwrite=overwrite)} and its tables.")


@app.command()
def hypotheses(
    output: common.Output,
    model: File = None,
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
    changes: common.Changes = None,
    overwrite: common.Overwrite = False,
) -> None:
    """Rank hypotheses of density dependence by AICc, and project them."""
    given = {"model": model, "data": data, "fit": fit, "vital_rates": vital_rates}
    _run(sca.ecology.hypotheses, output, overwrite, changes, seed=seed, **given)


@app.command()
def leslie(
    output: common.Output,
    model: File = None,
    fit: Annotated[
        Path | None, typer.Option("--fit", metavar="FIT", help="Build a matrix from each draw.")
    ] = None,
    seed: common.Seed = 0,
    changes: common.Changes = None,
    overwrite: common.Overwrite = False,
) -> None:
    """Analyse a Leslie matrix, and compare ways to thin a stunted stock."""
    _run(sca.ecology.leslie, output, overwrite, changes, model=model, fit=fit, seed=seed)


@app.command()
def stages(
    output: common.Output,
    model: File = None,
    form: Annotated[
        Literal["published", "conserving"] | None, typer.Option(help="In place of the file's.")
    ] = None,
    changes: common.Changes = None,
    overwrite: common.Overwrite = False,
) -> None:
    """Follow fish from egg to adult, with sensitivity runs and scenarios."""
    _run(sca.ecology.stages, output, overwrite, changes, model=model, form=form)
