"""Checking a translated model, and writing it with the list of what differs."""

import textwrap
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from sca.errors import InputError
from sca.files import MODEL_FILES, new_folder
from sca.importers.draft import Difference, Draft
from sca.inputs.model import Model, load

LIST_FILE = "not-carried-over.txt"
IMPORT_FILES = (*MODEL_FILES, LIST_FILE)
_KINDS = ("not carried over", "approximated", "assumed")


@dataclass(frozen=True, repr=False)
class Imported:
    """The model file's `path`, the `model` in it, and its `differences` from the original."""

    path: Path
    model: Model
    differences: tuple[Difference, ...]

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


def finish(draft: Draft, source: Path, folder: Path, overwrite: bool) -> Imported:
    model = check(draft, source)
    for notice in model.notices:
        draft.approximated(notice, "As stated; this is how any model's tables are read.")
    result = Imported(folder / "model.toml", model, tuple(dict.fromkeys(draft.differences)))
    with new_folder(folder, IMPORT_FILES, overwrite) as new:
        model.save(new)
        (new / LIST_FILE).write_text(f"{result}\n", encoding="utf-8", errors="replace")
    return result
