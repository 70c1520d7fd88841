"""The data gathered since the fit: all that passes from the true stock to a procedure."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Logbook:
    """Each array has a first axis of the plan's years, and NaN for what is not known."""

    effort: np.ndarray  # by fishery: 0 if closed, and 1 if open but with no measure of effort
    observed: dict[str, np.ndarray]  # by kind of data: a number, or a sample's counts, for each row

    def as_of(self, year: int, lags: dict[str, np.ndarray]) -> "Logbook":
        """What has come in by the start of the plan's year number `year`. Lags are by row."""
        years = np.arange(len(self.effort))[:, None]
        observed = {}
        for name, values in self.observed.items():
            observed[name] = values.copy()
            observed[name][years + lags[name] >= year] = np.nan
        return Logbook(np.where(years < year, self.effort, np.nan), observed)

    def known(self, name: str) -> np.ndarray:
        """By year and row."""
        values = self.observed[name]
        return ~np.isnan(values if values.ndim == 2 else values[..., 0])
