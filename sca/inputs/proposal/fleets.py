"""Proposing the fisheries and surveys, and the sheets that each of them reads."""

from typing import Any

from sca.inputs.proposal.draft import Draft
from sca.inputs.proposal.sheets import Sheet, subject_of, words
from sca.inputs.sheets.headers import name_and_unit
from sca.inputs.sheets.stated_units import stated_unit

Keys = dict[str, Any]
Section = tuple[str, ...]

HEADINGS = {"catch": "fisheries", "index": "surveys"}
CV = {"catch": 0.1, "index": 0.3}
SAMPLE_SIZE = 50


class Fleets:
    """Adds sheets to a draft, and keeps the units that they state."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.units: dict[str, str] = {}  # by measure: the first that a sheet states
        self.unstated: list[str] = []  # the fisheries whose sheets state no unit
        self.used: set[str] = set()
        self._totalled: set[Section] = set()

    def add(self, sheets: list[Sheet]) -> None:
        """A fleet's stated totals come before the sums of its ages."""
        totals = [sheet for sheet in sheets if sheet.role in HEADINGS]
        # A catch that names no fishery, beside those that do, is most likely their sum.
        if any(sheet.role == "catch" and _names_fleets(sheet) for sheet in totals):
            totals = [s for s in totals if s.role != "catch" or _names_fleets(s) or s.is_usual]
        for sheet in sorted(totals, key=lambda sheet: (sheet.by_age, not sheet.is_usual)):
            if sheet.by_age:
                self._at_age(sheet)
            elif sheet.is_usual and sheet.has("fleet"):
                self._usual_totals(sheet)
            else:
                self._totals(sheet)
        for sheet in sorted(sheets, key=lambda sheet: not sheet.is_usual):
            if sheet.role == "effort":
                self._effort(sheet)
            elif sheet.role in ("ages", "lengths", "length_at_age", "age_at_length"):
                self._samples(sheet)
        for kind in HEADINGS.values():
            for name in self.draft.names(kind):
                self._gear((kind, name))

    def find(self, name: str, kinds: tuple[str, ...] = ("fisheries", "surveys")) -> Section | None:
        """The fleet that a label means, however it is spaced."""
        for kind in kinds:
            for own in self.draft.names(kind):
                if _letters(own) == _letters(name):
                    return kind, own
        return None

    def _fleet(self, role: str, name: str) -> Section:
        kind = HEADINGS[role]
        name = name or ("fishery" if role == "catch" else "survey")
        if self.find(name) and not self.find(name, (kind,)):
            name += "_survey" if role == "index" else "_fishery"
        section = self.find(name, (kind,)) or (kind, name)
        self.draft.sections.setdefault(section, {})
        return section

    def _state(self, section: Section, key: str, sheet: Sheet, keys: Keys) -> None:
        self.used.add(sheet.name)
        keys = {"sheet": sheet.name} | keys
        if "year" in sheet.columns:
            keys["columns"] = {"year": sheet.columns["year"]}
        guessed = [
            name for name in ("cv", "sample_size") if isinstance(keys.get(name), int | float)
        ]
        if guessed:
            self.draft.guess(
                section, key, keys, f"{' and '.join(guessed)}, which weigh these data."
            )
        else:
            self.draft.state(section, key, keys)

    def _measure(self, section: Section, sheet: Sheet, columns: list[str]) -> Keys:
        """State what a fleet's totals are in, and return the key that converts them, if any."""
        self._totalled.add(section)
        measure, unit = stated_unit(sheet.table, columns)
        key = "catch_in" if section[0] == "fisheries" else "index_in"
        if measure or sheet.by_age:
            self.draft.state(section, key, measure or "numbers")
        else:
            self.draft.guess(
                section, key, "numbers", 'the sheet does not say. It may be "biomass".'
            )
        if key == "index_in":
            return {}
        if not unit:
            self.unstated.append(section[1])
            return {}
        return {} if self.units.setdefault(measure, unit) == unit else {"unit": unit}

    def _usual_totals(self, sheet: Sheet) -> None:
        keys: Keys = {}
        for name in sheet.labels("fleet"):
            keys = self._measure(self._fleet(sheet.role, name), sheet, [sheet.role])
        if not sheet.has("cv") and not sheet.has("sd"):
            keys["cv"] = CV[sheet.role]
        self._table(sheet, keys)

    def _table(self, sheet: Sheet, keys: Keys) -> None:
        self.used.add(sheet.name)
        section = ("tables", sheet.role)
        if not sheet.is_usual:
            self.draft.state(section, "sheet", sheet.name)
        if sheet.columns:
            self.draft.guess(section, "columns", sheet.columns, "another column may be the one.")
        for key, value in keys.items():
            self.draft.guess(section, key, value, "the sheet has no such column.")

    def _totals(self, sheet: Sheet) -> None:
        """A column of fleets, a column for each fleet, or one fleet."""
        role, named = sheet.role, sheet.has(sheet.role)
        if not named and not sheet.values:
            return
        if named or sheet.has("fleet") or len(sheet.values) == 1:
            column = role if named else sheet.values[0]
            parts = [(name, column, keys) for name, keys in _parts(sheet)]
            if not sheet.has("fleet") and not sheet.subject and not named:
                parts = [(_name_in(sheet, column), column, {})]
        else:
            columns = [c for c in sheet.values if "effort" not in c and _name_in(sheet, c)]
            parts = [(_name_in(sheet, column), column, {}) for column in columns]
        for name, column, keys in parts:
            section = self._fleet(role, name)
            if section in self._totalled:
                continue
            own = {"column": _header(sheet, column)} | _spread(sheet) | keys
            self._state(section, role, sheet, own | self._measure(section, sheet, [column]))
            if role == "catch" and named and sheet.has("effort"):
                self._state(section, "effort", sheet, {"column": _header(sheet, "effort")} | keys)
        if role == "catch" and not named:
            self._effort(sheet, [column for column in sheet.values if "effort" in column])

    def _at_age(self, sheet: Sheet) -> None:
        for name, keys in _parts(sheet):
            # "Gill nets" in a sheet of totals and "gillnet CAA" are one fishery, not two.
            section = self._matching(name, (HEADINGS[sheet.role],))
            if section is None or self.draft.has(section, f"{sheet.role}_at_age"):
                section = self._fleet(sheet.role, name)
            self._ages_of(section, sheet, keys)

    def _ages_of(self, section: Section, sheet: Sheet, chosen: Keys) -> None:
        key = "catch_at_age" if section[0] == "fisheries" else "index_at_age"
        if self.draft.has(section, key):
            return
        keys: Keys = {}
        if sheet.has("age") and sheet.values:
            keys["column"] = _header(sheet, sheet.values[0])
        if sheet.role in HEADINGS and section not in self._totalled:
            columns = sheet.values[:1] if sheet.has("age") else list(sheet.bins())
            keys |= _spread(sheet) | self._measure(section, sheet, columns)
        size = _header(sheet, "sample_size") if sheet.has("sample_size") else SAMPLE_SIZE
        self._state(section, key, sheet, keys | {"sample_size": size} | chosen)

    def _effort(self, sheet: Sheet, columns: list[str] | None = None) -> None:
        columns = sheet.values if columns is None else columns
        parts: list[tuple[str, str, Keys]] = [(_name_in(sheet, c), c, {}) for c in columns]
        if columns and (sheet.has("fleet") or len(columns) == 1):
            column = "effort" if sheet.has("effort") else columns[0]
            parts += [(name, column, keys) for name, keys in _parts(sheet)]
        for name, column, keys in parts:
            section = self._matching(name, ("fisheries",))
            if section and not self.draft.has(section, "effort"):
                self._state(section, "effort", sheet, {"column": _header(sheet, column)} | keys)

    def _matching(self, name: str, kinds: tuple[str, ...]) -> Section | None:
        """As `find`, or else the only fleet whose name holds this one or is held in it."""
        fleets = [(kind, own) for kind in kinds for own in self.draft.names(kind)]
        near = [
            fleet
            for fleet in fleets
            if _letters(name) in _letters(fleet[1]) or _letters(fleet[1]) in _letters(name)
        ]
        return self.find(name, kinds) or (near[0] if len(near) == 1 else None)

    def _samples(self, sheet: Sheet) -> None:
        if not sheet.has("fleet"):
            section = self._matching(sheet.subject, ("fisheries", "surveys"))
            if section and sheet.role == "ages":
                self._ages_of(section, sheet, {})
            return
        if ("tables", sheet.role) in self.draft.sections or sheet.role in self.used:
            return
        for name in sheet.labels("fleet"):
            if not self.find(name):
                section = self._fleet("index", name)
                self.draft.guess(section, "index_in", "numbers", "it has only samples.")
        sized = sheet.has("sample_size") or sheet.role == "length_at_age"
        self._table(sheet, {} if sized else {"sample_size": SAMPLE_SIZE})
        self.used.add(sheet.role)

    def _gear(self, section: Section) -> None:
        what = "survey" if section[0] == "surveys" else "fishery, whose catch no other counts too"
        self.draft.headings[section] = f"GUESS: this is a {what}."
        if section[0] == "surveys":
            self.draft.guess(section, "timing", 0.5, "the share of the year gone at the survey.")
        other = 'the usual curve. Write "double-logistic" for a gear that misses the oldest fish.'
        self.draft.guess(section, "selectivity", "logistic", other)


def _letters(name: str) -> str:
    return words(name).replace(" ", "")


def _names_fleets(sheet: Sheet) -> bool:
    in_columns = not sheet.by_age and not sheet.has(sheet.role) and len(sheet.values) > 1
    return sheet.has("fleet") or bool(sheet.subject) or in_columns


def _parts(sheet: Sheet) -> list[tuple[str, Keys]]:
    """Each fleet in a sheet, with the key that chooses its rows."""
    if not sheet.has("fleet"):
        return [(sheet.subject, {})]
    return [(name, {"where": {_header(sheet, "fleet"): name}}) for name in sheet.labels("fleet")]


def _header(sheet: Sheet, column: str) -> str:
    return sheet.table.header(column).replace("_", " ")


def _name_in(sheet: Sheet, column: str) -> str:
    return subject_of(name_and_unit(sheet.table.header(column))[0])


def _spread(sheet: Sheet) -> Keys:
    for column in ("sd", "cv"):
        if sheet.has(column):
            return {column: column}
    return {"cv": CV[sheet.role]}
