"""The variances of quantities whose slopes are known."""

import numpy as np
import pytest

from sca.inference.mode.delta_method import delta_covariance, delta_sd


@pytest.mark.parametrize("share", [0.0, 0.01, 1.0])
def test_few_slopes_or_many_give_the_same_sums(share):
    rng = np.random.default_rng(0)
    covariance = np.cov(rng.normal(size=(200, 300)))
    slope = rng.normal(size=(200, 4, 3)) * (rng.random((200, 4, 3)) < share)
    expected = np.einsum("iab,ij,jcd->abcd", slope, covariance, slope).reshape(12, 12)
    found = delta_covariance(slope.reshape(200, 12), covariance)
    np.testing.assert_allclose(found, expected, atol=1e-10)
    np.testing.assert_allclose(delta_sd(slope, covariance), np.diag(expected).reshape(4, 3) ** 0.5)


def test_a_missing_slope_spoils_only_its_own_quantity():
    slope = np.eye(100)[:, :3]
    slope[0, 0] = np.nan
    np.testing.assert_array_equal(delta_sd(slope, 4 * np.eye(100)), [np.nan, 2, 2])
