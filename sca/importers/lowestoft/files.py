"""Finding and reading a folder of Lowestoft files: one for each quantity, and the surveys."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sca import limits
from sca.errors import InputError
from sca.importers.stream import as_number, base_name, files_in, read_lines

# What each file holds, and how its name ends. The first eight are in an index file's order.
QUANTITIES = {
    "la": ("total landings", "la|caton"),
    "cn": ("catch numbers", "cn|canum"),
    "cw": ("catch weights", "cw|weca"),
    "sw": ("stock weights", "sw|west"),
    "nm": ("natural mortality", "nm|natmor"),
    "mo": ("maturity", "mo|matprop|mat"),
    "pf": ("the share of F before spawning", "pf|fprop"),
    "pm": ("the share of M before spawning", "pm|mprop"),
    "lf": ("the landed fraction", "lf"),
    "lw": ("landing weights", "lw"),
    "dw": ("discard weights", "dw"),
}
# The type codes on a file's second line. Where FLR writes the catch as 25 and 26, 2 and 3 are
# only the landings.
_CODES = dict(enumerate(list(QUANTITIES)[:8], 1)) | {25: "cn", 26: "cw"}
_OF_SURVEYS = 100
_USED = ("cn", "cw", "sw", "nm", "mo", "pf", "pm")
_REQUIRED = ("cn", "nm", "mo")
_SURVEY = re.compile(r"survey|fleet|tun|(tu|ef)(\d\w*)?$")
_SUFFIXES = (".dat", ".txt", ".low", ".tun", ".vpa", "")


class Quantity(NamedTuple):
    years: range
    ages: range
    values: np.ndarray  # year, age; NaN where missing
    every_year: bool


class Survey(NamedTuple):
    name: str
    years: range
    ages: range  # negative for an index of biomass
    start: float
    end: float
    effort: np.ndarray
    values: np.ndarray  # year, age


class Folder(NamedTuple):
    path: Path
    quantities: dict[str, Quantity]
    surveys: list[Survey]
    read: dict[str, list[str]]  # the names of the files, by what they hold
    unread: list[str]
    surplus: list[str]  # the files with values beyond their stated ages


class _Lines:
    """The lines after the title, without blanks and comments."""

    def __init__(self, path: Path, as_sam: bool = False) -> None:
        lines = [line.partition("#")[0].strip() for line in read_lines(path)]
        if as_sam and len(lines) > 1:
            lines[1] = "unread"  # SAM skips the second line, so it may be blank or out of date
        self.path, self.number, self.surplus = path, 1, False
        self.left = [(n, s) for n, s in enumerate(lines[1:], 2) if s.replace(",", " ").strip()]
        self.left.reverse()

    def error(self, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {message}")

    def text(self, what: str) -> str:
        if not self.left:
            raise self.error(f"expected {what} next, but the file ends. Is it cut short?")
        self.number, line = self.left.pop()
        return line

    def words(self, what: str) -> list[str]:
        line = self.text(what)
        # A comma between digits separates values only where spaces do not: it may be decimal.
        spaced = re.search(r"[^\s,]\s+[^\s,]", line)
        return re.sub(r",(?!\d)" if spaced else ",", " ", line).split()

    def row(self, what: str, count: int, gaps: bool = False, wraps: bool = False) -> np.ndarray:
        words = self.words(what)
        while wraps and len(words) < count and self.left:
            words += self.words(what)
            if len(words) > count:
                raise self.error(f"expected {count} values for {what}. The line above is short.")
        if len(words) < count:
            raise self.error(f"expected {count} values for {what}, but found {len(words)}.")
        values = [np.nan if gaps and w.upper() == "NA" else as_number(w) for w in words[:count]]
        if None in values:
            found = words[values.index(None)][:30]
            raise self.error(f"expected a number for {what}, but found {found!r}. Correct it.")
        self.surplus |= gaps and len(words) > count
        return np.array(values, float)

    def span(self, what: str, low: int, most: int) -> range:
        first, last = self.row(f"the first and last {what}", 2)
        if first % 1 or last % 1 or not low <= first <= last <= 9999 or last - first >= most:
            raise self.error(
                f"expected the first and last {what}, in order and under {most} apart, but found "
                f"{first:g} and {last:g}. Correct them."
            )
        return range(int(first), int(last) + 1)


def _quantity(lines: _Lines, what: str) -> Quantity:
    lines.text("the line with the file's type")
    years, ages = lines.span("year", 0, limits.MAX_YEARS), lines.span("age", 0, limits.MAX_AGES)
    layout = lines.row("the layout code", 1)[0]
    if layout not in (1, 2, 3, 5):
        raise lines.error(f"expected the layout code 1, 2, 3 or 5, but found {layout:g}.")
    width = len(ages) if layout in (1, 2) else 1
    labels = [f"{what} in {year}" for year in years] if layout in (1, 5) else [what]
    rows = [lines.row(label, width, gaps=True, wraps=True) for label in labels]
    if lines.left and as_number(lines.words("")[0]) is not None:
        raise lines.error(
            f"expected the file to end after {len(rows)} rows, but there are more. Correct the "
            "years or the layout code at its top."
        )
    return Quantity(years, ages, np.broadcast_to(rows, (len(years), len(ages))), layout in (2, 3))


def _surveys(lines: _Lines) -> list[Survey]:
    code = as_number(lines.words("the line with 100 plus the number of surveys")[0])
    surveys: list[Survey] = []
    while lines.left:
        name = lines.text("a survey's name").strip(",")
        words = name.split()
        if len(words) > 1 and all(as_number(word) is not None for word in words):
            raise lines.error("expected a survey's name, but found numbers. Check the years above.")
        if len(surveys) == limits.MAX_FLEETS:
            raise lines.error(f"expected at most {limits.MAX_FLEETS} surveys. Remove some.")
        years = lines.span("year", 0, limits.MAX_YEARS)
        start, end = lines.row("sex, effort code, start and end", 4)[2:]
        if not 0 <= start <= end <= 1:
            raise lines.error("expected the survey's start and end as fractions of the year.")
        ages = lines.span("age", -10, limits.MAX_AGES)
        width = 1 + (len(ages) if ages[0] >= 0 else 1)
        rows = np.array([lines.row(f"effort and ages in {y}", width, gaps=True) for y in years])
        surveys.append(Survey(name, years, ages, start, end, rows[:, 0], rows[:, 1:]))
    # Some programs write any number there, so only a plausible count is held to.
    if code is not None and len(surveys) < code - 100 <= limits.MAX_FLEETS:
        raise lines.error(
            f"expected {code - 100:g} surveys, as the file's second line says, but it ends after "
            f"{len(surveys)}. Restore the rest, or correct that line."
        )
    return surveys


def _code(path: Path) -> float | None:
    """A quantity's type code, or 100 for a file of surveys, which has a name where years stand."""
    try:
        lines = _Lines(path)
        second, third = lines.words(""), lines.words("")
    except InputError:
        return None
    if as_number(second[0]) is not None and as_number(third[0]) is None:
        return _OF_SURVEYS
    return as_number(second[1]) if second[1:] else None


