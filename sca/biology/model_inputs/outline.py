"""The ages, bins, fleets and units that prepared tables follow: a model's, or the fish's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sca import limits
from sca.biology.records import Records, length_class
from sca.biology.records.roles import GRAMS, MILLIMETRES
from sca.errors import InputError, Problems, suggest
from sca.inputs.checks.stock import check_limits
from sca.inputs.data_kinds import aged_kinds
from sca.inputs.load_tables import load_tables
from sca.inputs.model import Model, load
from sca.inputs.model_file import as_written, checked, normalise, read_toml, validate, with_changes
from sca.inputs.opening import open_data
from sca.inputs.settings import Bins, Settings, Span
from sca.reading import normalise as folded

_ESTIMATED = {"stock.weight": 1.0, "stock.maturity": 1.0, "growth.length_cv": 0.1}


@dataclass
class Outline:
    bins: Bins
    ages: Span
    by_sex: bool
    last_ages: dict[str, int]
    units: dict[str, str]
    settings: dict[str, Any] = field(default_factory=dict)  # what a model must state to match
    years: Span | None = None
    raw: dict[str, Any] | None = None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    def defaults(self, records: Records, ages: pd.DataFrame) -> dict[str, Any]:
        """Settings that suit a new stock better than those that a model file assumes.

        A model that could already be fitted gets none, so that only its fish change its results.
        """
        raw = self.raw or {}
        if all(_states(raw, key) for key in _ESTIMATED):
            return {}
        chosen: dict[str, Any] = {}
        if not _states(raw, "stock.catch_equation"):
            chosen["stock.catch_equation"] = "age"
        if "likelihood" not in raw:
            chosen["likelihood.age_offset"] = 1e-6
        if "reference_points" not in raw:
            chosen["reference_points.fbar_weighting"] = "equal"
            if len(ages) or self.raw:
                chosen["reference_points.fbar_ages"] = self._fully_caught(ages)
        if chosen:
            records.notice(f"check the settings chosen for a new stock: {', '.join(chosen)}.")
        return chosen

    def _fully_caught(self, ages: pd.DataFrame) -> dict[str, int]:
        """From the commonest age, in the fisheries if they were aged, to the last true age."""
        landed = ages[ages["fleet"].isin(list((self.raw or {}).get("fisheries", {})))]
        at_age = (landed if len(landed) else ages).groupby("age")["count"].sum()
        first = int(at_age.idxmax()) if len(at_age) else self.ages.first
        return {"first": first, "last": max(first, self.ages.last - 1)}

    def complete(
        self, records: Records, new: Mapping[str, pd.DataFrame], settings: Mapping[str, Any]
    ) -> Model | None:
        """The model with these settings, and these samples in place of those fleets and years."""
        if self.raw is None:
            return None
        tables = dict(self.tables)
        # Whichever table held a year's aged fish before, they must not be counted again.
        aged = set().union(*(_fleet_years(new[name]) for name in aged_kinds()))
        for name, table in new.items():
            old = tables[name]
            stale = _fleet_years(old).isin(aged if name in aged_kinds() else _fleet_years(table))
            if count := _fleet_years(old[stale]).nunique():
                records.notice(f"these fish replace the model's {name} in {count} fleet-years.")
            tables[name] = pd.concat([old[~stale], table], ignore_index=True)
        if replaced := [key for key in settings if _states(self.raw, key)]:
            records.notice(f"the estimates replace the model's {', '.join(replaced)}.")
        try:
            model = load(self.raw | {"data": "data"}, tables, settings)
        except InputError as error:
            reasons = [notice for notice in records.notices if "was not estimated" in notice]
            raise InputError([*error.problems, *reasons]) from None
        if "growth.length_cv" in settings and any(
            model.settings.fleets[fleet].ageing_error for fleet, _ in aged
        ):
            records.notice("growth.length_cv is by recorded age, so ageing error inflates it.")
        records.notices += model.notices
        return model


def _fleet_years(table: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(table[["fleet", "year"]])


def _states(raw: Mapping[str, Any], key: str) -> bool:
    table, name = key.split(".")
    return isinstance(raw.get(table), Mapping) and name in raw[table]


def outline_of(
    records: Records,
    model: str | Path | Mapping[str, Any] | Model | None,
    ages: Sequence[int] | None,
    lengths: Sequence[float] | None,
    length_unit: str | None,
    weight_unit: str | None,
) -> Outline:
    """Also brings the records into the outline's units and spelling of fleets."""
    given = {"length": length_unit, "weight": weight_unit}
    units = {role: records.unit(role, given[role]) for role in given if role in records.frame}
    if model is None:
        return _from_fish(records, ages, lengths, {r: unit for r, unit in units.items() if unit})
    if ages is not None or lengths is not None:
        raise InputError("ages and lengths: the model gives these. Leave them out.")
    raw, settings, tables = _read_model(model, records)
    assert settings.stock.lengths is not None
    _name_fleets(records, list(settings.fleets))
    converted = {role: _convert(records, role, unit, settings) for role, unit in units.items()}
    return Outline(
        settings.stock.lengths,
        settings.stock.ages,
        len(settings.stock.sexes) > 1,
        {fleet: settings.last_age(fleet) for fleet in settings.fleets},
        {role: unit for role, unit in converted.items() if unit},
        years=settings.stock.years,
        raw=raw,
        tables=tables,
    )


