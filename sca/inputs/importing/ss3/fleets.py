"""Which of our fleets takes each of SS3's rows, and the fisheries' catch."""

import numpy as np

from sca.inputs.importing.draft import Draft
from sca.inputs.importing.ss3.folder import Files

NUMBERS, BIOMASS, SPAWNERS, RECRUITS = 0, 1, 30, 33  # the index units that have a counterpart
_CATCH_SD = 0.01


def leave_out(draft: Draft, rows: np.ndarray, out: np.ndarray, why: str, effect: str) -> np.ndarray:
    if out.any():
        draft.dropped(f"{out.sum()} row(s) of {why}.", effect)
    return rows[~out]


def fitted(draft: Draft, rows: np.ndarray, what: str) -> np.ndarray:
    """The rows that SS3 fits."""
    out = ~np.isin(rows[:, 0], draft.years) | (rows[:, 2] <= 0)
    why = f"{what} with a negative fleet or a year outside the model's"
    if (rows[:, 1] < 0).any():
        draft.approximated(
            f"Super-periods of {what} are compared with the one year that holds their data.",
            "Slight, unless the stock changed much within a period.",
        )
    return leave_out(draft, rows, out, why, "None: SS3 does not fit them either.")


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
        why = "that are of a year without catch" if closed else "of landings and discards together"
        why = why if f in self.open_years else "beside an index of SSB or recruits"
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
    rows = rows[(rows[:, 0] != -999) & (rows[:, 3] != 0)]
    fishing = [f for f, fleet in enumerate(fleets, 1) if fleet.kind < 3]
    out = ~np.isin(rows[:, 0], draft.years) | ~np.isin(rows[:, 2], fishing) | (rows[:, 3] < 0)
    why = "catch that is negative, outside the model's years, or not of a fishing fleet"
    return leave_out(draft, rows, out, why, "None: SS3 does not remove it either.")


def add_catch(draft: Draft, files: Files, fleets: Fleets, rows: np.ndarray) -> None:
    for f, fleet in enumerate(files.data.fleets, 1):
        if fleet.kind != 1:
            continue
        name, own = fleets.names[f], rows[rows[:, 2] == f]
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
