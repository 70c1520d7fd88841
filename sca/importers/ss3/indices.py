"""SS3's indices, with their catchability and extra SD."""

import numpy as np

from sca.importers.draft import Draft
from sca.importers.ss3.biology import spawns_by_weight
from sca.importers.ss3.control import Catchability
from sca.importers.ss3.fleets import LEAST_SD, Fleets, fitted, least_sd
from sca.importers.ss3.folder import Files
from sca.importers.ss3.growth import settlement_age
from sca.importers.ss3.parameters import HIGH, LOW, PHASE, VALUE, between, carry, periods
from sca.inputs.tables.rows import sd_of_log

NUMBERS, BIOMASS, SPAWNERS, RECRUITS = 0, 1, 30, 33  # the index units that have a counterpart
_NORMAL = -1  # the error type whose SE and catchability are not of the log


def _yearly(rows: np.ndarray, error: float, added: float) -> tuple[np.ndarray, ...]:
    """Years, values and SDs. Values within a year are averaged in the log, by precision."""
    sd = np.maximum(rows[:, 4] + added, LEAST_SD)
    sd = sd_of_log(sd / rows[:, 3]) if error == _NORMAL else sd
    years, first, at = np.unique(rows[:, 0], return_index=True, return_inverse=True)
    if len(years) == len(rows):
        return years, rows[first, 3], sd[first]
    precision = np.bincount(at, sd**-2)
    return years, np.exp(np.bincount(at, np.log(rows[:, 3]) / sd**2) / precision), precision**-0.5


def _measures_the_same(files: Files, units: float) -> bool:
    """Whether SS3's catchability has the meaning of ours."""
    if units == RECRUITS and files.control:
        return not settlement_age(files.control, files.data)
    return units != SPAWNERS or (spawns_by_weight(files) and files.data.sex_code > 0)


def _catchability(
    draft: Draft, files: Files, f: int, name: str, year: int, q: Catchability
) -> None:
    units, error = files.data.index_options[f]
    line = q.parameter.in_year(year)
    if q.link != 1 or q.parameter.follows_something:
        draft.dropped(
            f"The mirror, power, offset, trend or link in {name}'s catchability.",
            "Can be large: the index is in proportion to the stock, by a factor of its own.",
        )
    elif q.floats:
        return
    elif q.parameter.deviation_years and q.parameter.deviation_sd:
        sd = q.parameter.deviation_sd / (abs(line[VALUE]) if error == _NORMAL else 1)
        draft.settings["surveys"][name]["catchability"] = {"walk_sd": float(sd)}
        draft.approximated(
            f"The deviations in {name}'s catchability became a random walk over all of its years, "
            f"with steps of SD {sd:.3g}.",
            "A walk can drift, so the index says less of the long-term trend.",
        )
    elif _measures_the_same(files, units):
        carry(draft, f"{name}.catchability", line, logged=error != _NORMAL)


def _estimate_sd(draft: Draft, names: list[str], ends: list[np.ndarray]) -> None:
    """`ends` are the first survey's SDs at each bound of the extra SD."""
    sources = [f"index.{name}" for name in names]
    estimated = draft.settings["likelihood"].setdefault("estimate_sd", [])
    estimated.append(sources if len(sources) > 1 else sources[0])
    draft.settings["priors"][f"{sources[0]}.sd"] = between(*np.exp(np.log(ends).mean(1)))
    draft.approximated(
        f"{names[0]}'s SD is estimated as a multiple of its SEs plus the initial extra SD, "
        "uniform between the totals that the extra SD's bounds allow.",
        "Slight: the years keep those relative weights, whatever the estimate.",
    )


def _index(draft: Draft, files: Files, fleets: Fleets, f: int, rows: np.ndarray) -> None:
    control, (units, error) = files.control, files.data.index_options[f]
    q = control.catchability.get(f) if control else None
    extra = q.extra_sd if q and q.extra_sd is not None else np.zeros(PHASE + 1)
    added = files.adjustment(1, f, 0)
    blocked = [q.parameter] if q and not q.floats else []
    parts = [rows[np.isin(rows[:, 0], years)] for years in periods(blocked, draft.years)]
    parts = sorted((part for part in parts if len(part)), key=lambda part: part[:, 0].min())

    names = [fleets.added(f, "index") if f in fleets.open_years else fleets.names[f]]
    names += [fleets.added(f, f"from_{part[:, 0].min():.0f}") for part in parts[1:]]
    least_sd(draft, names[0], rows[:, 4] + added + extra[VALUE])
    sex = draft.sexes[0] if units == SPAWNERS else "both"
    for name, part in zip(names, parts, strict=True):
        for year, value, sd in zip(*_yearly(part, error, added + extra[VALUE]), strict=True):
            draft.add("index", name, year, sex=sex, index=value, sd=sd)
        draft.settings["surveys"][name] = {}
        if units in (SPAWNERS, RECRUITS):
            fleets.special.add(name)
        if q:
            _catchability(draft, files, f, name, int(part[0, 0]), q)
    free = extra[PHASE] >= 0 and extra[LOW] < extra[HIGH]
    if free and files.weight(1, f) > 0:
        ends = [_yearly(parts[0], error, added + end)[2] for end in extra[[LOW, HIGH]]]
        _estimate_sd(draft, names, ends)

    if f in fleets.open_years:
        draft.approximated(
            f"The catch rate of {fleets.names[f]} became the survey {names[0]}, with the same "
            "selectivity.",
            "Slight, unless the fishery discards: the survey sees those fish too.",
        )
    if len(names) > 1:
        draft.approximated(
            f"Each block of {names[0]}'s catchability is a survey: {', '.join(names)}.",
            "None, unless SS3 fixes the change between blocks or gives it a prior.",
        )
    if error != 0:
        draft.approximated(
            f"{names[0]}'s errors (type {error:g}) are plain lognormal, of like spread.",
            "Outlying years pull the fit differently.",
        )
    if merged := len(rows) - len(set(rows[:, 0])):
        draft.approximated(
            f"{merged} row(s) of indices of {names[0]} share their year with another. Values "
            "within a year are averaged in the log, by precision.",
            "Changes within the year are lost.",
        )


def add_indices(draft: Draft, files: Files, fleets: Fleets) -> None:
    rows = fitted(draft, files.data.index, "indices")
    for f in sorted(set(rows[:, 2].astype(int).tolist())):
        own, (units, _), name = rows[rows[:, 2] == f], files.data.index_options[f], fleets.names[f]
        if units not in (NUMBERS, BIOMASS, SPAWNERS, RECRUITS):
            which = f"of {name}, whose units ({units:g}) are not of abundance"
            effect = "It no longer informs F, recruitment or depletion."
            draft.left_out(len(own), "indices", which, effect)
            continue
        which = f"of {name} that are 0 or less"
        own = draft.without(own, own[:, 3] <= 0, "indices", which, "Its lowest years are lost.")
        if len(own):
            _index(draft, files, fleets, f, own)
