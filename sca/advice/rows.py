"""Run a function of the dynamics for each of a fit's rows, on every core."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import jax
import numpy as np

from sca.advice.once import lock_of
from sca.cores import available_cores
from sca.dynamics.design import Design
from sca.inputs.specification import Specification
from sca.posterior.batches import over_draws
from sca.posterior.design import build_design

_design_of = lru_cache(maxsize=4)(build_design)


def design_of(spec: Specification) -> Design:
    """Status, projections and figures all run the one model. Use `_replace` to change a design."""
    with lock_of(design_of):
        return _design_of(spec)


def over_rows(function: Callable, design: Design, *rows: np.ndarray, **options: Any) -> Any:
    """As `over_draws`, but a row that repeats the one before it is not run again.

    Half the rows of a mode's projection are the mode itself, each with other luck to come.
    """
    count = len(rows[0])
    table = np.hstack([np.reshape(own, (count, -1)) for own in rows])
    is_new = np.append(True, (table[1:] != table[:-1]).any(1))
    distinct = [own[is_new] for own in rows]
    found = over_draws(function, design, *distinct, cores=available_cores(), **options)
    if is_new.all():
        return found
    return jax.tree.map(lambda array: array[is_new.cumsum() - 1], found)
