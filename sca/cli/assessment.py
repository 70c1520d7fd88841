"""The commands that take one model to its results."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sca
from sca.cli import common
from sca.cli.common import say

app = typer.Typer()

Parameters = Annotated[
    Path, typer.Option(metavar="CSV", help="A table of name, sex, year, age and value.")
]


@app.command()
def init(
    example: Annotated[
        str,
        typer.Argument(
            help="Your workbook or folder of CSV files; new; or a simulated example: illinois, "
            "wisconsin, two-basins or lake."
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    overwrite: common.Overwrite = False,
) -> None:
    """Propose a model from your workbook, start a blank one, or copy an example."""
    from sca.inputs.examples import is_own_data

    proposed = is_own_data(example)
    path = sca.init(example, folder, overwrite=overwrite)
    if proposed:
        say(f"Wrote {path}, which reads {example} where it is.")
        say(
            "Read it: GUESS marks a line that the sheets only suggest, PLACEHOLDER a made-up value."
        )
        say(f"Next: sca check {folder} -o {folder / 'check'}")
        return
    if example.lower() == "new":
        say(f"Wrote {path} and a blank data.xlsx.\nNext: fill in both, then sca check {folder}")
        return
    say(f"Wrote {path} and its tables. The data are simulated.")
    if example.lower() == "lake":
        say(f"Next: sca advise {folder / 'plan.toml'} -o {folder / 'advice'}")
    else:
        say(f"Next: sca fit {path} -o {folder / 'out'}")


@app.command()
def check(
    model: common.ModelPath,
    json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Draw what was read, in this folder.")
    ] = None,
    changes: common.Changes = None,
    overwrite: common.Overwrite = False,
) -> None:
    """List every problem in a model, or summarise its data and priors."""
    from sca.files import CHECK_PAGE, to_json
    from sca.inputs.checks.coverage import fleet_years, incomplete
    from sca.inputs.checks.divisions import where_and_when

    loaded = common.load_model(model, changes)
    summary = sca.check(loaded, output=output, overwrite=overwrite)
    if json:
        say(to_json(summary).rstrip())
        return
    say(loaded)
    for kind in ("catch", "discards"):
        for name, total in summary[f"total_{kind}"].items():
            line = (
                f"Total {kind}, {name}: {total:,.{_digits(total)}g} {summary['catch_unit'][name]}"
            )
            unknown = summary["unknown_catch"].get(name)
            say(f"{line} ({incomplete(unknown)})" if unknown else line)
    if loaded.settings.stock.areas or loaded.settings.stock.seasons:
        say("\nWhere and when")
        for name in loaded.settings.fleets:
            say(f"  {name}: {where_and_when(loaded.settings, name)}")
    say("\nYears of data")
    for name, kinds in summary["data_years"].items():
        say(f"  {name}: {'; '.join(fleet_years(kinds))}")
    say("\nPriors")
    priors = loaded.priors().groupby(["name", "prior", "origin"], sort=False).size()
    width = max(len(name) for name, _, _ in priors.index)
    for (name, prior, origin), count in priors.items():
        say(f"  {name:<{width}} {count:>4}  {prior}  [{origin}]")
    say("")
    if count := len(loaded.notices):
        say(f"Read the {'notice' if count == 1 else f'{count} notices'} above before you fit.")
    if output is None:
        say("To see the data drawn as they were read, add -o FOLDER.")
    else:
        say(f"Wrote {output / CHECK_PAGE}")


def _digits(total: float) -> int:
    """Enough that a large total is written out in full."""
    return max(7, len(f"{total:.0f}"))


@app.command()
def evaluate(
    model: common.ModelPath,
    parameters: Parameters,
    output: common.Output,
    changes: common.Changes = None,
    overwrite: common.Overwrite = False,
) -> None:
    """Compute the stock and the objective at given parameters."""
    from sca.files import check_destination

    loaded = common.load_model(model, changes)
    check_destination(output, ["tables"], overwrite)
    result = sca.evaluate(loaded, parameters)
    result.save(output, overwrite=overwrite)
    say(f"{result}\nWrote {output / 'tables'}")


@app.command()
def simulate(
    model: common.ModelPath,
    parameters: Parameters,
    output: common.Output,
    seed: common.Seed = 0,
    new_random_effects: Annotated[
        bool,
        typer.Option(
            "--new-random-effects",
            help="Draw the random effects anew too, and write them to parameters.csv.",
        ),
    ] = False,
    changes: common.Changes = None,
    overwrite: common.Overwrite = False,
) -> None:
    """Write a model folder with new data of the same design."""
    from sca.files import MODEL_FILES, check_destination, new_file, write_csv

    loaded = common.load_model(model, changes)
    written = [*MODEL_FILES, "parameters.csv"] if new_random_effects else MODEL_FILES
    check_destination(output, written, overwrite)
    drawn = sca.draw_random_effects(loaded, parameters, seed=seed) if new_random_effects else None
    simulated = sca.simulate(loaded, parameters if drawn is None else drawn, seed=seed)
    path = simulated.save(output, overwrite=overwrite)
    if drawn is not None:
        with new_file(output / "parameters.csv") as draft:
            write_csv(drawn, draft)
    say(f"Wrote {path} with simulated data.")


@app.command()
@common.with_options(common.sampling)
def fit(
    model: common.ModelPath,
    output: common.Output,
    map_: common.Map = False,
    laplace: common.Laplace = False,
    no_default_priors: common.NoDefaultPriors = False,
    start: Annotated[
        Path | None,
        typer.Option(
            metavar="CSV", help="Start from this table of name, sex, year, age and value."
        ),
    ] = None,
    seed: common.Seed = 0,
    changes: common.Changes = None,
    cores: Annotated[int | None, typer.Option(help="Use at most this many cores.")] = None,
    slim: common.Slim = False,
    overwrite: common.Overwrite = False,
    quiet: common.Quiet = False,
    **options: Any,
) -> None:
    """Fit a model, and write its posterior, tables and report."""
    from sca.files import FIT_FILES, check_destination

    loaded = common.load_model(model, changes)
    check_destination(output, FIT_FILES, overwrite)
    options |= {"default_priors": not no_default_priors, "progress": not quiet, "start": start}
    options["prepare_report"] = True
    result = sca.fit(
        loaded, common.method(map_, laplace) or "nuts", seed=seed, cores=cores, **options
    )
    result.save(output, overwrite=overwrite, slim=slim)
    written = [name for name in FIT_FILES if (output / name).exists()]
    common.finish(f"{result}\nWrote {', '.join(written)} in {output}", result.converged)
