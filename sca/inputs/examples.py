"""The example stocks that ship with the package, and the template for a new one."""

import os
import re
import shutil
from pathlib import Path

from sca.errors import InputError, suggest
from sca.files import MODEL_FILES, new_folder
from sca.inputs.proposal.writing import propose

EXAMPLES = ("illinois", "wisconsin", "two-basins")
BLANK_SHEETS = {
    "catch": ["fleet", "year", "catch", "sd", "effort"],
    "index": ["fleet", "year", "index", "sd"],
    "ages": ["fleet", "year", "age", "count", "sample_size"],
    "schedules": ["schedule", "year", "age", "value"],
}
HEADER_NOTES = {
    "fleet": "The name of a fishery or survey, as in model.toml.",
    "year": "A fishery needs a row for every year. In a schedule, leave it empty for all years.",
    "catch": "In the unit that model.toml states. Write 0 if closed, and nothing if unknown.",
    "sd": "The SD of the log, which is near the CV. Write 0.1 for 10%.",
    "effort": "Optional, in any unit.",
    "index": "The survey's catch rate, in any unit.",
    "age": "A row for each age.",
    "count": "The number, or the share, of the sample's fish at this age.",
    "sample_size": "The effective sample size, the same on each row of a sample.",
    "schedule": 'A name of your choice, which model.toml then uses, as in weight = "weight".',
    "value": "The weight, share mature or M at this age.",
}


def examples_folder() -> Path:
    """Where `models/` and `data/` are: inside an installed package, beside a checkout's."""
    package = Path(__file__).parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent


def is_own_data(example: str | Path) -> bool:
    """An example's name stays one where a folder has that name too; ./illinois is the folder."""
    if str(example).lower() in (*EXAMPLES, "lake", "new"):
        return False
    path = Path(example)
    return bool(path.suffix) or len(path.parts) > 1 or os.path.lexists(example)


def init(example: str | Path, folder: str | Path, *, overwrite: bool = False) -> Path:
    """Copy an example to `folder`, and return the path of its `model.toml`.

    The examples' data are simulated, from the values in the `parameters.csv` copied with them.
    The name "lake" gives four made-up units in one workbook, with a plan for `sca.advise`.
    The name "new" gives a commented model and a blank workbook, for a stock of your own.
    The path of a workbook, or of a folder of CSV files, gives a model proposed from its sheets.
    """
    if is_own_data(example):
        return _proposed(Path(example), Path(folder), overwrite)
    name, home = str(example).lower(), examples_folder()
    if name == "new":
        return _new_stock(Path(folder), overwrite)
    if name == "lake":
        return _lake(Path(folder), overwrite)
    if name not in EXAMPLES:
        hint = suggest(name, (*EXAMPLES, "lake", "new"))
        raise InputError(f"example '{example}': there is no such one. {hint} Or name a workbook.")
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


def _lake(folder: Path, overwrite: bool) -> Path:
    """Four made-up units in one workbook, the same a year later, and the plan of their advice."""
    home, workbooks = examples_folder(), ("lake.xlsx", "lake-with-2025.xlsx")
    model = (home / "models" / "lake.toml").read_text(encoding="utf-8")
    plan = (home / "models" / "lake-plan.toml").read_text(encoding="utf-8")
    with new_folder(folder, ("model.toml", "plan.toml", *workbooks), overwrite) as draft:
        (draft / "model.toml").write_text(model.replace("../data/lake/", ""), encoding="utf-8")
        (draft / "plan.toml").write_text(plan.replace("lake.toml", "model.toml"), encoding="utf-8")
        for name in workbooks:
            shutil.copyfile(home / "data" / "lake" / name, draft / name)
    return folder / "model.toml"


def _new_stock(folder: Path, overwrite: bool) -> Path:
    with new_folder(folder, ("model.toml", "data.xlsx"), overwrite) as draft:
        shutil.copyfile(examples_folder() / "models" / "new-stock.toml", draft / "model.toml")
        _write_blank_workbook(draft / "data.xlsx")
    return folder / "model.toml"


def _write_blank_workbook(path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.comments import Comment
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for name, columns in BLANK_SHEETS.items():
        sheet = book.create_sheet(name)
        sheet.append(columns)
        sheet.freeze_panes = "A2"
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            cell.comment = Comment(HEADER_NOTES[cell.value], "sca", height=90, width=260)
            sheet.column_dimensions[cell.column_letter].width = 14
    book.save(path)


def _proposed(source: Path, folder: Path, overwrite: bool) -> Path:
    if not os.path.lexists(source):
        raise InputError(f"{source}: there is no such workbook or folder. Check its name.")
    if source.suffix.lower() in (".csv", ".tsv", ".txt"):
        raise InputError(f"{source}: this is a single table. Name the folder that holds it.")
    text = propose(source, folder)
    with new_folder(folder, ["model.toml"], overwrite) as draft:
        (draft / "model.toml").write_text(text, encoding="utf-8")
    return folder / "model.toml"
