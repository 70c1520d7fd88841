"""Compiled programs on disk, for later processes.

Machine code is filed under the traced text that it was made from. Tracing takes seconds, so a small
label also leads to it, named after all that could change that text: our source, the libraries, the
function and the form of its arguments.
"""

import hashlib
import inspect
import io
import os
import pickle
import platform
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from types import FunctionType
from typing import Any

import jax
import numpy as np
import platformdirs
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from sca.forms.registry import Registry
from sca.version import LOADED_AT

LIBRARIES = ("jax", "jaxlib", "numpyro", "numpy")
KNOWN_CODE = ("sca", "builtins", "copyreg", *LIBRARIES)


class Shelf:
    """The programs for one device and one set of compiler options."""

    def __init__(self, device: Any, options: dict[str, Any] | None) -> None:
        self._device, self._options, self._folder = device, options, _folder()
        settings = {name: str(value) for name, value in jax.config.values.items()}
        machine = device.device_kind, device.client.platform_version, os.environ.get("XLA_FLAGS")
        self._setting = repr((_versions(), machine, options, sorted(settings.items()))).encode()

    def label_for(self, function: Callable, form: Any) -> Path | None:
        """None where the program rests on code that is not ours, such as a plug-in's."""
        if self._folder is None or Registry.extended or (source := _source()) is None:
            return None
        try:
            description = _describe((inspect.unwrap(function), form))
        except (pickle.PicklingError, AttributeError, TypeError):
            return None
        return self._folder / self._name(source + description, "label")

    def labelled(self, label: Path | None) -> Any:
        """The program, or None if it is missing or damaged."""
        found = _read(label) if label else None
        return self._load(*found) if found else None

    def compile(self, lowered: Any, label: Path | None) -> Any:
        if self._folder is None:
            return lowered.compile(self._options)
        name = self._name(lowered.as_text().encode(), "program")
        program = self._load(name, lowered.in_tree, lowered.out_tree)
        if program is None:
            program = lowered.compile(self._options)
            with suppress(Exception):  # not every device's programs can be stored
                _write(self._folder / name, serialize(program)[0])
        if label is not None and not _edited():
            _write(label, (name, lowered.in_tree, lowered.out_tree))
        return program

    def _name(self, content: bytes, kind: str) -> str:
        return f"{hashlib.sha256(self._setting + content).hexdigest()}.{kind}"

    def _load(self, name: str, takes: Any, gives: Any) -> Any:
        assert self._folder is not None
        if (code := _read(self._folder / name)) is None:
            return None
        if b"lapack" in code:
            _link_lapack()
        try:
            return deserialize_and_load(code, takes, gives, self._device.client, [self._device])
        except Exception:
            return None


@cache
def _link_lapack() -> None:
    """JAX links it when it first lowers a call to it. Until then, such a call ends the process."""
    jax.jit(jax.lax.linalg.cholesky).trace(np.eye(2)).lower(lowering_platforms=("cpu",))


def _folder() -> Path | None:
    """None if it is switched off or cannot be written, or the user has JAX's own cache on.

    A program that came out of that cache is stored again without its machine code.
    """
    home = os.environ.get("SCA_CACHE_DIR", platformdirs.user_cache_dir("sca-fish"))
    if not home or jax.config.values["jax_compilation_cache_dir"]:
        return None
    # A cluster's nodes share a home folder, but cannot always run each other's machine code.
    features = np.show_config(mode="dicts").get("SIMD Extensions")
    folder = Path(home) / f"{platform.machine()}-{zlib.crc32(str(features).encode()):08x}"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def _read(path: Path) -> Any:
    try:
        return pickle.loads(zlib.decompress(path.read_bytes()))  # zlib checks every byte
    except Exception:
        return None


def _write(path: Path, content: Any) -> None:
    """Whole or not at all, as other processes may be reading. A failure only costs time later."""
    with suppress(Exception), tempfile.TemporaryDirectory(dir=path.parent) as aside:
        draft = Path(aside) / path.name
        draft.write_bytes(zlib.compress(pickle.dumps(content), 1))
        draft.replace(path)


class _Describer(pickle.Pickler):
    """Code is written by its name, which says all about it only if it is ours and has no state."""

    def reducer_override(self, thing: Any) -> Any:
        if not isinstance(thing, type | FunctionType):
            return NotImplemented
        if thing.__module__.partition(".")[0] not in KNOWN_CODE or "<locals>" in thing.__qualname__:
            raise pickle.PicklingError(thing.__qualname__)
        if isinstance(thing, type):
            return NotImplemented
        return str, (f"{thing.__module__}.{thing.__qualname__}:{thing.__code__.co_firstlineno}",)


def _describe(thing: Any) -> bytes:
    written = io.BytesIO()
    describer = _Describer(written)
    describer.fast = True  # equal things are written alike, whether or not they are one object
    describer.dump(thing)
    return written.getvalue()


@cache
def _versions() -> list[str]:
    return [sys.version, *map(metadata.version, LIBRARIES)]


@cache
def _source_files() -> list[Path]:
    return sorted(Path(__file__).parents[1].rglob("*.py"))


def _edited() -> bool:
    """Whether the source on disk may differ from that which this process is running."""
    try:
        return any(path.stat().st_ctime > LOADED_AT for path in _source_files())
    except OSError:
        return True


@cache
def _source() -> bytes | None:
    digest = hashlib.sha256()
    with suppress(OSError):
        for path in _source_files():
            digest.update(path.read_bytes())
    return digest.digest() if _source_files() and not _edited() else None
