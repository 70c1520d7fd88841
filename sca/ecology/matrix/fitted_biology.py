"""A fit's natural mortality and eggs at age, from the assessment's own equations."""

import jax.numpy as jnp
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.dynamics.design import Design
from sca.dynamics.groups import averaged
from sca.dynamics.population import shares_at
from sca.dynamics.unpacking import history
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design
from sca.stored.fit import StoredFit


def mortality_and_eggs(
    fit: StoredFit, eggs: np.ndarray, years: range
) -> tuple[np.ndarray, np.ndarray]:
    """The spawning sex's, by draw, year and age. `eggs` is by year, sex, age and length."""
    rows, design = np.array(years) - fit.settings.stock.years.first, build_design(fit.model.spec)
    return over_draws(_of_one_draw, design, fit._values(), shared=(eggs, rows))


def _of_one_draw(design: Design, values: Array, eggs: Array, rows: Array) -> tuple[Array, Array]:
    processes, stock = history(design, values)
    shares = shares_at(design, stock.mean_length, processes, jnp.zeros(1))[..., 0, :]

    def of_spawners(by_sex: Array) -> Array:
        every_cell = jnp.broadcast_to(by_sex, stock.numbers.shape)
        return averaged(design, every_cell, stock.numbers)[rows, 0]

    return of_spawners(processes.natural_mortality), of_spawners((shares * eggs).sum(-1))
