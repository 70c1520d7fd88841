"""ASAP's three selectivity options, and the blocks that fleets, periods and indices may share."""

from collections import Counter
from itertools import groupby

import numpy as np

from sca.forms.selectivity import CURVES
from sca.importers.asap.dat_file import BY_AGE, LOGISTIC, Curve, DatFile, Fleet, Penalty
from sca.importers.asap.penalties import state
from sca.importers.draft import Draft, Table, add_block, expit


def own_rows(curve: Curve) -> np.ndarray:
    """Every curve has rows for all three options. Only the chosen one's count."""
    if curve.option == BY_AGE:
        return curve.rows[:-6]
    return curve.rows[-6:-4] if curve.option == LOGISTIC else curve.rows[-4:]


def is_estimated(curve: Curve) -> bool:
    return bool((own_rows(curve)[:, 1] >= 0).any())


def at_guesses(curve: Curve) -> np.ndarray:
    guess = own_rows(curve)[:, 0]
    if curve.option == BY_AGE:
        return guess
    ages = np.arange(1, len(curve.rows) - 5)
    values = expit((ages - guess[0]) / guess[1])
    if curve.option != LOGISTIC:
        values /= 1 + np.exp((ages - guess[2]) / guess[3])
    return values / values.max()


def reaches(curve: Curve) -> np.ndarray:
    """By age: whether selectivity can be above 0."""
    if curve.option != BY_AGE:
        return np.ones(len(curve.rows) - 6, bool)
    rows = own_rows(curve)
    return (rows[:, 0] > 0) | (rows[:, 1] >= 0)


def _by_age(draft: Draft, prefix: str, rows: np.ndarray, seen: range) -> Table:
    guess = {age: rows[age - 1, 0] if age in seen else 0.0 for age in draft.ages}
    free = [age for age in seen if rows[age - 1, 1] >= 0]
    held = {age: value for age, value in guess.items() if age not in free}
    full = [age for age, value in held.items() if value == 1]
    if free and not any(held.values()) and not any(rows[age - 1, 2] > 0 for age in free):
        full = [max(free, key=lambda age: guess[age])]
        draft.approximated(
            f"Nothing sets the scale of the selectivity of {prefix}, so age {full[0]}, with the "
            "highest guess, is held at 1.",
            "No other age can exceed it. If one ends at 1 in the fit, name that one as `full`.",
        )
    for age in free:
        penalty = Penalty(*rows[age - 1, 2:])
        state(draft, f"{prefix}.selectivity[{age}]", guess[age], True, penalty)
    return draft.by_age(prefix, full, held)


def curve_table(draft: Draft, prefix: str, curve: Curve, seen: range) -> Table:
    """One curve. Values by age outside `seen` show in no data, and so are not estimated."""
    rows = own_rows(curve)
    if not is_estimated(curve):
        values = np.tile(at_guesses(curve), (len(draft.years), 1))
        return draft.fixed_by_year(f"{prefix}_selectivity", values)
    if curve.option == BY_AGE:
        return _by_age(draft, prefix, rows, seen)
    form = "logistic" if curve.option == LOGISTIC else "double-logistic"
    for name, (guess, phase, weight, cv) in zip(CURVES[form].parameters, rows, strict=True):
        value = 1 / guess if name.startswith("slope") else guess  # ASAP divides by its slope
        state(draft, f"{prefix}.{name}", value, phase >= 0, Penalty(weight, cv))
    draft.dropped(
        "The bounds on the parameters of logistic curves: from 0 to the number of ages.",
        "None, unless ASAP ends on one. Then put that value under [fixed].",
    )
    return {"form": form, "full_at": "maximum"}


class Blocks:
    """A block's first user holds its parameters, and all later ones follow that curve."""

    def __init__(self, draft: Draft, dat: DatFile) -> None:
        self.draft, self.dat = draft, dat
        self.holders: dict[int, str] = {}

    def _curve(self, prefix: str, block: int) -> Table:
        if block in self.holders:
            return {"form": "shared", "same_as": self.holders[block]}
        curve = self.dat.blocks[block - 1]
        if is_estimated(curve):
            self.holders[block] = prefix
        return curve_table(self.draft, prefix, curve, self.draft.ages)

    def _own(self, by_year: list[int], runs: list[int]) -> int | None:
        """The block to serve as a fleet's own curve, which holds wherever no other does.

        Others can follow that curve only in its years, so one that they use in more is named.
        """
        assigned = np.array([fleet.blocks for fleet in self.dat.fleets])
        for block, _ in Counter(runs).most_common():
            if not ((assigned == block) & (np.array(by_year) != block)).any():
                return block
        return None

    def selectivity(self, name: str, fleet: Fleet) -> Table:
        """The `selectivity` and `blocks` of a fleet, or of an index that is linked to it."""
        runs, year = [], self.draft.years[0]
        for block, run in groupby(fleet.blocks):
            length = len(list(run))
            runs.append((block, year, year + length - 1))
            year += length
        table: Table = {}
        if own := self._own(fleet.blocks, [block for block, _, _ in runs]):
            table["selectivity"] = self._curve(name, own)
        for block, first, last in runs:
            if block != own:
                curve = self._curve(f"{name}.from_{first}", block)
                add_block(table, first, last, selectivity=curve)
        return table
