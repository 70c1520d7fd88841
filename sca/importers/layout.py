"""An imported model or scenario file as TOML that a person can read: one line to a setting."""

import textwrap
from typing import Any

import tomli_w

from sca.importers.draft import Table

_WIDTH = 100
_OF_PARAMETERS = ("fixed", "tied", "offsets", "changes", "priors", "bounds", "starts")


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).rpartition(" = ")[0]


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(key)} = {_inline(own)}" for key, own in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"a": value}).partition(" = ")[2].strip()


def _setting(key: str, value: Any) -> str:
    line = f"{_key(key)} = {_inline(value)}"
    if len(line) <= _WIDTH or not isinstance(value, list):
        return line
    rows = [f"{_inline(own)}," for own in value]
    if all(isinstance(own, int | float) for own in value):
        rows = textwrap.wrap(" ".join(rows), _WIDTH - 4, break_on_hyphens=False)
    return "\n    ".join([f"{_key(key)} = [", *rows]) + "\n]"


def _sections(table: Table, path: tuple[str, ...]) -> list[str]:
    def has_a_heading(key: str, value: Any) -> bool:
        if not isinstance(value, dict) or not value:
            return False
        is_named = path in (("fisheries",), ("discards",), ("surveys",), ("scenarios",))
        too_long = len(_setting(key, value)) > _WIDTH and path not in (("priors",), ("bounds",))
        return not path or is_named or too_long

    below = {key: value for key, value in table.items() if has_a_heading(key, value)}
    lines = [_setting(key, value) for key, value in table.items() if key not in below]
    heading = [f"[{'.'.join(map(_key, path))}]"] if path else []
    sections = ["\n".join(heading + lines)] if lines else []
    for key, value in below.items():
        sections += _sections(value, (*path, key))
    return sections


def as_toml(table: Table) -> str:
    """What the model is comes first, and the tables of its parameters last."""
    ordered = {key: value for key, value in table.items() if key not in _OF_PARAMETERS}
    ordered |= {key: table[key] for key in _OF_PARAMETERS if key in table}
    return "\n\n".join(_sections(ordered, ())) + "\n"
