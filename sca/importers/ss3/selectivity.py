"""SS3's selectivity as the nearest of our forms: shared, in blocks and walking where SS3's is."""

from collections import defaultdict
from collections.abc import Callable, Hashable

import numpy as np

from sca.forms.selectivity import CURVES
from sca.importers.draft import Draft, Table, add_block, fixed_curve
from sca.importers.ss3 import patterns
from sca.importers.ss3.control import Pattern
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.folder import Files
from sca.importers.ss3.gear import Gear
from sca.importers.ss3.growth import Growth
from sca.importers.ss3.parameters import PHASE, VALUE, carry, in_year, periods
from sca.importers.ss3.weighting import CODES
from sca.inputs.data_kinds import aged_kinds
from sca.inputs.tables.rows import spans

_LOGISTIC, _BY_AGE, _DOMES = (1, 12), (14, 17, 41), (7, 8, 13, 18)
# Which of our parameters each of a pattern's moves, by its position.
_MOVES = {number: {0: "l50", 1: "slope"} for number in _LOGISTIC}
_MOVES |= {number: {0: "l50", 2: "slope", 3: "slope_down"} for number in (2, 20, 22, 23, 24)}


def in_blocks(
    name: str, key: str, years: list[list[int]], curve: Callable[[str, list[int]], Table]
) -> Table:
    """A fleet's keys. `curve` takes the prefix of a period's parameters, and its years."""
    table: Table = {key: curve(name, years[0])}
    for own in years[1:]:
        add_block(table, own[0], own[-1], **{key: curve(f"{name}.from_{own[0]}", own)})
    return table


def sampled_years(draft: Draft, files: Files, fleets: Fleets, names: list[str]) -> set[int]:
    """The years with lengths or ages that have some weight."""
    years = set()
    for table in ("lengths", "ages"):
        weighed = [name for name in names if files.weight(CODES[table], fleets.origin[name])]
        years |= {row["year"] for row in draft.rows[table] if row["fleet"] in weighed}
    return years


def _by_age(draft: Draft, gear: Gear, prefix: str, year: int) -> Table:
    """Ages that no estimated parameter moves against the peak stay tied to it."""
    lines, ages = in_year(gear.age.parameters, year), np.array(draft.ages)
    values = patterns.at_age(gear.data, gear.age, lines[:, VALUE])
    assert values is not None
    peak = ages[values >= values.max() * (1 - 1e-9)][-1]
    values, tied = values / values[peak], np.ones(len(ages), bool)
    for i, parameter in enumerate(gear.age.parameters):
        if lines[i, PHASE] >= 0 or parameter.deviation_years:
            nudged = lines[:, VALUE].copy()
            nudged[i] -= 0.5
            if (moved := patterns.at_age(gear.data, gear.age, nudged)) is not None:
                tied &= np.isclose(moved / moved[peak], values, rtol=1e-3, atol=0)
    full = ages[tied & (values > 1 - 1e-3)].tolist()
    held = dict(zip(ages[tied].tolist(), values[tied].clip(0, 1).tolist(), strict=True))
    draft.approximated(
        f"{prefix}'s age pattern {gear.age.number} became a value for each age, relative to age "
        f"{full[0]}, where its initial values peak. Only a walk can pass that.",
        "Slight, but other ages that SS3 ties together are free. Check the `full` ages.",
    )
    return draft.by_age(prefix, full, held)


def _walks(pattern: Pattern, curve: Table, year: int) -> dict[str, float]:
    """The SD of each walk, in the log."""
    sds = [p.deviation_sd if year in p.deviation_years else 0.0 for p in pattern.parameters]
    if curve["form"] == "by-age":
        sd = max([*sds, pattern.yearly[1] if year in pattern.yearly[0] else 0.0])
        return {"selectivity": sd} if sd else {}
    walks, values = {}, in_year(pattern.parameters, year)[:, VALUE]
    for i, name in _MOVES.get(pattern.number, {}).items():
        # A double normal's widths are logs of a variance. The rest are sizes.
        sd = sds[i] / (2 if i > 1 else abs(values[i]))
        if 0 < sd < np.inf and name in CURVES[curve["form"]].parameters:
            walks[name] = float(sd)
    return walks


def _estimated(draft: Draft, gear: Gear, prefix: str, year: int, scaled: bool) -> Table:
    over = gear.over(year)
    pattern, other = (gear.size, gear.age) if over == "length" else (gear.age, gear.size)
    alone = other.number == 0 or (over == "length" and gear.takes_every_age(year))
    shape = gear.shape(year)
    if alone and pattern.number in _BY_AGE and shape is not None:
        curve = _by_age(draft, gear, prefix, year)
    elif alone and pattern.number in _LOGISTIC and not pattern.youngest:
        curve = {"form": "logistic", "over": over}
        middle, width = in_year(pattern.parameters, year)
        if not pattern.parameters[0].deviation_years:
            carry(draft, f"{prefix}.l50", middle)
        if width[PHASE] < 0 and width[VALUE] > 0 and not pattern.parameters[1].deviation_years:
            draft.fix(f"{prefix}.slope", np.log(19) / width[VALUE])
    else:
        domed = pattern.number in _DOMES if shape is None else shape[-1] < 0.8 * shape.max()
        curve = {"form": "double-logistic" if domed else "logistic", "over": over}
        if domed and scaled:
            curve["full_at"] = "maximum"
        draft.approximated(
            f"{prefix}'s selectivity ({gear}) became one estimated {curve['form']} curve over "
            f"{over}, under default priors.",
            "Can be large, above all if the old fish are selected otherwise than this allows.",
        )
    if walks := _walks(pattern, curve, year):
        sds = ", ".join(f"{name} {sd:.3g}" for name, sd in walks.items())
        draft.approximated(
            f"The yearly deviations in {prefix}'s selectivity became random walks in the log, "
            f"with their SD for each step ({sds}).",
            "Can be large in the last years: a walk stays where it was, and a deviation reverts.",
        )
        curve["walk_sd"] = walks
    return curve


