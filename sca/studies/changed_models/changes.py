"""Changes to a model's settings and data, and the study file that names them."""

# ruff: noqa: RUF012 (pydantic copies each default)

from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from sca.errors import InputError, Problems, suggest
from sca.inputs.model import Model, _refuse_unpooling, load
from sca.inputs.model_file import as_written, normalise, read_toml, validate, with_changes
from sca.inputs.settings import NonNegative, Positive, Section, Sex, Span
from sca.inputs.sources import Source
from sca.studies.changed_models.means import keep_means

MAX_RUNS = 10_000
DataTable = Literal[
    "catch",
    "index",
    "lengths",
    "ages",
    "length_at_age",
    "age_at_length",
    "schedules",
    "missed_ages",
]
TableName = Literal[DataTable, "ageing_error", "covariates"]
# The column that a factor multiplies unless another is named, then the others that it may.
COLUMNS = {
    "catch": ("catch", "effort", "sd"),
    "index": ("index", "sd"),
    "lengths": ("sample_size",),
    "ages": ("sample_size",),
    "length_at_age": ("mean_length", "count"),
    "age_at_length": ("sample_size",),
    "schedules": ("value",),
    "missed_ages": (),
}
Estimates = Mapping[str, float]  # by the parameter's name, as in [fixed]
# The keys that mark a table as one value, by its name. `dist` marks a prior.
_MARKS = {"selectivity": {"form"}, "retention": {"form"}, "ageing_error": {"matrix", "sd"}}


def _dotted(table: Any, prefix: str = "") -> Any:
    """Nested tables as dotted keys. A prior, a curve or an ageing error is one value."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        mark = _MARKS.get(key.rpartition(".")[2], {"dist"})
        nested = isinstance(value, dict) and value and not mark & set(value)
        flat |= _dotted(value, f"{prefix}{key}.") if nested else {prefix + key: value}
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
        if self.multiply and not COLUMNS[self.table]:
            raise ValueError(f"{self.table} has nothing to multiply. Write `drop = true`")
        return self

    @property
    def multiplied_column(self) -> str:
        return self.column or COLUMNS[self.table][0]


class Change(Section):
    settings: Annotated[dict[str, Any], BeforeValidator(_dotted)] = {}
    remove: list[str] = []
    weight_factors: Annotated[dict[str, NonNegative], BeforeValidator(_dotted)] = {}
    m_factor: Positive | None = None
    tables: dict[TableName, str] = {}
    data: list[DataChange] = []


Factors = Annotated[list[Positive], Field(min_length=1)]


class DataAxis(Rows):
    multiply: Factors


class Grid(Section):
    """As a change, with a list in place of each value. Every combination is a run."""

    settings: Annotated[
        dict[str, Annotated[list[Any], Field(min_length=1)]], BeforeValidator(_dotted)
    ] = {}
    weight_factors: Annotated[
        dict[str, Annotated[list[NonNegative], Field(min_length=1)]], BeforeValidator(_dotted)
    ] = {}
    m_factor: Factors | None = None
    data: list[DataAxis] = []

    @model_validator(mode="after")
    def _of_a_fair_size(self) -> Self:
        if not self._axes() or prod(map(len, self._axes())) > MAX_RUNS:
            raise ValueError(f"a grid needs a list to vary, and at most {MAX_RUNS:,} combinations")
        return self

    def _axes(self) -> list[list[tuple[str, str, Any, Any]]]:
        """For each level of each axis: its label, and its place and value in a `Change`."""
        axes: list[list[tuple[str, str, Any, Any]]] = [
            [(f"{key}={value}", "settings", key, value) for value in values]
            for key, values in self.settings.items()
        ]
        for key, factors in self.weight_factors.items():
            axes.append([(f"{key} x{f:g}", "weight_factors", key, f) for f in factors])
        if self.m_factor:
            axes.append([(f"M x{f:g}", "m_factor", None, f) for f in self.m_factor])
        for i, rows in enumerate(self.data):
            label, given = rows.column or rows.table, rows.model_dump()
            axes.append(
                [(f"{label} x{f:g}", "data", i, given | {"multiply": f}) for f in rows.multiply]
            )
        return axes

    def changes(self) -> Iterator[tuple[str, Change]]:
        for levels in product(*self._axes()):
            parts: dict[str, dict] = {"settings": {}, "weight_factors": {}, "data": {}}
            for _, kind, key, value in levels:
                parts.setdefault(kind, {})[key] = value
            change = parts | {
                "data": list(parts["data"].values()),
                "m_factor": parts.get("m_factor", {}).get(None),
            }
            yield ", ".join(level[0] for level in levels), Change.model_validate(change)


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
    if isinstance(study, Mapping):
        if _holds_none(study):  # it would vanish, and leave a run that changes nothing
            raise InputError("study: holds None. To take a key away, list it under `remove`.")
        raw, file, home = normalise(study), "study", Path()
    else:
        raw, file, home = read_toml(Path(study)), str(study), Path(study).parent
    problems = Problems()
    checked = validate(StudyFile, raw, problems, file)
    problems.raise_if_any()
    assert checked is not None
    return checked, file, home


def apply(
    model: Model, change: Change, home: Path, estimates: Estimates
) -> tuple[Model, list[str]]:
    """In order: settings and tables, then rows of data, M and weights.

    An estimated M, SD or theta would undo a factor on it or on its rows, so it is held: at its
    value in `estimates`, or else where it starts. Those that were held are returned too.
    """
    raw = with_changes(as_written(model.settings), dict.fromkeys(change.remove) | change.settings)
    tables: dict[str, Any] = model.tables
    if change.tables:
        tables |= {name: home / path for name, path in change.tables.items()}
        tables = load(raw, tables).tables if change.data else tables
    unchanged, multiplied = dict(tables), set[Source | str]()
    for rows in change.data:
        chosen = _choose_rows(tables[rows.table], rows)
        multiplied |= _noise_or_schedules(tables[rows.table][chosen], rows)
        tables[rows.table] = _change_rows(tables[rows.table], chosen, rows)
    changed = model
    if change.settings or change.remove or change.tables or change.data:
        changed = load(raw, tables)
        _refuse_unpooling(model.settings, changed.settings)
        # A factor on a new table's rows must not be taken up by that table's own mean either.
        original = load(raw, unchanged) if change.tables and multiplied else model
        changed = keep_means(changed, original, change.tables if original is model else ())
    held = _answering(changed, change, multiplied)
    values = {
        name: estimates.get(name, parameter.start)
        for parameter in changed.spec.parameters
        if (name := str(parameter.key)) in held and not parameter.fixed
    }
    if values:
        changed = changed.with_settings({"fixed": changed.settings.fixed | values})
    if change.m_factor is not None:
        changed = _scale_mortality(changed, change.m_factor)
    if change.weight_factors:
        changed = _scale_weights(changed, change.weight_factors)
    return changed, list(values)


def _factor(source: Source, factors: Mapping[str, float]) -> float:
    return next((factors[name] for name in source.names if name in factors), 1.0)


def _noise_or_schedules(rows: pd.DataFrame, change: DataChange) -> set[Source | str]:
    """The sources whose SDs or sample sizes a change multiplies, or the names of the schedules."""
    if change.drop:
        return set()
    if change.table == "schedules":
        return set(rows["schedule"])
    if change.multiplied_column not in ("sd", "sample_size"):
        return set()
    sexes = rows["sex"] if "sex" in rows else ["both"] * len(rows)
    return {Source(change.table, *own) for own in zip(rows["fleet"], sexes, strict=True)}


def _answering(model: Model, change: Change, multiplied: set[Source | str]) -> list[str]:
    """The parameters that could move to undo a change's factors."""
    reweighted = {s for s in model.spec.sources if _factor(s, change.weight_factors) not in (0, 1)}
    names = [
        own.name for own in model.spec.dispersions if (reweighted | multiplied) & set(own.sources)
    ]
    stock = model.settings.stock
    for key in (p.key for p in model.spec.parameters if p.key.name == "natural_mortality"):
        value = stock.mortality_periods[stock.years.first if key.year is None else key.year].value
        if change.m_factor is not None or (isinstance(value, str) and value in multiplied):
            names.append(str(key))
    return names


