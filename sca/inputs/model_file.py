"""Reading a model file, changing its keys, and saying in plain words what is wrong with it."""

import copy
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from sca import limits
from sca.errors import InputError, Problems, suggest
from sca.inputs.settings import Settings
from sca.inputs.toml_errors import BACKSLASHES, explain
from sca.reading.cells import quoted
from sca.reading.encoding import as_western

# Tables whose keys are dotted names, which may be written quoted or nested.
NAMED_TABLES = ("priors", "fixed", "weights", "bounds", "starts", "tied", "offsets", "changes")
# Those among them whose entries are tables themselves.
_OF_TABLES = ("priors", "bounds", "offsets", "changes")
_CHANGE_KEYS = ("blocks", "trend", "deviations")
# Keys whose bare value stands for a table that holds it under another key.
_SHORT_FORMS = {
    "natural_mortality": "value",
    "sd": "value",
    "selectivity": "form",
    "age_selectivity": "form",
    "retention": "form",
    "ageing_error": "matrix",
}
_PRIOR_FORMS = ("normal", "lognormal", "uniform", "gamma", "beta")
_EXPECTED = {
    "int_type": "Write a whole number, without quotes",
    "float_type": "Write a number, without quotes",
    "bool_type": "Write true or false, without quotes",
    "string_type": "Write text in quotes",
    "list_type": "Write a list in square brackets",
    "dict_type": "Write a table",
    "model_type": "Write a table, as in { key = value }",
    "model_attributes_type": "Write a table, as in { key = value }",
    "too_short": "Give at least one",
    "union_tag_not_found": f"Add `dist`, one of {', '.join(_PRIOR_FORMS)}",
    "union_tag_invalid": f"`dist` must be one of {', '.join(_PRIOR_FORMS)}; to hold a parameter "
    "at a value, put it under [fixed]",
}
_PATH_KEYS = {"data", "table", "tables", "vital_rates"}


def read_toml(path: Path, problems: Problems | None = None) -> dict[str, Any]:
    """Any TOML file of ours, as editors save it."""
    try:
        if path.stat().st_size > limits.MAX_MODEL_FILE_BYTES:
            raise InputError(
                f"{path}: larger than the limit of {limits.MAX_MODEL_FILE_BYTES:,} bytes. "
                "Check that this is the right file."
            )
        text = _decoded(path, problems or Problems())
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        content = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(explain(str(path), text, error)) from None
    # "data\tables" is valid TOML, but holds a tab.
    for key, value in _flatten(content):
        names_a_path = not _PATH_KEYS.isdisjoint(key.split("."))
        if names_a_path and isinstance(value, str) and re.search(r"[\x00-\x1f]", value):
            raise InputError(f"{path}, key '{key}': was read as {value!r}. {BACKSLASHES}")
    return content


def _decoded(path: Path, problems: Problems) -> str:
    raw = path.read_bytes()
    is_utf16 = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
    try:
        return raw.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        number = raw[: error.start].count(b"\n") + 1
    if is_utf16 or b"\x00" in raw:
        raise InputError(f"{path}, line {number}: not UTF-8 text. Save it as UTF-8.")
    text = as_western(raw)
    line = text.split("\n")[number - 1].strip()
    problems.notice(
        f"{path}, line {number}",
        "the file is not UTF-8, and was read as Western European (Windows-1252). If "
        f"{quoted(line)} is misspelt, save the file as UTF-8.",
    )
    return text


def _plain(value: Any) -> Any:
    """A deep copy in TOML's own types, from whatever a Python program passes."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic) or hasattr(value, "tolist"):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def _flatten(table: dict[str, Any], of: str = "", prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and value and not _is_entry(value, of):
            yield from _flatten(value, of, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _is_entry(table: dict[str, Any], of: str) -> bool:
    """Whether a table within the table `of` is one of its entries, and not part of a name."""
    if of == "bounds":
        return not any(isinstance(item, dict | list) for item in table.values())
    if of == "offsets":
        return "base" in table or "by" in table
    if of == "changes" and any(key in table for key in _CHANGE_KEYS):
        return True
    return of in _OF_TABLES and not all(isinstance(item, dict) for item in table.values())


def normalise(raw: Mapping[str, Any], named: tuple[str, ...] = NAMED_TABLES) -> dict[str, Any]:
    """In the `named` tables a dotted key is one name, as in `weights.index.gillnet`."""
    plain = _plain(raw)
    for name in named:
        if isinstance(plain.get(name), dict):
            plain[name] = dict(_flatten(plain[name], name))
    likelihood = plain.get("likelihood")
    if isinstance(likelihood, dict) and isinstance(likelihood.get("forms"), dict):
        likelihood["forms"] = dict(_flatten(likelihood["forms"]))
    return plain


def with_changes(raw: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with each dotted key set to its value, or removed where the value is None."""
    changed = copy.deepcopy(raw)
    for key, value in changes.items():
        *parents, last = key_path(changed, str(key), value)
        table = changed
        for parent in parents:
            if parent in ("areas", "patterns") and isinstance(table.get(parent), list):
                table[parent] = {str(name): {} for name in table[parent]}
            if not isinstance(table.setdefault(parent, {}), dict):
                if (short := _SHORT_FORMS.get(parent)) is None:
                    raise InputError(f"key '{key}': '{parent}' is not a table. Set it as a whole.")
                table[parent] = {short: table[parent]}
            table = table[parent]
        if value is not None:
            table[last] = _plain(value)  # a copy, or a later key would change the caller's table
        elif table.pop(last, None) is None:
            raise InputError(f"key '{key}': is not set, so it cannot be removed. Check its name.")
    return normalise(changed)