def _from_fish(
    records: Records,
    ages: Sequence[int] | None,
    lengths: Sequence[float] | None,
    units: dict[str, str],
) -> Outline:
    frame = records.frame
    if frame["fleet"].isna().all():
        records.frame = frame = frame.assign(fleet="survey")
        records.notice("there is no fleet column, so the fleet is 'survey'. --fleet names another.")
    if lengths is None:
        width = records.class_width(None, 10, units.get("length"))
        first, last = length_class([frame["length"].min(), frame["length"].max()], width).tolist()
        lengths = [first * width, max(last, first + 1) * width, width]
    if ages is None:
        known, plus = frame["age"].dropna(), frame["age"][frame["plus"]]
        oldest = plus.min() if len(plus) else known.max()
        ages = [int(known.min()), int(oldest)] if len(known) else [0, 0]
    problems = Problems()
    if len(ages) != 2 or len(lengths) != 3:
        raise InputError("ages and lengths: give first,last and first,last,width.")
    parts = ("first", "last", "width")
    span = validate(Span, normalise(dict(zip(parts, ages, strict=False))), problems, "ages")
    bins = validate(Bins, normalise(dict(zip(parts, lengths, strict=True))), problems, "lengths")
    if bins and bins.count > limits.MAX_BINS:
        problems.error("lengths", f"{bins.count:,} bins are too many. Give first,last,width.")
    problems.raise_if_any()
    assert span and bins
    by_sex = bool((frame["sex"] != "both").any())
    settings: dict[str, Any] = {f"units.{role}": unit for role, unit in units.items()}
    if frame["age"].notna().any():
        settings["stock.ages"] = span.model_dump()
    settings["stock.lengths"] = bins.model_dump()
    if by_sex:
        settings["stock.sexes"] = ["female", "male"]
    last_ages = dict.fromkeys(frame["fleet"].dropna().unique(), span.last)
    return Outline(bins, span, by_sex, last_ages, units, settings)


def _read_model(
    model: str | Path | Mapping[str, Any] | Model, records: Records
) -> tuple[dict[str, Any], Settings, dict[str, pd.DataFrame]]:
    """A model that may still lack the settings and the samples that are to be made."""
    data: Any = None
    if isinstance(model, Model):
        file, home, raw, data = "model", Path(), as_written(model.settings), model.tables
    elif isinstance(model, Mapping):
        file, home, raw = "model", Path(), dict(model)
        data = raw.pop("data") if isinstance(raw.get("data"), Mapping) else None
    else:
        path = Path(model) / "model.toml" if Path(model).is_dir() else Path(model)
        file, home, raw = str(path), path.parent, read_toml(path)
    raw, problems = normalise(raw), Problems()
    source = home / str(raw.get("data", "data")) if data is None else data
    raw, book = open_data(raw, source, file, problems)
    lacking = {key: value for key, value in _ESTIMATED.items() if not _states(raw, key)}
    settings = checked(Settings, with_changes(raw, lacking), file)
    check_limits(settings, lambda key, why: problems.error(f"{file}, key '{key}'", why))
    problems.raise_if_any()
    if settings.stock.lengths is None:
        raise InputError(
            f"{file}, key 'stock.lengths': the model has no length bins. Add them, or prepare "
            "the fish without a model and use only ages.csv."
        )
    tables = load_tables(book, settings, problems)
    # A survey may have no rows until it gets these fish. The completed model is checked for that.
    problems.errors = [error for error in problems.errors if not error.startswith("surveys.")]
    problems.raise_if_any()
    records.notices += problems.notices
    return raw, settings, tables


def _name_fleets(records: Records, fleets: list[str]) -> None:
    named = records.frame["fleet"]
    if named.isna().all():
        raise records.error(
            f"there is no fleet. Add that column, or give --fleet: {', '.join(fleets)}."
        )
    spelling = {folded(fleet): fleet for fleet in fleets}
    labels = {label: spelling.get(folded(label)) for label in named.dropna().unique()}
    if unknown := [label for label, fleet in labels.items() if fleet is None]:
        raise InputError(
            f"{records.table.name}: the model has no fleet '{label}'. {suggest(label, fleets)}"
            for label in unknown[:10]
        )
    records.frame = records.frame.assign(fleet=named.map(labels))


def _convert(records: Records, role: str, unit: str | None, settings: Settings) -> str | None:
    """Put one column in the model's unit, and return that."""
    sizes = GRAMS if role == "weight" else MILLIMETRES
    stated = getattr(settings.units, role)
    target = stated.strip().lower()
    if target not in sizes:
        records.notice(
            f"{role}s were not converted, as the model's units.{role} is not one of "
            f"{', '.join(sizes)}. Check that both are in the same unit."
        )
        return unit
    if unit is None:
        raise records.error(
            f"the model's {role}s are in {stated}. Say what these are in, with --{role}-unit "
            f"({role}_unit= in Python) or a column name such as {role}_{target}."
        )
    if unit != target:
        converted = records.frame[role] * sizes[unit] / sizes[target]
        records.frame = records.frame.assign(**{role: np.asarray(converted)})
        records.notice(f"{role}s were converted from {unit} to {target}.")
    return target
