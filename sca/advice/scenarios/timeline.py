"""A scenario with its changes and lists worked out: what is in force in each year."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from sca.advice.scenarios.keys import (
    AreaPolicy,
    Conditions,
    Controls,
    MaxChange,
    Policy,
    Rule,
    Scenario,
    ScenarioFile,
)
from sca.inputs.settings import Measure, Settings, Span, Stock

GEAR_KEYS = ("min_length", "max_length", "slot", "release_mortality", "selectivity_year")


@dataclass(frozen=True)
class Control:
    kind: str
    values: tuple[float, ...]  # from `since`; the last one holds after
    since: int
    key: str = ""  # where it was written; empty for the default
    quota_in: str | None = None

    def value(self, year: int) -> float:
        return self.values[min(year - self.since, len(self.values) - 1)]


@dataclass(frozen=True)
class InForce:
    year: int
    overall: Control
    own: dict[str, Control] = field(default_factory=dict)
    gear: dict[str, dict[str, Any]] = field(default_factory=dict)  # by fishery: GEAR_KEYS
    shares: dict[str, float] | None = None
    spr_percent: float | None = None
    rule: Rule | None = None
    implementation_sd: float = 0.0
    catch_shares: dict[str, float] | None = None
    max_change: MaxChange | None = None
    max_change_in: Measure | None = None  # as stated beside it
    last_quota: float | None = None  # only in the advice year
    bycatch: tuple[str, ...] = ()
    status_quo: Span | None = None  # the years whose mean F a multiplier multiplies
    interim: bool = False
    # By area, for those of which the scenario says so.
    areas: dict[str, Control] = field(default_factory=dict)
    area_catch_shares: dict[str, dict[str, float]] = field(default_factory=dict)
    area_rules: dict[str, Rule] = field(default_factory=dict)
    area_keys: dict[str, str] = field(default_factory=dict)  # where it was last written
    area_shares: dict[str, float] | str | None = None
    area_shares_key: str = ""

    @property
    def joint(self) -> bool:
        """Whether one target covers the sum of the fisheries, and they follow it together."""
        return self.overall.kind != "f_multiplier" or self.joined_by is not None

    @property
    def joined_by(self) -> str | None:
        """A key that makes even a multiplier act on the sum of the fisheries."""
        keys = "catch_shares", "area_shares", "max_change"
        return next((key for key in keys if getattr(self, key)), None)

    @property
    def shut(self) -> set[str]:
        """The areas that are closed to all but bycatch."""
        return {area for area, own in self.areas.items() if not own.value(self.year)}

    @property
    def led_by_areas(self) -> bool:
        """Whether the fisheries without a control of their own are set area by area."""
        said = {*self.areas, *self.area_catch_shares, *self.area_rules}
        return bool(self.area_shares or said - self.shut)

    def follows_areas(self, fishery: str) -> bool:
        return self.led_by_areas and fishery not in (*self.own, *self.bycatch)

    def area_total_in(self, area: str, settings: Settings) -> str:
        """The measure of an area's quota."""
        fishing = [name for name, own in settings.fisheries.items() if area in (own.area or ())]
        measures = {settings.measure(name) for name in fishing}
        stated = self.areas[area].quota_in if area in self.areas else None
        return stated or (measures.pop() if len(measures) == 1 else "biomass")

    @property
    def closed(self) -> bool:
        """By `closed = true`, which no limit on change delays."""
        return self.overall.key.endswith(".closed")

    def total_in(self, settings: Settings) -> str:
        """The measure of a total quota, and of the one that `max_change` limits."""
        measures = {settings.measure(name) for name in settings.fisheries}
        usual = measures.pop() if len(measures) == 1 else "biomass"
        stated = self.overall.quota_in if self.overall.kind == "quota" else self.max_change_in
        return stated or usual

    @property
    def sets_f(self) -> bool:
        """Whether some control is a positive `f`."""
        controls = [self.overall, *self.own.values(), *self.areas.values()]
        return any(own.kind == "f" and own.value(self.year) > 0 for own in controls)


def policies(name: str, scenario: Scenario, first_year: int) -> list[tuple[str, int, Policy]]:
    """The scenario and each of its changes, with its key and first year."""
    key = f"scenarios.{name}"
    changes = [(f"{key}.changes[{i}]", c.year, c) for i, c in enumerate(scenario.changes)]
    return [(key, first_year, scenario), *changes]


