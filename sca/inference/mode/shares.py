"""The directions that owe the largest shares of their precision to one estimated SD."""

from collections.abc import Callable

import numpy as np

PASSES = 3
SPARE = 3  # directions beyond those wanted, which make the last of them more accurate


def leading_directions(
    times: Callable[[np.ndarray], np.ndarray], size: int, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The `count` largest eigenvalues of a symmetric matrix, and their vectors as columns.

    `times` gives the matrix times each row, at one gradient a row. An index of a dozen years
    reaches only about a dozen directions, so a few products find them (the block Lanczos method).
    """
    width = count + SPARE
    if 2 * PASSES * width > size:  # there is little to save
        basis = np.eye(size)
        images = times(basis)
    else:
        basis = images = np.zeros((0, size))
        block = np.random.default_rng(0).normal(size=(width, size))
        for _ in range(PASSES):
            new = np.linalg.qr(np.vstack([basis, block]).T)[0].T[-width:]
            block = times(new)
            basis, images = np.vstack([basis, new]), np.vstack([images, block])
    within = images @ basis.T
    values, vectors = np.linalg.eigh((within + within.T) / 2)
    return values[-count:], basis.T @ vectors[:, -count:]
