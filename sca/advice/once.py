"""Results that several threads may ask for, and that only the first one computes."""

import threading
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

T = TypeVar("T")

# By what is computed, not by whom for: objects that hold no lock can still be copied and pickled.
_locks: dict[Hashable, Any] = {}


def lock_of(work: Callable | str) -> Any:
    return _locks.setdefault(getattr(work, "__code__", work), threading.RLock())


class shared_property(cached_property[T]):
    """From Python 3.12, `cached_property` lets every thread compute the value for itself."""

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        with lock_of(self.func):
            return super().__get__(instance, owner)