def key_path(raw: dict[str, Any], key: str, value: Any) -> list[str]:
    parts = [inner or bare for inner, bare in re.findall(r'"([^"]*)"|([^."]+)', key)]
    if not parts:
        raise InputError(f"key '{key}': is empty. Write a key such as stock.natural_mortality.")
    if parts[0] not in NAMED_TABLES or len(parts) == 1:
        return parts
    table, rest = parts[0], parts[1:]
    if table == "changes":
        cut = next((i for i, x in enumerate(rest) if x in (*_CHANGE_KEYS, "of")), len(rest))
        return [table, ".".join(rest[:cut]), *rest[cut:]]
    entry = ".".join(rest[:-1])
    # `bounds.k.block` names a parameter, and `bounds.k.lower` a key of the entry for k.
    is_key = table == "priors" or rest[-1] in ("lower", "upper", "soft", "base", "by")
    if (
        table in _OF_TABLES
        and is_key
        and entry in raw.get(table, {})
        and not isinstance(value, Mapping)
    ):
        return [table, entry, rest[-1]]
    return [table, ".".join(rest)]


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _models(argument)


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        named = ".*" if typing.get_origin(field.annotation) is dict else ""
        for inner in _models(field.annotation):
            yield from _keys(inner, f"{prefix}{name}{named}.")


@cache
def _known_keys(schema: type[BaseModel]) -> list[list[str]]:
    return [key.split(".") for key in dict.fromkeys(_keys(schema))]


def _unknown_key(schema: type[BaseModel], path: list[str]) -> str:
    known = _known_keys(schema)
    beside = [
        key[-1]
        for key in known
        if len(key) == len(path)
        and all(a in ("*", b) for a, b in zip(key, path[:-1], strict=False))
    ]
    hint = suggest(path[-1], beside)
    homes = [".".join(key).replace("*", "NAME") for key in known if key[-1] == path[-1]]
    if homes and not (hint.startswith("Did") and len(homes) > 1):
        hint = f"It belongs at {' or '.join(homes[:2])}."
    return f"unknown key. {hint}"


Schema = typing.TypeVar("Schema", bound=BaseModel)


def validate(
    schema: type[Schema], raw: Mapping[str, Any], problems: Problems, file: str
) -> Schema | None:
    """Check a file's keys against a schema, recording each problem with its key."""
    try:
        return schema.model_validate(raw)
    except ValidationError as failure:
        for error in failure.errors():
            path = [p for p in error["loc"] if not re.fullmatch(r"<\w+>", str(p))]
            if path[:1] == ["priors"] and len(path) > 2 and path[2] in _PRIOR_FORMS:
                del path[2]
            if error["type"] == "extra_forbidden":
                message = _unknown_key(schema, [p for p in path if isinstance(p, str)])
            elif error["type"] == "missing":
                message = "is required. Add it."
            else:
                advice = _EXPECTED.get(error["type"], error["msg"])
                advice = advice.removeprefix("Value error, ").replace("Input should", "It must")
                given = "" if isinstance(error["input"], dict) else f"is {error['input']!r:.60}. "
                message = f"{given}{advice[0].upper()}{advice[1:]}."
            key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in path)[1:]
            problems.error(f"{file}, key '{key}'" if key else file, message)
    return None


def checked(schema: type[Schema], raw: Mapping[str, Any], file: str) -> Schema:
    """As `validate`, where there is nothing else to check before the problems are raised."""
    problems = Problems()
    keys = validate(schema, raw, problems, file)
    if keys is None:
        raise InputError(dict.fromkeys(problems.errors))
    return keys


def as_written(settings: Settings) -> dict[str, Any]:
    """The keys that were given, ready to be changed or written out."""
    return settings.model_dump(exclude_unset=True, exclude_none=True)
