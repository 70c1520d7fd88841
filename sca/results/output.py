"""Where results other than a fit may be written."""

import os
from pathlib import Path

from sca.errors import InputError
from sca.files import check_destination

PROJECTION_FILES = ("projection.html", "tables", "scenarios-used.toml")
COMPARISON_FILES = ("report.html", "tables")
EQUILIBRIUM_FILES = ("equilibrium.html", "tables")


def check_output(folder: str | Path, names: tuple[str, ...], overwrite: bool) -> None:
    check_no_fit(folder, names)
    check_destination(folder, names, overwrite)


def check_no_fit(folder: str | Path, names: tuple[str, ...]) -> None:
    """Replacing `tables/` in a fit's folder would lose the fit's own."""
    if os.path.lexists(Path(folder) / "fit.nc"):
        raise InputError(
            f"{folder}: holds a fit, whose tables would be lost. Choose another folder, such as "
            f"{Path(folder) / Path(names[0]).stem}."
        )
