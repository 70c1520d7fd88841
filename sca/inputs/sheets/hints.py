"""What to add to a model file whose data have no table that is named catch."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

from sca.errors import first_few
from sca.inputs.settings import Settings
from sca.inputs.sheets.book import Book
from sca.inputs.sheets.layout import label_key


def no_catch_table(book: Book, settings: Settings | None) -> str:
    if isinstance(book.source, Mapping):
        place, usual = "data", "Add one under the key 'catch'."
    elif Path(book.source).is_dir():
        place, usual = str(book.source), "Add catch.csv to this folder."
    else:
        place, usual = str(book.source), "Add a sheet named catch."
    message = f"{place}: there is no catch table. {usual}"
    for use in book.plan.at_age:
        if use.total_kind == "catch":
            return f"{message} Or add a cv to {use.key}, so that its sum over ages is the catch."
    unread = book.unread
    names = [entry.name for entry in book.sheets if entry.label in unread]
    if not names or settings is None:
        return message
    lines = "\n".join(f"    {line}" for line in _lines(names, settings))
    return (
        f"{message} These were not read: {first_few(map(repr, names), 30)}. If they hold years by "
        "ages, add lines like these under the headings of the model file, with your own cv and "
        f"sample_size:\n{lines}\n  `sca init` can also propose a whole model file from them."
    )


def _lines(names: list[str], settings: Settings) -> list[str]:
    def sheet(pattern: str, fleet: str = "", unless: str = "$^") -> str | None:
        """The first sheet whose name fits, as TOML."""
        for name in names:
            fits = re.search(pattern, name, re.I) and not re.search(unless, name, re.I)
            if fits and label_key(fleet) in label_key(name):
                return json.dumps(name, ensure_ascii=False)
        return None

    lines = []
    if weight := sheet("weight|waa"):
        lines += ["[stock]", f"weight = {{ sheet = {weight} }}"]
    for fleet in settings.fleets:
        own = sheet("", fleet, unless="effort|weight|waa") or '"NAME"'
        key, cv = ("index_at_age", 0.3) if fleet in settings.surveys else ("catch_at_age", 0.1)
        lines.append(f"[{settings.fleet_key(fleet)}]")
        lines.append(f"{key} = {{ sheet = {own}, cv = {cv}, sample_size = 50 }}")
        if fleet in settings.fisheries:
            if effort := sheet("effort", fleet):
                lines.append(f"effort = {{ sheet = {effort} }}")
            elif effort := sheet("effort"):
                lines.append(f'effort = {{ sheet = {effort}, column = "{fleet}" }}')
    return lines
