"""The year for which an assessment in closed loop gives advice, as that assessment sees it."""

from typing import NamedTuple

from sca.dynamics.arrays import ByYear, Index, Recruits, Values
from sca.dynamics.design import Design
from sca.dynamics.population import mean_f
from sca.dynamics.processes import State
from sca.dynamics.settlement import curve_recruits
from sca.dynamics.spawning import fecundity_at_age, ssb_at_age
from sca.dynamics.unpacking import history


class Estimate(NamedTuple):
    state: State  # at the start of that year
    recruits: Recruits  # in every year, as are the rest
    ssb: ByYear
    fbar: ByYear  # of the spawning sex


def estimate(design: Design, values: Values, year: Index) -> Estimate:
    processes, population = history(design, values)
    fecundity = fecundity_at_age(design, processes, population)
    return Estimate(
        State(population.numbers[year, :, 1:], population.mean_length[year, :, 1:]),
        curve_recruits(design, processes),
        ssb_at_age(design, population, fecundity).sum(-1),
        mean_f(design, population)[:, 0],
    )
