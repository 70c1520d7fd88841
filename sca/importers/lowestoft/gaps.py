"""Missing ages that are too rare to matter."""

import numpy as np

from sca.importers.draft import Draft
from sca.inputs.tables.rows import spans

MINOR_SHARE = 0.05


def without_minor_gaps(
    draft: Draft, name: str, years: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """By year and age, NaN where missing. Files made for SAM often mark a zero as missing."""
    known = values >= 0
    usual = np.nan_to_num(np.where(known, values, 0).sum(0) / known.sum(0))
    minor = ~known.all(1) & (~known @ usual < MINOR_SHARE * usual.sum())
    if minor.any():
        draft.approximated(
            f"Missing ages of {name} in {spans(years[minor])} are read as 0. Where they are "
            f"given, those ages hold under {MINOR_SHARE:.0%} of its fish.",
            "Slight, unless a strong year class was at such an age.",
        )
    return np.where(known, values, np.where(minor[:, None], 0, np.nan))
