"""Other programs' files as model folders. Each format has a parser and, apart, a translation."""

from pathlib import Path

import numpy as np

from sca.errors import InputError, suggest
from sca.files import check_destination
from sca.importers import asap, lowestoft, sam, ss3
from sca.importers.result import IMPORT_FILES, Imported, finish

PROGRAMS = ("asap", "lowestoft", "sam", "ss3")


def import_model(
    program: str,
    path: str | Path,
    folder: str | Path,
    *,
    overwrite: bool = False,
    control: str | Path | None = None,
) -> Imported:
    """Write `model.toml`, `data/` and `not-carried-over.txt` from another program's files.

    `program` is "asap" (`path` is the .dat file), "lowestoft" (a folder, or its index file),
    "sam" (a folder, or its model.cfg) or "ss3" (a folder, its starter file or its data file).
    `control` names an SS3 control file, or a SAM configuration in place of model.cfg. SS3's .par
    file becomes `parameters.csv`, and its forecast file `scenarios.toml`.
    """
    name = str(program).strip().lower()
    if name not in PROGRAMS:
        raise InputError(f"program '{program}': is not known. {suggest(name, PROGRAMS)}")
    if control is not None and name not in ("sam", "ss3"):
        raise InputError("control: only Stock Synthesis and SAM have such a file. Leave it out.")
    check_destination(folder, IMPORT_FILES, overwrite)
    path, control = Path(path), None if control is None else Path(control)
    # Whatever an absurd value overflows into is refused when the finished model is checked.
    with np.errstate(all="ignore"):
        try:
            if name == "ss3":
                draft = ss3.translate(ss3.read(path, control))
            elif name == "sam":
                draft = sam.translate(sam.read(path, control))
            elif name == "asap":
                draft = asap.translate(asap.read(path))
            else:
                draft = lowestoft.translate(lowestoft.read(path))
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Check it.") from None
        return finish(draft, path, Path(folder), overwrite)
