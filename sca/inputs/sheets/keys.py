"""The keys of a model file that say where its data are kept.

They are taken out before the rest is checked, so a loaded model has only the usual tables.
"""

import copy
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Annotated, Any, Generic, Self, TypeVar

from pydantic import BeforeValidator, Tag, model_validator

from sca.errors import Problems, suggest
from sca.inputs.data_kinds import table_layouts
from sca.inputs.model_file import validate
from sca.inputs.settings import NonNegative, Positive, either
from sca.inputs.settings.values import Section
from sca.reading.cells import text


def _as_labels(value: Any) -> Any:
    """A unit may be written 1 or "1", and alone or in a list."""
    values = value if isinstance(value, list) else [value]
    return [text(each) if isinstance(each, int | float) else each for each in values]


Where = dict[str, Annotated[list[str], BeforeValidator(_as_labels)]]
_Column = Annotated[str, Tag("<name>")]
_NUMBER_OR_COLUMN = either("Write a number, or a column's name in quotes")
Spread = Annotated[Annotated[Positive, Tag("<number>")] | _Column, _NUMBER_OR_COLUMN]
Size = Annotated[Annotated[NonNegative, Tag("<number>")] | _Column, _NUMBER_OR_COLUMN]


class Sheet(Section):
    """What every mention of a sheet may say."""

    sheet: str
    where: Where = {}
    columns: dict[str, str] = {}  # the sheet's header, by our name for the column
    ignore: list[str] = []

    @property
    def named_columns(self) -> list[str]:
        """The headers that other keys give."""
        keys = ("column", "total", "cv", "sd", "sample_size")
        values = [getattr(self, key, None) for key in keys]
        return [value for value in values if isinstance(value, str)]


class Measured(Sheet):
    cv: Spread | None = None
    sd: Spread | None = None
    unit: str | None = None  # the sheet's, where it is not the model's

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if self.cv is not None and self.sd is not None:
            raise ValueError("give `cv` or `sd`, not both")
        return self

    @property
    def has_spread(self) -> bool:
        return self.cv is not None or self.sd is not None


class AtAge(Measured):
    """A fleet's catch or catch rate by year and age. Without a spread it gives only the ages."""

    sample_size: Size
    total: str | None = None  # a column to use in place of the sum over ages
    column: str | None = None  # of the values, where the ages run down the sheet


class Totals(Measured):
    """A fleet's catch or index, a row a year."""

    column: str | None = None

    @model_validator(mode="after")
    def _has_a_spread(self) -> Self:
        if not self.has_spread:
            raise ValueError("add `cv` or `sd`, such as cv = 0.1")
        return self


class Effort(Sheet):
    column: str | None = None


class ScheduleSheet(Sheet):
    unit: str | None = None
    column: str | None = None  # of the values, where the ages run down the sheet


class TableSheet(Measured):
    """One of the usual tables. `fleet`, `cv`, `sd` and `sample_size` stand for absent columns."""

    sheet: str = ""  # if none, the table's own name
    fleet: str | None = None
    sample_size: Size | None = None


class _Shared(Section):
    where: Where = {}


_OF_CATCH: dict[str, type[Sheet]] = {"catch_at_age": AtAge, "catch": Totals}
_FLEET_KEYS: dict[str, dict[str, type[Sheet]]] = {
    "fisheries": _OF_CATCH | {"effort": Effort},
    "discards": _OF_CATCH,
    "surveys": {"index_at_age": AtAge, "index": Totals},
}
SCHEDULE_KEYS = (
    "weight",
    "spawning_weight",
    "maturity",
    "natural_mortality",
    "value",
    "mean_length",
    "schedule",
    "share",
)
ALREADY_READ = (
    "If the model is already loaded, its sheets have become tables. Load the file again, as in "
    "sca.load(path, settings={...})."
)


Keys = TypeVar("Keys", bound=Sheet)


@dataclass(frozen=True)
class Use(Generic[Keys]):
    """A sheet, with the key that names it and the fleet or schedule that it is for."""

    key: str
    name: str
    keys: Keys
    whole: str = ""  # the name in the model file, where this is for only some areas or seasons

    @property
    def total_kind(self) -> str:
        return "index" if self.key.startswith("surveys.") else "catch"


@dataclass
class Plan:
    """Every sheet that a model file names."""

    where: dict[str, list[str]] = field(default_factory=dict)
    tables: dict[str, Use[TableSheet]] = field(default_factory=dict)
    at_age: list[Use[AtAge]] = field(default_factory=list)
    totals: list[Use[Totals]] = field(default_factory=list)
    effort: list[Use[Effort]] = field(default_factory=list)
    schedules: list[Use[ScheduleSheet]] = field(default_factory=list)

    @property
    def uses(self) -> list[Use]:
        return [*self.tables.values(), *self.at_age, *self.totals, *self.effort, *self.schedules]

    def given(self, kind: str) -> dict[str, str]:
        """The fleets or schedules whose rows of a table come from their own sheets, with keys."""
        uses: list[Use] = []
        if kind == "schedules":
            uses = [*self.schedules]
        elif kind == "ages":
            uses = [*self.at_age]
        else:
            measured: list[Use] = [*self.at_age, *self.totals]
            uses = [use for use in measured if use.total_kind == kind and use.keys.has_spread]
        return {use.name: use.key for use in uses}


