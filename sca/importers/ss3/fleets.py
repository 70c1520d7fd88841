"""Which of our fleets takes each of SS3's rows, and the fisheries' catch."""

from collections import defaultdict

import numpy as np

from sca.importers.draft import Draft
from sca.importers.ss3.folder import Files
from sca.inputs.tables.rows import spans

LEAST_SD = 0.001
_CATCH_SD = 0.01
NOT_FITTED = "None: SS3 does not fit them either."
_NOT_REMOVED = "None: SS3 does not remove it either."


def least_sd(draft: Draft, name: str, sd: np.ndarray) -> np.ndarray:
    if (sd < LEAST_SD).any():
        draft.approximated(
            f"An SE of {LEAST_SD:g} for the {(sd < LEAST_SD).sum()} value(s) of {name} with less.",
            "The fit follows those values almost exactly. Check that they are meant.",
        )
    return np.maximum(sd, LEAST_SD)


def fitted(draft: Draft, rows: np.ndarray, what: str) -> np.ndarray:
    """The rows that SS3 fits."""
    out = ~np.isin(rows[:, 0], draft.years) | (rows[:, 2] <= 0)
    why = "with a negative fleet or a year outside the model's"
    if (rows[:, 1] < 0).any():
        draft.approximated(
            f"Super-periods of {what} are compared with the one year that holds their data.",
            "Slight, unless the stock changed much within a period.",
        )
    return draft.without(rows, out, what, why, NOT_FITTED)


class Fleets:
    """By SS3's fleet number. One of its fleets can need several of ours."""

    def __init__(self, draft: Draft, files: Files) -> None:
        self._draft, self._files = draft, files
        numbered = list(enumerate(files.data.fleets, 1))
        self.names = {f: draft.name(fleet.name, f"fleet_{f}") for f, fleet in numbered}
        self.origin = {name: f for f, name in self.names.items()}  # of all of ours
        self.open_years: dict[int, set[int]] = {}  # of each fishery
        self.discards: dict[int, str] = {}
        self.special: set[str] = set()  # indices of SSB or recruits, which use no selectivity
        self._added: dict[tuple[int, str], str] = {}

    def added(self, f: int, suffix: str) -> str:
        if (f, suffix) not in self._added:
            self._added[f, suffix] = name = self._draft.name("", f"{self.names[f]}_{suffix}")
            self.origin[name] = f
        return self._added[f, suffix]

    def takes_samples(self, f: int, partition: int) -> bool:
        kind = self._files.data.fleets[f - 1].kind
        if partition == 1:
            return f in self.discards or (kind == 2 and f in self.open_years)
        return kind == 3 or f in self.open_years

    def sampler(self, f: int, year: int, partition: int) -> str:
        """A sample that a fishery cannot hold goes to a survey with the same selectivity."""
        if partition == 1 and f in self.discards:
            return self.discards[f]
        closed = f in self.open_years and year not in self.open_years[f]
        if not (closed or (partition == 0 and f in self.discards) or self.names[f] in self.special):
            return self.names[f]
        name = self.added(f, "samples")
        if closed:
            why = "that are of a year without catch"
        elif f in self.open_years:
            why = "of landings and discards together"
        else:
            why = "beside an index of SSB or recruits"
        self._draft.approximated(
            f"{self.names[f]}'s samples {why} belong to the survey {name}.",
            "Slight: it has that fleet's selectivity, before any retention.",
        )
        return name

    def with_rows(self, table: str, f: int) -> list[str]:
        found = dict.fromkeys(row["fleet"] for row in self._draft.rows[table])
        return [name for name in found if self.origin[name] == f]


def landings(draft: Draft, files: Files) -> np.ndarray:
    """The catch rows that SS3 uses, other than the equilibrium's."""
    rows, fleets = files.data.catch, files.data.fleets
    rows = rows[rows[:, 3] != 0]
    why = "in the equilibrium before the first year"
    effect = "It is not fitted. Can be large in the first years."
    rows = draft.without(rows, rows[:, 0] == -999, "catch", why, effect)
    fishing = [f for f, fleet in enumerate(fleets, 1) if fleet.kind < 3]
    out = ~np.isin(rows[:, 0], draft.years) | ~np.isin(rows[:, 2], fishing)
    why = "outside the model's years, or not of a fishing fleet"
    rows = draft.without(rows, out, "catch", why, _NOT_REMOVED)
    return _accumulated(draft, rows, files.data.seasons)


def _accumulated(draft: Draft, rows: np.ndarray, seasons: int) -> np.ndarray:
    """SS3 adds up the rows of one year, season and fleet, negative ones too, with the last SE."""
    cells: dict[tuple[float, float, float], list[np.ndarray]] = defaultdict(list)
    for row in rows:
        year, season, fleet = row[:3]
        season = min(season, seasons) if seasons > 1 else 1
        cells[year, season, fleet].append(row)
    totals = [(*cell, sum(row[3] for row in own), own[-1][4]) for cell, own in cells.items()]
    summed = np.reshape(totals, (-1, 5))
    counts, positive = np.array([len(own) for own in cells.values()], int), summed[:, 3] > 0
    which = "that are negative, or that come to 0 or less in their season"
    draft.left_out(int(counts[~positive].sum()), "catch", which, _NOT_REMOVED)
    if (repeated := positive & (counts > 1)).any():
        draft.approximated(
            f"Catches of one fleet and season are added up, in {spans(summed[repeated, 0])}.",
            "None: as in SS3. Check that no row is repeated by mistake.",
        )
    return summed[positive]


def add_catch(draft: Draft, files: Files, fleets: Fleets, rows: np.ndarray) -> None:
    for f, fleet in enumerate(files.data.fleets, 1):
        name, own = fleets.names[f], rows[rows[:, 2] == f]
        if fleet.kind != 1:
            effect = "None: in SS3 too they only say when it fishes."
            draft.left_out(len(own), "catch", f"of the bycatch fleet {name}", effect)
            continue
        if (own[:, 4] <= 0).any():
            draft.assumed(f"A catch SE of {_CATCH_SD:g} where the file has none.", "Slight.")
        at, count = own[:, 0].astype(int) - draft.years[0], len(draft.years)
        totals = np.bincount(at, own[:, 3], count)
        sds = np.bincount(at, own[:, 3] * np.where(own[:, 4] > 0, own[:, 4], _CATCH_SD), count)
        for year, total, sd in zip(draft.years, totals, sds / totals, strict=True):
            draft.add("catch", name, year, catch=total, sd=float(f"{sd:.12g}"))
        fleets.open_years[f] = set(own[:, 0].astype(int).tolist())
        measure = "biomass" if fleet.in_biomass else "numbers"
        draft.settings["fisheries"][name] = {"catch_in": measure}
        if fleet.has_multiplier:
            draft.dropped(f"{name}'s catch multiplier.", "The stock's scale is off by as much.")
    draft.approximated(
        "Each year's F is a parameter, and the catch is fitted within its SE. F has no cap.",
        "Slight with a small SE. SS3's hybrid method removes the catch exactly whatever the SE.",
    )
