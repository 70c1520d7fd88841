"""Opening a model's data, and settling the keys that depend on them."""

from typing import Any

from sca.errors import InputError, Problems
from sca.inputs.find_tables import Source
from sca.inputs.places.place import SECTIONS
from sca.inputs.places.resolving import resolve_places
from sca.inputs.sheets.book import Book
from sca.inputs.sheets.gathering import gather
from sca.inputs.sheets.keys import split


def open_data(
    raw: dict[str, Any], source: Source, file: str, problems: Problems
) -> tuple[dict[str, Any], Book]:
    """The model's keys without those of sheets and with a number for its last year; its data.

    The keys gain what the tables say of areas and seasons.
    """
    raw, plan = split(raw, file)
    book = Book(source, plan, _names(raw, SECTIONS))
    resolve_places(raw, book, file, problems)
    years = raw["stock"].get("years") if isinstance(raw.get("stock"), dict) else None
    if isinstance(years, dict) and isinstance(years.get("last"), str):
        if years["last"].lower() != "latest":
            raise InputError(
                f"{file}, key 'stock.years.last': is {years['last']!r:.60}. Write a whole number, "
                'without quotes, or "latest".'
            )
        years["last"] = _latest_year(book, _names(raw, ("fisheries", "surveys")), file)
        problems.notice("stock.years", f"the latest year with a catch is {years['last']}.")
    return raw, book


def _names(raw: dict[str, Any], sections: tuple[str, ...]) -> list[str]:
    return [name for key in sections if isinstance(raw.get(key), dict) for name in raw[key]]


def _latest_year(book: Book, fleets: list[str], file: str) -> int:
    problems, years = Problems(), []
    for table, _ in gather(book, None, problems).get("catch", []):
        if table is not None and table.require(["fleet", "year", "catch"], problems):
            caught = table.numbers("catch", problems) > 0
            landed = table.labels("fleet", Problems(), known=fleets).notna()
            years += table.integers("year", problems)[caught & landed].dropna().tolist()
    if not years:
        problems.raise_if_any()
        raise InputError(
            f"{file}, key 'stock.years.last': no fishery has a catch, so there is no latest year. "
            "Check the names of the fisheries, or write the year."
        )
    return int(max(years))