def split(raw: dict[str, Any], file: str) -> tuple[dict[str, Any], Plan]:
    """The model without its sheets, and the sheets. A schedule's sheet leaves its name behind."""
    raw, plan, problems = copy.deepcopy(raw), Plan(), Problems()
    _take_tables(raw.pop("tables", {}), plan, file, problems)
    _take_schedules(raw.get("stock"), ["stock"], plan, file, problems)
    _take_schedules(raw.get("movement"), ["movement"], plan, file, problems)
    for section in _FLEET_KEYS:
        fleets = raw.get(section)
        for name, fleet in fleets.items() if isinstance(fleets, dict) else ():
            if isinstance(fleet, dict):
                _take_fleet(section, name, fleet, plan, file, problems)
                _take_schedules(fleet, [section, name], plan, file, problems)
    problems.raise_if_any()
    return raw, plan


def _checked(schema: type, value: Any, key: str, file: str, problems: Problems) -> Any:
    """The keys under `key`, whose faults are named by their whole path."""
    found = Problems()
    keys = validate(schema, {"sheet": value} if isinstance(value, str) else value, found, file)
    for error in found.errors:
        if error.startswith(f"{file}, key 'sheet': is required"):
            error = f"{error} {ALREADY_READ}"
        if error.startswith(f"{file}, key '"):
            problems.errors.append(error.replace(", key '", f", key '{key}.", 1))
        else:
            problems.error(f"{file}, key '{key}'", error.removeprefix(f"{file}: "))
    return keys


def _take_tables(tables: Any, plan: Plan, file: str, problems: Problems) -> None:
    if not isinstance(tables, dict):
        problems.error(f"{file}, key 'tables'", "write a table, such as [tables.catch].")
        return
    for kind, value in tables.items():
        key = f"tables.{kind}"
        if kind == "where":
            if shared := _checked(_Shared, {"where": value}, "tables", file, problems):
                plan.where = shared.where
        elif kind not in table_layouts():
            hint = suggest(kind, [*table_layouts(), "where"])
            problems.error(f"{file}, key '{key}'", f"unknown table. {hint}")
        elif keys := _checked(TableSheet, value, key, file, problems):
            plan.tables[kind] = Use(key, kind, keys)


def _take_fleet(
    section: str, name: str, fleet: dict[str, Any], plan: Plan, file: str, problems: Problems
) -> None:
    schemas = _FLEET_KEYS[section]
    lists: dict[type, list] = {AtAge: plan.at_age, Totals: plan.totals, Effort: plan.effort}
    spreads = 0
    for word, value in list(fleet.items()):
        key = f"{section}.{name}.{word}"
        if word in schemas:
            if keys := _checked(schemas[word], fleet.pop(word), key, file, problems):
                lists[schemas[word]].append(Use(key, name, keys))
                spreads += isinstance(keys, Measured) and keys.has_spread
        elif isinstance(value, dict) and "sheet" in value and word != "weight":
            near = get_close_matches(word, [*schemas, "weight"], n=1, cutoff=0.4)
            hint = f"Did you mean '{near[0]}'?" if near else suggest(word, schemas)
            problems.error(f"{file}, key '{key}'", f"this key cannot name a sheet. {hint}")
    if spreads > 1:
        problems.error(
            f"{file}, key '{section}.{name}'",
            "two sheets give this fleet's total. Remove `cv` or `sd` from the sheet by age, which "
            "then gives only the ages.",
        )


def _take_schedules(node: Any, path: list[str], plan: Plan, file: str, problems: Problems) -> None:
    if isinstance(node, list):
        for i, entry in enumerate(node):
            _take_schedules(entry, [*path, str(i)], plan, file, problems)
    if not isinstance(node, dict):
        return
    for word, value in node.items():
        own = [*path, word]
        if word in SCHEDULE_KEYS and isinstance(value, dict) and "sheet" in value:
            # Such as weight, spawning_weight or gillnet_weight.
            name = "_".join(part for part in own[1:] if part not in ("value", "schedule"))
            node[word] = name
            if keys := _checked(ScheduleSheet, value, ".".join(own), file, problems):
                plan.schedules.append(Use(".".join(own), name, keys))
        else:
            _take_schedules(value, own, plan, file, problems)
