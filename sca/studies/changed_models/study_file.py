"""The study file, which names the changes that a sensitivity study makes."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sca.errors import InputError
from sca.inputs.data_kinds import DATA_KINDS, table_layouts
from sca.inputs.data_kinds.kind import Measurements
from sca.inputs.model_file import checked, normalise, read_toml
from sca.inputs.settings import NonNegative, Positive, Section, Sex, Span

MAX_RUNS = 10_000
# The tables whose columns for a factor do not follow from their kind of data.
_COLUMNS = {
    "catch": ("catch", "effort", "sd"),
    "length_at_age": ("mean_length", "count"),
    "schedules": ("value",),
    "missed_ages": (),
    "tag_recaptures": ("recaptured",),
}
# The keys that mark a table as one value, by its name. `dist` marks a prior.
_MARKS = {key: {"form"} for key in ("selectivity", "age_selectivity", "retention", "mortality")}
_MARKS["ageing_error"] = {"matrix", "sd"}


def factor_columns(table: str) -> tuple[str, ...]:
    """The column that a factor multiplies unless another is named, then the others that it may."""
    if table in _COLUMNS:
        return _COLUMNS[table]
    kind = DATA_KINDS[table]
    if not isinstance(kind, Measurements):
        return ("sample_size",)
    return (kind.value,) if table == "observed_at_age" else (kind.value, "sd")


def _one_of(name: str, choices: Collection[str]) -> str:
    if name not in choices:
        raise ValueError(f"it must be one of {', '.join(choices)}")
    return name


# Not a fixed list, since an extension may add a kind of data.
TableName = Annotated[str, AfterValidator(lambda name: _one_of(name, table_layouts()))]
DataTable = Annotated[str, AfterValidator(lambda name: _one_of(name, {**DATA_KINDS, **_COLUMNS}))]


def dotted(table: Any, prefix: str = "") -> Any:
    """Nested tables as dotted keys. A prior, a curve or an ageing error is one value."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        mark = _MARKS.get(key.rpartition(".")[2], {"dist"})
        nested = isinstance(value, dict) and value and not mark & set(value)
        flat |= dotted(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


class Rows(Section):
    table: DataTable
    fleet: str | None = None
    schedule: str | None = None
    sex: Sex | None = None
    years: Span | None = None
    column: str | None = None


class DataChange(Rows):
    multiply: Positive | None = None
    drop: bool = False

    @model_validator(mode="after")
    def _one_action(self) -> Self:
        if self.drop == (self.multiply is not None):
            raise ValueError("give either `multiply` or `drop = true`")
        if self.multiply and not factor_columns(self.table):
            raise ValueError(f"{self.table} has nothing to multiply. Write `drop = true`")
        return self

    @property
    def multiplied_column(self) -> str:
        return self.column or factor_columns(self.table)[0]


class Change(Section):
    settings: Annotated[dict[str, Any], BeforeValidator(dotted)] = {}
    remove: list[str] = []
    weight_factors: Annotated[dict[str, NonNegative], BeforeValidator(dotted)] = {}
    m_factor: Positive | None = None
    tables: dict[TableName, str] = {}
    data: list[DataChange] = []


Factors = Annotated[list[Positive], Field(min_length=1)]


class DataAxis(Rows):
    multiply: Factors


class Grid(Section):
    """As a change, with a list in place of each value. Every combination is a run."""

    settings: Annotated[
        dict[str, Annotated[list[Any], Field(min_length=1)]], BeforeValidator(dotted)
    ] = {}
    weight_factors: Annotated[
        dict[str, Annotated[list[NonNegative], Field(min_length=1)]], BeforeValidator(dotted)
    ] = {}
    m_factor: Factors | None = None
    data: list[DataAxis] = []

    @model_validator(mode="after")
    def _of_a_fair_size(self) -> Self:
        if not self._axes() or prod(map(len, self._axes())) > MAX_RUNS:
            raise ValueError(f"a grid needs a list to vary, and at most {MAX_RUNS:,} combinations")
        return self

    def _axes(self) -> list[list[tuple[str, str, Any]]]:
        """For each level of each axis: its label, a key of `Change`, and what it adds there."""
        axes: list[list[tuple[str, str, Any]]] = []
        for key, values in self.settings.items():
            axes.append([(f"{key}={value}", "settings", {key: value}) for value in values])
        for key, factors in self.weight_factors.items():
            axes.append([(f"{key} x{f:g}", "weight_factors", {key: f}) for f in factors])
        if self.m_factor:
            axes.append([(f"M x{f:g}", "m_factor", f) for f in self.m_factor])
        for rows in self.data:
            name, keys = rows.column or rows.table, rows.model_dump()
            axes.append([(f"{name} x{f:g}", "data", keys | {"multiply": f}) for f in rows.multiply])
        return axes

    def changes(self) -> Iterator[tuple[str, Change]]:
        for levels in product(*self._axes()):
            change: dict[str, Any] = {"settings": {}, "weight_factors": {}, "data": []}
            for _, key, value in levels:
                if key == "m_factor":
                    change[key] = value
                elif key == "data":
                    change[key].append(value)
                else:
                    change[key].update(value)
            yield ", ".join(label for label, _, _ in levels), Change.model_validate(change)


class StudyFile(Section):
    title: str = ""
    standard: bool = False
    runs: dict[str, Change] = {}
    grids: dict[str, Grid] = {}

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not (self.standard or self.runs or self.grids):
            raise ValueError("it names no run. Add [runs.NAME], [grids.NAME] or standard = true")
        return self


def _holds_none(value: Any) -> bool:
    return value is None or (isinstance(value, Mapping) and any(map(_holds_none, value.values())))


def read_study(study: str | Path | Mapping[str, Any]) -> tuple[StudyFile, str, Path]:
    """The study, its name in messages, and the folder that its paths are relative to."""
    if not isinstance(study, Mapping):
        path = Path(study)
        return checked(StudyFile, read_toml(path), str(study)), str(study), path.parent
    if _holds_none(study):  # it would vanish, and leave a run that changes nothing
        raise InputError("study: holds None. To take a key away, list it under `remove`.")
    return checked(StudyFile, normalise(study), "study"), "study", Path()
