"""SS3's discards, as amounts or as shares of the catch, and the fleets that only discard."""

from collections import defaultdict

import numpy as np

from sca.importers.draft import Draft
from sca.importers.ss3.data_file import BYCATCH, SURVEY
from sca.importers.ss3.fleets import KEEPS_NOTHING, Fleets
from sca.importers.ss3.folder import Files
from sca.importers.ss3.rows import Row, add_period, fitted, keep, least_sd
from sca.importers.ss3.weighting import DISCARDS, Weighting

_SHARE, _NUMBERS = 2, 3  # units
_NORMAL, _LOGNORMAL, _TRUNCATED = -1, -2, -3  # error types; 0 is normal by CV, and more is a t
_SD_ADJUSTMENT = 2

Totals = dict[int, tuple[float, float]]  # each year's amount and SD


def _sds(draft: Draft, files: Files, f: int, name: str, rows: list[Row]) -> np.ndarray:
    values = np.reshape([row.values for row in rows], (-1, 5))
    is_cv = files.data.discard_options.get(f, (1, 0))[1] not in (_NORMAL, _LOGNORMAL)
    sd = values[:, 4] * (values[:, 3] if is_cv else 1) + files.adjustment(_SD_ADJUSTMENT, f, 0)
    return least_sd(draft, f"{name}'s discards", sd)


def _of_whole_years(
    draft: Draft, files: Files, name: str, rows: list[Row], landed: np.ndarray
) -> list[Row]:
    """A year's amount needs a row for every season in which there is a catch."""
    data = files.data
    caught: dict[float, set[float]] = defaultdict(set)
    found: dict[float, set[float]] = defaultdict(set)
    for year, season in landed[:, :2].tolist():
        caught[year] |= {season} if season >= 1 else set(range(1, data.seasons + 1))
    for row in rows:
        found[row.year].add(int(data.season_of(row.values[1])))
    usable = [found[row.year] >= caught[row.year] for row in rows]
    which = f"of {name} whose year lacks those of some season"
    return keep(draft, rows, usable, "discards", which, "Those years' follow from the others'.")


def _totals(draft: Draft, files: Files, f: int, name: str, rows: list[Row]) -> Totals:
    """Seasons are summed, and the rows of one season averaged."""
    cells: dict[int, dict[int, list[tuple[float, float]]]] = defaultdict(lambda: defaultdict(list))
    for row, sd in zip(rows, _sds(draft, files, f, name, rows), strict=True):
        cells[row.year][int(files.data.season_of(row.values[1]))].append((row.values[3], sd))
    in_the_log = files.data.discard_options.get(f, (1, 0))[1] == _LOGNORMAL
    totals = {}
    for year, seasons in cells.items():
        amounts, sds = np.array([np.mean(own, axis=0) for own in seasons.values()]).T
        sd = np.average(sds, weights=amounts) if in_the_log else sds.sum()
        totals[year] = float(amounts.sum()), float(sd)
    if merged := len(rows) - len(totals):
        draft.approximated(
            f"{merged} row(s) of discards of {name} share their year with another. Seasons are "
            "summed, and rows of one season averaged.",
            "Each year has one total, with the mean of its rows' relative errors.",
        )
    return totals


def _usable(draft: Draft, files: Files, fleets: Fleets, f: int, rows: list[Row]) -> list[Row]:
    units, error = files.data.discard_options.get(f, (1, 0))
    amounts = [row.values[3] for row in rows]
    usable = [
        row.year in fleets.open_years[f]
        and (amount > 0 or (amount == 0 and error != _LOGNORMAL))
        and (amount <= 1 or units != _SHARE)
        for row, amount in zip(rows, amounts, strict=True)
    ]
    which = f"of {fleets.names[f]} that are impossible, or of a year without catch"
    return keep(draft, rows, usable, "discards", which, "They inform nothing.")


