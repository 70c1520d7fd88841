"""What two model files say differently, in groups that a biologist would call one change."""

import json
import re
import textwrap
from collections.abc import Iterator
from typing import Any

from sca.inputs.model_file import as_written
from sca.inputs.settings import Settings
from sca.inputs.units import weight_scale
from sca.pages.text import listed
from sca.studies.updating.drafts import SETTINGS, Change, KeyPath, Raw
from sca.studies.updating.history import unit_factor

FLEET_KINDS = {"fisheries": "fishery", "discards": "discards", "surveys": "survey"}
# The last year has steps of its own, and the others change no estimate.
IGNORED = {("stock", "years", "last"), ("title",), ("note",), ("simulated",), ("data",)}
# These change what the other settings and the tables mean.
FRAME = {
    ("stock", "ages"): "ages",
    ("stock", "lengths"): "length bins",
    ("stock", "sexes"): "sexes",
    ("units",): "units",
}
BY_NAME = [("random_effects", kind) for kind in ("f", "selectivity", "catchability", "covariates")]
OF_PARAMETERS = {
    "priors": "prior or value",
    "fixed": "prior or value",
    "bounds": "bounds or start",
    "starts": "bounds or start",
    "tied": "tie",
    "offsets": "offset",
    "changes": "blocks, trend or deviations",
}
FIRST_YEAR = ("stock", "years", "first")
LONGEST_VALUE = 90  # characters


def _at(raw: Raw, path: KeyPath) -> Any:
    value: Any = raw
    for key in path:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _has_parts(path: KeyPath) -> bool:
    """Whether a table's keys are compared one by one."""
    if len(path) < 2:
        return path != ("units",)
    return _is_fleet(path) or path == ("stock", "years") or path in BY_NAME


def _differing(old: Any, new: Any, path: KeyPath = ()) -> Iterator[KeyPath]:
    if path == ("stock",) and list(old["seasons"]) != list(new["seasons"]):  # order matters here
        yield "stock", "seasons"
        old = old | {"seasons": new["seasons"]}
    if old == new or path in IGNORED:
        return
    if isinstance(old, dict) and isinstance(new, dict) and _has_parts(path):
        for key in old | new:
            yield from _differing(old.get(key), new.get(key), (*path, key))
    else:
        yield path


def _same_units(old: Settings, new: Settings) -> bool:
    """Another spelling, or a name where there was none, is no change."""
    before, after = old.units.model_dump(), new.units.model_dump()
    same_sizes = all(unit_factor(before[name], after[name]) == 1 for name in before)
    return same_sizes and weight_scale(old.units) == weight_scale(new.units)


def differing_keys(old: Settings, new: Settings) -> list[KeyPath]:
    """A default that is written out is no change."""
    paths = _differing(old.model_dump(), new.model_dump())
    return [path for path in paths if path != ("units",) or not _same_units(old, new)]


def _as_toml(value: Any) -> str:
    if isinstance(value, dict):
        given = {key: own for key, own in value.items() if own not in ([], {})}
        if list(given) in (["value"], ["form"]):
            return _as_toml(*given.values())
        return "{ " + ", ".join(f"{key} = {_as_toml(own)}" for key, own in given.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _shown(settings: Settings, path: KeyPath) -> str:
    value = _at(as_written(settings), path)
    if value in (None, [], {}):
        value = _at(settings.model_dump(), path)
        if not isinstance(value, int | float | str):
            return "not set"
    return textwrap.shorten(_as_toml(value), LONGEST_VALUE, placeholder=" \u2026")


def _is_fleet(path: KeyPath) -> bool:
    return path[0] in FLEET_KINDS and len(path) == 2


def describe(path: KeyPath, old: Settings, new: Settings) -> str:
    if _is_fleet(path):
        fate = "is added" if path[1] in getattr(new, path[0]) else "is removed"
        return f"{'.'.join(path)} {fate}, with its data."
    return f"{'.'.join(path)} was {_shown(old, path)} and is now {_shown(new, path)}."


def _fleet_steps(paths: list[KeyPath], old: Settings) -> dict[str, str]:
    """The name of the step in which each fleet comes or goes.

    Fleets that may have taken one another's place share a step, or the same fish would be counted
    twice in between.
    """
    steps = {}
    for kinds in (("fisheries", "discards"), ("surveys",)):
        moved = [path for path in paths if _is_fleet(path) and path[0] in kinds]
        labels = {name: f"{FLEET_KINDS[kind]} '{name}'" for kind, name in moved}
        gone = [labels[name] for kind, name in moved if name in getattr(old, kind)]
        come = [labels[name] for kind, name in moved if name not in getattr(old, kind)]
        for name, label in labels.items():
            if gone and come:
                steps[name] = f"New {listed(come)} in place of {listed(gone)}"
            else:
                steps[name] = f"Without {label}" if gone else f"New {label}"
    return steps


def _step_name(path: KeyPath, fleet_steps: dict[str, str]) -> str:
    section = path[0]
    if path == FIRST_YEAR:
        return "Changed first year"
    if _is_fleet(path):
        return fleet_steps[path[1]]
    if section == "random_effects":
        fleet = path[-1].partition(".")[0]
        if path[:2] in BY_NAME and fleet in fleet_steps:
            return fleet_steps[fleet]
        whose = f" of '{path[2]}'" if path[:2] in BY_NAME else ""
        rate = {"f": "F", "covariates": "the state"}.get(path[1], path[1].replace("_", " "))
        return f"Changed random effect on {rate}{whose}"
    if section == "weights" or section in OF_PARAMETERS:
        name = re.sub(r"\[.*", "", path[1])
        for fleet, step in fleet_steps.items():
            if f".{fleet}." in f".{name}.":
                return step
        if section == "weights":
            return f"Changed weights of {name.split('.')[0]}"
        return f"Changed {OF_PARAMETERS[section]} of {name}"
    if section == "movement":
        return f"Changed movement by '{path[1]}'"
    if section == "reference_points":
        return "Changed reference points"
    if section in FLEET_KINDS:
        what = {"catch_in": "measure of the catch", "index_in": "measure of the index"}
        return f"Changed {what.get(path[2], path[2].replace('_', ' '))} of '{path[1]}'"
    words = path[1:] if section == "stock" else path
    return f"Changed {' '.join(words).replace('_', ' ')}"


def setting_changes(old: Settings, new: Settings) -> list[Change]:
    """In the order of a model file's sections, which ends with the reference points."""
    paths, written = differing_keys(old, new), as_written(new)
    fleet_steps = _fleet_steps(paths, old)
    groups: dict[str, list[KeyPath]] = {}
    for path in paths:
        groups.setdefault(_step_name(path, fleet_steps), []).append(path)
    return [
        Change(
            SETTINGS,
            name,
            " ".join(describe(path, old, new) for path in own),
            {path: _at(written, path) for path in own},
        )
        for name, own in groups.items()
    ]
