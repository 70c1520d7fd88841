"""A study's folder: `study.json` names its members, and `runs/` holds a file for each by key."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from sca.errors import InputError
from sca.files import new_file
from sca.studies.runs import Outcome, Record

FORMAT_VERSION = 1
MANIFEST = "study.json"


def read_versioned(path: Path) -> dict[str, Any] | None:
    """None where the file is absent or damaged."""
    try:
        content = json.loads(path.read_bytes())
        newer = content.pop("format_version") > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    if newer:
        raise InputError(
            f"{path}: was written by a later sca, in a newer format. Upgrade sca-fish."
        )
    return content


def write_versioned(path: Path, content: dict[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION} | content, allow_nan=False)
    with new_file(path) as draft:
        draft.write_text(text + "\n", encoding="utf-8")


class Store:
    """Records by key: on disk, or in memory for a study without a folder."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._records: dict[str, Record] = {}

    def path(self, key: str, suffix: str) -> Path:
        assert self.folder is not None
        return self.folder / "runs" / f"{key}{suffix}"

    def get(self, key: str) -> Record | None:
        if key not in self._records and self.folder:
            stored = read_versioned(self.path(key, ".json")) or {}
            if "status" not in stored:
                return None  # as good as missing: it is run again
            known = [field.name for field in fields(Record) if field.name in stored]
            self._records[key] = Record(**{name: stored[name] for name in known})
        return self._records.get(key)

    def put(self, key: str, outcome: Outcome) -> None:
        record, fit = outcome
        if self.folder:
            if fit is not None:
                with new_file(self.path(key, ".nc")) as draft:
                    draft.write_bytes(fit)
            write_versioned(self.path(key, ".json"), asdict(record))
        self._records[key] = record
