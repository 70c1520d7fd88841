"""The commands that take fish records to estimates, and to a model's inputs."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import sca
from sca.cli import common
from sca.cli.common import say
from sca.errors import InputError

app = typer.Typer(
    help="Growth, maturity, mortality, selectivity and a model's inputs, from fish records.",
    no_args_is_help=True,
)


LengthUnit = Annotated[
    str | None, typer.Option(help="mm, cm, m or in, where the column's name does not say.")
]
Width = Annotated[float | None, typer.Option(help="Of a length class, in the lengths' unit.")]
DropOutliers = Annotated[
    bool, typer.Option("--drop-outliers", help="Leave out weights far from the curve.")
]


def _pairs(option: str, texts: list[str], example: str) -> dict[str, str]:
    parts = [text.partition("=") for text in texts]
    if not all(equals and name.strip() and value.strip() for name, equals, value in parts):
        raise InputError(f"{option} {','.join(texts)}: write it as in {option} {example}.")
    return {name.strip(): value.strip() for name, _, value in parts}


def _codes(texts: list[str]) -> dict[str, dict[str, str]]:
    """From `sex:1=male,2=female`, the meaning of each code by column."""
    codes: dict[str, dict[str, str]] = {}
    for text in texts:
        role, _, meanings = text.partition(":")
        pairs = _pairs("--codes", meanings.split(","), "sex:1=male,2=female")
        codes.setdefault(role.strip().lower(), {}).update(pairs)
    return codes


def _records(
    data: Annotated[Path, typer.Argument(metavar="CSV", help="A table or workbook.")],
    output: common.Output,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMNS", help="Group by these, as in sex,year_class."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=NAME", help="Name a column, as in length=FLEN; repeatable."),
    ] = None,
    codes: Annotated[
        list[str] | None,
        typer.Option(metavar="CODES", help="As in sex:1=male,2=female,9=unknown; repeatable."),
    ] = None,
    overwrite: common.Overwrite = False,
) -> None:
    """The options of every method."""


def _estimate(
    method: str, data: Path, output: Path, overwrite: bool, column: list[str] | None, **options: Any
) -> None:
    options["columns"] = _pairs("--column", column or [], "length=FLEN")
    if codes := options.pop("codes", None):
        options["codes"] = _codes(codes)
    result = getattr(sca.biology, method)(data, **options)
    result.save(output, overwrite=overwrite)
    _report(result, output)


# Each function so marked declares the options of the method in `sca.biology` that has its name.
_command = partial(common.declare, app, _estimate, _records)


def _report(result: Any, output: Path) -> None:
    for notice in result.notices:
        say(f"Notice: {notice}", error=True)
    say(result._summary())
    if isinstance(result, sca.biology.Prepared):
        say(f"Wrote {output}. Next: sca check {output}" if result.model else f"Wrote {output}.")
        return
    say(f"Wrote {', '.join(f'{name}.csv' for name in result.tables)} in {output / 'tables'}.")
    failed = result.table["status"][result.table["status"] != "ok"]
    if len(failed):
        counts = ", ".join(f"{n} {status}" for status, n in failed.value_counts().items())
        say(f"Of {len(result.table)} rows: {counts}. The note column says why.", error=True)
    if len(failed) == len(result.table):
        raise typer.Exit(common.NOT_CONVERGED)


@_command()
def growth() -> None:
    """Von Bertalanffy growth, from length and age."""


@_command()
def back_calculate(
    intercept: Annotated[float | None, typer.Option(help="In the lengths' unit; 10 mm.")] = None,
    last_annulus: Annotated[
        bool, typer.Option("--last-annulus", help="Use only each fish's last annulus.")
    ] = False,
    length_unit: LengthUnit = None,
) -> None:
    """Lengths at earlier ages, from the radii of annuli."""


@_command()
def length_weight(drop_outliers: DropOutliers = False) -> None:
    """Weight as a power of length."""


@_command()
def growth_density(
    density: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Density by year, if not a column.")
    ] = None,
) -> None:
    """Length and increment at age, against density."""


@_command()
def length_cv() -> None:
    """The mean and CV of length at each age."""


@_command()
def age_length_key(
    samples: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Lengths to age, if not all the fish.")
    ] = None,
    sample_by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMNS", help="Samples within each key's group.")
    ] = None,
    unaged: Annotated[
        Literal["leave", "nearest"], typer.Option(help="For lengths at which no fish was aged.")
    ] = "leave",
    plus_age: Annotated[int | None, typer.Option(help="Pool older fish into this age.")] = None,
    width: Width = None,
    length_unit: LengthUnit = None,
) -> None:
    """Age-length keys, and the age compositions that they give."""


@_command()
def catch_curve(
    first_age: Annotated[
        int | None, typer.Option(help="The first age that is fully caught; the peak's, from 2.")
    ] = None,
    last_age: Annotated[int | None, typer.Option(help="The last age to use.")] = None,
) -> None:
    """Total mortality of each year class, from catch at age."""


@_command(without=["codes"])
def natural_mortality(
    temperature: Annotated[
        float | None, typer.Option(help="The water's mean, in Celsius, if not a column.")
    ] = None,
    log10_sd: Annotated[float, typer.Option(help="The error assumed for the interval.")] = 0.25,
    length_unit: LengthUnit = None,
) -> None:
    """Pauly's M, from a table of linf and k."""


