"""A stock whose growth slows as its biomass rises, and four ways to thin it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sca.ecology.matrix.settings import Power, Projection, Scenario

# From the usual survival and this year's lengths, by replicate and age, to the managed survival.
Action = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Paths(NamedTuple):
    """By replicate and year, from year 1."""

    length: np.ndarray  # of the oldest age
    biomass: np.ndarray  # of ages 1 and over
    increment: np.ndarray


def _power(curve: Power, length: np.ndarray) -> np.ndarray:
    return curve.coefficient * length**curve.exponent


def _shrinking(stock: Projection) -> np.ndarray:
    """What the making of gonads leaves of a year's length, for the fish of each age that ages."""
    spawns = np.arange(stock.last_age) >= stock.first_mature_age
    return np.where(spawns, (1 + stock.gonad_share) ** (-1 / stock.weight.exponent), 1.0)


def uncrowded_lengths(stock: Projection) -> np.ndarray:
    lengths = [stock.age0_length]
    for kept in _shrinking(stock):
        lengths.append((lengths[-1] + stock.max_increment) * kept)
    return np.array(lengths)


def project(
    stock: Projection, action: Action | None = None, acts: np.ndarray | None = None
) -> Paths:
    """`acts` says, by replicate and year, whether the action works in the step leaving it."""
    acts = np.zeros((1, stock.years), bool) if acts is None else acts
    length = np.tile(uncrowded_lengths(stock), (len(acts), 1))
    earlier, numbers = length, np.full_like(length, stock.initial_numbers)
    usual = np.append(stock.first_year_survival, np.resize(stock.survival, stock.last_age - 1))
    shrinking, mature = _shrinking(stock), slice(stock.first_mature_age, None)
    paths = np.empty((3, *acts.shape))
    for year in range(stock.years):
        biomass = (_power(stock.weight, length[:, 1:]) * numbers[:, 1:]).sum(1)
        increment = stock.max_increment / (1 + stock.crowding * biomass)
        paths[:, :, year] = length[:, -1], biomass, increment
        survival = usual
        if action and acts[:, year].any():
            survival = np.where(acts[:, [year]], action(usual, length[:, :-1]), usual)
        eggs = (numbers[:, mature] * _power(stock.eggs, earlier[:, mature])).sum(1)
        numbers = np.column_stack([eggs, numbers[:, :-1] * survival])
        grown = (length[:, :-1] + increment[:, None]) * shrinking
        earlier, length = length, np.column_stack([length[:, 0], grown])
    return Paths(*paths)


def action_of(scenario: Scenario, level: float) -> Action:
    def cut(usual: np.ndarray, length: np.ndarray) -> np.ndarray:
        hit = np.isin(np.arange(len(usual)), scenario.ages or [0])
        return np.where(hit, usual * (1 - level), usual)

    def remove_adults(usual: np.ndarray, length: np.ndarray) -> np.ndarray:
        assert scenario.l50 and scenario.l95
        logit = np.log(19) * (length - scenario.l50) / (scenario.l95 - scenario.l50)
        unfished = usual if scenario.natural_deaths is None else 1 - scenario.natural_deaths
        survival = np.maximum(unfished - level * (1 + np.tanh(logit / 2)) / 2, 0)
        survival[:, 0] = usual[0]
        return survival

    return remove_adults if scenario.action == "adult-removal" else cut
