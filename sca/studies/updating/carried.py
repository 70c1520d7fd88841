"""What is carried on from year to year: past assessments, and past advice."""

from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from sca.errors import InputError, Problems
from sca.reading import read_table
from sca.studies.updating import history

ADVICE = "advice"
OPTIONS = "catch options"
ADVICE_KEYS = ["source", "stock", "year", "scenario", "party", "quantity"]
ADVICE_COLUMNS = [*ADVICE_KEYS, *history.ENDS, "unit"]
ADVICE_FILES = ("past_advice.csv", "catch_options.csv", "advice.csv")
WHOLE = ("assessment", "year")
NUMBERS = (*history.ENDS, "catch", "catch_lower", "catch_upper")


def tables(past: pd.DataFrame, past_advice: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Those to write for next year's update."""
    return {"history": past, "past_advice": past_advice} if len(past_advice) else {"history": past}


def _read(path: Path, columns: Sequence[str], required: Collection[str]) -> pd.DataFrame:
    """People add rows to these tables and save them from Excel, so they are checked as data are."""
    table, problems = read_table(path, expected=required), Problems()
    table.require(required, problems)
    problems.raise_if_any()
    found = {}
    for name in columns:
        if name in WHOLE:
            found[name] = table.integers(name, problems, required=name in required)
        elif name in NUMBERS:
            found[name] = table.numbers(name, problems)
        else:
            found[name] = table.labels(name, problems, required=name in required).fillna("")
    problems.raise_if_any()
    return pd.DataFrame(found).astype({name: int for name in WHOLE if name in required})


def read_history(folder: Path | None) -> pd.DataFrame | None:
    """The `tables/history.csv` of a fit's folder, if it has one."""
    if folder is None or not (folder / "tables" / "history.csv").is_file():
        return None
    path = folder / "tables" / "history.csv"
    rows = _read(path, history.COLUMNS, ("assessment", "quantity", "year", "estimate"))
    rows["quantity"] = rows["quantity"].str.lower()
    repeated = rows.index[rows.duplicated(["assessment", "quantity", "year"])]
    if len(repeated):
        raise InputError(
            f"{path}, row {repeated[0]}: an earlier row has the same assessment, quantity and "
            "year. Remove one of them."
        )
    rows["converged"] = rows["converged"].str.lower() != "false"
    return rows.reset_index(drop=True)


def options_as_advice(options: pd.DataFrame) -> pd.DataFrame:
    """The catch of each scenario of a `catch_options.csv`, in the columns of past advice."""
    ends = dict(zip(("catch", "catch_lower", "catch_upper"), history.ENDS, strict=True))
    rows = options.rename(columns=ends).assign(source=OPTIONS, stock="", party="", quantity="catch")
    return rows[ADVICE_COLUMNS]


def advice_in(path: Path) -> pd.DataFrame:
    if path.name == "catch_options.csv":
        columns = ["scenario", "year", "catch", "catch_lower", "catch_upper", "unit"]
        return options_as_advice(_read(path, columns, columns[:3]))
    rows = _read(path, ADVICE_COLUMNS, ("year", "quantity", "estimate"))
    rows = rows[~rows["quantity"].str.endswith("_by_area")]  # past advice is the whole stock's
    return rows.assign(source=rows["source"].replace("", ADVICE))


def _advice_files(folder: Path) -> list[Path]:
    paths = [place / name for name in ADVICE_FILES for place in (folder / "tables", folder)]
    return [path for path in paths if path.is_file()]


def _together(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Of two rows that say the same thing of one year, the later is kept."""
    filled = [rows for rows in parts if len(rows)]
    if not filled:
        return pd.DataFrame(columns=ADVICE_COLUMNS)
    rows = pd.concat(filled).drop_duplicates(ADVICE_KEYS, keep="last")
    return rows.sort_values("year", kind="stable", ignore_index=True)


def read_advice(folder: Path | None) -> pd.DataFrame:
    """All that a fit's folder holds: what was carried into it, and what was given from it."""
    paths = [] if folder is None else _advice_files(folder)
    return _together([advice_in(path) for path in paths])


def with_named_advice(past: pd.DataFrame, named: Sequence[str | Path]) -> pd.DataFrame:
    parts = [past]
    for place in map(Path, named):
        paths = [place] if place.name in ADVICE_FILES and place.is_file() else _advice_files(place)
        if not paths:
            raise InputError(
                f"{place}: holds no catch_options.csv or advice.csv, in itself or in tables/. "
                "Give a folder that `sca project` or `sca advise` wrote."
            )
        parts += [advice_in(path) for path in paths]
    return _together(parts)
