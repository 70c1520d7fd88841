"""Checking a translated model, and writing it with the list of what differs."""

import textwrap
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from sca.errors import InputError
from sca.files import MODEL_FILES, new_folder, write_csv
from sca.importers.draft import Difference, Draft
from sca.importers.layout import as_toml
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written
from sca.inputs.parameters.parameter import key_table

LIST_FILE = "not-carried-over.txt"
PARAMETERS_FILE, SCENARIOS_FILE = "parameters.csv", "scenarios.toml"
IMPORT_FILES = (*MODEL_FILES, LIST_FILE)
_KINDS = ("not carried over", "approximated", "assumed")


@dataclass(frozen=True, repr=False)
class Imported:
    """The model file's `path`, the `model` in it, and its `differences` from the original.

    `parameters` is the file of the other program's estimates, and `scenarios` that of its
    forecast. Each is None where there was nothing to write.
    """

    path: Path
    model: Model
    differences: tuple[Difference, ...]
    parameters: Path | None = None
    scenarios: Path | None = None

    def __str__(self) -> str:
        lines = [str(self.model)]
        for kind in _KINDS:
            own = [difference for difference in self.differences if difference.kind == kind]
            if own:
                lines += ["", kind.capitalize()]
            for _, what, effect in own:
                for mark, text in (("- ", what), ("  ", f"Effect: {effect}")):
                    lines += textwrap.wrap(text, 96, initial_indent=mark, subsequent_indent="  ")
        return "\n".join(lines)

    __repr__ = __str__


def check(draft: Draft, source: Path) -> Model:
    settings = {key: value for key, value in draft.settings.items() if value != {}}
    if not settings.get("fisheries"):
        raise InputError(f"{source}: no fleet has any catch, so nothing sets the stock's size.")
    tables = {name: pd.DataFrame(rows) for name, rows in draft.rows.items() if rows}
    try:
        return load(settings, tables)
    except InputError as error:
        lead = f"{source}: was read, but gives a model that cannot be used"
        raise InputError(f"{lead}: {problem}" for problem in error.problems) from None


def _estimates(draft: Draft, model: Model) -> pd.DataFrame:
    """A row for each parameter that the model estimates."""
    values, free = draft.values or {}, [p for p in model.spec.parameters if not p.fixed]
    if absent := dict.fromkeys(p.key.name for p in free if p.key not in values):
        draft.assumed(
            f"{PARAMETERS_FILE} has starting values for {', '.join(absent)}, which the original "
            "does not estimate in that form.",
            "Evaluating the model at that file does not give the original's results.",
        )
    starts = {p.key: p.start for p in model.spec.parameters}
    column = [values.get(p.key, p.start + (starts[p.above] if p.above else 0)) for p in free]
    return key_table([p.key for p in free]).assign(value=column)


def finish(draft: Draft, source: Path, folder: Path, overwrite: bool) -> Imported:
    model = check(draft, source)
    for notice in model.notices:
        draft.approximated(notice, "As stated; this is how any model's tables are read.")
    estimates = None if draft.values is None else _estimates(draft, model)
    parameters = None if estimates is None else folder / PARAMETERS_FILE
    scenarios = folder / SCENARIOS_FILE if draft.scenarios else None
    differences = tuple(dict.fromkeys(draft.differences))
    result = Imported(folder / "model.toml", model, differences, parameters, scenarios)
    # A file of such a name that this import does not write may be the user's own.
    names = [*IMPORT_FILES, *(path.name for path in (parameters, scenarios) if path)]
    with new_folder(folder, names, overwrite) as new:
        text = as_toml(as_written(model.settings) | {"data": "data"})
        model.save(new).write_text(text, encoding="utf-8")
        if estimates is not None:
            write_csv(estimates, new / PARAMETERS_FILE)
        if scenarios:
            (new / SCENARIOS_FILE).write_text(as_toml(draft.scenarios), encoding="utf-8")
        (new / LIST_FILE).write_text(f"{result}\n", encoding="utf-8", errors="replace")
    return result
