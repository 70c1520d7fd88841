"""The parts of the search for a mode, on objectives whose shape is known."""

import numpy as np

from sca.inference.mode.descent import descend
from sca.inference.mode.search import hessian_near


def test_the_slope_leads_on_where_rounding_hides_the_gain():
    # As in sablefish's objective, whose twelfth digit is noise.
    rng = np.random.default_rng(0)
    curvature, lowest, calls = np.geomspace(1, 1e4, 30), rng.normal(size=30), []

    def gradient(at):
        calls.append(at)
        slope = curvature * (at - lowest)
        return 26_000 + slope @ (at - lowest) / 2 + rng.normal(0, 2e-8), slope

    found = descend(gradient, np.zeros(30), 0.1 * np.eye(30), steps=1000, flat=1e-6)
    np.testing.assert_allclose(found, lowest, atol=1e-6)
    assert len(calls) < 300


def test_forward_differences_give_the_curvature_of_a_narrow_bent_valley():
    # The valley follows y = x^2, and is 1,000 times as narrow as it is long.
    def gradient(at):
        x, y = at
        off = 1e6 * (y - x**2)
        return x**2 / 2 + off**2 / 2e6, np.array([x - 2 * x * off, off])

    def exact(x):
        return np.array([[1 + 4e6 * x**2, -2e6 * x], [-2e6 * x, 1e6]])

    at = np.array([0.5, 0.25])
    found = hessian_near(exact(0.501), gradient, at, gradient(at)[1])
    np.testing.assert_allclose(np.linalg.inv(found), np.linalg.inv(exact(0.5)), rtol=1e-2)
