"""What an operating model changes in the years after the fit. Arrays lead with the year."""

import numpy as np

from sca.dynamics.design import Design
from sca.dynamics.monitored import Watch
from sca.dynamics.projection import FutureYear
from sca.inputs.settings import Settings
from sca.strategies.plans.keys import OperatingModel, by_year


def _times(array: np.ndarray, factor: float | list[float]) -> np.ndarray:
    return (array.T * by_year(factor, len(array))).T


def _creep(keys: OperatingModel, fleets: list[str], n_years: int) -> np.ndarray:
    rates = np.array([keys.catchability_creep.get(name, 0.0) for name in fleets])
    return (1 + rates) ** np.arange(1, n_years + 1)[:, None]


def changed_years(
    years: FutureYear, keys: OperatingModel, settings: Settings, design: Design
) -> FutureYear:
    rates, basis = years.rates, years.basis
    mortality = _times(rates.natural_mortality, keys.natural_mortality_multiplier)
    if rates.recruit_shares is not None:
        # Recruits that settle late are counted with those yet to die, and must stay as many.
        extra = (mortality - rates.natural_mortality)[..., :1]
        shares = rates.recruit_shares * np.exp(design.biology.settlement * extra)
        rates = rates._replace(recruit_shares=shares)
    rates = rates._replace(natural_mortality=mortality)
    if keys.movement_multiplier != 1:
        assert rates.movement is not None and design.areas is not None
        stays = design.areas.lives_in[:, :, None]
        leaving = _times(rates.movement * (1 - stays), keys.movement_multiplier)
        leaving = leaving / np.maximum(leaving.sum(-2, keepdims=True), 1.0)
        staying = np.maximum(1 - leaving.sum(-2, keepdims=True), 0.0)
        rates = rates._replace(movement=leaving + stays * staying)
    creep = _creep(keys, list(settings.fisheries), len(mortality))
    return years._replace(
        rates=rates,
        recruits=_times(years.recruits, keys.recruitment_multiplier),
        basis=basis._replace(catchability=basis.catchability * creep),
    )


def changed_watch(watch: Watch, keys: OperatingModel, settings: Settings) -> Watch:
    creep = _creep(keys, list(settings.surveys), len(watch.catchability))
    return watch._replace(catchability=watch.catchability * creep[..., None, None])


def landed_over_reported(keys: OperatingModel, settings: Settings, n_years: int) -> np.ndarray:
    """By year and fishery."""
    hidden = [by_year(keys.unreported_catch.get(name, 0.0), n_years) for name in settings.fisheries]
    return 1 + np.array(hidden).T
