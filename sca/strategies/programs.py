"""The compiled programs that a closed loop calls in every year of every replicate."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from types import EllipsisType
from typing import Any

import jax
import numpy as np

from sca.dynamics.design import Design
from sca.dynamics.projection import Fished, fish_year
from sca.posterior.compiling import Program, compiled


class OnDesign:
    """`function(design, ...)`, for arguments that keep their shapes. It gives NumPy's arrays."""

    def __init__(self, function: Callable, design: Design) -> None:
        self._function, self._design = function, design
        self._program: Program | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self._program is None:
            self._program = compiled(self._function, self._design, *arguments).given(self._design)
        return jax.tree.map(np.asarray, self._program(*arguments))


def _fish_one_year(design: Design, spr_targets: np.ndarray, *rest: Any) -> Fished:
    return fish_year(design._replace(spr_targets=spr_targets), *rest)


def year_program(design: Design) -> OnDesign:
    """`fish_year`, with the SPR points first. The true stock and an estimate of it share one."""
    structure = replace(design.structure, data=())
    return OnDesign(_fish_one_year, design._replace(structure=structure, data={}))


def one_of(arrays: Any, place: int | slice | EllipsisType) -> Any:
    """A row, or a year, of each array."""
    return jax.tree.map(lambda array: np.asarray(array[place]), arrays)


def stacked(each: Sequence[Any]) -> Any:
    """The reverse."""
    return jax.tree.map(lambda *arrays: np.stack(arrays), *each)
