"""SS3's catch, and how each fishery's F is found."""

from collections import defaultdict

import numpy as np

from sca.importers.draft import Draft
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import ALWAYS_HYBRID, POPE, Fishing
from sca.importers.ss3.data_file import BYCATCH, CATCHING, SURVEY, DataFile
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.folder import Files
from sca.importers.ss3.weighting import CATCH, Weighting
from sca.inputs.parameters.parameter import Key
from sca.inputs.tables.rows import spans

_NOT_REMOVED = "None: SS3 does not remove it either."
_UNCHANGED = -999  # in a detailed F input
_MOST_ROUNDS = 20


def landings(draft: Draft, files: Files) -> np.ndarray:
    """The catch rows that SS3 uses, other than the equilibrium's."""
    rows, fleets = files.data.catch, files.data.fleets
    rows = rows[(rows[:, 3] != 0) & (rows[:, 0] != -999)]
    fishing = [f for f, fleet in enumerate(fleets, 1) if fleet.kind < SURVEY]
    out = ~np.isin(rows[:, 0], draft.years) | ~np.isin(rows[:, 2], fishing)
    why = "outside the model's years, or not of a fishing fleet"
    rows = draft.without(rows, out, "catch", why, _NOT_REMOVED)
    return _accumulated(draft, files.data.seasonal_catch(rows))


def equilibrium_catch(data: DataFile) -> np.ndarray:
    return data.seasonal_catch(data.catch[(data.catch[:, 0] == -999) & (data.catch[:, 3] != 0)])


def _accumulated(draft: Draft, rows: np.ndarray) -> np.ndarray:
    """SS3 adds up the rows of one year, season and fleet, negative ones too, with the last SE."""
    cells: dict[tuple[float, float, float], list[np.ndarray]] = defaultdict(list)
    for row in rows:
        cells[tuple(row[:3])].append(row)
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


def _details(fishing: Fishing, f: int, year: int, season: int) -> tuple[float, float, float]:
    """A season's starting F, SE and phase. A negative year in the details holds from then on."""
    start, phase = fishing.as_parameters.get(f, (_UNCHANGED, 1))
    found = [start if phase <= 1 else _UNCHANGED, _UNCHANGED, phase]
    for fleet, given, own, *values in fishing.details.tolist():
        if (fleet, max(own, 1)) == (f, season) and (year == given or 0 < -given <= year):
            found = [
                old if new == _UNCHANGED else new for old, new in zip(found, values, strict=True)
            ]
    return found[0], found[1], found[2]


def _estimates_f(files: Files, f: int) -> bool:
    if files.control is None or files.data.fleets[f - 1].kind == BYCATCH:
        return True
    _, phase = files.control.fishing.as_parameters.get(f, (0, ALWAYS_HYBRID))
    return phase < ALWAYS_HYBRID and not phase > files.starter.last_phase > 0


def _f_parameters(
    draft: Draft, carrier: Carrier, fishing: Fishing, fleets: Fleets, name: str
) -> None:
    """SS3's F is a rate per year, and ours is that times the length of the season."""
    f, season, years = fleets.origin[name], fleets.season[name], fleets.open_years[name]
    length, starts = carrier.files.data.length_of(season), {}
    for year in sorted(years):
        key, (start, _, phase) = Key(f"{name}.f", year=year), _details(fishing, f, year, season)
        value, start = length * fishing.in_par.get((f, year, season), start), length * start
        if value > 0:
            carrier.record(key, value)
        if value > 0 and phase < 0:
            carrier.fix(key, value)
        elif (start := value if carrier.from_par else start) > 0:
            starts[key] = start
        if phase >= ALWAYS_HYBRID:
            draft.approximated(
                f"{name}'s F is a parameter in the years in which SS3 solves it from the catch.",
                "Those catches are fitted within their SEs.",
            )
    if len(starts) == len(years) and len(set(starts.values())) == 1:
        starts = {Key(f"{name}.f"): max(starts.values())}
    for key, start in starts.items():
        carrier.start(key, start)
    if years:
        what = f"The bound of {fishing.max_f:g} on the Fs that are parameters."
        draft.dropped(what, "None, unless an F reaches it.")


def _catch_rows(draft: Draft, files: Files, fleets: Fleets, name: str, own: np.ndarray) -> None:
    f, season = fleets.origin[name], fleets.season[name]
    at, count = own[:, 0].astype(int) - draft.years[0], len(draft.years)
    given = own[:, 4].tolist()
    if files.control:
        details = [_details(files.control.fishing, f, int(year), season)[1] for year in own[:, 0]]
        given = [old if new == _UNCHANGED else new for old, new in zip(given, details, strict=True)]
    totals = np.bincount(at, own[:, 3], count)
    sds = np.bincount(at, own[:, 3] * [fleets.catch_sd(sd) for sd in given], count) / totals
    for year, total, sd in zip(draft.years, totals, sds, strict=True):
        taken = total / fleets.multiplier(f, year) if total else 0.0
        draft.add("catch", name, year, catch=taken, sd=float(f"{sd:.12g}"))


