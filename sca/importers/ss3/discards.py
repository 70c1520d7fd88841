"""SS3's discards: their totals, retention and mortality, and fleets that discard everything."""

from collections import defaultdict

import numpy as np

from sca.importers.draft import Draft, Table, expit, fixed_curve
from sca.importers.ss3 import patterns
from sca.importers.ss3.control import Control, Pattern
from sca.importers.ss3.fleets import Fleets, fitted, least_sd
from sca.importers.ss3.folder import Files
from sca.importers.ss3.gear import Gear
from sca.importers.ss3.growth import Growth, average, natural_mortality
from sca.importers.ss3.parameters import LOW, PHASE, VALUE, carry, in_year, periods
from sca.importers.ss3.selectivity import in_blocks, sampled_years
from sca.inputs.tables.rows import sd_of_log, spans

_FRACTION, _NUMBERS = 2, 3  # units
_DOME = 4
_NEARLY_ALL = 0.9  # of the largest fish are kept: above this, a curve that reaches 1 can stand in


def _retention_of(control: Control, f: int) -> tuple[Pattern, bool] | None:
    """The pattern that holds a fleet's retention, and whether it is by age."""
    for own, by_age in ((control.size_patterns, False), (control.age_patterns, True)):
        at = f
        while 1 <= -own[at - 1].discard < at:  # a mirror of an earlier fleet's
            at = -own[at - 1].discard
        if own[at - 1].retention:
            return own[at - 1], by_age
    return None


def _totals(
    draft: Draft, files: Files, f: int, name: str, rows: np.ndarray, landed: np.ndarray
) -> dict[int, tuple[float, float]]:
    """Each year's total and its SD, if every season with catch has one."""
    data = files.data
    units, error = data.discard_options.get(f, (1, 0))
    caught: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for year, season, _, amount, _ in landed[landed[:, 2] == f]:
        seasons = [int(min(season, data.seasons))] if season >= 1 else range(1, data.seasons + 1)
        for one in seasons:
            caught[int(year)][one] += amount / len(seasons)
    found = defaultdict(set)
    for year, season in zip(rows[:, 0], data.season_of(rows[:, 1]), strict=True):
        found[year].add(season)
    sound = (rows[:, 3] > 0) & ((rows[:, 3] < 1) | (units != _FRACTION))
    sound &= np.array([bool(caught[y]) and found[y] >= set(caught[y]) for y in rows[:, 0]], bool)
    which = f"of {name} that are of none or all, or whose year lacks catch or some season's"
    effect = "Those years' discards follow from the others'."
    rows = draft.without(rows, ~sound, "discards", which, effect)

    value, added = rows[:, 3], files.adjustment(2, f, 0)
    sd = rows[:, 4] * (1 if error in (-1, -2) else value) + added
    sd = least_sd(draft, f"{name}'s discards", sd)
    sd = sd if error == -2 else sd_of_log(sd / value)
    seasons_of = data.season_of(rows[:, 1])
    if units == _FRACTION:
        kept = [caught[int(y)].get(s, 0) for y, s in zip(rows[:, 0], seasons_of, strict=True)]
        value, sd = kept * value / (1 - value), sd / (1 - value)
    if len(rows) and (error != -2 or units == _FRACTION):
        what = "discard fractions became totals, which" if units == _FRACTION else "discards"
        draft.approximated(
            f"{name}'s {what} have lognormal errors of like spread.",
            "Outlying years pull the fit differently.",
        )
    totals = {}
    for year in np.unique(rows[:, 0]):
        own = rows[:, 0] == year
        repeats = np.bincount(seasons_of[own])[seasons_of[own]]  # of one season's observation
        if (total := (value[own] / repeats).sum()) > 0:
            totals[int(year)] = total, (value[own] / repeats) @ sd[own] / total
    if merged := len(rows) - len(totals):
        draft.approximated(
            f"{merged} row(s) of discards of {name} share their year with another. Seasons are "
            "summed, and rows of one season averaged.",
            "Slight: each year has one total, with the mean of its rows' SDs.",
        )
    return totals


def add_discards(draft: Draft, files: Files, fleets: Fleets, landed: np.ndarray) -> None:
    data, control = files.data, files.control
    rows = fitted(draft, data.discards, "discards")
    for f, fleet in enumerate(data.fleets, 1):
        name, own = fleets.names[f], rows[rows[:, 2] == f]
        units = data.discard_options.get(f, (1, 0))[0]
        measure = "biomass" if fleet.in_biomass and units != _NUMBERS else "numbers"
        retains = control is not None and _retention_of(control, f) is not None
        if fleet.kind == 2 and units != _FRACTION:
            totals = _totals(draft, files, f, name, own, landed)
            if totals:
                _bycatch(draft, fleets, f, totals, set(landed[landed[:, 2] == f, 0].astype(int)))
                draft.settings["fisheries"][name] = {"catch_in": measure}
        elif retains and fleets.open_years.get(f):
            fleets.discards[f] = released = fleets.added(f, "discards")
            for year, (total, sd) in _totals(draft, files, f, name, own, landed).items():
                draft.add("catch", released, year, catch=total, sd=sd)
            table = {"fishery": name, "catch_in": measure, "counted": "released"}
            draft.settings["discards"][released] = table
        elif len(own) or (retains and fleet.kind == 3):
            draft.dropped(
                f"{len(own)} row(s) of discards of {name}, and any retention. They need a fishery "
                "with landings, and retention in the control file.",
                "Dead discards are not removed, so F is too low.",
            )


