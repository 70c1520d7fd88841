"""Arguments and output that the commands share."""

from __future__ import annotations

import re
import sys
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

import sca
from sca.errors import InputError

BAD_INPUT = 2
NOT_CONVERGED = 3

ModelPath = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model file, or a folder holding model.toml.")
]
FitPath = Annotated[Path, typer.Argument(metavar="FIT", help="A fit's folder, or its fit.nc.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results there.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same draws.")]
Map = Annotated[bool, typer.Option("--map", help="Stop at the mode, with delta-method intervals.")]
NoDefaultPriors = Annotated[
    bool,
    typer.Option(
        "--no-default-priors", help="Keep only the data, the walks and the model file's priors."
    ),
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the model file; repeatable."),
]
Chains = Annotated[int | None, typer.Option(help="4 on the CPU, 16 on a GPU, unless given.")]
Draws = Annotated[
    int | None, typer.Option(help="Draws a chain. Left out: 1,000, and more until converged.")
]
Warmup = Annotated[int, typer.Option(help="Warm-up draws a chain.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]


def say(text: object, *, error: bool = False) -> None:
    """Print users' text as text: no control codes, and no failure on a narrow code page."""
    stream = sys.stderr if error else sys.stdout
    plain = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))
    encoding = stream.encoding or "utf-8"
    print(plain.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def parse_changes(changes: list[str] | None) -> dict[str, Any]:
    """Each value is read as TOML, or else taken as text."""
    parsed = {}
    for change in changes or []:
        parts = re.fullmatch(r"((?:\[[^\]]*\]|[^=\[])*)=(.*)", change, re.DOTALL)  # x[age=1]=0
        if parts is None:
            raise InputError(f"--set {change}: write KEY=VALUE, as in stock.natural_mortality=0.3.")
        key, text = parts.groups()
        try:
            parsed[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            parsed[key.strip()] = text.strip()
    return parsed


def load_model(path: Path, changes: list[str] | None) -> sca.Model:
    model = sca.load(path, settings=parse_changes(changes))
    for notice in model.notices:
        say(f"Notice: {notice}", error=True)
    return model
