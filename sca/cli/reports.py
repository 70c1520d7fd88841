"""The commands that make pages from stored fits, with no refit."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import sca
from sca.cli import common
from sca.cli.common import say

app = typer.Typer()


@app.command()
def report(
    fit: common.FitPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="A folder or .html file. Left out: the fit's folder."),
    ] = None,
    figures: Annotated[
        Literal["png", "svg"] | None, typer.Option(help="Also write each figure, with its table.")
    ] = None,
    excel: Annotated[
        bool, typer.Option("--excel", help="Also write the tables for Excel.")
    ] = False,
    word: Annotated[bool, typer.Option("--word", help="Also write the summary for Word.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace earlier figures, Excel and Word files.")
    ] = False,
) -> None:
    """Write report.html again from a stored fit, and its figures, tables or summary."""
    stored = sca.open_fit(fit)
    if output is None and fit.is_dir():
        output = fit
    elif output is None:
        # A renamed fit.nc gets a page of its own name, and leaves its neighbour's report alone.
        output = fit.with_name("report.html" if fit.name == "fit.nc" else f"{fit.stem}.html")
    written = stored.report(output, figures=figures, excel=excel, word=word, overwrite=overwrite)
    say(stored)
    for path in written:
        say(f"Wrote {path}")


@app.command()
def compare(
    fits: Annotated[
        list[Path], typer.Argument(metavar="FIT FIT...", help="Changes are from the first.")
    ],
    output: common.Output,
    overwrite: common.Overwrite = False,
) -> None:
    """Overlay stored fits, tabulate their differences, and rank those of the same data."""
    comparison = sca.compare(fits)
    comparison.save(output, overwrite=overwrite)
    say(f"{comparison}\nWrote {output / 'report.html'}, with tables beside it.")
