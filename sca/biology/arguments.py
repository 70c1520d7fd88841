"""The arguments that the methods share, and their checks."""

from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from sca.errors import InputError, suggest
from sca.reading import normalise

Data: TypeAlias = str | Path | pd.DataFrame
By = str | Sequence[str]
Columns = Mapping[str, str] | None
Codes = Mapping[str, Mapping[Any, str]] | None


def names(given: By | None) -> list[str]:
    """Column names, from a list or from text with commas."""
    parts = [given] if isinstance(given, str) else given or []
    split = [normalise(name) for part in parts for name in str(part).split(",")]
    return list(dict.fromkeys(filter(None, split)))


def check_numbers(*, zero: bool = False, whole: bool = False, **options: Any) -> None:
    """Refuse options that are given but are not positive numbers."""
    kind = "a whole number" if whole else "a number"
    wanted = f"{kind}, 0 or more" if zero else f"{kind} above 0"
    faults = []
    for name, value in options.items():
        in_range = isinstance(value, Real) and (0 < float(value) < 1e15 or (zero and value == 0))
        if value is not None and (not in_range or (whole and value % 1)):
            faults.append(f"{name}: is {value!r}. Give {wanted}.")
    if faults:
        raise InputError(faults)


def check_choice(name: str, value: Any, choices: Any) -> None:
    if value is not None and value not in list(choices):
        raise InputError(f"{name}: '{value}' is not known. {suggest(str(value), choices)}")
