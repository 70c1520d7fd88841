"""A search that an early step has left on a bound does not stop there."""

import numpy as np
import pytest
from scipy.special import expit

from sca.inference.mode.search import find_mode


def squared_distance(target):
    def gradient(u):
        share = expit(u)
        return float(((share - target) ** 2).sum()), 2 * (share - target) * share * expit(-u)

    return gradient


def test_a_parameter_is_brought_back_from_a_bound():
    mode = find_mode(squared_distance(np.array([0.3, 0.6])), np.array([40.0, 0.0]))
    assert expit(mode.coordinates) == pytest.approx([0.3, 0.6], abs=1e-4)


def test_a_parameter_whose_best_value_is_its_bound_stays_there():
    mode = find_mode(squared_distance(np.array([1.5, 0.6])), np.array([40.0, 0.0]))
    assert expit(mode.coordinates) == pytest.approx([1.0, 0.6], abs=1e-4)
