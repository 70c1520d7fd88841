"""Read a value for each of a model's parameters from a table."""

from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from sca.errors import Problems
from sca.inputs.model import Model
from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.selectors import no_such_parameter
from sca.inputs.parameters.stated import out_of_range
from sca.reading import read_table

Values: TypeAlias = str | Path | pd.DataFrame


def read_values(model: Model, source: Values) -> np.ndarray:
    """The parameter vector, from the columns name, sex, year, age and value.

    A parameter that the model fixes may be left out.
    """
    name = "parameters" if isinstance(source, pd.DataFrame) else None
    table = read_table(source, name=name, expected=(*Key._fields, "value"))
    problems, keys = Problems(), list(model.spec.keys)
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
    values = np.array([p.start if p.fixed else np.nan for p in model.spec.parameters])
    seen: dict[int, int] = {}
    for row, *parts, value in cells.dropna(subset="name").itertuples():
        key = Key._make(None if pd.isna(part) else part for part in parts)
        i = index.get(key._replace(sex=None if key.sex == "both" else key.sex))
        if i is None:
            problems.error(table.place(row, "name"), f"{key}: {no_such_parameter(key.name, keys)}")
        elif i in seen:
            problems.error(table.place(row, "name"), f"{key} is in row {seen[i]} too. Keep one.")
        else:
            seen[i], values[i] = row, value
            if not np.isnan(value) and (reason := out_of_range(model.spec.parameters[i], value)):
                problems.error(table.place(row, "value"), reason)
    if absent := [str(keys[i]) for i in np.flatnonzero(np.isnan(values)) if i not in seen]:
        more = f" and {len(absent) - 10} more" if len(absent) > 10 else ""
        problems.error(table.name, f"no value for {', '.join(absent[:10])}{more}. Add a row each.")
    problems.raise_if_any()
    return values
