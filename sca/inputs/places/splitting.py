"""The keys of a model file, with one fleet for each place in which a fleet works."""

import copy
from collections.abc import Iterator, Mapping

from sca.errors import Problems, Report
from sca.inputs.places.place import (
    ALL,
    AXES,
    EMPTY,
    Axes,
    Place,
    Raw,
    fleets_of,
    listed,
    parts_of,
    place_of,
    stated,
)
from sca.reading import normalise

CURVES = ("selectivity", "age_selectivity", "retention", "mortality")
_OWN_FORMS = ("f-at-age", "catchability-at-age")  # these are F or catchability itself


def split_fleets(
    raw: Raw,
    places: Mapping[str, Mapping[Place, float]],
    axes: Axes,
    problems: Problems,
    error: Report,
) -> None:
    """`places` has, for each fishery and survey, the first year of each place that has data."""
    taken = {normalise(name) for name in fleets_of(raw)}
    for name, firsts in places.items():
        section, keys = fleets_of(raw)[name]
        if len(firsts) == 1 and (new := _settle(keys, next(iter(firsts)), axes)):
            problems.notice(f"{section}.{name}", f"its rows put it in {new}.{_timing(keys, new)}")
        if len(firsts) < 2:
            continue
        endings = _endings(list(firsts))
        # A peel then loses the holder of the curves last.
        earliest = endings[min(firsts, key=firsts.__getitem__)]
        discards = [x for x, own in raw.get("discards", {}).items() if own["fishery"] == name]
        for whole in (name, *discards):
            names = [whole + ending for ending in endings.values()]
            key = f"{fleets_of(raw)[whole][0]}.{whole}"
            for part in names:
                if normalise(part) in taken:
                    error(
                        key, f"its rows split it, and the name '{part}' is taken. Rename a fleet."
                    )
                taken.add(normalise(part))
            problems.raise_if_any()
            problems.notice(key, _notice(raw, whole, names, whole + earliest, list(firsts)))
            _replace(raw, whole, endings, earliest, axes)


def _settle(keys: Raw, place: Place, axes: Axes) -> Place | None:
    """Write a place into a fleet's keys. Returns what is new of it."""
    new = []
    for axis, label in zip(AXES, place, strict=True):
        if label == ALL and axis == "area" and not stated(keys, axis):
            keys[axis] = list(axes[axis])
        elif label not in (EMPTY, ALL) and stated(keys, axis) != [label]:
            keys[axis] = label
        else:
            label = EMPTY
        new.append(label)
    return Place(*new) if any(new) else None


def _timing(keys: Raw, place: Place) -> str:
    timed = [key for key in ("timing", "length_timing") if keys.get(key)]
    if not timed or place.season in (EMPTY, ALL):
        return ""
    return f" Its `{timed[0]}` is then a share of the season, and not of the year."


def _endings(places: list[Place]) -> dict[Place, str]:
    """Such as _north_spring. An axis along which they are all alike has no part in the name."""
    differ = [len(set(labels)) > 1 for labels in zip(*places, strict=True)]
    return {
        place: "".join(f"_{label}" for label, used in zip(place, differ, strict=True) if used)
        for place in places
    }


def _notice(raw: Raw, whole: str, names: list[str], holder: str, places: list[Place]) -> str:
    section, keys = fleets_of(raw)[whole]
    said = f"it is split into {listed(names)}, "
    if section == "discards":
        return f"{said}as its fishery is. They share one retention, which is named for '{holder}'."
    axes = [axis for axis in AXES if len({getattr(place, axis) for place in places}) > 1]
    said += f"as its rows are of several {' and '.join(f'{axis}s' for axis in axes)}. "
    said += f"Each has its own {'F' if section == 'fisheries' else 'catchability'}."
    if _is_shared(keys.get("selectivity", "logistic")) and not keys.get("index_of"):
        said += f" They share one selectivity, which is named for '{holder}'."
    if isinstance(keys.get("area"), dict) and "area" in axes:
        said += " The shares in its `area` do not apply to rows that name one."
    return said + next(filter(None, (_timing(keys, place) for place in places)), "")


def _replace(raw: Raw, whole: str, endings: Mapping[Place, str], earliest: str, axes: Axes) -> None:
    section, keys = fleets_of(raw)[whole]
    parts = {}
    for place, ending in endings.items():
        part = parts[whole + ending] = copy.deepcopy(keys) | {"split_from": whole}
        if section == "discards":
            part["fishery"] += ending
        else:
            _settle(part, place, axes)
        if ending != earliest:
            follow(part, section, whole + earliest, keys)
    raw[section] = {
        name: own
        for old, given in raw[section].items()
        for name, own in (parts if old == whole else {old: given}).items()
    }


