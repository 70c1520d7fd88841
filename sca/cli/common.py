"""Arguments and output that the commands share."""

import inspect
import re
import signal
import sys
import tomllib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

import sca
from sca.errors import InputError

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130

ModelPath = Annotated[
    Path, typer.Argument(metavar="MODEL", help="A model file, or a folder holding model.toml.")
]
FitPath = Annotated[Path, typer.Argument(metavar="FIT", help="A fit's folder, or its fit.nc.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results there.")]
Slim = Annotated[
    bool, typer.Option("--slim", help="Store a fit in a tenth of the space; opening rebuilds it.")
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same draws.")]
Map = Annotated[bool, typer.Option("--map", help="Stop at the mode, with delta-method intervals.")]
Laplace = Annotated[
    bool,
    typer.Option("--laplace", help="Stop at the mode, with the random effects integrated out."),
]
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
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
Workers = Annotated[int | None, typer.Option(help="Runs at a time. Left out: one for each core.")]
Cluster = Annotated[
    Path | None, typer.Option(metavar="TOML", help="Run on Dask, as this file says.")
]
TimeLimit = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="End a run that takes longer.")
]
Retry = Annotated[bool, typer.Option("--retry", help="Repeat the runs that failed or timed out.")]


def sampling(
    chains: Annotated[
        int | None, typer.Option(help="4 on the CPU, 16 on a GPU, unless given.")
    ] = None,
    draws: Annotated[
        int | None, typer.Option(help="Draws a chain. Left out: 1,000, and more until converged.")
    ] = None,
    max_draws: Annotated[
        int | None, typer.Option(help="The cap on draws a chain: 8,000, or --draws if given.")
    ] = None,
    warmup: Annotated[int, typer.Option(help="Warm-up draws a chain.")] = 200,
    target_accept: Annotated[float, typer.Option(help="Higher gives finer steps.")] = 0.85,
    device: Annotated[
        Literal["cpu", "gpu"], typer.Option(help="One core a chain, or all chains on a GPU.")
    ] = "cpu",
) -> None:
    """The options of NUTS."""


def with_options(*groups: Callable, without: Collection[str] = ()) -> Callable[[Any], Any]:
    """Give a command the arguments of each of these functions too, by way of its `**options`.

    Typer reads options from a function's signature, and has no way of its own to share them.
    """

    def extend(command: Any) -> Any:
        options = {}
        for function in (command, *groups):
            for name, option in inspect.signature(function).parameters.items():
                if option.kind != option.VAR_KEYWORD and name not in without:
                    options[name] = option.replace(kind=option.KEYWORD_ONLY)
        command.__signature__ = inspect.Signature(list(options.values()))
        command.__annotations__ = {name: option.annotation for name, option in options.items()}
        return command

    return extend


def declare(
    app: typer.Typer, run: Callable, *groups: Callable, without: Collection[str] = ()
) -> Callable[[Callable], None]:
    """Make a command of a function that only declares its name, its help and its own options.

    It may return some of those changed. `run` gets the name, and all the options by keyword.
    """

    def register(declared: Callable) -> None:
        @app.command(declared.__name__.replace("_", "-"), help=declared.__doc__)
        @with_options(declared, *groups, without=without)
        def command(**options: Any) -> None:
            own = {name: options[name] for name in inspect.signature(declared).parameters}
            options.update(declared(**own) or {})
            run(declared.__name__, **options)

    return register


def say(text: object, *, error: bool = False) -> None:
    """Print users' text as text: no control codes, and no failure on a narrow code page."""
    stream = sys.stderr if error else sys.stdout
    plain = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", str(text))
    encoding = stream.encoding or "utf-8"
    print(plain.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def finish(words: str, converged: bool) -> None:
    say(words)
    if not converged:
        raise typer.Exit(NOT_CONVERGED)


@contextmanager
def resumable() -> Iterator[None]:
    """A batch system ends a job with SIGTERM: stop the workers as after Ctrl-C."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        say("Stopped. Finished runs are kept, and the same command goes on from them.", error=True)
        raise typer.Exit(INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def parse_numbers(option: str, text: str | None, kind: type, example: str) -> list | None:
    try:
        return None if text is None else [kind(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{option} {text}: write it as in {option} {example}.") from None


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


def load_model(path: Path, changes: list[str] | None) -> "sca.Model":
    model = sca.load(path, settings=parse_changes(changes))
    for notice in model.notices:
        say(f"Notice: {notice}", error=True)
    return model


def method(map_: bool, laplace: bool) -> Literal["map", "laplace"] | None:
    """The one that the flags ask for, if they ask for any."""
    if map_ and laplace:
        raise InputError(
            "--map and --laplace: these are two ways to find a mode. Give one of them."
        )
    if laplace:
        return "laplace"
    return "map" if map_ else None
