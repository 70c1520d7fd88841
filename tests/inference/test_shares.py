"""The leading directions of a matrix that is known only by its products."""

import numpy as np
import pytest

from sca.inference.mode.shares import leading_directions


@pytest.mark.parametrize(("size", "most_products"), [(20, 20), (300, 30)])
def test_a_few_products_find_the_directions_that_were_planted(size, most_products):
    rng = np.random.default_rng(1)
    planted = np.linalg.qr(rng.normal(size=(size, size)))[0]
    shares = np.append([0.95, 0.8, 0.5, 0.2, 0.05], 1e-4 * rng.uniform(-1, 1, size - 5))
    matrix, asked = (planted * shares) @ planted.T, []

    def times(rows):
        asked.extend(rows)
        return rows @ matrix

    values, vectors = leading_directions(times, size, 5)
    np.testing.assert_allclose(values[::-1], shares[:5], rtol=1e-6)
    np.testing.assert_allclose(np.abs(planted[:, :5].T @ vectors[:, ::-1]), np.eye(5), atol=1e-4)
    assert len(asked) <= most_products
