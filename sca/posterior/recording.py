"""Errors at age, powers and catch multipliers, as the arrays that the equations take."""

import numpy as np
import pandas as pd

from sca.dynamics.data import ClosedForm, Correlated, Recording, WholeIndex
from sca.inputs.ageing import ages_seen
from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.recording import error_keys, fleets_at_age, multiplier_keys, power_keys
from sca.inputs.settings import Settings
from sca.inputs.sources import Source
from sca.inputs.specification import Specification


def with_errors(spec: Specification, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of numbers at age, with the positions of each one's SD and variance power."""
    table = spec.tables["observed_at_age"]
    keys = {fleet: error_keys(spec.settings, fleet, table) for fleet in fleets_at_age(table)}
    cells = [(keys[fleet], age) for fleet, age in zip(rows["fleet"], rows["age"], strict=True)]
    powers = [own.variance_power.get(age) for own, age in cells]
    return rows.assign(
        sd_at=np.array([spec.positions[own.sd[age]] for own, age in cells], int),
        variance_power_at=np.array([spec.positions[key] if key else -1 for key in powers], int),
    )


def correlated_fleets(spec: Specification, rows: pd.DataFrame) -> tuple[Correlated, ...]:
    found = []
    for fleet, own in rows.groupby("fleet", sort=False):
        keys = error_keys(spec.settings, str(fleet), spec.tables["observed_at_age"])
        if not keys.with_next and not keys.partial:
            continue
        ages = list(keys.sd)
        by_sample = own.reset_index().pivot(index=["year", "sex"], columns="age", values="index")
        places = by_sample.reindex(columns=ages).fillna(-1).to_numpy(int)
        patterns, pattern = np.unique(places >= 0, axis=0, return_inverse=True)
        with_next_at = partial_at = None
        if keys.with_next:
            with_next_at = np.array([spec.positions[key] for key in keys.with_next.values()])
        else:
            partial_at = np.full((len(ages), len(ages)), -1)
            for (older, younger), key in keys.partial.items():
                partial_at[older - ages[0], younger - ages[0]] = spec.positions[key]
        found.append(Correlated(places, pattern.ravel(), patterns, with_next_at, partial_at))
    return tuple(found)


def whole_indices(settings: Settings) -> tuple[WholeIndex, ...]:
    at: dict[str | None, int] = {name: i for i, name in enumerate(settings.fleets)}
    return tuple(
        WholeIndex(at[name], own.index_of, own.catchability.power, at.get(own.fishery))
        for name, own in settings.surveys.items()
        if own.index_of or own.catchability.power
    )


def _closed_form(spec: Specification) -> ClosedForm | None:
    settings, index = spec.settings, spec.tables["index"]
    pool_of = {
        name: own.catchability.pooled_with or name
        for name, own in settings.surveys.items()
        if own.catchability.closed_form
    }
    pools = [x for x in dict.fromkeys(map(pool_of.get, index["fleet"])) if x is not None]
    if not pools:
        return None
    sources = [Source("index", *key) for key in index[["fleet", "sex"]].to_numpy()]
    factor = np.array([own.factor(settings) * (own.weight(settings) > 0) for own in sources])
    within = np.array([[pool_of.get(name) == pool for name in index["fleet"]] for pool in pools])
    # An index that is switched off is still shown, at the catchability that suits it.
    rows = np.where((within * factor).any(1, keepdims=True), within * factor, within)
    fleets = [[pool_of.get(name) == pool for pool in pools] for name in settings.fleets]
    corrected = [settings.surveys[pool].catchability.bias_corrected for pool in pools]
    return ClosedForm(rows, np.array(fleets, float), np.array(corrected))


def recording_arrays(spec: Specification) -> Recording:
    settings, stock = spec.settings, spec.settings.stock
    fleets, ages = list(settings.fleets), np.array(stock.ages.values)
    multiplier_at = np.full((len(stock.years.values), len(fleets), len(ages)), -1)
    for name in settings.fisheries:
        for year, age, key in multiplier_keys(settings, name):
            cell = year - stock.years.first, fleets.index(name), age - ages[0]
            multiplier_at[cell] = spec.positions[key]

    last = np.array([[settings.last_age(name)] for name in fleets])
    power_at = np.full((len(fleets), len(ages)), -1)
    for name in settings.surveys:
        f = fleets.index(name)
        for age, key in power_keys(settings, name).items():
            power_at[f, np.minimum(ages, last[f]) == age] = spec.positions[key]
    by_age, whole = (power_at >= 0).any(), any(x.has_power for x in whole_indices(settings))
    index_power_at = [spec.positions.get(Key(f"{name}.catchability_power"), -1) for name in fleets]
    return Recording(
        multiplier_at=multiplier_at if (multiplier_at >= 0).any() else None,
        power_at=power_at if by_age else None,
        pooled=(ages >= last) & ages_seen(settings) if by_age else None,
        index_power_at=np.array(index_power_at) if whole else None,
        closed_form=_closed_form(spec),
    )