def _bycatch(
    draft: Draft, fleets: Fleets, f: int, totals: dict[int, tuple[float, float]], years: set[int]
) -> None:
    """Its catch rows only say in which `years` it has an F."""
    name, fleets.open_years[f] = fleets.names[f], years
    for year in draft.years:
        total, sd = totals.get(year, (np.nan if year in years else 0.0, np.nan))
        draft.add("catch", name, year, catch=total, sd=sd)
    draft.approximated(
        f"The bycatch fleet {name} is a fishery whose catch is its discards, all dead.",
        "Yield includes them. In a year without a total, its F rests on the default prior.",
    )


def _kept(pattern: Pattern, year: int, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """For females: the share kept, the share of the rest that die, and the most that is kept."""
    p = in_year(pattern.retention, year)[:, VALUE]
    # A lower bound of 0 or more marks the older form, a plain share.
    most = np.clip(p[2], 0, 1) if pattern.retention[2].line[LOW] >= 0 else expit(p[2])
    kept = most * expit((x - p[0]) / p[1])
    if pattern.discard == _DOME:
        kept *= expit((p[4] - x) / p[5])
    dying = np.ones_like(x)
    if len(p) > 4:
        dying -= max(1 - p[-2], 0) * expit((x - p[-4]) / p[-3])
    return np.nan_to_num(kept), np.nan_to_num(dying, nan=1).clip(0, 1), float(most)


def _mortality(draft: Draft, name: str, released: np.ndarray, dying: np.ndarray) -> float:
    """Both are by year, age and point of the lengths."""
    if np.ptp(dying) < 1e-3 or not (total := average(released).sum()) > 0:
        return round(float(dying.mean()), 6)
    mean = round(float(average(released * dying).sum() / total), 6)
    draft.approximated(
        f"{name}'s mortality varies with size, age or year. Here it is {mean:.3g}, its mean over "
        "the fish that an unfished stock would have released.",
        "Slight, unless it differs much among the fish released.",
    )
    return mean


def retention(draft: Draft, files: Files, fleets: Fleets, growth: list[Growth], f: int) -> Table:
    control, name = files.control, fleets.discards[f]
    assert control is not None
    found, gear = _retention_of(control, f), Gear(files, f, growth[0], 0.5, draft)
    assert found is not None
    pattern, by_age = found
    lengths = growth[0].lengths(0.5)
    sizes = np.array(draft.ages)[:, None] * np.ones_like(lengths) if by_age else lengths
    n_kept = 7 if pattern.discard == _DOME else 4  # the rest are of discard mortality
    over = "length" if gear.bins and not by_age else "age"
    seen = sampled_years(draft, files, fleets, [name])
    if files.weight(2, f):
        seen |= {row["year"] for row in draft.rows["catch"] if row["fleet"] == name}

    def curve(prefix: str, years: list[int]) -> Table:
        lines = in_year(pattern.retention[:n_kept], years[0])
        kept, _, most = _kept(pattern, years[0], sizes)
        free = (lines[:, PHASE] >= 0).any()
        if free and seen.intersection(years) and most > _NEARLY_ALL and lines[1, VALUE] > 0:
            if most < 0.999 or lines[2, PHASE] >= 0:
                draft.approximated(
                    f"{prefix}'s retention rises to 1, not to an asymptote (at first {most:.3g}).",
                    "Too few large fish are released, and the curve is flatter to make up.",
                )
            if by_age or gear.bins:
                carry(draft, f"{prefix}.l50", lines[0])
                if lines[1, PHASE] < 0 and (lines[0, PHASE] >= 0 or pattern.discard == _DOME):
                    draft.fix(f"{prefix}.slope", 1 / lines[1, VALUE])
            return {"form": "double-logistic" if len(lines) > 4 else "logistic", "over": over}
        if free:
            draft.approximated(
                f"{name}'s retention is held at its initial values in {spans(years)}, which have "
                "no discard data, or a curve that does not rise nearly to 1.",
                "Large unless those are the estimates, as in control.ss_new.",
            )
        if over == "length":
            values = gear.in_our_bins(_kept(pattern, years[0], patterns.midpoints(files.data))[0])
        else:
            values = average(kept).round(12)
        return fixed_curve(values.clip(1e-9, 1), over)

    table = in_blocks(name, "retention", periods(pattern.retention[:7], draft.years), curve)
    years = sorted(fleets.open_years[f])
    if any(p.line[PHASE] >= 0 for p in pattern.retention[n_kept:]):
        draft.approximated(f"{name}'s mortality is not estimated.", "Intervals are narrower.")
    alive = np.exp(-np.cumsum(natural_mortality(control, files.data, growth)[0]))[:, None]
    kept, dying = np.swapaxes([_kept(pattern, year, sizes)[:2] for year in years], 0, 1)
    selected = gear.seen(years[-1])
    released = alive * (1 if selected is None else selected) * (1 - kept)
    table["mortality"] = _mortality(draft, name, released, dying)

    _note_what_is_lost(draft, files, f, name, pattern)
    return table


def _note_what_is_lost(draft: Draft, files: Files, f: int, name: str, pattern: Pattern) -> None:
    control, own = files.control, pattern.retention
    assert control is not None
    offsets = [own[3], own[-1], own[6]] if pattern.discard == _DOME else [own[3], own[-1]]
    by_sex = files.data.n_sexes == 2 and any(p.line[VALUE] or p.line[PHASE] >= 0 for p in offsets)
    varies = any(p.deviation_years or p.follows_something for p in own)
    mirrors = pattern not in (control.size_patterns[f - 1], control.age_patterns[f - 1])
    for differs, what in (
        (by_sex, f"The male offsets in {name}'s retention."),
        (varies, f"The deviations, trends or links in {name}'s retention."),
        (mirrors, f"The mirror in {name}'s retention, which is now a curve of its own."),
    ):
        if differs:
            draft.dropped(what, "Its discards can be predicted less well.")