def _likelihood(draft: Draft, weighting: Weighting, source: str, f: int) -> None:
    error = weighting.files.data.discard_options.get(f, (1, 0))[1]
    form = "t" if error > 0 else "lognormal" if error == _LOGNORMAL else "normal"
    weighting.source(source, DISCARDS, f, form, df=max(error, 0))
    if error <= _TRUNCATED:
        draft.approximated(
            f"The errors of {source} are normal, and are not truncated.",
            "The fit differs where a prediction is within a few SDs of 0 or 1.",
        )


def _observe(
    draft: Draft, weighting: Weighting, f: int, name: str, rows: list[Row], landed: np.ndarray
) -> Totals:
    """Shares are written here. Amounts are returned, for the catch table."""
    files, totals, table = weighting.files, {}, "share_discarded"
    if files.data.discard_options.get(f, (1, 0))[0] == _SHARE:
        years = [row.year for row in rows]
        for i, (row, sd) in enumerate(zip(rows, _sds(draft, files, f, name, rows), strict=True)):
            label = {"sample": f"row {i + 1}"} if years.count(row.year) > 1 else {}
            draft.add(table, name, row.year, share=row.values[3], sd=sd, **label)
    else:
        rows, table = _of_whole_years(draft, files, name, rows, landed), "catch"
        totals = _totals(draft, files, f, name, rows)
    for row in rows:
        add_period(draft, table, name, row)
    if rows:
        _likelihood(draft, weighting, f"{table}.{name}", f)
    return totals


def _bycatch(draft: Draft, fleets: Fleets, f: int, totals: Totals) -> None:
    """Its catch is unknown in the years when it fishes, unless `totals` give it."""
    for year in draft.years:
        unknown = np.nan if year in fleets.open_years[f] else 0.0
        total, sd = totals.get(year, (unknown, np.nan))
        draft.add("catch", fleets.names[f], year, catch=total, sd=sd)


def add_discards(draft: Draft, fleets: Fleets, weighting: Weighting, landed: np.ndarray) -> None:
    files = weighting.files
    rows = fitted(draft, files, files.data.discards, "discards", weight=4)
    for f, fleet in enumerate(files.data.fleets, 1):
        name, own, pattern = fleets.names[f], [r for r in rows if r.f == f], fleets.retention(f)
        units, caught = files.data.discard_options.get(f, (1, 0))[0], landed[landed[:, 2] == f]
        measure = "biomass" if fleet.in_biomass and units != _NUMBERS else "numbers"
        retains = fleet.kind < SURVEY and pattern is not None and bool(pattern.retention)
        totals: Totals = {}
        if retains and fleets.open_years[f]:
            fleets.discards[f] = released = fleets.added(f, "discards")
            table = {"fishery": name, "catch_in": measure, "counted": "released"}
            draft.settings["discards"][released] = table
            own = _usable(draft, files, fleets, f, own)
            for year, (total, sd) in _observe(draft, weighting, f, released, own, caught).items():
                draft.add("catch", released, year, catch=total, sd=sd)
        elif fleet.kind == BYCATCH and units != _SHARE:
            draft.settings["fisheries"][name]["catch_in"] = measure
            own = _usable(draft, files, fleets, f, own)
            positive = [row.values[3] > 0 for row in own]
            effect = "Its F in those years rests on other data."
            own = keep(draft, own, positive, "discards", f"of {name} that are 0", effect)
            totals = _observe(draft, weighting, f, name, own, caught)
            draft.approximated(
                f"The bycatch fleet {name} is a fishery whose catch is its discards, all dead.",
                "None on the fit. Yield, and so MSY, includes them.",
            )
        else:
            which = f"of {name}, which is no fishery with a catch and a retention curve"
            draft.left_out(len(own), "discards", which, "They inform nothing.")
            if pattern and pattern.discard == KEEPS_NOTHING and fleet.kind != BYCATCH:
                draft.dropped(f"That {name} keeps nothing.", "It keeps all that it catches.")
        if fleet.kind == BYCATCH:
            _bycatch(draft, fleets, f, totals)