def _form(curve: object) -> object:
    return curve.get("form") if isinstance(curve, dict) else curve


def _is_shared(curve: object) -> bool:
    """Whether the parts follow one of them. Otherwise each has a copy of the curve's keys."""
    return isinstance(_form(curve), str) and _form(curve) not in (*_OWN_FORMS, "fixed", "shared")


def follow(part: Raw, section: str, holder: str, keys: Raw) -> None:
    """Give a part the curves of `holder`, whose keys are `keys`."""

    def following(curve: object, name: str) -> object:
        return {"form": "shared", "same_as": name} if _is_shared(curve) else copy.deepcopy(curve)

    word = "retention" if section == "discards" else "selectivity"
    for key in (*CURVES, "blocks"):
        part.pop(key, None)
    given = keys if keys.get("index_of") else {word: "logistic"} | keys
    part |= {key: following(given[key], holder) for key in CURVES if key in given}
    if isinstance(keys.get("blocks"), dict):
        part["blocks"] = {
            label: copy.deepcopy(block) | {word: following(block.get(word), f"{holder}.{label}")}
            for label, block in keys["blocks"].items()
            if isinstance(block, dict)
        }


def _curves(keys: Raw) -> Iterator[Raw]:
    """Those of a fleet's curves that are written as tables."""
    blocks = keys["blocks"].values() if isinstance(keys.get("blocks"), dict) else ()
    for place in (keys, *blocks):
        if isinstance(place, dict):
            yield from (place[key] for key in CURVES if isinstance(place.get(key), dict))


def holder_of(raw: Raw, parts: list[str]) -> str:
    """The part that has the curves which the others share."""
    fleets = fleets_of(raw)
    followed = [str(curve.get("same_as")) for part in parts for curve in _curves(fleets[part][1])]
    held = (x for name in followed for x in parts if name == x or name.startswith(f"{x}."))
    return next(held, parts[0])


def redirect(raw: Raw, axes: Axes, error: Report) -> None:
    """Wherever another fleet's keys or the stock's name a fleet that is split, name its parts."""
    fleets = fleets_of(raw)
    for whole, parts in parts_of(raw).items():
        if whole in fleets:
            error(
                f"{fleets[whole][0]}.{whole}",
                f"this fleet is already split into {listed(parts)}. Give the keys to those.",
            )
            continue
        holder = holder_of(raw, parts)
        for name, (section, keys) in fleets.items():
            for curve in _curves(keys):
                if f"{curve.get('same_as')}.".startswith(f"{whole}."):
                    curve["same_as"] = holder + curve["same_as"].removeprefix(whole)
            if section == "discards":
                continue
            if keys.get("fishery") == whole and keys.get("part"):  # all have the one retention
                keys["fishery"] = holder
            alike = [x for x in parts if place_of(fleets[x][1], axes) == place_of(keys, axes)]
            for *within, word in (["fishery"], ["catchability", "pooled_with"]):
                if (table := _table(keys, *within)).get(word) != whole:
                    continue
                if not alike:
                    key = ".".join([section, keys.get("split_from", name), *within, word])
                    error(key, f"'{whole}' is split into {listed(parts)}. Name one of those.")
                table[word] = (alike or parts)[0]
        _initial(raw, whole, parts, error)
        _effects(raw, whole, parts, holder)


def _table(raw: Raw, *path: str) -> Raw:
    """An empty one stands for any that is absent or at fault."""
    for key in path:
        raw = raw[key] if isinstance(raw.get(key), dict) else {}
    return raw


def _initial(raw: Raw, whole: str, parts: list[str], error: Report) -> None:
    initial = _table(raw, "stock", "initial")
    if isinstance(names := initial.get("fisheries"), list):
        initial["fisheries"] = [x for name in names for x in (parts if name == whole else [name])]
    if whole in _table(initial, "catch"):
        error(
            f"stock.initial.catch.{whole}",
            f"this fishery is split into {listed(parts)}. Give each its own catch, by that name.",
        )


def _effects(raw: Raw, whole: str, parts: list[str], holder: str) -> None:
    has_own_curve = _form(fleets_of(raw)[holder][1].get("selectivity")) in _OWN_FORMS
    for kind in ("f", "catchability", "selectivity"):
        table = _table(raw, "random_effects", kind)
        for name in [name for name in table if f"{name}.".startswith(f"{whole}.")]:
            effect = table.pop(name)
            for part in parts if kind != "selectivity" or has_own_curve else [holder]:
                table.setdefault(part + name.removeprefix(whole), copy.deepcopy(effect))
