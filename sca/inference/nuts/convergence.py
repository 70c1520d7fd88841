"""Whether the chains have converged, over all parameters and the reported series."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.inference.nuts.mixing import mixing_of

MAX_RHAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001
AT_A_TIME = 16  # quantities: few enough to stay in the processor's cache


class Convergence(NamedTuple):
    table: pd.DataFrame  # by name: rhat, ess_bulk, ess_tail; empty for what never varies
    divergences: int
    total_draws: int

    @property
    def worst(self) -> dict[str, float]:
        return {
            "max_rhat": float(self.table["rhat"].max()),
            "min_ess_bulk": float(self.table["ess_bulk"].min()),
            "min_ess_tail": float(self.table["ess_tail"].min()),
        }

    @property
    def mixed(self) -> bool:
        rhat, bulk, tail = self.worst.values()
        return rhat <= MAX_RHAT and bulk >= MIN_ESS and tail >= MIN_ESS

    @property
    def divergent(self) -> bool:
        return self.divergences >= MAX_DIVERGENT_SHARE * self.total_draws

    def faults(self) -> list[str]:
        """A sentence for each criterion that fails."""
        found = []
        if self.table["rhat"].isna().all():
            found.append("R-hat could not be computed. It needs two chains or more that move.")
        elif self.table["rhat"].max() > MAX_RHAT:
            rhat = self.table["rhat"]
            found.append(f"R-hat of {rhat.idxmax()} is {rhat.max():.4f}, above {MAX_RHAT}.")
        for kind in ("bulk", "tail"):
            if (ess := self.table[f"ess_{kind}"]).min() < MIN_ESS:
                found.append(
                    f"The {kind} ESS of {ess.idxmin()} is {int(ess.min())}, below {MIN_ESS}."
                )
        if self.divergent:
            found.append(
                f"{self.divergences} of {self.total_draws} draws diverged; under "
                f"{MAX_DIVERGENT_SHARE:.1%} may."
            )
        return found


def assess(
    draws: np.ndarray, names: Sequence[str], diverging: np.ndarray, cores: int = 1
) -> Convergence:
    """Rank-normalised R-hat and ESS of draws on the axes chain, draw, quantity."""
    # A reference point that is missing in a draw lies beyond any other, which ranks can express.
    draws = np.nan_to_num(draws, nan=1e100, posinf=1e100, neginf=-1e100)
    varies = np.ptp(draws, axis=(0, 1)) > 1e-12 * np.abs(draws).max((0, 1))
    table = pd.DataFrame(np.nan, index=list(names), columns=["rhat", "ess_bulk", "ess_tail"])

    def of_some(chosen: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):  # a chain that never moves has no R-hat
            return mixing_of(np.ascontiguousarray(np.moveaxis(draws, -1, 0)[chosen]))

    if varies.any():
        parts = np.array_split(np.flatnonzero(varies), -(-varies.sum() // AT_A_TIME))
        with ThreadPoolExecutor(cores) as pool:
            table.loc[varies] = np.vstack(list(pool.map(of_some, parts)))
    return Convergence(table, int(diverging.sum()), diverging.size)
