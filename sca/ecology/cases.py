"""Reading the file of an ecological model, and the papers' cases that ship with the package."""

import shutil
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from sca.errors import InputError, suggest
from sca.files import MODEL_FILES, new_folder
from sca.inputs.examples import examples_folder
from sca.inputs.model_file import Schema, checked, normalise, read_toml, with_changes
from sca.inputs.settings import Section

Source = str | Path | Mapping[str, Any] | None
Changes = Mapping[str, Any] | None
EXAMPLES = ("saginaw", "white-perch", "stage-model")
AVERAGE = "weighted average"  # in tables and figures, beside the names of the hypotheses


class Case(Section):
    """The keys that every such file may have."""

    title: str = ""
    note: str = ""


class Origin(NamedTuple):
    name: str  # for messages
    folder: Path  # where its relative paths start

    def key(self, key: str) -> str:
        return f"{self.name}, key '{key}'"


def read_case(
    schema: type[Schema], source: Source, example: str, changes: Changes
) -> tuple[Schema, Origin]:
    """A checked file or dictionary; with neither, the paper's case."""
    if source is None:
        source = examples_folder() / "models" / f"{example}.toml"
    if isinstance(source, Mapping):
        raw, origin = normalise(source), Origin("model", Path())
    elif isinstance(source, str | PathLike):
        path = Path(source) / "model.toml" if Path(source).is_dir() else Path(source)
        raw, origin = read_toml(path), Origin(str(path), path.parent)
    else:
        raise InputError(f"model: give a TOML file or a dictionary, not {type(source).__name__}.")
    return checked(schema, with_changes(raw, changes or {}), origin.name), origin


def check_seed(seed: int) -> None:
    if not hasattr(seed, "__index__") or seed < 0:
        raise InputError(f"seed: is {seed!r}. Give a whole number, 0 or more.")


def init(example: str, folder: str | Path, *, overwrite: bool = False) -> Path:
    """Copy a paper's case to `folder`, and return the path of its `model.toml`."""
    name, home = example.lower(), examples_folder()
    if name not in EXAMPLES:
        raise InputError(f"example '{example}': there is no such one. {suggest(name, EXAMPLES)}")
    text = (home / "models" / f"{name}.toml").read_text(encoding="utf-8")
    with new_folder(folder, MODEL_FILES, overwrite) as draft:
        text = text.replace(f"../data/{name}/", "data/")
        (draft / "model.toml").write_text(text, encoding="utf-8")
        (draft / "data").mkdir()
        for table in (home / "data" / name).iterdir():
            shutil.copyfile(table, draft / "data" / table.name)
    return Path(folder) / "model.toml"
