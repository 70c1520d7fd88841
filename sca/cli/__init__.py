"""The command line: arguments in, one public call, words out."""

import atexit
import gc
import sys
import warnings
from typing import Annotated

import typer

import sca
from sca.cli import (
    advice,
    advising,
    assessment,
    biology,
    ecology,
    importing,
    reports,
    strategies,
    studies,
    updating,
)
from sca.cli.common import BAD_INPUT, say
from sca.errors import ConvergenceWarning, InputError

app = typer.Typer(
    help="Bayesian statistical catch-at-age assessment. Exit status: 0 done, 2 bad input, "
    "3 finished and saved but not converged.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (assessment, reports, advice, updating, advising, studies, strategies, importing):
    app.add_typer(commands.app)
app.add_typer(biology.app, name="biology")
app.add_typer(ecology.app, name="ecology")


def _show_version(asked: bool) -> None:
    if asked:
        say(f"sca {sca.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


def _show_warning(message: Warning | str, *where: object, **more: object) -> None:
    say(f"Warning: {message}", error=True)


def main() -> None:
    # Imports, tracing and figures make millions of objects. Searching them for cycles as often as
    # Python likes, and again at the exit, takes about two seconds of a fit.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    warnings.showwarning = _show_warning  # without the file and line of our source
    warnings.simplefilter("ignore", ConvergenceWarning)  # each command says so in its own words
    try:
        app(prog_name="sca")
    except InputError as error:
        say(f"Error: {error}", error=True)
        sys.exit(BAD_INPUT)
