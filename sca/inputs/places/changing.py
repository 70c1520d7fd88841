"""Changing the keys of a model that is already split, by the names that its model file had."""

from collections.abc import Mapping
from typing import Any

from sca.errors import InputError
from sca.inputs.model_file import key_path, with_changes
from sca.inputs.places.names import with_each_part
from sca.inputs.places.place import AXES, SECTIONS, Raw, fleets_of, listed, parts_of
from sca.inputs.places.splitting import CURVES, follow, holder_of


def with_changes_to_parts(raw: Raw, changes: Mapping[str, Any]) -> Raw:
    """As `with_changes`, where a key such as `fisheries.trawl.weight` reaches every part."""
    if not parts_of(raw):
        return with_changes(raw, changes)
    for key, value in changes.items():
        parts = parts_of(raw)
        by_part = with_each_part(str(key), parts)
        section, *rest = str(key).replace('"', "").split(".")
        if not by_part:
            raw = with_changes(raw, {key: value})
        elif section in SECTIONS and rest[0] in parts:
            raw = _of_a_fleet(raw, key, rest[1:], by_part, value)
        else:
            raw = _of_a_name(raw, key, by_part, value)
    return raw


def _of_a_fleet(raw: Raw, key: str, words: list[str], by_part: dict[str, str], value: Any) -> Raw:
    if (not words and value is not None) or (words and words[0] in (*AXES, "fishery")):
        raise InputError(
            f"key '{key}': this fleet is split into {listed(by_part)}. Change one of those, or "
            "load the files again: sca.load(path, settings={...})."
        )
    if not words or words[0] not in (*CURVES, "blocks"):
        return with_changes(raw, dict.fromkeys(by_part.values(), value))
    holder = holder_of(raw, list(by_part))
    raw = with_changes(raw, {by_part[holder]: value})
    fleets = fleets_of(raw)
    for part in by_part.keys() - {holder}:
        follow(fleets[part][1], fleets[part][0], holder, fleets[holder][1])
    return raw


def _of_a_name(raw: Raw, key: str, by_part: dict[str, str], value: Any) -> Raw:
    """Such as `priors.trawl.catchability`, whose entry has become one for each part."""
    held, is_within = [], False
    for part, own in by_part.items():
        path, table = key_path(raw, own, value), raw
        entry = next(i for i, word in enumerate(path) if part in word)
        for word in path[:entry]:
            table = table[word] if isinstance(table.get(word), dict) else {}
        if path[entry] in table:
            held.append(own)
            is_within |= entry < len(path) - 1
    # The whole's own name reaches, on loading, the parts that had no entry.
    whole = [] if held and (is_within or value is None) else [key]
    return with_changes(raw, dict.fromkeys([*held, *whole], value))
