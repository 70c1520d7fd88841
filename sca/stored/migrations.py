"""What an older `fit.nc` needs in order to keep its meaning."""

from typing import Any

import pandas as pd

from sca.inputs.parameters.parameter import Key
from sca.inputs.parameters.selectors import select


def _reached(selector: str, keys: list[Key]) -> list[Key]:
    """Those whose year or age matches each number in the selector's brackets."""
    name, _, inside = selector.strip().removesuffix("]").rpartition("[")
    numbers = {part.strip() for part in inside.split(",")}
    return [k for k in keys if k.name == name.strip() and numbers <= {str(k.year), str(k.age)}]


def spelt_out(settings: dict[str, Any], parameters: pd.DataFrame) -> dict[str, Any]:
    """The settings, without any name in which a number could be a year or an age.

    Version 0.1 took such a number as both. The parameters that it reached are named one by one.
    """
    both = parameters.dropna(subset=["year", "age"])
    keys = [Key(row.name, None, int(row.year), int(row.age)) for row in both.itertuples()]
    for table in {"priors", "fixed"} & set(settings):
        entries = {}
        for selector, value in settings[table].items():
            own = _reached(selector, keys)
            if not own or [keys[i] for i in select(selector, keys)] == own:
                entries[selector] = value
                continue
            if table == "priors":  # a prior lies on the first year that it names
                first = min(key.year or 0 for key in own)
                own = [key for key in own if key.year == first]
            entries = {str(key): value for key in own} | entries
        settings[table] = entries
    return settings
