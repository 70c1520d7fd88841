"""Telling what each sheet holds, from its name, its title and its headers."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from sca.errors import InputError, Problems
from sca.inputs.data_kinds import table_layouts
from sca.inputs.find_tables import Entry, list_sheets
from sca.inputs.sheets.by_age import TOTAL_HEADERS
from sca.inputs.sheets.headers import USUAL, name_and_unit
from sca.inputs.sheets.layout import data_rows
from sca.inputs.tables.columns import Bin, bin_of
from sca.inputs.units import kilograms_in
from sca.reading import Table, normalise, read_table

# The words that tell each role. The first role that fits is taken.
ROLES = {
    "other": r"discards?|selectivity|vulnerability|quotas?|tac|results?|estimates?|fecundity|old",
    "maturity": r"maturity|mature|mat",
    "natural_mortality": r"natural mortality|^m( at age)?$",
    "weight": r"weights?|waa|wt",
    "lengths": r"lengths?|laa|size",
    "ages": r"(age)?comps?|compositions?|proportions?|percent|samples?|^ages",
    "index": r"cpue|cpe|index|indices|surveys?|catch rates?|(catch )?per unit( of)? effort",
    "catch": r"caa|canum|catch(es)?|harvests?|landings?|yield",
    "effort": r"effort",
}
_GEARS = (
    r"gill ?nets?|trap ?nets?|sport|creel|angl\w+|commercial|recreational|tribal|seine|longline"
)
_SURVEY_GEARS = r"trawls?|electrofishing|acoustics?|assessment"
_FILLERS = r"at|by|and|of|in|the|ages?|years?|mean|total|annual|data|numbers?"
_FILLERS += r"|fishery|fisheries|all|combined|gears?|fleets?"
_AREA_HEADERS = (
    "unit",
    "mu",
    "management_unit",
    "area",
    "basin",
    "zone",
    "region",
    "stock",
    "lake",
)
_AREA_IN_NAME = re.compile(r"\b(?:mu|unit|area|zone) ?\d+\b")


@dataclass
class Sheet:
    name: str
    table: Table  # its rows of data, with our names for the columns that we know
    role: str = ""  # a key of ROLES, or one of the usual tables
    columns: dict[str, str] = field(default_factory=dict)  # that the model file must map
    area: str | None = None  # the column of management units

    def has(self, column: str) -> bool:
        return column in self.table.columns

    def numbers(self, column: str) -> np.ndarray:
        values = self.table.numbers(column, Problems(), plus=True).to_numpy()
        return values[np.isfinite(values)]

    def labels(self, column: str) -> list[str]:
        """Each once, as first spelled."""
        first: dict[str, str] = {}
        for label in self.table.labels(column, Problems()).dropna():
            first.setdefault(normalise(label), label)
        return list(first.values())

    def bins(self, binned: str = "age") -> dict[str, Bin]:
        """The columns that are each an age, or a length."""
        bins = {column: bin_of(binned, column) for column in self.table.columns}
        return {column: found for column, found in bins.items() if found}

    @property
    def is_usual(self) -> bool:
        """Whether it is read under its own name."""
        return normalise(self.name).replace("-", "_") == self.role and self.role in table_layouts()

    @property
    def by_age(self) -> bool:
        return self.has("age") or len(self.bins()) > 1

    @property
    def values(self) -> list[str]:
        """The columns of numbers that are no key, spread or total."""
        keys = ("year", "fleet", "sex", "age", "cv", "sd", "sample_size", self.area, *TOTAL_HEADERS)
        free = [c for c in self.table.columns if name_and_unit(c)[0] not in keys and c != self.area]
        return [column for column in free if len(self.numbers(column))]

    @property
    def subject(self) -> str:
        """What its name says besides its role, which is usually a fleet."""
        return subject_of(self.name)


def words(text: str) -> str:
    """In small letters and with single spaces, as the patterns here expect."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z]{2})", " ", text)
    return " ".join(re.sub(r"[\W_]+", " ", spaced.lower()).split())


def says(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words(text)))


def subject_of(name: str) -> str:
    plain = _AREA_IN_NAME.sub("", words(re.sub(r"[(\[].*?[)\]]", "", name)))
    for pattern in (*ROLES.values(), _FILLERS):
        plain = re.sub(rf"\b(?:{pattern})\b", "", plain)
    return "_".join(plain.split())


