"""A scenario with its changes and lists worked out: what is in force in each year."""

from dataclasses import dataclass, field, replace
from typing import Any

from sca.advice.scenarios.keys import Controls, Policy, Rule, Scenario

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

    @property
    def joint(self) -> bool:
        """Whether one target covers the sum of the fisheries."""
        return self.overall.kind != "f_multiplier"

    @property
    def sets_f(self) -> bool:
        """Whether some control is a positive `f`."""
        controls = [self.overall, *self.own.values()]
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
    """A control on all fisheries ends every earlier control. Anything else lasts until replaced."""
    if overall := _control(policy, key, now.year):
        now = replace(
            now, overall=overall, own={}, shares=policy.shares, spr_percent=policy.spr_percent
        )
    own, gear = dict(now.own), dict(now.gear)
    for name, fishery in policy.fisheries.items():
        if control := _control(fishery, f"{key}.fisheries.{name}", now.year):
            own[name] = control
        if given := fishery.model_dump(include=set(GEAR_KEYS), exclude_none=True):
            gear[name] = gear.get(name, {}) | given | {"key": f"{key}.fisheries.{name}"}
    sd = now.implementation_sd if policy.implementation_sd is None else policy.implementation_sd
    return replace(now, own=own, gear=gear, rule=policy.rule or now.rule, implementation_sd=sd)


def timeline(name: str, scenario: Scenario, years: range) -> list[InForce]:
    now, found = InForce(years[0], Control("f_multiplier", (1.0,), years[0])), []
    for year in years:
        now = replace(now, year=year)
        for key, since, policy in policies(name, scenario, years[0]):
            if since == year:
                now = _apply(now, policy, key)
        found.append(now)
    return found
