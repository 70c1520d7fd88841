"""The advice folder: today's documents at the top, and a folder for each year's work.

advice.html, advice.docx, advice.xlsx, tables/, text.md, advice.json
2026/stocks/NAME/     check.html, fit/, retrospective/, options/, bridge/
2025/                 the same, and that year's documents as they were given
"""

import hashlib
import itertools
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from sca.advising.ledger import file_digest
from sca.errors import InputError
from sca.files import check_destination, new_folder
from sca.results.output import check_no_fit
from sca.studies.running.store import read_versioned, write_versioned

MANIFEST = "advice.json"
DOCUMENTS = ("advice.html", "advice.docx", "advice.xlsx")
TABLES = ("advice", "catch_options", "past_advice", "history")
FILES = (*DOCUMENTS, *(f"tables/{name}.csv" for name in TABLES))
WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class PastYear(NamedTuple):
    documents: Path  # holds advice.json and tables/
    work: Path  # holds stocks/


def stock_folder(year_folder: Path, name: str) -> Path:
    """A name that will not do for a folder is shortened, and marked so that it stays its own."""
    plain = re.sub(r"[^\w-]+", "-", name).strip("-")[:40]
    if plain != name or WINDOWS_DEVICES.fullmatch(name):
        plain += "-" + hashlib.sha256(name.encode()).hexdigest()[:6]
    return year_folder / "stocks" / plain


def read_manifest(folder: Path) -> dict[str, Any]:
    return read_versioned(folder / MANIFEST) or {}


def check_folder(folder: Path, year: int, overwrite: bool) -> None:
    """Advice may go on in its own folder, but replaces nothing else unasked."""
    check_no_fit(folder, DOCUMENTS)
    latest = max(_years_held(folder), default=year)
    if latest > year:
        raise InputError(
            f"{folder}: holds the advice for {latest}, and this plan gives advice for {year}. "
            "Check that the workbook has its last year, or choose another folder."
        )
    check_destination(folder, FILES, overwrite or bool(read_manifest(folder)))


def _years_held(folder: Path) -> dict[int, PastYear]:
    found = {}
    for place in (*(path.parent for path in folder.glob(f"[0-9]*/{MANIFEST}")), folder):
        if (year := read_manifest(place).get("year")) is not None:
            found[year] = PastYear(place, folder / str(year))
    return found


def last_advice(folder: Path, year: int) -> PastYear | None:
    """The latest that a folder holds for a year before `year`."""
    earlier = {own: past for own, past in _years_held(folder).items() if own < year}
    return earlier[max(earlier)] if earlier else None


def _move(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.replace(target)
    except OSError as error:
        raise InputError(
            f"{source}: could not be moved to {target} ({error.strerror or error}). Close any "
            "program that has it open, and run the same command again."
        ) from None


def file_away_last_year(folder: Path, year: int) -> None:
    """The manifest moves last, so that a move that was cut short is finished next time."""
    earlier = read_manifest(folder).get("year", year)
    if earlier < year:
        for name in (*FILES, MANIFEST):
            if (folder / name).exists():
                _move(folder / name, folder / str(earlier) / name)


def is_current(folder: Path, key: str) -> bool:
    return read_manifest(folder).get("key") == key and all((folder / n).is_file() for n in FILES)


def _set_edits_aside(folder: Path) -> None:
    """People type into these files, and a new run must not cost them that work."""
    for name, written in read_manifest(folder).get("digests", {}).items():
        path = folder / name
        if name not in FILES or file_digest(path) in (None, written):
            continue
        names = (path.with_stem(f"{path.stem}-edited-{n}") for n in itertools.count(1))
        spare = next(own for own in names if not own.exists())
        _move(path, spare)
        warnings.warn(
            f"{path}: had been edited, so that copy is kept as {spare.name}.", stacklevel=2
        )


def write_advice(folder: Path, manifest: dict[str, Any], write: Callable[[Path], None]) -> None:
    """`write` fills a draft folder with the documents and tables."""
    with new_folder(folder, (MANIFEST, *FILES), overwrite=True) as draft:
        write(draft)
        digests = {name: file_digest(draft / name) for name in FILES}
        write_versioned(draft / MANIFEST, manifest | {"digests": digests})
        _set_edits_aside(folder)