def survey_sheets(source: Path) -> tuple[list[Sheet], dict[str, str]]:
    """The sheets that may be of use, and why each of the others is not."""
    sheets, unused = [], {}
    entries = list_sheets(source)
    areas = [area for entry in entries for area in _AREA_IN_NAME.findall(words(entry.name))]
    for entry in entries:
        own_area = _AREA_IN_NAME.findall(words(entry.name))
        if own_area and own_area[0].replace(" ", "") != areas[0].replace(" ", ""):
            unused[entry.name] = "is for another management unit, which needs its own model file"
            continue
        try:
            sheet = _read(entry)
        except InputError as error:
            unused[entry.name] = f"is no table that can be read ({error.problems[0]})"
            continue
        sheet.role = _role(sheet)
        if sheet.role in ("", "other") or not len(sheet.table):
            unused[entry.name] = "holds no data that were recognised"
        else:
            sheets.append(sheet)
    return sheets, unused


def _read(entry: Entry) -> Sheet:
    if not entry.readable:
        raise InputError("save it as CSV")
    table = read_table(
        entry.source, name=entry.label, sheet=entry.own_sheet(), expected=["year"], notes=True
    )
    sheet, names = Sheet(entry.name, replace(table, title=(*table.title, entry.name))), {}
    for ours, usual in USUAL.items():
        found = [column for column in table.columns if name_and_unit(column)[0] in (ours, *usual)]
        if found and ours not in table.columns:
            names[found[0]] = ours
            if len(found) > 1:
                sheet.columns[ours] = found[0]
    for column in table.columns:
        word, _, unit = column.rpartition("_")
        is_catch = word in ("catch", *USUAL["catch"]) and kilograms_in(unit)  # as in harvest_kg
        if is_catch and "catch" not in (*table.columns, *names.values()):
            names[column], sheet.columns["catch"] = "catch", column
    if sheet.has("index") and not sheet.has("fleet") and not len(sheet.numbers("index")):
        names["index"] = "fleet"  # it holds the surveys' names
    if "year" not in (*table.columns, *names.values()):
        for column in table.columns[:2]:
            values = sheet.numbers(column)
            if len(values) > 2 and ((values % 1 == 0) & (values > 1850) & (values < 2200)).all():
                names[column], sheet.columns["year"] = "year", column
                break
    table = sheet.table.renamed(names)
    sheet.area = next((column for column in table.columns if column in _AREA_HEADERS), None)
    labels = [column for column in (sheet.area, "fleet", "year") if column]
    sheet.table = data_rows(table, labels, {}, (), Problems())
    return sheet


def _role(sheet: Sheet) -> str:
    own = normalise(sheet.name).replace("-", "_")
    if own in table_layouts() and (own not in ("catch", "index") or not sheet.by_age):
        return own
    roles = [
        role
        for text in (sheet.name, *sheet.table.title)
        for role, pattern in ROLES.items()
        if says(pattern, text)
    ]
    if says(ROLES["other"], sheet.name):
        return "other"
    roles = [role for role in roles if role != "other"]
    if sheet.by_age:
        return _role_by_age(sheet, roles[0] if roles else "")
    if not sheet.has("year"):
        return ""
    if sheet.has("index"):
        return "catch" if sheet.has("catch") else "index"
    totals = [role for role in roles if role in ("index", "catch", "effort")]
    return next(iter(totals or [role for role in ("catch", "effort") if sheet.has(role)]), "")


def _role_by_age(sheet: Sheet, named: str) -> str:
    if named in ("weight", "maturity", "natural_mortality"):
        return named
    if not sheet.has("year") or named == "effort":
        return ""
    if named == "lengths":  # a sheet of mean lengths at age has no sample size
        return "lengths" if sheet.has("fleet") and sheet.has("sample_size") else ""
    sums = sheet.table.numbers("year", Problems()) * 0
    for column in sheet.bins():
        sums = sums + sheet.table.numbers(column, Problems()).fillna(0)
    if any(np.allclose(sums, whole, rtol=0.025) for whole in (1, 100)):
        return "ages"
    if named:
        return named
    if sheet.has("sample_size"):
        return "ages"
    if says(_SURVEY_GEARS, sheet.name):
        return "index"
    return "catch" if says(_GEARS, sheet.name) else ""
