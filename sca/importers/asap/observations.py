"""ASAP's weights, CVs and numbers at age, as fisheries and indices both have them."""

import numpy as np

from sca.importers.asap.dat_file import DatFile
from sca.importers.asap.penalties import sd_of
from sca.importers.draft import Draft

AS_IN_ASAP = "None: ASAP does not fit them either."


def weight(draft: Draft, dat: DatFile, matrix: int) -> float | list[float] | str:
    return draft.schedule(f"weight_{matrix}", dat.weights[matrix - 1])


def sds(draft: Draft, name: str, cv: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    if (filled := fitted & (cv <= 0)).any():
        draft.assumed(
            f"A CV of 100 where {name} has 0 or less ({draft.years_in(filled)}).",
            "As in ASAP: those years are all but ignored.",
        )
    return sd_of(cv)


def leave_out(
    draft: Draft, chosen: np.ndarray, kind: str, name: str, why: str, effect: str = AS_IN_ASAP
) -> None:
    draft.years_left_out(np.array(draft.years)[chosen], kind, name, why, effect)


def has_fish(at_age: np.ndarray) -> np.ndarray:
    return np.asarray((at_age > 0).any(1))


def fitted_sizes(
    draft: Draft, name: str, at_age: np.ndarray, size: np.ndarray, has_total: np.ndarray
) -> np.ndarray:
    """Each year's sample size, or 0. ASAP reads a year's ages only where its total is positive."""
    sampled = has_fish(at_age)
    alone = sampled & ~has_total
    why = (
        "the total is missing or is not fitted. Their sample sizes come to "
        f"{size[alone].clip(0).sum():g}"
    )
    leave_out(draft, alone, "ages", name, why)
    leave_out(draft, sampled & has_total & (size == 0), "ages", name, "the sample size is 0")
    effect = "ASAP takes such a size as it stands, and so rewards a poor fit. Check it."
    negative = sampled & has_total & (size < 0)
    leave_out(draft, negative, "ages", name, "the sample size is negative", effect)
    return np.where(has_total & (size > 0), size, 0.0)


def counts(
    draft: Draft, name: str, at_age: np.ndarray, size: np.ndarray, seen: range
) -> np.ndarray:
    """The cells that ASAP fits, with missing-value codes as zero."""
    inside, at_age = np.isin(draft.ages, seen), at_age * (size > 0)[:, None]
    if (negative := (at_age[:, inside] < 0).any(1)).any():
        draft.approximated(
            f"Negative numbers at age of {name} are read as 0 ({draft.years_in(negative)}).",
            "ASAP can take them for fish, since those years have a sample size. Check them.",
        )
    if (outside := has_fish(at_age[:, ~inside])).any():
        draft.dropped(
            f"Numbers of {name} outside ages {seen[0]}-{seen[-1]} ({draft.years_in(outside)}).",
            AS_IN_ASAP,
        )
    return np.maximum(at_age, 0) * inside


def add_samples(
    draft: Draft, name: str, numbers: np.ndarray, size: np.ndarray, expected: np.ndarray
) -> None:
    """`expected` marks the years whose row in the file has fish and a sample size."""
    emptied = expected & ~has_fish(numbers)
    leave_out(draft, emptied, "ages", name, "none of the fish is of an age that is fitted")
    for y in np.flatnonzero(expected & ~emptied):
        draft.sample("ages", name, draft.years[y], draft.ages, numbers[y], size[y])
