"""How far a row of the likelihood may stray, given the estimate of its SD or theta."""

import numpy as np
import pandas as pd

from sca.posterior.rows import fitted_weight


def row_sd(rows: pd.DataFrame, estimate: np.ndarray | float = 1.0) -> np.ndarray:
    """Each row's SD after its weight. `estimate` is 1 for a row whose SD is not estimated."""
    return (rows["sd"] / rows["sd_unit"] / np.sqrt(fitted_weight(rows))).to_numpy(float) * estimate


def effective_size(fish: np.ndarray | float, theta: np.ndarray) -> np.ndarray:
    """The size of a multinomial sample whose shares would vary as much. Theta is 0 for one."""
    return np.where(theta == 0, fish, (1 + theta * fish) / (1 + theta))
