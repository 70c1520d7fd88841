"""Tables with a row for each year and a column for each age, as a biologist keeps them."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.design import Design
from sca.dynamics.groups import averaged, in_areas, summed
from sca.dynamics.movement import along_the_way
from sca.dynamics.observations import predict
from sca.dynamics.population import by_season, over_lengths
from sca.dynamics.spawning import ssb_at_age, weights_at_age
from sca.dynamics.unpacking import history
from sca.forms.arrays import TINY
from sca.posterior.batches import over_draws
from sca.report.evidence import Evidence
from sca.report.names import age_label, fleet_label


class ByAge(NamedTuple):
    """What a fit does not store: year, [fleet,] sex, age."""

    natural_mortality: Array
    weight: Array
    biomass: Array
    ssb: Array
    f: Array  # of each fishery
    catch: Array  # of each fishery, then of the discards
    selected: Array  # each fishery's F where it works hardest, then the share that each survey sees


def _by_age(design: Design, values: Array) -> ByAge:
    processes, stock = history(design, values)
    assert stock.shares is not None
    n, catches = design.structure.n_fisheries, design.structure.n_catches
    weight, fecundity = weights_at_age(design, processes, stock)
    f = over_lengths(design, stock.shares, processes.fishing)
    # Surveys meet one fish of each age, so that an empty year class has a selectivity too.
    each = predict(design, processes, stock._replace(numbers=jnp.ones_like(stock.numbers)))
    seen = each.at_age / (summed(design, each.met, 2) + TINY)
    if (factor := processes.age_factor) is not None:
        f, seen = f * factor[:, :n], seen * factor[:, :, :: design.structure.n_groups]

    m = jnp.broadcast_to(processes.natural_mortality, stock.numbers.shape)
    exposed, own_f = stock.numbers[:, None], f
    if design.areas is not None:  # a gear's selectivity says nothing of the fish out of its reach
        worked = in_areas(design)[:n, :, None]
        exposed, own_f = (exposed + TINY) * worked, f / jnp.where(worked > 0, worked, 1.0)
    if design.seasons is not None:  # as `Population.f` is
        moves = processes.movement
        m = stock.z - stock.f
        f = jax.vmap(partial(by_season, design))(f)
        f = along_the_way(f, None if moves is None else moves[:, None])

    def by_sex(rate: Array) -> Array:
        return averaged(design, jnp.broadcast_to(rate, stock.numbers.shape), stock.numbers)

    return ByAge(
        natural_mortality=by_sex(m),
        weight=by_sex(weight / design.biology.weight_scale),
        biomass=summed(design, stock.numbers * weight, -2),
        ssb=ssb_at_age(design, stock, fecundity)[:, None],
        f=averaged(design, f, stock.numbers[:, None]),
        catch=predict(design, processes, stock).at_age[:, :catches],
        selected=jnp.concatenate([averaged(design, own_f, exposed), seen[:, catches:]], axis=1),
    )


def _wide(evidence: Evidence, values: Array, unit: str) -> pd.DataFrame:
    """`values`: year, sex, age. With a single sex in a stock of two, it is the spawning one."""
    ages = [f"Age {age_label(evidence.settings, age)}" for age in evidence.stock.ages.values]
    parts = []
    for i, sex in enumerate(evidence.stock.sexes[: values.shape[1]]):
        labels = pd.DataFrame({"Year": evidence.years, "Sex": sex, "Unit": unit})
        parts.append(labels.join(pd.DataFrame(np.asarray(values[:, i]), columns=ages)))
    return pd.concat(parts, ignore_index=True)


def _by_fleet(evidence: Evidence, values: Array, unit: str, fleets: list[str]) -> pd.DataFrame:
    parts = [_wide(evidence, values[:, i], unit) for i in range(len(fleets))]
    table = pd.concat(parts, keys=fleets, names=["Fleet"])
    return table.reset_index("Fleet").reset_index(drop=True)


def tables(evidence: Evidence) -> dict[str, tuple[pd.DataFrame, str]]:
    """Each table by the name of its sheet, with a sentence on what it holds."""
    settings, units = evidence.settings, evidence.settings.units
    values = evidence.values if evidence.sampled else evidence.values[:1]
    drawn = over_draws(_by_age, evidence.design, values)
    found = ByAge(*(np.median(own, axis=0) for own in drawn))
    numbers, biomass = units.numbers or "numbers", units.biomass or "biomass"
    fisheries = list(settings.fisheries)
    catches = [fleet_label(settings, fleet) for fleet in (*fisheries, *settings.discards)]
    gears = [*fisheries, *(name for name, own in settings.surveys.items() if not own.index_of)]
    selected = found.selected[:, [name in gears for name in (*fisheries, *settings.surveys)]]
    scaled = any(fishery.catch_multipliers for fishery in settings.fisheries.values())
    removed = " It is the fish removed: the reported catch times any multiplier." if scaled else ""
    with np.errstate(invalid="ignore"):  # a closed fishery selects nothing
        selected = selected / selected.max(axis=(2, 3), keepdims=True)

    def stored(name: str) -> np.ndarray:
        return evidence.fit._summary(name)["estimate"].transpose("year", "sex", "age").to_numpy()

    made = {
        "numbers_by_age": (
            _wide(evidence, stored("numbers_at_age"), numbers),
            "Numbers at the start of the year.",
        ),
        "biomass_by_age": (
            _wide(evidence, found.biomass, biomass),
            "Biomass at the start of the year.",
        ),
        "ssb_by_age": (
            _wide(evidence, found.ssb, units.ssb or biomass),
            "Spawning biomass, at spawning.",
        ),
        "weight_by_age": (
            _wide(evidence, found.weight, units.weight or "weight"),
            "Mean weight of a fish at the start of the year.",
        ),
        "f_by_age": (
            _wide(evidence, stored("f_at_age"), "per year"),
            "Fishing mortality of all fisheries together, with any dead discards.",
        ),
        "fleet_f_by_age": (
            _by_fleet(evidence, found.f, "per year", fisheries),
            "Fishing mortality of each fishery, with any dead discards.",
        ),
        "m_by_age": (_wide(evidence, found.natural_mortality, "per year"), "Natural mortality."),
        "catch_by_age": (
            _by_fleet(evidence, found.catch, numbers, catches),
            f"Fitted catch in numbers, by true age.{removed}",
        ),
        "selectivity_by_age": (
            _by_fleet(evidence, selected, "share of the peak", gears),
            "A fishery's F, or a survey's selectivity, over its largest for any age and sex in "
            "that year. It is blank where a fishery was closed.",
        ),
    }
    if evidence.stock.lengths:
        made["length_by_age"] = (
            _wide(evidence, stored("mean_length"), units.length or "length"),
            "Mean length at the start of the year.",
        )
    return made
