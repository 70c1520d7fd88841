"""Schedules: weight, maturity, mortality and selectivity by year, sex and age."""

import numpy as np
import pandas as pd

from sca.inputs.settings import Settings
from sca.inputs.tables.names import check_named
from sca.inputs.tables.rows import Rows, rows_of, spans
from sca.limits import MAX_CELLS
from sca.reading import normalise
from sca.reading.places import counted

_KEYS = ["schedule", "year", "sex", "age"]


def clean_schedules(rows: Rows) -> pd.DataFrame:
    settings, errors = rows.settings, len(rows.problems.errors)
    used = sorted(set(settings.schedule_uses.values())) if settings else []
    names = rows.table.labels("schedule", rows.problems, required=True, known=used, others=True)
    given = sorted(names.dropna().unique(), key=lambda name: (name not in used, name))
    spelling = {normalise(name): name for name in reversed(given)}
    spelled = {name: name if name in used else spelling[normalise(name)] for name in given}
    frame = rows.long(
        "age",
        "value",
        schedule=names.map(spelled).to_numpy(dtype=object),
        year=np.where(rows.empty("year"), np.inf, rows.whole("year")),  # infinity: every year
        sex=rows.sexes(empty_is_both=True),
    )
    all_read = len(rows.problems.errors) == errors
    frame = rows.real_ages(frame.dropna(subset=[*_KEYS, "value"]))
    if settings is None:
        frame = frame.assign(year=frame["year"].astype(object).replace(np.inf, "(all)"))
        return rows.unique(frame, _KEYS).iloc[:0]

    frame = rows.unique(_expanded(rows, settings, _within_stock(rows, settings, frame)), _KEYS)
    for name in used:
        # The model file may spell one schedule in two ways.
        if name not in (*given, *rows.elsewhere) and (twin := spelling.get(normalise(name))):
            frame = pd.concat([frame, frame[frame["schedule"] == twin].assign(schedule=name)])
            given.append(name)
    check_named("schedules", settings, given, rows.problems, rows.elsewhere)
    if isinstance(maturity := settings.stock.maturity, str):
        rows.refuse(
            frame,
            (frame["schedule"] == maturity) & (frame["value"] > 1),
            "value",
            lambda r: f"a maturity of {r['value']:g} is above 1. Write a share, like 0.5 for 50%.",
        )
    if all_read:  # otherwise a faulty cell would be reported again as a missing one
        _check_complete(rows, settings, frame, [name for name in used if name in given])
    return rows.ordered(frame, _KEYS)


def _within_stock(rows: Rows, settings: Settings, frame: pd.DataFrame) -> pd.DataFrame:
    years, ages = settings.stock.years, settings.stock.ages
    rows.refuse(
        frame,
        frame["plus"] & (frame["age"] < ages.last),
        "age",
        lambda r: (
            f"{r['age']:.0f}+ pools ages sooner than the stock, whose last age is {ages.last}. "
            "Give a value for each age."
        ),
    )
    for column, span in (("year", years), ("age", ages)):
        values = frame[column].to_numpy()
        outside = np.isfinite(values) & ((values < span.first) | (values > span.last))
        if outside.any():
            rows.notice(
                f"values for {column}s outside the stock's were ignored: {spans(values[outside])} "
                f"({rows_of(frame[outside])})."
            )
            frame = frame[~outside]
    return frame


def _expanded(rows: Rows, settings: Settings, frame: pd.DataFrame) -> pd.DataFrame:
    """A row for each year and sex that a row stands for, in the file's order."""
    years, sexes = np.array(settings.stock.years.values), np.array(settings.stock.sexes, object)
    every_year, every_sex = np.isinf(frame["year"].to_numpy()), frame["sex"].to_numpy() == "both"
    n_years, n_sexes = np.where(every_year, len(years), 1), np.where(every_sex, len(sexes), 1)
    copies = n_years * n_sexes
    if copies.sum() > MAX_CELLS:
        rows.error(f"the schedules hold over {MAX_CELLS:,} values. Remove those that are not used.")
        return frame.iloc[:0]
    source = np.repeat(np.arange(len(frame)), copies)
    copy = np.arange(len(source)) - (np.cumsum(copies) - copies)[source]
    year, sex = np.divmod(copy, n_sexes[source])
    frame = frame.iloc[source].reset_index(drop=True)
    return frame.assign(
        year=np.where(every_year[source], years[year], frame["year"]),
        sex=np.where(every_sex[source], sexes[sex], frame["sex"].to_numpy()),
    )


def _check_complete(rows: Rows, settings: Settings, frame: pd.DataFrame, names: list[str]) -> None:
    stock = settings.stock
    axes = [stock.years.values, stock.sexes, stock.ages.values]
    counts = frame["schedule"].value_counts()
    for name in names:
        if counts.get(name, 0) == np.prod([len(axis) for axis in axes]):
            continue
        own = frame.loc[frame["schedule"] == name, _KEYS[1:]].astype({"year": int, "age": int})
        grid = pd.MultiIndex.from_product(axes, names=_KEYS[1:])
        missing = grid[~grid.isin(list(own.itertuples(index=False)))].to_frame(index=False)
        sexes = "" if stock.sexes == ["both"] else f"; {' and '.join(missing['sex'].unique())}"
        rows.error(
            f"schedule '{name}' has {counted(len(missing), 'missing value')} "
            f"(year {spans(missing['year'])}; age {spans(missing['age'])}{sexes}). Give one for "
            "every year and age. A row with an empty year serves all years."
        )
