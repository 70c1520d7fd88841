"""Schedules that have an `area` column: each area's rows become a schedule of their own."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from sca.errors import Problems, Report
from sca.inputs.places.place import ALL, EMPTY, SECTIONS, Raw, fleets_of, gear_of, listed, stated
from sca.inputs.places.reading import read_axis
from sca.inputs.sheets.book import Book
from sca.inputs.sheets.gathering import read_schedule, usual_table
from sca.inputs.sheets.keys import SCHEDULE_KEYS
from sca.reading import Table, normalise

# The keys of [stock] that an area can state for itself, with its word for each.
_OF_AN_AREA = {
    ("weight",): "weight",
    ("maturity",): "maturity",
    ("natural_mortality",): "natural_mortality",
    ("natural_mortality", "value"): "natural_mortality",
    ("spawning", "weight"): "spawning_weight",
}
Path = tuple[str, ...]


def split_schedules(
    raw: Raw, areas: list[str], book: Book, problems: Problems, error: Report
) -> None:
    """Rows with no area keep the schedule's name, and serve the areas that have none."""
    uses = list(_uses({key: raw.get(key) for key in ("stock", "movement", *SECTIONS)}, ()))
    known = list(dict.fromkeys(table[path[-1]] for path, table in uses))
    given: dict[str, set[str]] = {}
    for key, sheet, names in _sheets(book, known):
        labels = read_axis(sheet, "area", areas, problems).replace(ALL, EMPTY)
        rows = pd.DataFrame({"name": names, "area": labels}).dropna()
        own = rows["name"].where(rows["area"] == EMPTY, rows["name"] + "_" + rows["area"])
        book.assigned[key] = own.to_dict()
        for name, area in rows.drop_duplicates().itertuples(index=False):
            given.setdefault(normalise(name), set()).add(area)
    problems.raise_if_any()
    book.plan.schedules = [
        replace(use, name=name, whole=use.name)
        for use in book.plan.schedules
        for name in dict.fromkeys(book.assigned.get(use.key, {}).values()) or [use.name]
    ]
    for path, table in uses:
        name = table[path[-1]]
        if (found := given.get(normalise(name), {EMPTY})) == {EMPTY}:
            continue
        by_area = {x: f"{name}_{x}" if x in found else name for x in areas if {x, EMPTY} & found}
        if taken := [x for x in found - {EMPTY} if normalise(by_area[x]) in given]:
            fix = f"'{name}' has rows by area, and the name '{by_area[taken[0]]}' is taken."
            error(".".join(path), f"{fix} Rename one of the two schedules.")
        elif path[0] == "stock" and path[1:] in _OF_AN_AREA:
            _give_to_areas(raw["stock"], path, name, by_area, problems, error)
            table[path[-1]] = name if EMPTY in found else next(iter(by_area.values()))
        elif (area := _area_of(raw, path)) in by_area:
            table[path[-1]] = by_area[area]
        elif area:
            error(".".join(path), f"schedule '{name}' has no rows for '{area}'. Add them.")
        else:
            error(
                ".".join(path),
                f"schedule '{name}' differs by area, but this key has one value for several "
                "areas. Give it a schedule whose rows name no area.",
            )


def _uses(node: Any, path: Path) -> Iterator[tuple[Path, Raw]]:
    """Each key that names a schedule, with the table that it is in."""
    items = (
        enumerate(node)
        if isinstance(node, list)
        else node.items()
        if isinstance(node, dict)
        else ()
    )
    for word, value in items:
        if isinstance(value, str) and word in (*SCHEDULE_KEYS, "f_before", "m_before"):
            yield (*path, str(word)), node
        else:
            yield from _uses(value, (*path, str(word)))


def _sheets(book: Book, known: list[str]) -> Iterator[tuple[str, Table, pd.Series]]:
    """Each sheet of schedules by its key, with each row's schedule. Faults are reported later."""
    quiet = Problems()
    entry = book.usual_tables(quiet).get("schedules")
    if entry and (table := usual_table(book, "schedules", entry, None, quiet)):
        yield "tables.schedules", table, table.labels("schedule", quiet, known=known, others=True)
    for use in book.plan.schedules:
        if table := read_schedule(book, use, quiet):
            yield use.key, table, pd.Series(use.name, table.rows, object)


def _give_to_areas(
    stock: Raw, path: Path, name: str, by_area: dict[str, str], problems: Problems, error: Report
) -> None:
    if isinstance(stock["areas"], list):
        stock["areas"] = {area: {} for area in stock["areas"]}
    word, new = _OF_AN_AREA[path[1:]], []
    for area, keys in stock["areas"].items():
        if not isinstance(keys, dict) or by_area.get(area) == name:
            continue
        if area not in by_area:
            if word not in keys:
                fix = "Add them, or add rows with no area to serve the areas that have none."
                error(".".join(path), f"schedule '{name}' has no rows for '{area}'. {fix}")
        elif keys.get(word, name) in (name, by_area[area]):
            keys[word] = by_area[area]
            new.append(by_area[area])
        else:
            fix = f"schedule '{name}' has rows for '{area}' too. Remove those, or this key."
            error(f"stock.areas.{area}.{word}", fix)
    if new:
        problems.notice(".".join(path), f"'{name}' is read by area, as {listed(new)}.")


def _area_of(raw: Raw, path: Path) -> str | None:
    """The one area that a key is for, if there is one."""
    if path[:2] == ("stock", "areas"):
        return path[2]
    if path[0] == "movement":
        return str(raw["movement"][path[1]].get("source"))
    if path[0] not in SECTIONS:
        return None
    fleets = fleets_of(raw)
    whole = fleets[path[1]][1].get("split_from")
    # The parts of a fleet follow one curve, which is read at one set of lengths.
    is_shared = whole and path[-1] == "mean_length"
    users = [x for x, (_, own) in fleets.items() if own.get("split_from") == whole]
    areas = {
        x
        for name in (users if is_shared else path[1:2])
        for x in stated(gear_of(raw, name), "area")
    }
    return areas.pop() if len(areas) == 1 else None
