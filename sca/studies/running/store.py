"""A study's folder: `study.json` names its members, and `runs/` holds a file for each by key."""

import json
import warnings
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from sca.errors import InputError
from sca.files import replace_file, spare_folders, unreadable
from sca.studies.runs import Outcome, Record

FORMAT_VERSION = 1
MANIFEST = "study.json"


def read_versioned(path: Path) -> dict[str, Any] | None:
    """None where the file is absent or damaged. One that is locked is neither."""
    try:
        content = json.loads(path.read_bytes())
        newer = content.pop("format_version") > FORMAT_VERSION
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return None
    except OSError as error:
        raise unreadable(path, error) from None
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
    if newer:
        raise InputError(
            f"{path}: was written by a later sca, in a newer format. Upgrade sca-fish."
        )
    return content


def write_versioned(path: Path, content: dict[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION} | content, allow_nan=False)
    replace_file(path, f"{text}\n".encode())


def _write_run(folder: Path, key: str, outcome: Outcome) -> None:
    record, fit = outcome
    if fit is not None:
        replace_file(folder / "runs" / f"{key}.nc", fit)
    write_versioned(folder / "runs" / f"{key}.json", asdict(record))


class Store:
    """Records by key: on disk, or in memory for a study without a folder."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._records: dict[str, Record] = {}
        self._spares = spare_folders()
        self._stranded: dict[str, Path] = {}  # where each run is that the folder would not take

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
        """A run that the folder will not take is kept elsewhere, so that the study can go on."""
        self._records[key] = outcome[0]
        if self.folder is None:
            return
        try:
            _write_run(self.folder, key, outcome)
        except InputError as error:
            for spare in self._spares:
                with suppress(InputError):
                    _write_run(spare, key, outcome)
                    break
            else:
                raise
            if spare not in self._stranded.values():
                warnings.warn(f"{error} Meanwhile, finished runs are kept in {spare}", stacklevel=2)
            self._stranded[key] = spare

    def bring_home(self) -> None:
        """Try the study's folder again for the runs that are kept elsewhere."""
        for key, spare in list(self._stranded.items()):
            files = [spare / "runs" / f"{key}{suffix}" for suffix in (".nc", ".json")]
            for file in filter(Path.exists, files):
                try:
                    replace_file(self.path(key, file.suffix), file.read_bytes())
                except InputError as error:
                    raise InputError(
                        f"{error} Finished runs are kept in {spare}\nCopy the folder `runs` from "
                        "there into the study's, and the same command goes on from them."
                    ) from None
                file.unlink()
            del self._stranded[key]
            with suppress(OSError):  # until they are empty
                (spare / "runs").rmdir()
                spare.rmdir()
