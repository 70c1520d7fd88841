"""Writing a method's own files into a folder that other methods may share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from sca.errors import InputError
from sca.files import check_destination, new_folder, write_csv
from sca.pages.failures import optional


def write_files(folder: Path, files: Mapping[str, Any], overwrite: bool) -> None:
    """Each is a table, text, or a call that draws a figure. None appears until all are written."""
    with new_folder(folder, files, overwrite) as draft:
        for name, content in files.items():
            if isinstance(content, pd.DataFrame):
                write_csv(content, draft / name)
            elif isinstance(content, str):
                (draft / name).write_text(content, encoding="utf-8")
            else:
                from sca.pages.style import save_figure

                with optional(f"The figure {name}"):
                    save_figure(content(), draft / name)
        for path in (folder / name for name in files):
            check_destination(path.parent, [], overwrite)
            if path.is_dir():
                raise InputError(f"{path}: is a folder. Choose another place for the output.")
