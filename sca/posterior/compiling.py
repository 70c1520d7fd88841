"""Compiled programs: built once for each shape of model, and kept on disk between processes."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import jax
import numpy as np

from sca.errors import InputError
from sca.posterior.compiler_options import cpu_options
from sca.posterior.program_files import Shelf

PROGRAMS_KEPT = 48

_programs: OrderedDict[Any, Future] = OrderedDict()
_lock = threading.Lock()


def find_device(kind: str) -> Any:
    """The first device of a kind, with JAX set up for our work."""
    if kind not in ("cpu", "gpu"):
        raise InputError(f"device: is {kind!r}. Choose cpu or gpu.")
    _configure()
    try:
        return jax.devices(kind)[0]
    except RuntimeError:
        raise InputError(
            f"device: JAX finds no {kind.upper()} here. For a GPU, install its driver and "
            "`jax[cuda12]` or `jax[cuda13]`; otherwise use --device cpu."
        ) from None


def _configure() -> None:
    # Otherwise JAX takes three quarters of a GPU's memory, and leaves none for a second fit.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    # Set on every call: another library may have turned it off since we were imported.
    jax.config.update("jax_enable_x64", True)
    if jax.dtypes.canonicalize_dtype(float) != "float64":
        raise InputError(
            "JAX is held to float32 here, which gives wrong likelihoods. Call sca outside any "
            "`jax.enable_x64(False)` block."
        )


class Program:
    """A compiled function. It takes and gives the same nested arrays as the function does."""

    def __init__(self, executable: Any, device: Any, given: tuple = ()) -> None:
        self._executable, self._device, self._given = executable, device, given

    def __call__(self, *arguments: Any) -> Any:
        return self._executable(*self._given, *jax.tree.leaves(arguments))

    def given(self, *first: Any) -> "Program":
        """With its first arguments copied to the device once, for many quick calls."""
        resident = jax.device_put(jax.tree.leaves(first), self._device)
        return Program(self._executable, self._device, (*self._given, *resident))

    def memory_analysis(self) -> Any:
        return self._executable.memory_analysis()


def compiled(
    function: Callable, *example: Any, device: str = "cpu", often: bool = False
) -> Program:
    """`function`, compiled for arguments shaped like `example`. Threads share one compilation.

    A program that is called `often`, thousands of times, repays a slower and better compilation.
    """
    place = find_device(device)
    leaves, tree = jax.tree.flatten(example)
    shapes = tuple((leaf.shape, leaf.dtype.str) for leaf in leaves)
    key = (function, device, often, tree, shapes)
    with _lock:
        mine = key not in _programs
        program = _programs.setdefault(key, Future())
        _programs.move_to_end(key)
        if len(_programs) > PROGRAMS_KEPT:
            while len(_programs) > PROGRAMS_KEPT // 2:
                _programs.popitem(last=False)
            # JAX holds them too, and Linux ends a process that maps too much machine code.
            jax.clear_caches()
    if mine:
        try:
            program.set_result(Program(_fetch(function, tree, shapes, place, often), place))
        except BaseException as error:
            _programs.pop(key, None)
            program.set_exception(error)
    return program.result()


def _fetch(function: Callable, tree: Any, shapes: tuple, place: Any, often: bool) -> Any:
    """From the disk if it is there, or else compiled and put there."""
    shelf = Shelf(place, cpu_options(often) if place.platform == "cpu" else None)
    label = shelf.label_for(function, (tree, shapes))
    if (executable := shelf.labelled(label)) is not None:
        return executable

    def flat(*leaves: Any) -> Any:
        return function(*jax.tree.unflatten(tree, leaves))

    flat.__name__ = function.__name__
    sharding = jax.device_put(np.zeros(()), place).sharding
    blanks = [jax.ShapeDtypeStruct(*own, sharding=sharding) for own in shapes]
    # With every argument kept, the traced text says all there is to say about a program.
    return shelf.compile(jax.jit(flat, keep_unused=True).lower(*blanks), label)