@_command(without=["codes"])
def split_mortality(
    m: Annotated[str, typer.Option("--m", help="Natural mortality: a number, or a table of m.")],
) -> dict[str, Any]:
    """Fishing and natural parts of mortality, from a table of z."""
    try:
        return {"m": float(m)}
    except ValueError:
        return {"m": Path(m)}


@_command()
def psd(
    stock_length: Annotated[float | None, typer.Option(help="In the data's unit; 130 mm.")] = None,
    quality_length: Annotated[float | None, typer.Option(help="Likewise; 200 mm.")] = None,
    length_unit: LengthUnit = None,
) -> None:
    """Proportional stock density."""


@_command()
def maturity(
    over: Annotated[Literal["length", "age"], typer.Option(help="The ogive's axis.")] = "length",
) -> None:
    """Logistic maturity, and the test for a difference between the sexes."""


@_command()
def gillnet_selectivity(
    form: Annotated[
        Literal["normal", "normal-fixed", "lognormal", "skew-normal", "skew-normal-by-mesh"],
        typer.Option(help="The shape of each mesh's curve."),
    ] = "normal",
    power: Annotated[
        Literal["equal", "mesh"], typer.Option(help="Fishing power: equal, or as mesh size.")
    ] = "equal",
    width: Width = None,
    length_unit: LengthUnit = None,
) -> None:
    """Gill-net selectivity, from length and mesh."""


@_command()
def trawl_retention(
    limb_start: Annotated[
        float | None, typer.Option(help="Where the falling limb starts; after the peak.")
    ] = None,
    width: Width = None,
    length_unit: LengthUnit = None,
) -> None:
    """Trawl retention, from a length frequency."""


@_command()
def correct_catch(
    selectivity: Annotated[
        Path, typer.Option(metavar="CSV", help="From gillnet-selectivity or trawl-retention.")
    ],
    min_selectivity: Annotated[float, typer.Option(help="Correct no class below this.")] = 0.05,
    width: Width = None,
    length_unit: LengthUnit = None,
) -> None:
    """Catch at length, corrected for selectivity."""


@_command()
def stock_recruit(
    lag: Annotated[int | None, typer.Option(help="Years from a stock to its recruits.")] = None,
    covariates: Annotated[
        list[str] | None, typer.Option(metavar="COLUMNS", help="Such as alewife.")
    ] = None,
    log_covariates: Annotated[bool, typer.Option(help="Use their logarithms.")] = True,
    form: Annotated[
        Literal["ricker", "no-stock"], typer.Option(help="no-stock uses the covariates alone.")
    ] = "ricker",
    preset: Annotated[
        str | None, typer.Option(help="indiana-3, indiana-4 or indiana-ricker, with no fit.")
    ] = None,
) -> None:
    """Ricker stock-recruit with covariates, and its forecast."""


@_command()
def quality_forecast(
    lag: Annotated[int, typer.Option(help="Years ahead.")] = 2,
    preset: Annotated[str | None, typer.Option(help="indiana-1 or indiana-2, with no fit.")] = None,
) -> None:
    """The CPUE of quality-size fish, forecast from that of stock-size fish."""


@_command(without=["by"])
def prepare(
    model: Annotated[
        Path | None, typer.Option(help="A model to complete: it gives bins, ages and units.")
    ] = None,
    fleet: Annotated[str | None, typer.Option(help="The fleet of every fish.")] = None,
    ages: Annotated[str | None, typer.Option(metavar="FIRST,LAST", help="With no model.")] = None,
    lengths: Annotated[
        str | None, typer.Option(metavar="FIRST,LAST,WIDTH", help="The bins, with no model.")
    ] = None,
    age_at_length: Annotated[
        bool, typer.Option("--age-at-length", help="Write aged fish by length, not as ages.")
    ] = False,
    max_sample_size: Annotated[float, typer.Option(help="The cap on sample_size.")] = 100,
    drop_outliers: DropOutliers = False,
    length_unit: LengthUnit = None,
    weight_unit: Annotated[str | None, typer.Option(help="g, kg, t, lb or oz, likewise.")] = None,
) -> dict[str, Any]:
    """A model's sample tables, weight, maturity and length CV, from fish records."""
    return {
        "ages": common.parse_numbers("--ages", ages, int, "2,9"),
        "lengths": common.parse_numbers("--lengths", lengths, float, "80,380,10"),
    }
