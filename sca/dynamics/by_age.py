"""What each age gives to spawning and to the fisheries in the fitted years."""

from typing import NamedTuple

from sca.dynamics.arrays import ByAge
from sca.dynamics.design import Design
from sca.dynamics.observations import killed_by_fishing
from sca.dynamics.population import Population


class Parts(NamedTuple):
    numbers: ByAge  # of both sexes, at the start of the year
    killed: ByAge  # of those, by fishing
    ssb: ByAge


def parts_by_age(design: Design, stock: Population, ssb: ByAge) -> Parts:
    return Parts(stock.numbers.sum(1), killed_by_fishing(design, stock).sum(1), ssb)
