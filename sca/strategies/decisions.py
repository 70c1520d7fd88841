"""What a procedure hands to the fisheries."""

from typing import NamedTuple

import numpy as np

from sca.dynamics.policy import EFFORT
from sca.dynamics.projection import Fished, FutureYear


class Quotas(NamedTuple):
    """By fishery. A bycatch fleet pays no heed to its own."""

    landings: np.ndarray
    in_biomass: np.ndarray  # or else in numbers
    effort: np.ndarray  # for a fishery that is managed by that; NaN for any other
    by_area: np.ndarray | None = None  # landed biomass, under controls on areas

    def times(self, share: float | np.ndarray) -> "Quotas":
        by_area = None if self.by_area is None else (self.by_area.T * share).T
        return Quotas(self.landings * share, self.in_biomass, self.effort * share, by_area)


class Total(NamedTuple):
    """One quota, which the fisheries divide as the procedure's shares say."""

    landings: float

    def times(self, share: float) -> "Total":
        return Total(self.landings * share)


class Decision(NamedTuple):
    quotas: Quotas | Total | None  # None if the assessment failed
    last_quota: np.ndarray | None = None  # for `max_change`: in biomass, and in numbers
    failure: str = ""
    # What it took each year after the fit and before this one to have had.
    ssb: np.ndarray | None = None
    fbar: np.ndarray | None = None


def as_intended(year: FutureYear) -> FutureYear:
    """A decision is made as if it will be followed. The error comes when it is."""
    return year._replace(basis=year.basis._replace(implementation=np.ones(())))


def quotas_for(year: FutureYear, fished: Fished) -> Quotas:
    """What the year's controls would land, from the stock on which they were tried."""
    policy, outcome = year.policy, fished.outcome
    in_biomass = policy.quota_in_biomass
    landings = np.where(in_biomass, outcome.catch_biomass[0], outcome.catch_numbers[0])
    intensity = fished.intensity.reshape(len(landings), -1).max(1)
    by_effort = policy.control == EFFORT
    effort = np.where(
        by_effort, intensity / np.where(by_effort, year.basis.catchability, 1), np.nan
    )
    by_area = None
    if policy.areas is not None and outcome.by_area is not None:
        by_area = outcome.by_area.catch_biomass[0]
    return Quotas(landings, in_biomass, effort, by_area)
