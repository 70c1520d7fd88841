"""A model on its way from last year's to this year's, and one change to it."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from sca.errors import InputError
from sca.inputs.model import Model, load
from sca.inputs.model_file import checked
from sca.inputs.settings import Settings
from sca.inputs.tables.names import uses

Raw = dict[str, Any]
Tables = dict[str, pd.DataFrame]
KeyPath = tuple[str, ...]  # such as ("stock", "natural_mortality")

# The kinds of step.
START = "start"
METHOD = "method"
REVISED = "revised data"
SETTINGS = "settings"
NEW_YEAR = "new year"

# The tables whose rows count only if the model file names them, and the column of that name.
NAMED_BY = {"schedules": "schedule", "ageing_error": "matrix", "covariates": "covariate"}


@dataclass(frozen=True, eq=False)
class Change:
    kind: str
    name: str
    detail: str
    settings: Mapping[KeyPath, Any] = field(default_factory=dict)  # None removes a key
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)


def combined(changes: Sequence[Change], name: str = "") -> Change:
    """Changes that make no sense apart, as one."""
    if len(changes) == 1 and not name:
        return changes[0]
    first, *others = changes
    settings: dict[KeyPath, Any] = {}
    tables: Tables = {}
    for change in changes:
        settings.update(change.settings)
        tables.update(change.tables)
    names = [first.name, *(other.name[0].lower() + other.name[1:] for other in others)]
    return Change(
        kind=SETTINGS if settings else first.kind,
        name=name or ", with ".join(names),
        detail=" ".join(change.detail for change in changes),
        settings=settings,
        tables=tables,
    )


def rows_seen(name: str, table: pd.DataFrame, settings: Settings) -> pd.Series:
    """Which of a table's rows lie in a model's years, and belong to its fleets or its names."""
    seen, years = pd.Series(True, table.index), settings.stock.years
    if "year" in table:
        seen &= table["year"] <= years.last
        if name == "covariates":  # all the measurements of a latent one are fitted
            seen |= table["covariate"].isin(list(settings.random_effects.covariates))
        if name != "covariates":  # one with a lag is needed from before the first year
            seen &= table["year"] >= years.first
    if "over_year" in table:
        seen &= table["over_year"].between(years.first, years.last)
    if "fleet" in table:
        seen &= table["fleet"].isin(list(settings.fleets))
    if name in NAMED_BY:
        seen &= table[NAMED_BY[name]].isin(list(uses(name, settings).values()))
    return seen


@dataclass(frozen=True, eq=False)
class Draft:
    """Its tables may hold more than its settings ask for, such as a fleet that is yet to come."""

    raw: Raw
    tables: Tables

    def after(self, *changes: Change) -> Self:
        raw, tables = copy.deepcopy(self.raw), dict(self.tables)
        for change in changes:
            tables.update(change.tables)
            for (*parents, last), value in change.settings.items():
                table = raw
                for parent in parents:
                    table = table.setdefault(parent, {})
                if value is None:
                    table.pop(last, None)
                else:
                    table[last] = copy.deepcopy(value)
        return type(self)(raw, tables)

    def model(self) -> Model | None:
        """None if it is no sound model."""
        try:
            settings = checked(Settings, self.raw, "model")
            tables = {
                name: table[rows_seen(name, table, settings)] for name, table in self.tables.items()
            }
            return load(self.raw, tables)
        except InputError:
            return None
