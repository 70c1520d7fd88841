"""The Cholesky factor of a block tridiagonal Hessian, and the normal distribution that it gives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack


@dataclass(frozen=True, eq=False)
class Factor:
    """The normal distribution whose precision is the Hessian, block by block.

    Each block is `carried` x the block before + `root` x standard normal values.
    """

    packed: np.ndarray  # LAPACK's banded factor, of the Hessian with its order reversed
    width: int  # of a block

    @property
    def log_determinant(self) -> float:
        """Of the Hessian."""
        return 2 * float(np.log(self.packed[0]).sum())

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The inverse Hessian times vectors, whose last axes are block and slot."""
        if not right.size:
            return right
        columns = right.reshape(-1, self.packed.shape[1])[:, ::-1].T
        return lapack.dpbtrs(self.packed, columns, lower=1)[0].T[:, ::-1].reshape(right.shape)

    @cached_property
    def _blocks(self) -> np.ndarray:
        """Block, slot, then the slots of the block before and its own: the factor's rows."""
        width, (bands, size) = self.width, self.packed.shape
        rows = np.zeros((size // width, width, 3 * width))
        rows[:, *_in_band(width, bands)] = self.packed.T.reshape(-1, width, bands)
        return rows[::-1, ::-1, 2 * width - 1 :: -1]

    @cached_property
    def root(self) -> np.ndarray:
        return np.tril(np.linalg.inv(self._blocks[..., self.width :]))

    @cached_property
    def carried(self) -> np.ndarray:
        return -self.root @ self._blocks[..., : self.width]

    @cached_property
    def covariance(self) -> np.ndarray:
        """Of each block, given the one before."""
        return self.root @ self.root.mT

    @cached_property
    def variances(self) -> np.ndarray:
        """Each block's whole covariance: the inverse Hessian's blocks on the diagonal."""
        found = self.covariance.copy()
        for t in range(1, len(found)):
            found[t] += self.carried[t] @ found[t - 1] @ self.carried[t].T
        return found

    def spread(self) -> np.ndarray:
        """A few vectors whose outer products add up to the inverse Hessian, within the band.

        Two neighbouring blocks are weighted sums of one set of standard normal values, and the
        vectors hold those weights. A block uses half of the set, and leaves the other half for
        the innovations of the next. The vectors change smoothly with the Hessian.
        """
        count, width = self.root.shape[:2]
        if count == 1:
            return self.root.transpose(2, 0, 1)
        # On the half that the block before used, then on the half that it left.
        roots = np.linalg.cholesky(self.variances)
        own = np.concatenate([self.carried[1:] @ roots[:-1], self.root[1:]], axis=-1)
        # Rotations, which bring the half that each block uses to the front.
        front = np.broadcast_to(np.eye(width, 2 * width), own.shape)
        turns, triangles = np.linalg.qr(np.concatenate([own, front], axis=1).mT)
        turns *= np.copysign(1.0, np.diagonal(triangles, axis1=1, axis2=2))[:, None]

        halves, weights = np.eye(2 * width), [roots[0] @ front[0]]
        for block, turn in zip(own, turns, strict=True):
            weights.append(block @ halves)
            halves = turn.T @ halves
        return np.transpose(weights, (2, 0, 1))


def _in_band(width: int, bands: int) -> tuple[np.ndarray, np.ndarray]:
    """Where LAPACK's diagonals lie in the rows of one block, from its own first column on."""
    row = np.arange(width)[:, None]
    return row, row + np.arange(bands)


def factorise(diagonal: np.ndarray, below: np.ndarray) -> Factor | None:
    """From the last block to the first. None if the Hessian is not positive definite."""
    count, width = diagonal.shape[:2]
    rows, bands = np.zeros((count, width, 3 * width)), min(2, count) * width
    rows[..., :width] = diagonal[::-1, ::-1, ::-1]
    rows[:-1, :, width : 2 * width] = below[::-1, ::-1, ::-1]
    packed, failed = lapack.dpbtrf(rows[:, *_in_band(width, bands)].reshape(-1, bands).T, lower=1)
    return None if failed or not np.isfinite(packed).all() else Factor(packed, width)
