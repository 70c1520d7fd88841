"""The commands that take a stored fit to advice."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

import sca
from sca.cli import common
from sca.errors import InputError

app = typer.Typer()


def _years(option: str, text: str | None) -> list[int] | None:
    if text is None:
        return None
    if not re.fullmatch(r"\s*\d{1,6}\s*([-:]\s*\d{1,6}\s*)?", text):
        raise InputError(f"{option} {text}: write one year, or the first and last as in 2017-2021.")
    return [int(year) for year in re.findall(r"\d+", text)]


@app.command()
def project(
    fit: common.FitPath,
    scenarios: Annotated[Path, typer.Option(metavar="TOML", help="The scenario file.")],
    output: common.Output,
    overwrite: common.Overwrite = False,
) -> None:
    """Carry a fit through scenarios, and write catch options and a decision table."""
    from sca.results.output import PROJECTION_FILES, check_output

    stored = sca.open_fit(fit)
    check_output(output, PROJECTION_FILES, overwrite)
    result = stored.project(scenarios)
    result.save(output, overwrite=overwrite)
    page = output / "projection.html"
    common.finish(f"{result}\nWrote {page}, with tables beside it.", stored.converged)


@app.command()
def equilibrium(
    fit: common.FitPath,
    output: common.Output,
    years: Annotated[
        str | None,
        typer.Option(metavar="FIRST-LAST", help="Average growth and selectivity over these."),
    ] = None,
    stock_recruit: Annotated[
        Literal["ricker", "beverton-holt"] | None,
        typer.Option(help="Fit this curve for MSY and F95. Left out: the model's own, if any."),
    ] = None,
    recruitment_years: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="Fit the curve to these recruits.")
    ] = None,
    steepness: Annotated[float | None, typer.Option(help="Hold Beverton-Holt's at this.")] = None,
    draws: Annotated[int, typer.Option(help="Use at most this many draws.")] = 1000,
    seed: common.Seed = 0,
    overwrite: common.Overwrite = False,
) -> None:
    """Find the reference points F0.1, Fmax, F = M, Fmsy and F95."""
    from sca.results.output import EQUILIBRIUM_FILES, check_output

    stored = sca.open_fit(fit)
    check_output(output, EQUILIBRIUM_FILES, overwrite)
    result = stored.equilibrium(
        _years("--years", years),
        stock_recruit=stock_recruit,
        recruitment_years=_years("--recruitment-years", recruitment_years),
        steepness=steepness,
        draws=draws,
        seed=seed,
    )
    result.save(output, overwrite=overwrite)
    page = output / "equilibrium.html"
    common.finish(f"{result}\nWrote {page}, with tables beside it.", stored.converged)
