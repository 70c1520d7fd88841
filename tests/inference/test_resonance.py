"""On a standard normal, no step size that the sampler keeps may miss the U-turn."""

import math

import numpy as np

from sca.inference.nuts.resonance import off_resonance


def time_at_the_turn(step_size):
    """Of the first doubling whose end heads back to its start, on leapfrog's own circle."""
    angle = 2 * math.asin(step_size / 2)
    times = [(2**depth - 1) * angle for depth in range(1, 11)]
    return next((time for time in times if math.sin(time) < 0), math.inf)


def test_every_path_ends_within_its_first_circle():
    assert time_at_the_turn(0.204) > 2 * math.pi
    for step_size in np.geomspace(0.03, 0.7, 2000):
        assert step_size <= off_resonance(step_size) < 1.15 * step_size
        assert time_at_the_turn(off_resonance(step_size)) < 2 * math.pi
