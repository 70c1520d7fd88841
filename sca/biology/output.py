"""Writing a method's own files into a folder that other methods may share."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from sca.errors import InputError
from sca.files import check_destination, new_file, write_csv


def write_files(folder: Path, files: Mapping[str, Any], overwrite: bool) -> None:
    """Each is a table, text, or a call that draws a figure. None appears until all are written."""
    check_destination(folder, files, overwrite)
    for path in (folder / name for name in files):
        check_destination(path.parent, [], overwrite)
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Choose another place for the output.")
    with ExitStack() as drafts:
        for name, content in files.items():
            draft = drafts.enter_context(new_file(folder / name))
            if isinstance(content, pd.DataFrame):
                write_csv(content, draft)
            elif isinstance(content, str):
                draft.write_text(content, encoding="utf-8")
            else:
                from sca.pages.style import save_figure

                save_figure(content(), draft)
