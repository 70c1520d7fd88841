"""ASAP's weights, CVs and numbers at age, as fisheries and indices both have them."""

import numpy as np

from sca.inputs.importing.asap.dat_file import DatFile
from sca.inputs.importing.asap.penalties import sd_of
from sca.inputs.importing.draft import Draft
from sca.inputs.tables.rows import spans


def weight(draft: Draft, dat: DatFile, matrix: int) -> float | list[float] | str:
    return draft.schedule(f"weight_{matrix}", dat.weights[matrix - 1])


def years_of(draft: Draft, chosen: np.ndarray) -> str:
    return spans(np.array(draft.years)[chosen])


def sds(draft: Draft, name: str, cv: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    if (filled := fitted & (cv <= 0)).any():
        draft.assumed(
            f"A CV of 100 where {name} has 0 or less ({years_of(draft, filled)}).",
            "As in ASAP: those years are all but ignored.",
        )
    return sd_of(cv)


def counts(
    draft: Draft, name: str, at_age: np.ndarray, size: np.ndarray, seen: range
) -> np.ndarray:
    """The cells that ASAP fits, with missing-value codes as zero."""
    inside, at_age = np.isin(draft.ages, seen), at_age * (size > 0)[:, None]
    if (negative := (at_age[:, inside] < 0).any(1)).any():
        draft.approximated(
            f"Negative numbers at age of {name} are read as 0 ({years_of(draft, negative)}).",
            "ASAP can take them for fish, since those years have a sample size. Check them.",
        )
    if (at_age[:, ~inside] > 0).any():
        draft.dropped(f"Numbers of {name} outside ages {seen[0]}-{seen[-1]}.", "None: as in ASAP.")
    return np.maximum(at_age, 0) * inside


def add_samples(draft: Draft, name: str, numbers: np.ndarray, size: np.ndarray) -> None:
    for y in np.flatnonzero((size > 0) & numbers.any(1)):
        draft.sample("ages", name, draft.years[y], draft.ages, numbers[y], size[y])
