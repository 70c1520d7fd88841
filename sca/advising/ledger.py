"""What has been done for a stock, so that a step is run again only when its input has changed."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from sca.files import unreadable
from sca.studies.running.store import read_versioned, write_versioned
from sca.studies.runs import LIBRARIES, SOURCE, from_columns, to_columns

LEDGER = "steps.json"
Kept = dict[str, Any]  # what the document needs of a step: tables, sentences and numbers


def key_of(*inputs: Any) -> str:
    """Another version of the code may give other numbers, so it is an input of every step."""
    return hashlib.sha256(json.dumps([SOURCE, LIBRARIES, inputs]).encode()).hexdigest()[:24]


def file_digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:24]
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise unreadable(path, error) from None


def _stored(kept: Kept) -> dict[str, Any]:
    tables = {name: to_columns(own) for name, own in kept.items() if isinstance(own, pd.DataFrame)}
    return {"tables": tables, "rest": {name: kept[name] for name in kept if name not in tables}}


class Ledger:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.ran: list[str] = []
        self._entries = (read_versioned(folder / LEDGER) or {}).get("steps", {})

    def step(self, name: str, key: str, product: str, run: Callable[[], Kept]) -> Kept:
        """What a step gave. It is run if `key` is new, or if its `product` is gone or changed."""
        entry = self._entries.get(name, {})
        digest = file_digest(self.folder / product)
        if entry.get("key") != key or digest is None or entry.get("digest") != digest:
            entry = _stored(run()) | {"key": key, "digest": file_digest(self.folder / product)}
            self._entries[name] = entry
            self.ran.append(name)
            write_versioned(self.folder / LEDGER, {"steps": self._entries})
        # A fresh result takes the same route as a stored one, so that the two cannot differ.
        return entry["rest"] | {name: from_columns(own) for name, own in entry["tables"].items()}
