"""What is left in a peel of the random effects, covariates, catch multipliers and ties."""

from collections.abc import Mapping

import pandas as pd

from sca.inputs.model import Model
from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.recording import fleets_at_age
from sca.inputs.parameters.selectors import select
from sca.inputs.settings import Settings
from sca.inputs.settings.groups import members
from sca.inputs.tables.rows import spans
from sca.studies.changed_models.means import Raw


def covariates_until(settings: Settings, table: pd.DataFrame, last: int) -> pd.DataFrame:
    """A known covariate keeps the value that acts next year, which only the hindcast reads.

    The fit reads every measurement of a latent one, so those end with the peel.
    """
    lags = [(own.name, own.lag) for own in settings.covariate_effects.values()]
    if (curve := settings.recruitment) and curve.covariate:
        lags.append((curve.covariate, curve.covariate_lag))
    ends = {name: last + 1 - lag for name, lag in sorted(lags, reverse=True)}  # the least lag's
    ends |= dict.fromkeys(settings.random_effects.covariates, last)
    return table.loc[table["year"] <= [ends.get(name, last) for name in table["covariate"]]]


def end_multipliers(fleet: Raw, last: int) -> None:
    entries = fleet.get("catch_multipliers", [])
    for entry in list(entries):
        years = members(entry["years"])
        if years[0] > last:
            entries.remove(entry)
        elif years[-1] > last:
            entry["years"] = spans([year for year in years if year <= last], most=len(years))


def end_effects(raw: Raw, tables: Mapping[str, pd.DataFrame], full: Settings, last: int) -> None:
    """Leave out each effect whose fleet, curve, effort or data began later."""
    fleets = raw["fisheries"] | raw["discards"] | raw["surveys"]
    for name in set(fleets) - set(fleets_at_age(tables["observed_at_age"])):
        fleets[name].pop("errors_at_age", None)
    effects, catch = raw.get("random_effects", {}), tables["catch"]
    left = {
        "f": set(fleets),
        "selectivity": {
            c.name for name in fleets for c in full.all_curves(name) if c.years[0] <= last
        },
        "catchability": {*raw["surveys"], *catch.loc[catch["effort"] > 0, "fleet"]},
    }
    for kind in left.keys() & effects.keys():
        effects[kind] = {name: own for name, own in effects[kind].items() if name in left[kind]}
    if full.recruitment and "recruitment" not in raw:
        effects.pop("recruitment", None)


def hand_down_ties(
    full: Model, heirs: Mapping[Key, Key]
) -> tuple[dict[str, str], dict[Key, Key], set[Key]]:
    """The peel's `[tied]`, the heir of each parameter that was free, and those that are now tied.

    Where a leader is gone, the first that followed it takes its place, with its prior or value.
    """
    free = {key: heir for key, heir in heirs.items() if key not in full.spec.ties}
    before, after, stated, tied = (
        [*full.spec.keys, *full.spec.ties],
        list(heirs.values()),
        {},
        set(),
    )

    def spelt(selector: str, key: Key) -> str:
        """As the model file has it, if that still names this parameter alone."""
        return selector if [after[i] for i in select(selector, after)] == [key] else str(key)

    for selector, followed in full.settings.tied.items():
        own = before[select(selector, before)[0]]
        if own not in heirs:
            continue
        leader = free.setdefault(full.spec.ties[own], heirs[own])
        if leader != heirs[own]:
            stated[spelt(selector, heirs[own])] = spelt(followed, leader)
            tied.add(heirs[own])
    return stated, free, tied
