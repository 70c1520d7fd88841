"""The fleet that each row belongs to, once the fleets have their areas and seasons."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from sca.errors import Problems, suggest
from sca.inputs.places.place import (
    ALL,
    AXES,
    EMPTY,
    Axes,
    Place,
    Raw,
    fleets_of,
    gear_of,
    listed,
    parts_of,
    place_of,
    stated,
)
from sca.inputs.places.reading import Sheet
from sca.inputs.sheets.book import LEFT_OUT, Book, Combined
from sca.inputs.sheets.layout import rows_in_words
from sca.inputs.tables.rows import spans
from sca.reading import normalise
from sca.reading.cells import quoted

OF_FISH = ("ages", "lengths", "age_at_length")  # their predictions add up over fleets


class Assigner:
    def __init__(self, raw: Raw, axes: Axes, book: Book, problems: Problems) -> None:
        self.raw, self.book, self.problems = raw, book, problems
        self.fleets, self.parts = fleets_of(raw), parts_of(raw)
        self.places = {name: place_of(gear_of(raw, name), axes) for name in self.fleets}
        self.landed: set[str] = set()  # the fleets that have rows of catch
        self.wholes: list[tuple[Sheet, pd.DataFrame, list[str]]] = []

    def assign(self, sheets: Sequence[Sheet]) -> None:
        """Record in the book where each row goes, and give each part its own use of a sheet."""
        spelling = {normalise(name): name for name in (*self.parts, *self.fleets)}
        for sheet in sheets:
            self._refuse_unknown(sheet, spelling)
        self.problems.raise_if_any()
        self.landed = {x for own in sheets if own.kind == "catch" for x in own.rows["fleet"]}
        for sheet in sheets:
            self.book.assigned[sheet.key] = {}
            for label, rows in sheet.rows.groupby("fleet", sort=False):
                name = str(label) if label in self.fleets else spelling.get(normalise(label))
                if name is not None:
                    self._assign_fleet(sheet, name, rows)
        if self.wholes and not self.problems.errors:
            self._assign_wholes(sheets)
        plan = self.book.plan
        own_sheets: list[list] = [plan.at_age, plan.totals, plan.effort]
        for uses in own_sheets:
            uses[:] = [
                replace(use, name=part, whole=use.name)
                for use in uses
                for part in self.parts.get(use.name, [use.name])
                if part == use.name or part in self.book.assigned[use.key].values()
            ]

    def _refuse_unknown(self, sheet: Sheet, known: Collection[str]) -> None:
        """Here, since later only the parts' names could be offered in its place."""
        written = [keys.get("split_from", name) for name, (_, keys) in self.fleets.items()]
        for label, rows in sheet.rows[sheet.rows["in_years"]].groupby("fleet", sort=False):
            if normalise(label) not in known:
                said = f"unknown fleet {quoted(str(label))}. {suggest(str(label), written)}"
                sheet.refuse(self.problems, rows, "fleet", said)

    def _give(self, sheet: Sheet, rows: pd.DataFrame, fleet: str) -> None:
        self.book.assigned[sheet.key].update(dict.fromkeys(rows.index, fleet))

    def _assign_fleet(self, sheet: Sheet, name: str, rows: pd.DataFrame) -> None:
        parts = self.parts.get(name, [name])
        if name in self.parts:
            self.book.read_whole.add((sheet.kind, name))
        for place, own in sheet.by_place(rows[rows["in_years"]]):
            found = [part for part in parts if place.covers(self.places[part])]
            is_sample = sheet.kind in OF_FISH and self.fleets[parts[0]][0] != "surveys"
            if not is_sample:
                found = [part for part in found if self._is_just(place, part, found)] or found
            if len(found) == 1:
                self._give(sheet, own, found[0])
            elif found and is_sample:
                self.wholes.append((sheet, own, found))
            elif not own["has_data"].any():
                self._give(sheet, own, LEFT_OUT)
                self.problems.notice(
                    sheet.table.name,
                    f"'{name}' has only zeros or empty cells in {place}, so it is taken not to "
                    f"work there ({rows_in_words(own.index)}).",
                )
            elif found:
                self._refuse_vague(sheet, name, place, own, found)
            else:
                self._refuse_elsewhere(sheet, name, place, own, parts)
        # These are reported, or left out, when the table is read for that fleet.
        given = (x for x in self.book.assigned[sheet.key].values() if x in parts)
        self._give(sheet, rows[~rows["in_years"]], next(given, parts[0]))

    def _is_just(self, place: Place, part: str, among: list[str]) -> bool:
        """Whether a row is of this part and no more, along each axis on which those differ."""
        return all(
            place[i] == label or len({self.places[other][i] for other in among}) == 1
            for i, label in enumerate(self.places[part])
        )

    def _refuse_vague(
        self, sheet: Sheet, name: str, place: Place, rows: pd.DataFrame, found: list[str]
    ) -> None:
        axis = next(x for i, x in enumerate(AXES) if len({self.places[p][i] for p in found}) > 1)
        fix = (
            f"Give the row's {axis}." if axis in sheet.table.columns else f"Add a column '{axis}'."
        )
        said = f"'{name}' is split by {axis}, and this row could be of {listed(found)}. {fix}"
        sheet.refuse(self.problems, rows, axis, said)

    def _refuse_elsewhere(
        self, sheet: Sheet, name: str, place: Place, rows: pd.DataFrame, parts: list[str]
    ) -> None:
        in_area = [x for x in parts if place._replace(season=EMPTY).covers(self.places[x])]
        axis = "season" if in_area else "area"
        label, near = getattr(place, axis), in_area or parts
        total = "index" if self.fleets[parts[0]][0] == "surveys" else "catch"
        names = [stated(gear_of(self.raw, part), axis) for part in near]
        if (
            name in self.raw["fisheries"]
            and not {name, self.fleets[name][1].get("split_from")} & self.landed
        ):
            said = f"fishery '{name}' has no rows of catch to say where it works. Add them."
            self.problems.error("catch table", said)
            return
        if any(not own or (label in own and len(own) > 1) for own in names):
            said = (
                f"the row is for {axis} '{label}' alone, but the {total} of '{name}' is not given "
                f"by {axis}. Give the {total} by {axis} too, or write {ALL} here."
            )
        else:
            places = "; ".join(str(self.places[part]) for part in parts)
            said = (
                f"'{name}' does not work in {place}, but only in {places}. Correct the row, or "
                f"give its {total} there. A model that is already loaded gains no fleet: load the "
                "model file again."
            )
        sheet.refuse(self.problems, rows, axis, said)

    def _assign_wholes(self, sheets: Sequence[Sheet]) -> None:
        """A sample of several parts' fish goes to one of them, and is predicted from them all."""
        closed, sampled = set(), set()
        for sheet in sheets:
            rows = sheet.rows.assign(fleet=pd.Series(self.book.assigned[sheet.key], dtype=object))
            by_year = rows.groupby(["fleet", "year"])[["has_data", "is_zero"]].any()
            sampled |= {(sheet.kind, *key) for key in by_year.index}
            if sheet.kind == "catch":
                closed |= set(by_year.index[by_year["is_zero"] & ~by_year["has_data"]])
        for sheet, rows, found in self.wholes:
            fishery = {x: self.fleets[x][1].get("fishery", x) for x in found}
            years = defaultdict(list)
            for year, own in rows.groupby("year"):
                fished = [x for x in found if (fishery[x], year) not in closed] or found[:1]
                free = [x for x in fished if (sheet.kind, x, year) not in sampled]
                if not free:
                    said = (
                        f"this sample is of {listed(fished)} together, and each has its own in "
                        "the same year, so the fish would count twice. Remove one or the other."
                    )
                    sheet.refuse(self.problems, own.iloc[:1], "year", said)
                    continue
                self._give(sheet, own, free[0])
                sampled.add((sheet.kind, free[0], year))
                if len(fished) > 1:
                    self.book.combined.append(Combined(sheet.kind, free[0], int(year), fished))
                    years[free[0]].append(year)
            if years:
                under = "; ".join(f"'{x}' in {spans(own)}" for x, own in years.items())
                self.problems.notice(
                    sheet.table.name,
                    f"samples of {listed(found)} together are compared with the sum of their "
                    f"catches. The results list them under {under}.",
                )
