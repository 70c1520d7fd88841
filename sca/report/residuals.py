"""Residuals that are standard normal under the right model, and what counts as a bad set."""

import numpy as np
import pandas as pd
from scipy import special

from sca.report.text import listed

ALARM = 3.0  # standard errors: a report makes dozens of tests, and few should cry wolf
FEWEST = 5
DATA_NAMES = {
    "catch": "catch",
    "index": "index",
    "lengths": "lengths",
    "ages": "ages",
    "length_at_age": "length at age",
}


def one_step_ahead(counts: np.ndarray, shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each bin's residual given the bins before it, for multinomial samples: sample, bin.

    It is NaN where no fish are left to place, and in the last bin that can hold any.
    """
    counts = np.round(counts).astype(int)
    left = counts[:, ::-1].cumsum(1)[:, ::-1]
    room = shares[:, ::-1].cumsum(1)[:, ::-1]
    free = (left > 0) & (room > shares)
    chance = np.where(free, shares / np.where(free, room, 1), 0.5)
    below = np.where(counts > 0, special.bdtr(np.maximum(counts - 1, 0), left, chance), 0.0)
    pit = below + rng.random(counts.shape) * (special.bdtr(counts, left, chance) - below)
    return np.where(free, special.ndtri(np.clip(pit, 1e-15, 1 - 1e-15)), np.nan)


def faults(residuals: np.ndarray, in_time: bool = False) -> list[str]:
    """What is wrong with a set of residuals. Too small a spread is no fault: fitting shrinks it."""
    z = residuals[np.isfinite(residuals)]
    if len(z) < FEWEST:
        return []
    found, size = [], float(np.sqrt(np.mean(z**2)))
    if size > 1.2 and special.chdtrc(len(z), (z**2).sum()) < special.ndtr(-ALARM):
        found.append(f"residuals are {size:.1f} times as large as the stated error allows")
    if abs(z.mean()) > max(0.2, ALARM * max(size, 1) / np.sqrt(len(z))):
        found.append(f"residuals average {z.mean():+.2f}, not 0")
    # Residuals far below their stated error can follow a pattern and still not matter.
    if in_time and size > 0.5 and z.std() > 0:
        error = z - z.mean()
        correlation = (error[1:] * error[:-1]).sum() / (error**2).sum()
        if correlation > ALARM / np.sqrt(len(z)):
            found.append(f"residuals come in runs (lag-1 correlation {correlation:.2f})")
    return found


def source_name(fleet: str, sex: str) -> str:
    return fleet if sex == "both" else f"{fleet}, {sex}s"


def series_flags(table: pd.DataFrame) -> list[str]:
    """For a table with a `residual` by fleet, sex and year."""
    return [
        f"{source_name(fleet, sex)}: {listed(found)}."
        for (fleet, sex), own in table.groupby(["fleet", "sex"], sort=False)
        if (found := faults(own.sort_values("year")["residual"].to_numpy(), in_time=True))
    ]
