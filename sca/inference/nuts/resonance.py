"""Step sizes at which NUTS misses its U-turn.

On a standard normal distribution every path is a circle, and takes a time of 2 pi to go round.
NUTS doubles a path until it is between a half and a whole circle long. At a few step sizes one
doubling goes from just under a half to just over a whole. Every later one then misses too, and a
draw takes hundreds of steps. The states of a large model are near enough to normal for that.
"""

import math

BELOW, ABOVE = 0.96, 1.02  # margins about each such range of step sizes


def off_resonance(step_size: float) -> float:
    """The same step, or a slightly longer one whose path ends just past the half circle."""
    for steps in (7, 15, 31, 63):
        lowest, highest = 2 * math.pi / (2 * steps + 1), math.pi / steps
        if BELOW * lowest < step_size < ABOVE * highest:
            return ABOVE * highest
    return step_size