def _control(table: Controls, key: str, year: int) -> Control | None:
    if table.control is None:
        return None
    kind, value = table.control
    key = f"{key}.{kind}"
    if kind == "closed":
        kind, value = "f_multiplier", 0.0
    elif value == "M":
        kind, value = "apical_m", 1.0
    values = tuple(value) if isinstance(value, list) else (value,)
    return Control(kind, values, year, key, table.quota_in)


def _apply(now: InForce, policy: Policy, key: str) -> InForce:
    """A control on all fisheries ends every earlier one but a bycatch fleet's. All else lasts."""
    if overall := _control(policy, key, now.year):
        held = {name: own for name, own in now.own.items() if name in now.bycatch}
        now = replace(now, overall=overall, own=held, spr_percent=policy.spr_percent)
        now = replace(now, areas={}, area_catch_shares={}, area_rules={})
    if overall or policy.catch_shares or policy.area_shares:
        now = replace(now, shares=policy.shares, catch_shares=policy.catch_shares)
        now = replace(now, area_shares=policy.area_shares, area_shares_key=f"{key}.area_shares")
    for area, given in policy.areas.items():
        now = _apply_to_area(now, area, given, f"{key}.areas.{area}")
    if policy.max_change:
        now = replace(now, max_change=policy.max_change, max_change_in=policy.quota_in)
    own, gear = dict(now.own), dict(now.gear)
    for name, fishery in policy.fisheries.items():
        if control := _control(fishery, f"{key}.fisheries.{name}", now.year):
            own[name] = control
        if stated := fishery.model_dump(include=set(GEAR_KEYS), exclude_none=True):
            gear[name] = gear.get(name, {}) | stated | {"key": f"{key}.fisheries.{name}"}
    sd = now.implementation_sd if policy.implementation_sd is None else policy.implementation_sd
    return replace(now, own=own, gear=gear, rule=policy.rule or now.rule, implementation_sd=sd)


def _apply_to_area(now: InForce, area: str, policy: AreaPolicy, key: str) -> InForce:
    """As for the whole stock, a new control ends the shares of the one before."""
    if control := _control(policy, key, now.year):
        others = {name: own for name, own in now.area_catch_shares.items() if name != area}
        now = replace(now, areas=now.areas | {area: control}, area_catch_shares=others)
    if policy.catch_shares:
        now = replace(now, area_catch_shares=now.area_catch_shares | {area: policy.catch_shares})
    if policy.rule:
        now = replace(now, area_rules=now.area_rules | {area: policy.rule})
    return replace(now, area_keys=now.area_keys | {area: key})


def projected_years(file: ScenarioFile, stock: Stock) -> range:
    first = stock.years.last + 1 if file.first_year is None else file.first_year
    return range(first, first + file.years)


def timeline(file: ScenarioFile, name: str, stock: Stock) -> list[InForce]:
    """Every projected year: the interim, and then the scenario, which inherits nothing from it."""
    years, start = projected_years(file, stock), file.advice_year(stock)
    found = []
    if file.interim:
        assumed = [("interim", years[0], file.interim)]
        found = _follow(assumed, file, range(years[0], start), stock)
        found = [replace(now, interim=True) for now in found]
    conditions = file.conditions(name)
    decided = policies(name, file.scenarios[name], start)
    first, *later = _follow(decided, conditions, range(start, years.stop), stock)
    return [*found, replace(first, last_quota=conditions.last_quota), *later]


def status_quo_span(conditions: Conditions, stock: Stock) -> Span | None:
    given, last = conditions.status_quo_years, stock.years.last
    if isinstance(given, int):
        return Span(first=max(last - given + 1, 0), last=last)
    return given


def _follow(
    steps: Sequence[tuple[str, int, Policy]], conditions: Conditions, years: range, stock: Stock
) -> list[InForce]:
    now = InForce(
        years[0],
        Control("f_multiplier", (1.0,), years[0]),
        bycatch=tuple(conditions.bycatch),
        status_quo=status_quo_span(conditions, stock),
    )
    found = []
    for year in years:
        now = replace(now, year=year)
        for key, since, policy in steps:
            if since == year:
                now = _apply(now, policy, key)
        found.append(replace(now, max_change=None) if now.closed else now)
    return found
