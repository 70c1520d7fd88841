"""Read a value for each of a model's parameters from a table."""

from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from sca.errors import Problems
from sca.inputs.checks.computed import impossible
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import Key, key_table
from sca.inputs.parameters.selectors import no_such_parameter, select
from sca.inputs.parameters.stated import out_of_range
from sca.reading import read_table

Values: TypeAlias = str | Path | pd.DataFrame


def read_values(model: Model, source: Values) -> np.ndarray:
    """The parameter vector, from the columns name, sex, year, age and value.

    A parameter that the model fixes may be left out. One that it computes from others is computed.
    """
    spec, problems = model.spec, Problems()
    name, given = _read(model, source, problems, starting=False)
    values = np.array([given.get(i, p.start) for i, p in enumerate(spec.parameters)])
    absent = [str(p.key) for i, p in enumerate(spec.parameters) if not p.fixed and i not in given]
    if absent:
        more = f" and {len(absent) - 10} more" if len(absent) > 10 else ""
        problems.error(name, f"no value for {', '.join(absent[:10])}{more}. Add a row each.")
    problems.raise_if_any()
    values = spec.completed(values, checked=False)
    for reason in impossible(spec.parameters, values):
        problems.error(name, f"{reason} Change one of those.")
    problems.raise_if_any()
    return values


def read_starts(model: Model, source: Values | Mapping[str, float]) -> dict[str, float]:
    """The starts of some of the estimated parameters, by their full names."""
    problems, spec = Problems(), model.spec
    if isinstance(source, Mapping):
        rows = []
        for selector, value in source.items():
            if not (found := select(str(selector), spec.keys)):
                problems.error(f"start, '{selector}'", no_such_parameter(str(selector), spec.keys))
            rows += [(len(found), spec.keys[i], value) for i in found]
        problems.raise_if_any()
        narrowest = {key: value for _, key, value in sorted(rows, key=lambda row: -row[0])}
        source = key_table(list(narrowest)).assign(value=list(narrowest.values()))
    given = _read(model, source, problems, starting=True)[1]
    problems.raise_if_any()
    return {str(spec.keys[i]): value for i, value in given.items() if not spec.parameters[i].fixed}


def _read(
    model: Model, source: Values, problems: Problems, starting: bool
) -> tuple[str, dict[int, float]]:
    """The table's name, and its values by their positions in the vector."""
    name = "parameters" if isinstance(source, pd.DataFrame) else None
    table = read_table(source, name=name, expected=(*Key._fields, "value"))
    keys = list(model.spec.keys)
    table.require(["name", "value"], problems)
    problems.raise_if_any()
    cells = pd.DataFrame(
        {
            "name": table.labels("name", problems, required=True),
            "sex": table.sexes("sex", problems),
            "year": table.integers("year", problems),
            "age": table.integers("age", problems, plus=True),
            "value": table.numbers("value", problems, required=True),
        }
    )
    # 'both' and an empty cell mean the same.
    index = {k._replace(sex=None if k.sex == "both" else k.sex): i for i, k in enumerate(keys)}
    values: dict[int, float] = {}
    seen: dict[int, int] = {}
    for row, *parts, value in cells.dropna(subset="name").itertuples():
        key = Key._make(None if pd.isna(part) else part for part in parts)
        i = index.get(key._replace(sex=None if key.sex == "both" else key.sex))
        if i is None:
            reason = no_such_parameter(key.name, keys)
            if key in model.spec.ties:
                reason = f"it is tied to {model.spec.ties[key]}. Remove this row."
            problems.error(table.place(row, "name"), f"{key}: {reason}")
        elif i in seen:
            problems.error(table.place(row, "name"), f"{key} is in row {seen[i]} too. Keep one.")
        elif not (own := model.spec.parameters[i]).computed:
            seen[i], values[i] = row, float(value)
            unchecked = np.isnan(value) or (starting and value == own.lower)
            if not unchecked and (fault := out_of_range(own, value)):
                problems.error(table.place(row, "value"), fault)
    return table.name, values
