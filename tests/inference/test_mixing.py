"""R-hat and ESS, against ArviZ."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from sca.inference.nuts.mixing import mixing_of
from sca.stored.arviz_loading import import_arviz


@pytest.mark.parametrize(("chains", "length"), [(4, 1000), (3, 301), (2, 21), (1, 200), (4, 8)])
def test_they_are_arvizs(chains, length):
    rng = np.random.default_rng(length)
    noise = rng.normal(size=(chains, length))
    draws = np.array(
        [
            *(lfilter([1], [1, -memory], noise) for memory in (-0.7, 0, 0.6, 0.98)),
            rng.standard_cauchy(noise.shape),
            noise + np.arange(chains)[:, None],
            noise * (1 + np.arange(chains)[:, None]),
            np.repeat(noise, 3, axis=1)[:, :length],  # a chain that often stays where it is
            np.where(noise > 1, 1e100, noise),
        ]
    )
    az, data = import_arviz(), xr.Dataset({"x": (("quantity", "chain", "draw"), draws)})
    with np.errstate(all="ignore"):
        rhat, bulk, tail = mixing_of(draws).T
    np.testing.assert_allclose(bulk, az.ess(data, method="bulk")["x"], rtol=1e-9)
    np.testing.assert_allclose(tail, az.ess(data, method="tail", prob=(0.05, 0.95))["x"], rtol=1e-9)
    expected = az.rhat(data, method="rank")["x"] if chains > 1 else np.nan
    np.testing.assert_allclose(rhat, expected, rtol=1e-9)
