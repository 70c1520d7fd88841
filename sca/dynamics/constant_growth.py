"""The fitted years of a stock whose L-infinity, K and recruits' length never change.

Each age then has the same lengths in every year, except the oldest, whose mean length follows its
mix of fish. So only that age's lengths are worked out year by year.
"""

from jax import lax
from jaxtyping import Float

from sca.dynamics.arrays import Array, BySexAge, Shares
from sca.dynamics.design import Design
from sca.dynamics.from_catch import exposure
from sca.dynamics.periods import PeriodCurves
from sca.dynamics.population import Population, end_year, f_at_age, recruit, shares_at, under
from sca.dynamics.processes import Processes, State
from sca.dynamics.size_sums import with_oldest
from sca.dynamics.years import year_number


def _oldest_shares(
    design: Design,
    length: Float[Array, "*year #sex age"],
    processes: Processes,
    timings: Float[Array, " timing"],
) -> Shares:
    biology = design.biology._replace(length_cv=design.biology.length_cv[-1:])
    return shares_at(design._replace(biology=biology), length[..., -1:], processes, timings)


def shares_with_constant_growth(
    design: Design,
    length: Float[Array, "year #sex age"],
    processes: Processes,
    timings: Float[Array, " timing"],
) -> Shares:
    """The same as `shares_at` gives."""
    every_age = shares_at(design, length[0], year_number(processes, 0), timings)[None]
    return with_oldest(every_age, _oldest_shares(design, length, processes, timings), axis=2)


def run_constant_growth(
    design: Design, first: State, processes: Processes, curves: PeriodCurves | None
) -> Population:
    """The same population as `run` gives, for a stock without seasons."""
    timings, first_year = design.fleets.timings, year_number(processes, 0)
    shares = shares_at(design, recruit(first, first_year)[1], first_year, timings)[None]

    def step(state: State, this_year: tuple[Processes, BySexAge]) -> tuple[State, Population]:
        year, f = this_year
        numbers, length = recruit(state, year)
        oldest = _oldest_shares(design, length, year, timings)
        age_factor = None if year.age_factor is None else year.age_factor[..., -1:]
        f = with_oldest(f, f_at_age(design, oldest, year.fishing[..., -1:, :], age_factor))
        population = under(design, year, f, numbers, length, oldest)
        return end_year(design, year, population), population

    f = exposure(design, processes, shares, curves).f.sum(1)
    population: Population = lax.scan(step, first, (processes, f))[1]
    assert population.shares is not None
    return population._replace(shares=with_oldest(shares, population.shares, axis=2))
