"""Other programs' files as model folders. Each format has a parser and, apart, a translation."""

from pathlib import Path

import numpy as np

from sca.errors import InputError, suggest
from sca.files import check_destination
from sca.importers import asap, lowestoft, ss3
from sca.importers.result import IMPORT_FILES, Imported, finish

PROGRAMS = ("asap", "lowestoft", "ss3")


def import_model(
    program: str,
    path: str | Path,
    folder: str | Path,
    *,
    overwrite: bool = False,
    control: str | Path | None = None,
) -> Imported:
    """Write `model.toml`, `data/` and `not-carried-over.txt` from another program's files.

    `program` is "asap" (`path` is the .dat file), "lowestoft" (a folder, or its index file) or
    "ss3" (a folder, its starter file or its data file). `control` names an SS3 control file.
    """
    name = str(program).strip().lower()
    if name not in PROGRAMS:
        raise InputError(f"program '{program}': is not known. {suggest(name, PROGRAMS)}")
    if control is not None and name != "ss3":
        raise InputError("control: only Stock Synthesis has a control file. Leave it out.")
    check_destination(folder, IMPORT_FILES, overwrite)
    path = Path(path)
    # Whatever an absurd value overflows into is refused when the finished model is checked.
    with np.errstate(all="ignore"):
        try:
            if name == "ss3":
                draft = ss3.translate(ss3.read(path, None if control is None else Path(control)))
            elif name == "asap":
                draft = asap.translate(asap.read(path))
            else:
                draft = lowestoft.translate(lowestoft.read(path))
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Check it.") from None
        return finish(draft, path, Path(folder), overwrite)
