"""SS3's movement between areas, as routes.

A route's odds are SS3's weight of moving, times the season's length, over its weight of staying.
"""

import math
from collections import defaultdict

import numpy as np

from sca.importers.draft import Draft, Table, span
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import Control, Movement
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.divisions import Fish, season_names, settlement_age
from sca.importers.ss3.odds import Odds, can_shift, held_by_year
from sca.inputs.parameters.parameter import Key

_AS_THE_FIRST_MOVEMENT, _AS_THE_YOUNG = -9999, -9998  # codes in place of a value


def _resolved(control: Control, own: Movement) -> Movement:
    """With the parameters that its codes stand for."""
    pairs = zip(own.parameters, control.movements[0].parameters, strict=True)
    young, old = (first if p.value == _AS_THE_FIRST_MOVEMENT else p for p, first in pairs)
    return own._replace(parameters=[young, young if old.value == _AS_THE_YOUNG else old])


def _first_age(data: DataFile, control: Control, kinds: list[Fish], season: int) -> int:
    """The youngest that has lived long enough, since settling, by the season's last sub-season."""
    if control.first_moving_age <= 0:
        return 0
    # All of a pattern's fish go by the last settlement in the season of its first.
    seasons = [data.season_of(fish.month) for fish in kinds]
    fish = [fish for fish, own in zip(kinds, seasons, strict=True) if own == seasons[0]][-1]
    time = data.season_starts[season - 1] + data.length_of(season) * (1 - 1 / data.subseasons)
    lived = np.array(data.ages) + time - settlement_age(fish.settlements[0], data)
    return int((lived < control.first_moving_age - 1e-9).sum())


def _at_ages(own: Movement) -> list[float]:
    """Where no whole age lies between the two, the weight steps just after the first."""
    young, old = own.ages
    if math.ceil(young) < math.ceil(old):
        return [young, old]
    return [math.floor(young), math.floor(young) + 1]


def _is_flat(own: Movement) -> bool:
    young, old = own.parameters
    return young is old or (young.constant and old.constant and young.value == old.value)


def _weights(carrier: Carrier, own: Movement) -> np.ndarray:
    """By year and age, at SS3's values."""
    young, old = (held_by_year(carrier, p)[:, None] for p in own.parameters)
    return np.exp(young + (old - young) * np.interp(carrier.draft.ages, _at_ages(own), [0, 1]))


class _Routes:
    def __init__(self, draft: Draft, carrier: Carrier, control: Control, areas: list[str]) -> None:
        self.draft, self.carrier, self.control, self.areas = draft, carrier, control, areas
        self.data, self.odds = carrier.files.data, Odds(carrier)

    def _route(self, own: Movement, kinds: list[Fish], first_age: int) -> tuple[str, Table]:
        name = f"move_{own.source}_to_{own.destination}"
        table: Table = {"source": self.areas[own.source - 1]}
        table["destination"] = self.areas[own.destination - 1]
        if seasons := season_names(self.data):
            table["season"] = seasons[own.season - 1]
            name += f"_{table['season']}"
        if len(kinds) < len(self.draft.stock.get("patterns", ())):
            table["pattern"] = [fish.name for fish in kinds]
            name += f"_pattern_{own.pattern}"
        if first_age:
            table["ages"] = span(first_age, self.draft.ages[-1])
        if own.season == self.data.seasons:
            self.draft.stock["moves_by_next_age"] = True
        name = self.draft.name("", name)
        self.draft.settings["movement"][name] = table
        return name, table

    def _as_odds(self, name: str, table: Table, own: Movement, shifts: list[float]) -> None:
        if _is_flat(own) and shifts[0] == shifts[1]:
            self.odds.carry(Key(f"{name}.movement_odds"), own.parameters[0], shifts[0])
            return
        table["at_ages"] = _at_ages(own)
        for age, p, shift in zip(table["at_ages"], own.parameters, shifts, strict=True):
            self.odds.carry(Key(f"{name}.movement_odds", age=math.ceil(age)), p, shift)

    def _shifts(self, leaving: list[Movement], staying: Movement | None) -> list[float] | None:
        """What our log odds add to SS3's two parameters, unless no two numbers will do."""
        shifts = [math.log(self.data.length_of(leaving[0].season))] * 2
        if staying:
            alike = _is_flat(staying) or all(own.ages == staying.ages for own in leaving)
            if not (alike and all(p.constant for p in staying.parameters)):
                return None
            shifts = [shifts[0] - p.value for p in staying.parameters]
        pairs = (pair for own in leaving for pair in zip(own.parameters, shifts, strict=True))
        return shifts if all(can_shift(p) or not shift for p, shift in pairs) else None

    def add(self, movements: dict[int, Movement], kinds: list[Fish]) -> None:
        """Those of one season, pattern and source, by destination."""
        leaving = [own for own in movements.values() if own.destination != own.source]
        if not (leaving and kinds):
            return
        season, staying = leaving[0].season, movements.get(leaving[0].source)
        if (first_age := _first_age(self.data, self.control, kinds, season)) > self.draft.ages[-1]:
            return
        routes = [self._route(own, kinds, first_age) for own in leaving]
        if shifts := self._shifts(leaving, staying):
            for (name, table), own in zip(routes, leaving, strict=True):
                self._as_odds(name, table, own, shifts)
            return
        weights = [self.data.length_of(season) * _weights(self.carrier, own) for own in leaving]
        total = sum(weights) + (_weights(self.carrier, staying) if staying else 1)
        for (name, table), weight in zip(routes, weights, strict=True):
            table["share"] = self.draft.schedule(name, weight / total)


def _note_recruits(draft: Draft, data: DataFile, control: Control) -> None:
    spawning = data.season_of(data.spawning_month)
    moving = {own.season for own in control.movements}
    for own in control.settlements if control.first_moving_age <= 0 else ():
        season, is_next_year = data.season_of(own.month), settlement_age(own, data) >= 1
        if (is_next_year or season > spawning) and (season - 1 or data.seasons) in moving:
            draft.approximated(
                "With a first moving age of 0, SS3 moves recruits just before the season in which "
                "they settle, though not in its equilibrium. Here the two have one rule.",
                "Recruits are divided otherwise between the areas.",
            )


def add_movement(
    draft: Draft, carrier: Carrier, control: Control, kinds: list[Fish], areas: list[str]
) -> None:
    sources: dict[tuple[int, int, int], dict[int, Movement]] = defaultdict(dict)
    for own in control.movements:  # of repeated rows, the last holds
        sources[own[:3]][own.destination] = _resolved(control, own)
    routes = _Routes(draft, carrier, control, areas)
    for (_, pattern, _), movements in sources.items():
        routes.add(movements, [fish for fish in kinds if fish.number == pattern])
    _note_recruits(draft, carrier.files.data, control)
    # What is left is a code, a constant that is in a shift, or a movement that no fish makes.
    for p in (p for own in control.movements for p in own.parameters if not p.settled):
        p.settled = p.changes_settled = True
