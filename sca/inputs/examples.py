"""The example stocks that ship with the package, and the template for a new one."""

import re
import shutil
from pathlib import Path

import pandas as pd

from sca.errors import InputError, suggest
from sca.files import MODEL_FILES, new_folder

EXAMPLES = ("illinois", "wisconsin")
BLANK_SHEETS = {
    "catch": ["fleet", "year", "catch", "sd", "effort"],
    "index": ["fleet", "year", "index", "sd"],
    "ages": ["fleet", "year", "age", "count", "sample_size"],
    "schedules": ["schedule", "year", "age", "value"],
}


def examples_folder() -> Path:
    """Where `models/` and `data/` are: inside an installed package, beside a checkout's."""
    package = Path(__file__).parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent


def init(example: str, folder: str | Path, *, overwrite: bool = False) -> Path:
    """Copy an example to `folder`, and return the path of its `model.toml`.

    The examples' data are simulated, from the values in the `parameters.csv` copied with them.
    The name "new" gives a commented model and a blank workbook, for a stock of your own.
    """
    name, home = example.lower(), examples_folder()
    if name == "new":
        return _new_stock(Path(folder), overwrite)
    if name not in EXAMPLES:
        hint = suggest(name, (*EXAMPLES, "new"))
        raise InputError(f"example '{example}': there is no such one. {hint}")
    text = (home / "models" / f"{name}.toml").read_text(encoding="utf-8")
    studies = [*(home / "models").glob(f"{name}-*.toml"), home / "models" / "f-equals-m.toml"]
    names = (*MODEL_FILES, "parameters.csv", *(study.name for study in studies))
    with new_folder(folder, names, overwrite) as draft:
        for study in studies:
            shutil.copyfile(study, draft / study.name)
        text = re.sub(r'^data = "[^"]*"', 'data = "data"', text, count=1, flags=re.MULTILINE)
        (draft / "model.toml").write_text(text, encoding="utf-8")
        (draft / "data").mkdir()
        for table in (home / "data" / name).glob("*.csv"):
            shutil.copyfile(table, draft / "data" / table.name)
        shutil.copyfile(home / "data" / f"{name}-parameters.csv", draft / "parameters.csv")
    return Path(folder) / "model.toml"


def _new_stock(folder: Path, overwrite: bool) -> Path:
    with new_folder(folder, ("model.toml", "data.xlsx"), overwrite) as draft:
        shutil.copyfile(examples_folder() / "models" / "new-stock.toml", draft / "model.toml")
        with pd.ExcelWriter(draft / "data.xlsx") as workbook:
            for name, columns in BLANK_SHEETS.items():
                pd.DataFrame(columns=columns).to_excel(workbook, sheet_name=name, index=False)
    return folder / "model.toml"
