"""The stage model's two sets of equations. Flows are counts of fish in one step."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sca.ecology.stage_model.settings import DELAYS, MORTALITIES, STOCKS, Scenario, StageCase


class Run(NamedTuple):
    stocks: np.ndarray  # step + 1, stock
    entering: np.ndarray  # step, stock; what enters a stock has advanced from the one before
    dying: np.ndarray  # step, stock


class Rates(NamedTuple):
    """A scenario's rates in each step."""

    survival: list[list[float]]  # through each of the first six stages
    spawning: list[float]  # the multiplier on fecundity; 0 outside the spawning step
    life_expectancy: list[float]


def _rates(case: StageCase, scenario: Scenario, offset: float) -> Rates:
    """Rates are read `offset` of the way through each step."""
    p, step = case.parameters, np.arange(case.steps(case.months))
    times = (step + offset) * case.time_step
    dying = [getattr(p, name) * getattr(scenario, name).at(times) for name in MORTALITIES]
    spawns = step % case.steps(12) == case.steps(p.spawning_month)
    return Rates(
        np.maximum(1 - np.transpose(dying), 0).tolist(),
        np.where(spawns, scenario.fecundity.at(step * case.time_step), 0.0).tolist(),
        (p.life_expectancy * scenario.life_expectancy.at(times)).tolist(),
    )


def _eggs(case: StageCase, stocks: Sequence[float]) -> float:
    p = case.parameters
    young = p.age2_fraction_spawning * p.eggs_per_age2 * stocks[5]
    return p.female_fraction * (young + p.eggs_per_age3plus * stocks[6])


def published(case: StageCase, scenario: Scenario) -> Run:
    """Euler steps of the paper's equations, in which deaths are whatever makes each young stock
    drain at 1 a month, even if that is negative."""
    p, dt = case.parameters, case.time_step
    times = p.time_to_larvae, p.time_to_exogenous, p.time_to_age0
    delays = [case.steps(getattr(p, name)) for name in DELAYS]
    stocks = [[getattr(case.initial, name) for name in STOCKS]]
    entered, died = [], []
    for step, (survival, spawning, life) in enumerate(zip(*_rates(case, scenario, 0), strict=True)):
        now = stocks[step]
        entering = [spawning * _eggs(case, now) * (case.pulse_months or dt)]
        entering += [dt * survival[i] * now[i] / times[i] for i in range(3)]
        entering += [dt * survival[i] * stocks[max(step - delays[i - 3], 0)][i] for i in (3, 4, 5)]
        leaving = [dt * stock for stock in now[:6]] + [dt * max(now[6] / life, 0)]
        stocks.append([now[i] + entering[i] - leaving[i] for i in range(7)])
        entered.append(entering)
        died.append([leaving[i] - entering[i + 1] for i in range(6)] + leaving[6:])
    return Run(np.array(stocks), np.array(entered), np.array(died))


def _leaving(stock: float, entering: float, rate: float) -> float:
    """The exact loss in a step from a pool with a steady inflow; `rate` is per step."""
    gone = -math.expm1(-rate)
    return stock * gone + entering * max(1 - gone / rate, 0)


def conserving(case: StageCase, scenario: Scenario) -> Run:
    """Every fish that leaves a stock has died or entered the next.

    Eggs, larvae and adults are pools with a mean stay. Ages 0 to 2 are queues, with a slot for
    each step of their delay, so these stocks are abundances.
    """
    p, dt = case.parameters, case.time_step
    times = p.time_to_larvae, p.time_to_exogenous, p.time_to_age0
    stocks = [[getattr(case.initial, name) for name in STOCKS]]
    slots = [case.steps(getattr(p, name)) for name in DELAYS]
    queues = [np.full(n, stock / n) for n, stock in zip(slots, stocks[0][3:6], strict=True)]
    entered, died = [], []
    rates = zip(*_rates(case, scenario, 0.5), strict=True)
    for step, (survival, spawning, life) in enumerate(rates):
        now = list(stocks[step])
        entering, dying = [spawning * _eggs(case, now)], []
        now[0] += entering[0]  # all at once, as the step begins
        for i in range(3):
            inflow = entering[i] if i else 0.0
            leaving = _leaving(now[i], inflow, dt / times[i])
            now[i] += inflow - leaving
            entering.append(leaving * survival[i])
            dying.append(leaving * (1 - survival[i]))
        for i, queue in enumerate(queues, start=3):
            # Those that join or leave are present for half of the step.
            slot, half = step % len(queue), survival[i] ** (0.5 / len(queue))
            oldest = float(queue[slot])
            staying = max(now[i] - oldest, 0)
            queue *= half**2
            queue[slot] = entering[i] * half
            now[i] = float(queue.sum())
            dying.append((oldest + entering[i]) * (1 - half) + staying * (1 - half**2))
            entering.append(oldest * half)
        dying.append(_leaving(now[6], entering[6], dt / life))
        now[6] += entering[6] - dying[6]
        stocks.append(now)
        entered.append(entering)
        died.append(dying)
    return Run(np.array(stocks), np.array(entered), np.array(died))


FORMS = {"published": published, "conserving": conserving}