def _listed(path: Path, files: dict[str, Path]) -> dict[str, Path]:
    """What an index file names, after its title and sex option. Empty for any other file."""
    names = [base_name(line) for line in read_lines(path)[2:] if line.strip()]
    if len(names) > 30 or sum(name in files for name in names) < 3:
        return {}
    codes = {files[name]: _code(files[name]) for name in names if name in files}
    eleventh = files.get(names[10]) if names[10:] else None  # the surveys' place in the VPA suite
    surveys = []
    for file, code in codes.items():
        if code == _OF_SURVEYS or (code is None and file == eleventh):
            surveys.append(file)
    typed = {code: file for file, code in codes.items() if code in _CODES}
    # FLR goes by the codes, in any order. Programs that ignore them write the same in every file.
    if len(typed) == sum(code in _CODES for code in codes.values()) and {5, 6} <= set(typed):
        found = {key: typed[code] for code, key in _CODES.items() if code in typed}
        untyped = [f for f, code in codes.items() if not code or names.count(f.name.lower()) > 1]
    else:
        found, untyped = {}, list(codes)
    for key, name in zip(QUANTITIES, names[:8], strict=False):
        if name in files and files[name] in untyped and files[name] not in surveys:
            found.setdefault(key, files[name])
    return found | {f"survey {i}": file for i, file in enumerate(surveys)}


def _by_name(folder: Path, files: dict[str, Path]) -> dict[str, Path]:
    stems = {p: p.stem.lower() for p in files.values() if p.suffix.lower() in _SUFFIXES}
    found: dict[str, Path] = {}
    for key, (what, ending) in QUANTITIES.items():
        exact = [p for p, stem in stems.items() if re.fullmatch(ending, stem)]
        near = [p for p, stem in stems.items() if re.search(f"({ending})$", stem)]
        matches = exact or near
        if len(matches) > 1 and key in _USED:
            raise InputError(
                f"{folder}: {' and '.join(p.name for p in matches)} could each hold {what}. "
                "Move the others away, or give the path of an index file."
            )
        if matches:
            found[key] = matches[0]
    return found


def _find(path: Path, folder: Path, files: dict[str, Path]) -> dict[str, Path]:
    """By the index file that was given, or the folder's only one, or else by the files' names."""
    found = {} if path.is_dir() else _listed(path, files)
    indexes = [p for p in files.values() if re.search(r"(ind|index|idx)(\.\w+)?$", p.name.lower())]
    if not found and len(indexes) == 1:
        found = _listed(indexes[0], files)
    found = found or _by_name(folder, files)
    required = _REQUIRED if "cw" in found else (*_REQUIRED, "sw")
    if missing := [key for key in required if key not in found]:
        raise InputError(
            f"{folder}: no file holds {QUANTITIES[key][0]}. Add {key}.dat, or give the path of "
            "an index file that names it."
            for key in missing
        )
    return found


def read(path: Path, as_sam: bool = False) -> Folder:
    """With `as_sam`, no file's second line is read, and a survey.dat holds all the surveys."""
    files, folder = files_in(path), path if path.is_dir() else path.parent
    found = _find(path, folder, files)
    others = [p for p in files.values() if p.suffix.lower() in _SUFFIXES]
    survey_files = [file for key, file in found.items() if key not in QUANTITIES]
    if as_sam and "survey.dat" in files:
        survey_files = [files["survey.dat"]]
    if not survey_files:
        named = [p for p in others if _SURVEY.search(p.stem.lower()) or p.suffix.lower() == ".tun"]
        survey_files = [p for p in named if p not in found.values()]

    quantities, surveys, surplus, problems = {}, [], [], []
    wanted = [(key, found[key]) for key in _USED if key in found]
    for key, file in wanted + [("survey", file) for file in survey_files]:
        try:
            lines = _Lines(file, as_sam)
            if key == "survey":
                surveys += _surveys(lines)
            else:
                quantities[key] = _quantity(lines, QUANTITIES[key][0])
            if lines.surplus:
                surplus.append(file.name)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    used = {file for _, file in wanted} | set(survey_files)
    unread = [p.name for p in others if p not in used]
    names = {QUANTITIES[key][0]: [file.name] for key, file in wanted}
    if survey_files:
        names["surveys"] = [file.name for file in survey_files]
    return Folder(folder, quantities, surveys, names, unread, surplus)
