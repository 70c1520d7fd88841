"""The random numbers of a projection, and a random effect's way on from where the fit left it."""

from typing import NamedTuple

import numpy as np

from sca.advice.scenarios.keys import Conditions
from sca.forms.correlations import correlated_over_ages, next_year, over_ages
from sca.inputs.model import Model
from sca.inputs.parameters.fields import Field
from sca.inputs.parameters.parameter import Key

# A stream is known by its place here, so a new one goes last.
STREAMS = (
    *("bootstrap", "recruitment", "recruit_length", "linf", "k", "catchability"),
    *("assessment", "implementation", "selectivity", "random effects"),
    *("survey catchability", "survey selectivity", "shortcut", "data", "deviations"),
)


class Noise(NamedTuple):
    """Random numbers that depend on the seed and their purpose alone, never on the scenario."""

    seed: int
    draws: int
    years: int
    at_mode: int  # 0, or `draws`: the mode's rows meet the same luck as the rest
    part: tuple[int, ...] = ()  # tells one random effect's numbers from another's

    def stream(self, name: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, STREAMS.index(name), *self.part])

    def draw(self, name: str, *shape: int, kind: str = "standard_normal") -> np.ndarray:
        """By row and year. Drawn year by year, so that a longer projection begins the same."""
        numbers = getattr(self.stream(name), kind)((self.years, self.draws, *shape)).swapaxes(0, 1)
        return np.concatenate([numbers[: self.at_mode], numbers])


class Setting(NamedTuple):
    """What one run's luck follows from."""

    model: Model
    values: np.ndarray  # row, parameter
    conditions: Conditions
    calendar: np.ndarray  # the projected years
    noise: Noise

    @property
    def future(self) -> np.ndarray:
        """True in the years after the fit."""
        return self.calendar > self.model.settings.stock.years.last

    def value(self, key: Key | None, otherwise: float = 0.0) -> np.ndarray:
        """A parameter, by row."""
        positions = self.model.spec.positions
        if key is None or key not in positions:
            return np.full(len(self.values), otherwise)
        return self.values[:, positions[key]]

    def field(self, kind: str, owner: str = "") -> Field | None:
        return next((f for f in self.model.spec.fields if (f.kind, f.owner) == (kind, owner)), None)

    def sd(self, field: Field) -> np.ndarray:
        """By row, year, sex and column, as the field's other arrays are."""
        return np.column_stack([self.value(key) for key in field.sd_keys])[:, None, None]

    def carry_on(self, field: Field, last: np.ndarray, years: int | None = None) -> np.ndarray:
        """A field's next values, in units of its SDs: for so many years, or those after the fit.

        `last` has a year axis of size 1, and a first column for any recruits that are joined to it.
        """
        count = int(self.future.sum()) if years is None else years
        own = self.noise._replace(years=count, part=(self.model.spec.fields.index(field),))
        new = own.draw("random effects", len(field.sexes), field.width)
        if field.with_recruitment:
            new[:, :, 0, 0] = self.noise.draw("recruitment")[:, self.future]
        age_rho = self.value(field.age_correlation)[:, None, None]
        new = correlated_over_ages(over_ages(np, field.over_ages, age_rho, field.width), new)
        year_rho, before = self.value(field.year_correlation)[:, None, None], last[:, 0]
        for t in range(count):
            new[:, t] = next_year(field.stated.over_years, year_rho, before, new[:, t])
            before = new[:, t]
        return new
