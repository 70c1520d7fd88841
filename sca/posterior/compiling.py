"""Compiled programs: built once for each shape of model, and kept on disk between processes."""

import os
import platform
import threading
import zlib
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax
import numpy as np
import platformdirs
from jax._src import compilation_cache

from sca.errors import InputError

PROGRAMS_KEPT = 48

# Options that this version of XLA does not know are left out.
CPU_OPTIONS: dict[str, str | bool] = {
    "xla_cpu_use_fusion_emitters": False,  # halves the time to compile, and runs as fast
    "xla_cpu_multi_thread_eigen": False,  # each chain has one core
    "xla_cpu_experimental_ynn_fusion_type": "",  # its thread pool costs more than it saves here
}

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
    if jax.config.values["jax_compilation_cache_dir"] is None:
        _keep_programs(os.environ.get("SCA_CACHE_DIR", platformdirs.user_cache_dir("sca-fish")))


def _keep_programs(home: str) -> None:
    """Turn on JAX's persistent cache, unless `home` is empty or cannot be written."""
    if not home:
        return
    # A cluster's nodes share a home folder, but cannot always run each other's machine code.
    features = np.show_config(mode="dicts").get("SIMD Extensions")
    folder = Path(home) / f"{platform.machine()}-{zlib.crc32(str(features).encode()):08x}"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.05)
        _drop_damaged_programs(folder)


@cache
def _drop_damaged_programs(folder: Path) -> None:
    """JAX writes an entry in place and never replaces it, so one cut short would stay so."""
    read = compilation_cache.get_executable_and_time

    def read_or_drop(cache_key: str, *args: Any, **kwargs: Any) -> Any:
        try:
            return read(cache_key, *args, **kwargs)
        except Exception:
            with suppress(OSError):
                (folder / f"{cache_key}-cache").unlink()
                return None, None  # a miss: JAX compiles the program and writes it afresh
            raise

    compilation_cache.get_executable_and_time = read_or_drop  # type: ignore[assignment]


@cache
def _cpu_options() -> dict[str, Any]:
    probe = jax.jit(lambda x: x).lower(jax.device_put(0.0, jax.devices("cpu")[0]))
    known = {}
    for name, value in CPU_OPTIONS.items():
        try:
            probe.compile({name: value})
        except jax.errors.JaxRuntimeError:
            continue
        known[name] = value
    return known


def compiled(function: Callable, *example: Any, device: str = "cpu") -> Callable:
    """`function`, compiled for arguments shaped like `example`. Threads share one compilation."""
    place = find_device(device)
    leaves, tree = jax.tree.flatten(example)
    key = (function, device, tree, tuple((leaf.shape, str(leaf.dtype)) for leaf in leaves))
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
            lowered = jax.jit(function).lower(*jax.device_put(example, place))
            program.set_result(lowered.compile(_cpu_options() if device == "cpu" else None))
        except BaseException as error:
            _programs.pop(key, None)
            program.set_exception(error)
    return program.result()