def _multiplier(draft: Draft, carrier: Carrier, f: int, name: str) -> None:
    control = carrier.files.control
    if control and (p := control.catch_multipliers.get(f)):
        for line in (p, *(block.line for block in p.blocks)):
            carrier.hold(line)
        p.changes_settled = not p.trend and not (p.deviations and p.deviations.act)
        draft.approximated(
            f"{name}'s catches in the table are SS3's divided by its catch multiplier.",
            "The same fish are removed, but projected catches are not multiplied back.",
        )
    elif carrier.files.data.fleets[f - 1].has_multiplier:
        draft.dropped(f"{name}'s catch multiplier.", "The stock's scale is off by as much.")


def _method(draft: Draft, data: DataFile, fishing: Fishing) -> None:
    methods = {table.get("f") for table in draft.settings["fisheries"].values()}
    if "from-catch" not in methods:
        return
    if fishing.method == POPE and data.seasons > 1:
        draft.approximated(
            "Pope's F became the hybrid F, since a year of seasons needs the Baranov equation.",
            "The same catches are removed through each season, and not at its middle.",
        )
        most = -np.log1p(-np.clip(fishing.max_f, 0.01, 0.99)) / data.season_lengths.min()
        draft.settings["f_from_catch"] = {"max_f": round(float(most), 3)}
        return
    if fishing.method == POPE and len(methods) == 1:
        draft.stock["catch_equation"] = "pope"
        draft.dropped(
            f"The maximum harvest rate, {fishing.max_f:g}. The model has a cap of its own.",
            "None, unless a catch comes near that share of the stock.",
        )
        return
    if fishing.method == POPE:
        draft.approximated(
            "Pope's F became the hybrid F, since a bycatch fleet needs the Baranov equation.",
            "The same catches are removed through the year, and not at its middle.",
        )
        return
    rounds = min(max(fishing.rounds, 1), _MOST_ROUNDS)
    draft.settings["f_from_catch"] = {"max_f": fishing.max_f, "rounds": rounds}
    if data.areas > 1 or data.seasons > 1:  # F in one small place or season may well reach the cap
        draft.settings["f_from_catch"]["cap"] = "stock-synthesis"
        return
    draft.approximated(
        f"The cap of {fishing.max_f:g} on the hybrid F is a rounded corner, and not SS3's joiner.",
        'None, unless an F comes near it. If one does, write cap = "stock-synthesis".',
    )


def _open_years(files: Files, f: int, rows: np.ndarray) -> dict[int, set[int]]:
    """By season. That of a catch in the starting equilibrium needs a fishery too."""
    before = equilibrium_catch(files.data)
    seasons = {*rows[:, 1], *before[(before[:, 2] == f) & (before[:, 3] > 0), 1]} or {1}
    return {int(s): set(rows[rows[:, 1] == s, 0].astype(int).tolist()) for s in sorted(seasons)}


def add_catch(
    draft: Draft, carrier: Carrier, fleets: Fleets, weighting: Weighting, rows: np.ndarray
) -> None:
    """A bycatch fleet's own rows are written with its discards."""
    files = carrier.files
    for f, fleet in enumerate(files.data.fleets, 1):
        if fleet.kind >= SURVEY:
            continue
        caught = rows[rows[:, 2] == f]
        fleets.add_fisheries(f, _open_years(files, f, caught))
        for name in fleets.fisheries_of(f):
            own = caught[caught[:, 1] == fleets.season[name]]
            if not _estimates_f(files, f):
                fleets.table(name)["f"] = "from-catch"
            elif files.control:
                _f_parameters(draft, carrier, files.control.fishing, fleets, name)
            if fleet.kind == CATCHING:
                _catch_rows(draft, files, fleets, name, own)
                if len(own):
                    weighting.source(f"catch.{name}", CATCH, f, "damped-lognormal")
        if fleet.kind == CATCHING:
            _multiplier(draft, carrier, f, fleets.names[f])
        else:
            effect = "None: in SS3 too they only say when it fishes."
            draft.left_out(len(caught), "catch", f"of the bycatch fleet {fleets.names[f]}", effect)
    if files.control:
        _method(draft, files.data, files.control.fishing)
