"""Run a function of the parameters over many draws, a batch at a time."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from sca.dynamics.design import Design
from sca.posterior.compiling import compiled

CELLS_A_BATCH = 250_000  # small enough to stay in the processor's cache
MAX_BATCH = 64


@dataclass(frozen=True)
class _Vectorised:
    function: Callable

    def __call__(self, design: Design, shared: Any, rows: Any) -> Any:
        return jax.vmap(lambda own: self.function(design, *own, *shared))(rows)

    @property
    def __name__(self) -> str:
        return self.function.__name__


def batch_size(design: Design) -> int:
    cells = design.positions.linf.size * design.biology.ages.size * design.biology.midpoints.size
    return int(np.clip(CELLS_A_BATCH // (cells * design.fleets.timings.size), 1, MAX_BATCH))


def over_draws(
    function: Callable,
    design: Design,
    *rows: Any,
    shared: tuple = (),
    keep: Callable[[Any], Any] = lambda result: result,
    cores: int = 1,
    singly: bool = False,
) -> Any:
    """`function(design, *row, *shared)` for each row, as NumPy arrays with a leading draw axis.

    `function` must be defined once, at module level, for its program to be reused. `keep` picks
    from each batch's result, so that large arrays never exist for all draws at once.
    """
    count, size = len(jax.tree.leaves(rows)[0]), 1 if singly else batch_size(design)

    def batch(start: int) -> Any:
        chosen = np.minimum(np.arange(start, start + size), count - 1)
        return jax.tree.map(lambda array: np.asarray(array)[chosen], rows)

    program = compiled(_Vectorised(function), design, shared, batch(0)).given(design, shared)

    def run(start: int) -> Any:
        result = keep(jax.device_get(program(batch(start))))
        return jax.tree.map(lambda array: np.array(array[: count - start]), result)

    with ThreadPoolExecutor(cores) as pool:
        parts = list(pool.map(run, range(0, count, size)))
    return jax.tree.map(lambda *arrays: np.concatenate(arrays), *parts)
