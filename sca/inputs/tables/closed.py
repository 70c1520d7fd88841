"""The years in which a fishery did not fish."""

import numpy as np
import pandas as pd


def is_closed(catch: pd.DataFrame) -> pd.Series:
    """Zero effort, or no effort and zero catch."""
    effort, total = catch["effort"].to_numpy(float), catch["catch"].to_numpy(float)
    return pd.Series((effort == 0) | (np.isnan(effort) & (total == 0)), catch.index)
