"""SS3's discards, as amounts or as shares of the catch, and the fleets that only discard."""

from collections import defaultdict

import numpy as np

from sca.importers.draft import Draft
from sca.importers.ss3.data_file import BYCATCH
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


def _totals(draft: Draft, files: Files, f: int, name: str, rows: list[Row]) -> Totals:
    """The rows of one season are averaged."""
    cells: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for row, sd in zip(rows, _sds(draft, files, f, name, rows), strict=True):
        cells[row.year].append((row.values[3], sd))
    if merged := len(rows) - len(cells):
        draft.approximated(
            f"{merged} row(s) of discards of {name} share their year with another, and the two "
            "are averaged.",
            "Each year has one total, with the mean of its rows' errors.",
        )
    return {year: tuple(np.mean(own, axis=0).tolist()) for year, own in cells.items()}


def _by_fishery(
    draft: Draft, files: Files, fleets: Fleets, f: int, rows: list[Row]
) -> dict[str, list[Row]]:
    """The rows that can be used, for each of a fleet's seasons."""
    units, error = files.data.discard_options.get(f, (1, 0))
    amounts = [row.values[3] for row in rows]
    usable = [
        fleets.fishing(f, row.year, row.values[1]) is not None
        and (amount > 0 or (amount == 0 and error != _LOGNORMAL))
        and (amount <= 1 or units != _SHARE)
        for row, amount in zip(rows, amounts, strict=True)
    ]
    which = f"of {fleets.names[f]} that are impossible, or of a year or season without catch"
    rows = keep(draft, rows, usable, "discards", which, "They inform nothing.")
    return {
        name: [row for row in rows if fleets.fishing(f, row.year, row.values[1]) == name]
        for name in fleets.fisheries_of(f)
    }


def _likelihood(draft: Draft, weighting: Weighting, source: str, f: int) -> None:
    error = weighting.files.data.discard_options.get(f, (1, 0))[1]
    form = "t" if error > 0 else "lognormal" if error == _LOGNORMAL else "normal"
    weighting.source(source, DISCARDS, f, form, df=max(error, 0))
    if error <= _TRUNCATED:
        draft.approximated(
            f"The errors of {source} are normal, and are not truncated.",
            "The fit differs where a prediction is within a few SDs of 0 or 1.",
        )


def _observe(draft: Draft, weighting: Weighting, f: int, name: str, rows: list[Row]) -> Totals:
    """Shares are written here. Amounts are returned, for the catch table."""
    files, totals, table = weighting.files, {}, "share_discarded"
    if files.data.discard_options.get(f, (1, 0))[0] == _SHARE:
        years = [row.year for row in rows]
        for i, (row, sd) in enumerate(zip(rows, _sds(draft, files, f, name, rows), strict=True)):
            label = {"sample": f"row {i + 1}"} if years.count(row.year) > 1 else {}
            draft.add(table, name, row.year, share=row.values[3], sd=sd, **label)
    else:
        totals, table = _totals(draft, files, f, name, rows), "catch"
    for row in rows:
        add_period(draft, table, name, row)
    if rows:
        _likelihood(draft, weighting, f"{table}.{name}", f)
    return totals


def _released(
    draft: Draft, fleets: Fleets, weighting: Weighting, name: str, measure: str, rows: list[Row]
) -> None:
    f = fleets.origin[name]
    suffix = name.removeprefix(fleets.names[f]) + "_discards"
    fleets.discards[name] = released = fleets.added(f, suffix.lstrip("_"))
    table = {"fishery": name, "catch_in": measure, "counted": "released"}
    draft.settings["discards"][released] = table
    for year, (total, sd) in _observe(draft, weighting, f, released, rows).items():
        draft.add("catch", released, year, catch=total, sd=sd)


def _as_catch(
    draft: Draft, fleets: Fleets, weighting: Weighting, name: str, measure: str, rows: list[Row]
) -> Totals:
    fleets.table(name)["catch_in"] = measure
    positive = [row.values[3] > 0 for row in rows]
    effect = "Its F in those years rests on other data."
    rows = keep(draft, rows, positive, "discards", f"of {name} that are 0", effect)
    totals = _observe(draft, weighting, fleets.origin[name], name, rows)
    draft.approximated(
        f"The bycatch fleet {name} is a fishery whose catch is its discards, all dead.",
        "None on the fit. Yield, and so MSY, includes them.",
    )
    return totals


def _bycatch(draft: Draft, fleets: Fleets, name: str, totals: Totals) -> None:
    """Its catch is unknown in the years when it fishes, unless `totals` give it."""
    for year in draft.years:
        unknown = np.nan if year in fleets.open_years[name] else 0.0
        total, sd = totals.get(year, (unknown, np.nan))
        draft.add("catch", name, year, catch=total, sd=sd)


def add_discards(draft: Draft, fleets: Fleets, weighting: Weighting) -> None:
    files = weighting.files
    rows = fitted(draft, files, files.data.discards, "discards", weight=4)
    for f, fleet in enumerate(files.data.fleets, 1):
        own, pattern = [r for r in rows if r.f == f], fleets.retention(f)
        units, fisheries = files.data.discard_options.get(f, (1, 0))[0], fleets.fisheries_of(f)
        measure = "biomass" if fleet.in_biomass and units != _NUMBERS else "numbers"
        totals: dict[str, Totals] = {}
        if pattern and pattern.retention and not all(map(fleets.is_idle, fisheries)):
            for name, seasonal in _by_fishery(draft, files, fleets, f, own).items():
                _released(draft, fleets, weighting, name, measure, seasonal)
        elif fleet.kind == BYCATCH and units != _SHARE:
            for name, seasonal in _by_fishery(draft, files, fleets, f, own).items():
                totals[name] = _as_catch(draft, fleets, weighting, name, measure, seasonal)
        else:
            name = fleets.names[f]
            which = f"of {name}, which is no fishery with a catch and a retention curve"
            draft.left_out(len(own), "discards", which, "They inform nothing.")
            if pattern and pattern.discard == KEEPS_NOTHING and fleet.kind != BYCATCH:
                draft.dropped(f"That {name} keeps nothing.", "It keeps all that it catches.")
        for name in fisheries if fleet.kind == BYCATCH else ():
            _bycatch(draft, fleets, name, totals.get(name, {}))
