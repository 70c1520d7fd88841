"""A projected year before its F is chosen: what the fisheries would do at any intensity.

A fishery's intensity is the factor on its selectivity: catchability x effort in the fitted model.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from sca.dynamics.arrays import Array, ByAge, ByFishery, BySpawner, Recruits, SeasonalF
from sca.dynamics.design import Areas, Design, Fleets
from sca.dynamics.movement import along_the_way
from sca.dynamics.observations import predict
from sca.dynamics.population import (
    Population,
    by_season,
    expose,
    f_at_age,
    recruit,
    season_f,
    under,
)
from sca.dynamics.processes import Processes, State
from sca.dynamics.settlement import with_recruits
from sca.dynamics.spawning import fecundity_in_year, ssb_at_age
from sca.dynamics.years import one_year

ByFate = Float[Array, "*year 2 fishery"]  # landed, then dead after release
InAreas = Float[Array, "*fate fishery area"]


class OpenYear(NamedTuple):
    design: Design  # from `by_fate`
    state: State
    year: Processes  # its `fishing` is at an intensity of 1
    unfished: Population
    unit_f: Float[Array, "fishery sex age"]  # at an intensity of 1
    unit_season_f: SeasonalF  # the same, in each season of a stock that has them
    fecundity: BySpawner

    def with_recruits(self, recruits: Recruits) -> "OpenYear":
        year, stock = with_recruits(self.design, self.year, recruits), self.unfished
        stock = under(self.design, year, season_f(stock), *recruit(self.state, year), stock.shares)
        return self._replace(year=year, unfished=stock)

    def fished(self, intensity: ByFishery) -> Population:
        """F is in proportion to intensity, so lengths need not be worked out again."""
        f, stock = jnp.tensordot(intensity, self.unit_season_f, 1), self.unfished
        return under(self.design, self.year, f, stock.numbers, stock.mean_length, stock.shares)

    def ssb(self, population: Population) -> ByAge:
        return ssb_at_age(self.design, population, self.fecundity)

    def catch(self, intensity: ByFishery) -> tuple[ByFate, ByFate]:
        """In biomass, and in numbers."""
        year = _at_intensity(self.year, intensity)
        caught = predict(self.design, one_year(year), one_year(self.fished(intensity)))
        biomass, numbers = caught.biomass.sum((0, 2)), caught.at_age.sum((0, 2, 3))
        return biomass.reshape(2, -1), numbers.reshape(2, -1)

    def in_areas(self, factors: InAreas) -> "OpenYear":
        """With each fishery's F in each area multiplied by its factor there."""
        assert self.design.areas is not None
        by_group = (factors @ self.design.areas.lives_in.T)[..., None]
        fishing = self.year.fishing * jnp.tile(by_group, (2, 1, 1))[..., None]
        if self.design.seasons is None:
            unit_f = in_seasons = self.unit_season_f * by_group
        else:
            in_seasons = self.unit_season_f * by_group[:, None]
            unit_f = along_the_way(in_seasons, self.year.movement)
        year = self.year._replace(fishing=fishing)
        return self._replace(year=year, unit_f=unit_f, unit_season_f=in_seasons)

    def catch_by_area(self, intensity: ByFishery) -> tuple[InAreas, InAreas]:
        """As `catch`, by the area in which the fish are taken."""
        design, fleets, areas = self.design, self.design.fleets, self.design.areas
        assert areas is not None
        year, stock = one_year((_at_intensity(self.year, intensity), self.fished(intensity)))

        def weighed(fleets: Fleets) -> InAreas:
            by_group = predict(design._replace(fleets=fleets), year, stock).group_biomass
            assert by_group is not None
            return (by_group[0] @ areas.lives_in).reshape(2, len(intensity), -1)

        one_each = fleets._replace(
            weight_at_age=jnp.ones_like(fleets.weight_at_age),
            weight_at_length=jnp.zeros_like(fleets.weight_at_length),
        )
        return weighed(fleets), weighed(one_each)


def open_year(design: Design, state: State, year: Processes) -> OpenYear:
    """`year.fishing` is the F of each fate and fishery at an intensity of 1."""
    closed = year._replace(fishing=jnp.zeros_like(year.fishing))
    unfished = expose(design, closed, *recruit(state, year))

    def f_at(intensity: ByFishery) -> Float[Array, "sex age"]:
        return f_at_age(design, unfished.shares, _at_intensity(year, intensity).fishing)

    each_alone = jnp.eye(len(year.fishing) // 2)
    fecundity = fecundity_in_year(design, year, unfished)
    unit_f = jax.vmap(f_at)(each_alone)
    in_seasons = by_season(design, jnp.tile(unit_f, (2, 1, 1)))[: len(unit_f)]
    if design.seasons is not None:
        unit_f = along_the_way(in_seasons, year.movement)
    return OpenYear(design, state, year, unfished, unit_f, in_seasons, fecundity)


def _at_intensity(year: Processes, intensity: ByFishery) -> Processes:
    return year._replace(fishing=year.fishing * jnp.tile(intensity, 2)[:, None, None, None])


def by_fate(design: Design) -> Design:
    """No surveys, and each fishery twice: its landings, and the fish that die after release.

    The second has the weights of its fleet of discards, if it has one.
    """
    structure, fleets = design.structure, design.fleets
    n, twice = structure.n_fisheries, np.tile(np.arange(structure.n_fisheries), 2)
    twice[n + np.array(structure.discards_of, int)] = np.arange(n, structure.n_catches)
    areas, seasons = design.areas, design.seasons
    return design._replace(
        areas=areas and Areas(areas.lives_in, areas.spawns_in, areas.fleet_shares[twice]),
        seasons=seasons and seasons._replace(fleet_shares=seasons.fleet_shares[twice]),
        structure=replace(structure, n_fisheries=2 * n, discards_of=(), through_year=()),
        fleets=fleets._replace(
            at_timing=fleets.at_timing[twice],
            elapsed=fleets.elapsed[twice],
            in_biomass=fleets.in_biomass[twice],
            weight_at_age=fleets.weight_at_age[:, twice],
            weight_at_length=fleets.weight_at_length[twice],
        ),
    )
