"""What each age gives to spawning and to the fisheries in the fitted years."""

from typing import NamedTuple

from sca.dynamics.arrays import ByAge, Values
from sca.dynamics.design import Design
from sca.dynamics.observations import killed_by_fishing
from sca.dynamics.population import run
from sca.dynamics.spawning import fecundity_at_age, ssb_at_age
from sca.dynamics.unpacking import unpack


class Parts(NamedTuple):
    numbers: ByAge  # of both sexes, at the start of the year
    killed: ByAge  # of those, by fishing
    ssb: ByAge


def parts_by_age(design: Design, values: Values) -> Parts:
    first, processes = unpack(design, values)
    _, stock = run(design, first, processes)
    return Parts(
        numbers=stock.numbers.sum(1),
        killed=killed_by_fishing(design, stock).sum(1),
        ssb=ssb_at_age(design, stock, fecundity_at_age(design, processes, stock)),
    )
