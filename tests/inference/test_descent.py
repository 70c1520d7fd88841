"""The descent, on objectives whose lowest point is known."""

import numpy as np

from sca.inference.mode.descent import descend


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