def _stated(table: Table) -> list[Table]:
    return [own["selectivity"] for own in (table, *table.get("blocks", {}).values())]


def _curves(draft: Draft, gear: Gear, name: str, sampled: set[int], scaled: bool) -> Table:
    """Estimated where SS3 estimates it and there are samples; otherwise held."""
    walking, walked = gear.deviation_years, set[int]()
    if not sampled & set(walking):
        walking = range(0)
    elif sampled <= set(walking):  # the years outside would have nothing to estimate them from
        walking = draft.years
    years = periods(gear.parameters, draft.years, walking)
    scaled |= len(years) > 1

    def curve(prefix: str, own: list[int]) -> Table:
        year = next((year for year in own if year in gear.deviation_years), own[0])
        free, seen = gear.is_free(year), bool(sampled.intersection(own))
        found = None if free and seen else gear.held(draft, prefix, year)
        if found is None:
            found = _estimated(draft, gear, prefix, year, scaled)
            walked.update(own if "walk_sd" in found else ())
            if not seen:
                draft.assumed(f"{prefix}'s curve has no samples.", "It rests on priors: fix it.")
        elif free:
            draft.approximated(
                f"{name}'s selectivity ({gear}) is held at its initial values in {spans(own)}, "
                "for which no lengths or ages came across.",
                "Large unless those are the estimates, as in control.ss_new.",
            )
        return found

    table = in_blocks(name, "selectivity", years, curve)
    if sum(curve["form"] != "fixed" for curve in _stated(table)) > 1:
        draft.approximated(
            f"Each of {name}'s periods has a whole curve of its own. In SS3 they may share some "
            "parameters.",
            "Slight where each period has samples enough. Intervals are wider.",
        )
    if (gear.deviation_years and not walked) or any(p.follows_something for p in gear.parameters):
        draft.dropped(
            f"The deviations, trends or links that vary {name}'s selectivity over time.",
            "Can be large: changes in targeting are read as year classes. Add blocks or a walk.",
        )
    return table


def add_selectivity(
    draft: Draft, files: Files, fleets: Fleets, growth: Growth, tables: dict[str, Table]
) -> None:
    """`tables` are those of the fisheries and surveys that need a curve."""
    gears, groups = {}, defaultdict[Hashable, list[str]](list)
    for name, table in tables.items():
        f = fleets.origin[name]
        gears[name] = gear = Gear(files, f, growth, table.get("timing", 0.5), draft)
        if name == fleets.names[f] and fleets.open_years.get(f) == set():
            quiet = Draft("", "", draft.years, draft.ages)  # it catches nothing, so nothing differs
            held = gear.held(quiet, name, draft.years[0])
            table["selectivity"] = held or fixed_curve(np.ones(len(draft.ages)))
        else:
            own = (name, fleets.discards.get(f))
            aged = [row for kind in aged_kinds() for row in draft.rows[kind] if row["fleet"] in own]
            gear.limit_ages(table, {row["age"] for row in aged if row["count"] > 0})
            groups[gear.identity].append(name)

    for names in groups.values():
        _share_a_curve(draft, files, fleets, {name: gears[name] for name in names}, tables)
    leads = [gears[names[0]] for names in groups.values()]
    for names, gear in zip(groups.values(), leads, strict=True):
        if any(gear.shares_a_part_with(other) for other in leads[: leads.index(gear)]):
            draft.approximated(
                f"{names[0]} mirrors only a part of another fleet's selectivity, and so has a "
                "curve of its own.",
                "The two no longer move together.",
            )


def _share_a_curve(
    draft: Draft, files: Files, fleets: Fleets, gears: dict[str, Gear], tables: dict[str, Table]
) -> None:
    """The fleet with most years of samples holds the curve, and the others follow it."""
    released = [fleets.discards[f] for f in fleets.discards if fleets.names[f] in gears]
    sampled = sampled_years(draft, files, fleets, [*gears, *released])
    lead = max(gears, key=lambda name: len(sampled_years(draft, files, fleets, [name])))
    stated = draft.settings["fixed"] | draft.settings["priors"]
    scaled = any(f"{name}.catchability" in stated for name in gears)
    tables[lead] |= _curves(draft, gears[lead], lead, sampled, scaled)
    over_length = any(curve.get("over") == "length" for curve in _stated(tables[lead]))
    for name, gear in gears.items():
        gear.note_what_is_lost(draft, name, over_length)
        if name != lead:
            tables[name]["selectivity"] = {"form": "shared", "same_as": lead}
