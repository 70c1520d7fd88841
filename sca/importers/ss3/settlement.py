"""How SS3 divides each year's recruits between growth patterns, areas and months."""

import numpy as np

from sca.importers.draft import Draft
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import BY_SETTLEMENT, Control, Settlement
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.divisions import Fish, settlement_age
from sca.importers.ss3.odds import Odds, can_shift, held_by_year
from sca.importers.ss3.parameters import Parameter, without_effect
from sca.inputs.parameters.parameter import Key

Terms = dict[Key, list[Parameter]]  # those whose sum is the log of each place's odds


def _terms(data: DataFile, control: Control, own: Settlement) -> list[Parameter]:
    lines = control.distribution
    if control.distribution_method == BY_SETTLEMENT:  # of repeated rows, the last holds
        return [dict(zip(control.settlements, lines, strict=True))[own]]
    patterns, timings = len(control.patterns), control.timings
    pattern, area, timing = own.pattern - 1, own.area - 1, timings.index(own.timing)
    at = [pattern, patterns + area, patterns + data.areas + timing]
    if len(lines) > (effects := patterns + data.areas + len(timings)):  # with interactions
        at.append(effects + (pattern * len(timings) + timing) * data.areas + area)
    return [lines[i] for i in at]


def _free(terms: Terms) -> list[Parameter]:
    """One parameter at most for each place. Those that change over time come first."""
    free: list[Parameter] = []
    varying = dict.fromkeys(p for own in terms.values() for p in own if not p.constant)
    for p in sorted(varying, key=lambda p: not p.changes):
        if not any(other in own for own in terms.values() if p in own for other in free):
            free.append(p)
    return free


def _add_odds(carrier: Carrier, terms: Terms) -> None:
    odds, free = Odds(carrier), _free(terms)
    held = {key: [p for p in own if p not in free] for key, own in terms.items()}
    shifts = {key: sum(p.value for p in own) for key, own in held.items()}
    stuck = any(p.changes for own in held.values() for p in own)
    stuck |= any(shifts[key] and not can_shift(p) for key, own in terms.items() for p in own)
    for key, own in terms.items():
        if stuck or not set(own) & set(free):
            level = np.zeros(len(carrier.draft.years))
            odds.fix_by_year(key, sum((held_by_year(carrier, p) for p in own), level))
        else:
            (p,) = set(own) & set(free)
            odds.carry(key, p, sum(map(carrier.hold, held[key])))


def _note_mixed_ages(draft: Draft, data: DataFile, control: Control) -> None:
    if len({settlement_age(own, data) >= 1 for own in control.settlements}) > 1:
        draft.approximated(
            "Recruits that settle at age 1 can be caught at age 0, in the year's last season.",
            "None, unless a gear selects fish of age 0 in the first length bin.",
        )


def add_settlement(
    draft: Draft, carrier: Carrier, control: Control, kinds: list[Fish], areas: list[str]
) -> None:
    data, terms = carrier.files.data, Terms()
    for fish in kinds if len(set(control.settlements)) > 1 else ():
        for own in fish.settlements:
            area = f"{areas[own.area - 1]}." if areas else ""
            terms[Key(f"{fish.prefix}{area}recruit_odds")] = _terms(data, control, own)
    # A term that every place has, or that none has, leaves the shares as they are.
    idle = [p for p in control.distribution if len({p in own for own in terms.values()}) < 2]
    without_effect(*idle)
    _add_odds(carrier, {key: [p for p in own if p not in idle] for key, own in terms.items()})
    _note_mixed_ages(draft, data, control)
