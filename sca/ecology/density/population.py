"""Female numbers at age under one hypothesis, for many sets of parameters at once."""

from collections.abc import Callable, Mapping

import numpy as np

from sca.ecology.density.parameters import yearly_name, yearly_steps
from sca.ecology.density.settings import Growth, Hypothesis, Part, Perturbation, Survival
from sca.ecology.density.stock import Stock

Values = Mapping[str, np.ndarray]  # each parameter's value in every set
CEILING = 1e60  # keeps a runaway stock's squares finite


class Densities:
    """A part's ages, and the density that it responds to year by year."""

    def __init__(self, part: Part, stock: Stock) -> None:
        self.delay, self.observed = part.delay, part.density == "observed"
        self.eggs = part.ages == [0]
        # A state's row 0 is the eggs that next year's recruits come from; then come the ages.
        first = 0 if self.eggs else part.ages[0] - stock.ages[0] + 1
        self.rows = slice(first, first + len(part.ages))
        self.history: list[np.ndarray] = []

    def next(self, modelled: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Call once a year. Years before the first are taken to be like it."""
        now = (seen if self.observed else modelled)[self.rows].sum(0)
        if not self.delay:
            return now
        past = self.history or [now] * self.delay
        self.history = [*past[1:], now]
        return np.add.reduce(past)

    def scaled(self, density: np.ndarray) -> np.ndarray:
        return np.log10(np.maximum(density, 1.0)) if self.eggs else density


def _survival(
    part: Survival, values: Values, stock: Stock, perturbation: Perturbation | None
) -> tuple[slice, Callable[[int, np.ndarray, np.ndarray], np.ndarray]]:
    """The part's rows, and their survivors as a function of the step and the two states."""
    densities = Densities(part, stock)
    rows, own = densities.rows, f"{part.label}."

    if part.form == "constant":
        return rows, lambda step, state, seen: state[rows] * values[own + "rate"]
    if part.form == "yearly":
        steps = yearly_steps(stock, perturbation)
        rates = {step: values[yearly_name(part, stock, step)] for step in steps}
        mean = np.mean(list(rates.values()), axis=0)
        return rows, lambda step, state, seen: state[rows] * rates.get(step, mean)

    def compensatory(step: int, state: np.ndarray, seen: np.ndarray) -> np.ndarray:
        density = densities.scaled(densities.next(state, seen))
        return state[rows] * np.exp(-values[own + "a"] - values[own + "b"] * density)

    def depensatory(step: int, state: np.ndarray, seen: np.ndarray) -> np.ndarray:
        p, g, m, h = (values[own + name] for name in "pgmh")
        density = densities.next(state, seen)
        # A spawner-recruit curve: where its density is observed, so are the fish it starts from.
        start = (seen if densities.observed else state)[rows]
        return start * p * np.exp(-density / g - m * density / (h**2 + density**2))

    return rows, compensatory if part.form == "compensatory" else depensatory


class Lengths:
    """Lengths under compensatory growth, in the rows of a state; age 0 has none."""

    def __init__(self, growth: Growth, values: Values, stock: Stock, sets: int) -> None:
        self.growth, self.values, self.stock = growth, values, stock
        self.densities = Densities(growth, stock)
        self.usual = np.append(0.0, stock.length)[:, None]
        self.now = np.repeat(self.usual, sets, axis=1)

    def eggs(self) -> np.ndarray:
        return self.stock.eggs[:, None] * (self.now[1:] / self.usual[1:]) ** self.stock.exponent

    def grow(self, state: np.ndarray, seen: np.ndarray, survivors: np.ndarray) -> None:
        a2, b2, b1, b3 = (self.values[f"growth.{name}"] for name in ("a2", "b2", "b1", "b3"))
        rows = self.densities.rows
        density = self.densities.scaled(self.densities.next(state, seen))
        grown = self.now * (1 - b3) + self.growth.older_increment
        grown[rows] = self.now[rows] * (1 - b1) + a2 / (b2 + density)
        if self.stock.plus_group:
            staying = survivors[-1] / np.maximum(survivors[-1] + survivors[-2], 1e-300)
            grown[-2] += staying * (grown[-1] - grown[-2])
        self.now[rows.start + 1 :] = np.maximum(grown[rows.start : -1], 0)


def run(
    hypothesis: Hypothesis,
    stock: Stock,
    perturbation: Perturbation | None,
    values: Values,
    extra_years: int = 0,
) -> np.ndarray:
    """Numbers by year, age and set of parameters, from the first year's observed ones.

    Wherever there is no observation, as in `extra_years`, the modelled number stands in for it.
    """
    sets, years = len(next(iter(values.values()))), len(stock.years) + extra_years
    parts = [_survival(part, values, stock, perturbation) for part in hypothesis.parts]
    growth = hypothesis.growth
    lengths = Lengths(growth, values, stock, sets) if growth else None
    watches = any(p.density == "observed" for p in hypothesis.processes)
    known, usual = np.isfinite(stock.observed), np.append(0.0, stock.survival)[:, None]

    states = np.empty((years, len(stock.ages) + 1, sets))
    states[0, 1:] = stock.observed[0, :, None]
    # The year classes too young for the series, oldest first: modelled eggs, then observed.
    waiting = np.full((stock.ages[0], 2, sets), stock.observed[0] @ stock.eggs)
    for step in range(years):
        state = seen = states[step]
        if perturbation and step == perturbation.year - stock.years[0]:
            if perturbation.numbers is None:
                state[1:] *= values["perturbation.multiplier"]
                waiting *= values["perturbation.multiplier"]
            else:
                state[1:] = np.reshape(perturbation.numbers, (-1, 1))
                waiting[:] = stock.eggs @ perturbation.numbers
        if step == years - 1:
            break
        state[0] = waiting[0, 0]
        if watches:
            seen = state.copy()
            seen[0] = waiting[0, 1]
            if step < len(known):
                np.copyto(seen[1:], stock.observed[step, :, None], where=known[step, :, None])

        survivors = state * usual
        for rows, survive in parts:
            survivors[rows] = survive(step, state, seen)
        waiting[:-1] = waiting[1:]
        if lengths:
            eggs = lengths.eggs()
            waiting[-1] = (eggs * state[1:]).sum(0), (eggs * seen[1:]).sum(0)
            lengths.grow(state, seen, survivors)
        else:
            waiting[-1] = stock.eggs @ state[1:], stock.eggs @ seen[1:]
        survivors[-2] += survivors[-1]
        np.minimum(survivors[:-1], CEILING, out=states[step + 1, 1:])
    return states[:, 1:]