def _choose_rows(table: pd.DataFrame, change: DataChange) -> pd.Series:
    chosen = pd.Series(True, table.index)
    for name in ("fleet", "schedule", "sex"):
        if (wanted := getattr(change, name)) is not None:
            if name not in table:
                raise InputError(f"data: the {change.table} table has no {name}. Remove that key.")
            if wanted not in set(table[name]):
                hint = suggest(wanted, table[name])
                raise InputError(f"data: no {change.table} row has the {name} '{wanted}'. {hint}")
            chosen &= table[name] == wanted
    if change.years:
        chosen &= table["year"].between(change.years.first, change.years.last)
    if not chosen.any():
        raise InputError(f"data: no row of the {change.table} table matches. Check the years.")
    return chosen


def _change_rows(table: pd.DataFrame, chosen: pd.Series, change: DataChange) -> pd.DataFrame:
    if change.drop:
        return table[~chosen]
    column = change.multiplied_column
    if column not in COLUMNS[change.table]:
        hint = suggest(column, COLUMNS[change.table])
        raise InputError(f"data: column '{column}' of {change.table} takes no factor. {hint}")
    if table.loc[chosen, column].isna().all():
        raise InputError(f"data: those {change.table} rows have no {column} to multiply.")
    return table.assign(**{column: table[column].mask(chosen, table[column] * change.multiply)})


def _scale_weights(model: Model, factors: Mapping[str, float]) -> Model:
    known = [name for source in model.spec.sources for name in source.names]
    if unknown := [name for name in factors if name not in known]:
        raise InputError([f"weight_factors: no source '{n}'. {suggest(n, known)}" for n in unknown])
    weights = dict(model.settings.weights)
    for source in model.spec.sources:
        if (factor := _factor(source, factors)) != 1:
            weights[source.names[0]] = source.weight(model.settings) * factor
    return model.with_settings({"weights": weights})


def _scale_mortality(model: Model, factor: float) -> Model:
    """Every period, age and year. Where M is a parameter, it has been fixed."""
    raw, tables = as_written(model.settings), model.tables
    first = raw["stock"]["natural_mortality"]
    periods = [first, *first.get("changes", [])]
    stated = [period for period in periods if not period.get("estimate")]
    named = [period["value"] for period in stated if isinstance(period["value"], str)]
    tables["schedules"].loc[tables["schedules"]["schedule"].isin(named), "value"] *= factor
    for period in periods:
        if period["value"] in named:
            if "mean" in period:  # it is estimated, and shares a schedule that has been multiplied
                period["mean"] = np.multiply(period["mean"], factor).tolist()
        elif not period.get("estimate"):
            period["value"] = np.multiply(period["value"], factor).tolist()
    own = (p for p in model.spec.parameters if p.key.name == "natural_mortality")
    return load(with_fixed(raw, {str(p.key): p.start * factor for p in own}), tables)


def with_fixed(raw: dict[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """These come last in [fixed], and so have the last word on their parameters."""
    others = {name: value for name, value in raw.get("fixed", {}).items() if name not in values}
    return raw | {"fixed": others | dict(values)}
