"""Named entries, to which another package may add."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Generic, Protocol, TypeVar


class Named(Protocol):
    @property
    def name(self) -> str: ...


Entry = TypeVar("Entry", bound=Named)


class Registry(Mapping[str, Entry], Generic[Entry]):
    """Entries by name, in the order in which they were added."""

    extended = False  # whether any registry has an entry that is not ours

    def __init__(self, *entries: Entry) -> None:
        self._entries = {entry.name: entry for entry in entries}

    def add(self, entry: Entry) -> None:
        """A name is never given a new meaning, which would change the fits that use it."""
        if self._entries.setdefault(entry.name, entry) is not entry:
            raise ValueError(f"'{entry.name}' is taken. Choose another name.")
        Registry.extended = True

    def __getitem__(self, name: str) -> Entry:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


@cache
def load_plugins() -> None:
    """Import each installed module that adds entries, in workers and on the command line too."""
    for plugin in entry_points(group="sca.plugins"):
        plugin.load()
