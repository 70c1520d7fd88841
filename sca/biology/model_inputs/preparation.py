"""From fish records to a model's sample tables and biological settings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import tomli_w

from sca.biology.arguments import Codes, Columns, Data, check_numbers
from sca.biology.fitting import Chart, Result
from sca.biology.fitting.panels import Layer, Panel
from sca.biology.fitting.result import write_files
from sca.biology.fitting.rows import Row, bounded
from sca.biology.fitting.status import OK
from sca.biology.life_history.ogives import ogive
from sca.biology.life_history.sizes import cv_interval, weigh
from sca.biology.model_inputs.outline import Outline, outline_of
from sca.biology.model_inputs.samples import Samples
from sca.biology.records import Records, read_records
from sca.biology.records.roles import candidates
from sca.errors import first_few
from sca.inputs.data_kinds import aged_kinds, table_layouts
from sca.inputs.model import Model
from sca.inputs.model_file import as_written, with_changes
from sca.inputs.tables.columns import typed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Prepared:
    """A model's sample `tables` and its `settings` by dotted key; and the `model`, if given one.

    `estimates` are the fits behind the settings, with their intervals.
    """

    tables: dict[str, pd.DataFrame]
    settings: dict[str, Any]
    estimates: dict[str, Result]
    model: Model | None
    notices: tuple[str, ...]
    _length_at_age: pd.DataFrame

    def plot(self) -> Figure:
        """Each fleet's mean length at age over the years."""
        chart = Chart("Year", "Mean length", legend="Age", whole_x=True)
        for (fleet, sex), own in self._length_at_age.groupby(["fleet", "sex"]):
            layers = [
                Layer(kind, rows["year"].to_numpy(), rows["mean_length"].to_numpy(), (), str(age))
                for age, rows in own.groupby("age")
                for kind in ("points", "line")
            ]
            chart.panels.append(Panel(f"{fleet}, {sex}", layers))
        chart.panels = chart.panels or [Panel("", remark="no fish was aged")]
        return chart.draw()

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write `data/`, `settings.toml`, the estimates and, with a model, `model.toml`."""
        files: dict[str, Any] = {}
        tables = self.tables
        if self.model:
            files["model.toml"] = tomli_w.dumps(as_written(self.model.settings) | {"data": "data"})
            tables = {n: t for n, t in self.model.tables.items() if len(t) or n in self.tables}
        files |= {f"data/{name}.csv": table for name, table in tables.items()}
        files["settings.toml"] = tomli_w.dumps(with_changes({}, self.settings))
        for name, result in self.estimates.items():
            files |= {f"tables/{name}.csv": result.table, f"figures/{name}.png": result.plot}
        files["figures/length_at_age.png"] = self.plot
        files["prepare_notices.txt"] = "".join(f"{line}\n" for line in self.notices)
        write_files(Path(folder), files, overwrite)

    def _summary(self) -> str:
        lines = [
            f"{name}: {len(table.drop_duplicates(['fleet', 'year']))} fleet-years"
            for name, table in self.tables.items()
            if len(table)
        ]
        lines += [f"{key} = {value}" for key, value in self.settings.items()]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return "\n".join([self._summary(), *(f"Notice: {notice}" for notice in self.notices)])


def prepare(
    data: Data,
    model: str | Path | Mapping[str, Any] | Model | None = None,
    *,
    fleet: str | None = None,
    ages: Sequence[int] | None = None,
    lengths: Sequence[float] | None = None,
    age_at_length: bool = False,
    max_sample_size: float = 100,
    drop_outliers: bool = False,
    length_unit: str | None = None,
    weight_unit: str | None = None,
    columns: Columns = None,
    codes: Codes = None,
) -> Prepared:
    """Make `lengths`, `ages` and `length_at_age`, and `weight`, `maturity` and `length_cv`.

    A `model` gives the fleets, years, ages, bins, sexes and units, and is returned completed.
    Without one, `ages` (first, last) and `lengths` (first, last, width) span the fish unless given.
    With `age_at_length`, the aged fish make that table in place of `ages` and `length_at_age`.
    """
    check_numbers(max_sample_size=max_sample_size)
    optional = ["age", "sex", "weight", "mature", "count"]
    if fleet is None:
        optional.append("fleet")
    records = read_records(data, ["year", "length"], optional, columns=columns, codes=codes)
    if records.has_mean_lengths:
        raise records.error("these are mean lengths. Give the lengths of single fish.")
    own = candidates(records.table, "fleet")
    if fleet is not None and own:
        records.notice(f"every fish was given to '{fleet}', whatever its column '{own[0]}' says.")
    records.need("length", "count")
    if records.frame.empty:
        raise records.error("no row has a length.")
    for role, absent in {"age": np.nan, "plus": False, "sex": "both", "fleet": fleet}.items():
        if role not in records.frame:
            records.frame = records.frame.assign(**{role: absent})
    records.frame = records.frame.assign(sex=records.frame["sex"].fillna("both"))
    outline = outline_of(records, model, ages, lengths, length_unit, weight_unit)

    estimates = _fit_biology(records, outline, drop_outliers)
    samples = Samples(outline.bins, outline.ages, outline.by_sex, max_sample_size, age_at_length)
    _collect(records, outline, samples)
    settings = outline.settings | _settings(records, estimates)
    pooled = samples.length_cv()
    if len(pooled):
        estimates["length_cv"] = _cv_by_age(records, pooled, outline)
        settings["growth.length_cv"] = [_rounded(cv) for cv in estimates["length_cv"].table["cv"]]
    else:
        records.notice("growth.length_cv was not estimated: too few fish share an age.")
    layouts = table_layouts()
    tables = {
        name: typed(layouts[name], pd.DataFrame(samples.rows[name], columns=layouts[name].columns))
        for name in ("lengths", *aged_kinds())
    }
    means = tables["length_at_age"]
    settings |= outline.defaults(records, tables["ages"])
    # Each aged fish counts once. The unused tables stay, empty, to replace an earlier run's files.
    if age_at_length:
        tables |= {name: typed(layouts[name]) for name in ("ages", "length_at_age")}
    completed = outline.complete(records, tables, settings)
    notices = tuple(dict.fromkeys(records.notices))
    return Prepared(tables, settings, estimates, completed, notices, means)


def _rounded(value: float) -> float:
    return float(f"{value:.6g}")


def _fit_biology(records: Records, outline: Outline, drop_outliers: bool) -> dict[str, Result]:
    """Weight from every fish that was weighed, and maturity from the sex that spawns."""
    frame, estimates = records.frame, {}
    # The values are now in the model's units, whatever the columns' names say.
    found = records.found | {role: f"{role}_{unit}" for role, unit in outline.units.items()}
    if "weight" in frame:
        weighed = replace(records, frame=frame[frame["weight"].notna()], found=found)
        estimates["length_weight"] = weigh(weighed, drop_outliers)
    if "mature" in frame:
        examined = frame["mature"].notna()
        if outline.by_sex:
            records.notice("maturity is that of the females, who make up the spawning biomass.")
            if unsexed := frame["count"][(frame["sex"] == "both") & (frame["mature"] == 0)].sum():
                records.notice(
                    f"{unsexed:,.6g} immature fish have no sex, and are not in that ogive. If "
                    "they were too young to sex, its l50 is too low: give half of them to each sex."
                )
            examined &= frame["sex"] == "female"
        spawners = replace(records, frame=frame[examined], found=found)
        estimates["maturity"] = ogive(spawners, "length")
    return estimates


def _settings(records: Records, estimates: Mapping[str, Result]) -> Row:
    settings = {}
    for key, method, role, parts in (
        ("stock.weight", "length_weight", "weight", {"a": "a_mean", "b": "b"}),
        ("stock.maturity", "maturity", "mature", {"l50": "l50", "slope": "slope"}),
    ):
        row = estimates[method].table.iloc[0] if method in estimates else None
        if row is not None and row["status"] == OK:
            settings[key] = {name: _rounded(row[column]) for name, column in parts.items()}
            if row["note"]:
                records.notice(f"{key}: {row['note']}.")
        else:
            why = f"there is no {role} column" if row is None else row["note"]
            records.notice(f"{key} was not estimated: {why}.")
    return settings


def _collect(records: Records, outline: Outline, samples: Samples) -> None:
    records.need("year", "fleet")
    if years := outline.years:
        outside = ~records.frame["year"].between(years.first, years.last)
        records.leave_out(outside, f"outside the model's years, {years.first}-{years.last}")
    frame, bins = records.frame, outline.bins
    if frame.empty:
        raise records.error("no fish is left for the tables. Check the years and fleets.")
    records.refuse(
        frame["plus"] & (frame["age"] < frame["fleet"].map(outline.last_ages)),
        "age",
        "pools ages sooner than the tables would. Lower the last age, or the fleet's last_age.",
    )
    beyond = (frame["length"] < bins.first) | (frame["length"] >= bins.last + bins.width)
    share = frame["count"][beyond].sum() / frame["count"].sum()
    if share > 0.5:
        raise records.error(
            f"{share:.0%} of the fish lie outside the bins, {bins.first:g} to {bins.last:g}. "
            "Check the unit of the lengths, or widen the bins."
        )
    if share:
        records.notice(f"{share:.2%} of the fish lie beyond the end bins, and were put in them.")
    steps = (frame["length"].unique() - bins.first) / bins.width
    if not samples.age_at_length and len(steps) > 3 and np.abs(steps - steps.round()).max() < 1e-6:
        records.notice(
            "every length lies on a bin's edge. If they were rounded down, add half a bin: "
            "otherwise the mean lengths at age are too short."
        )
    used = frame[["fleet", "year", "sex", "length", "age", "count"]]
    for (fleet, year), fish in used.groupby(["fleet", "year"]):
        samples.add(fleet, int(year), fish, outline.last_ages[fleet])
    for remark, names in samples.remarks.items():
        records.notice(f"{remark} {first_few(dict.fromkeys(names))}.")
    records.notice(f"sample_size is the number of fish, up to {samples.max_sample_size:g}.")


def _cv_by_age(records: Records, pooled: pd.DataFrame, outline: Outline) -> Result:
    ages = np.array(outline.ages.values)
    nearest = pooled.reindex(ages.astype(float), method="nearest")
    own = np.isin(ages, pooled.index)
    if not own.all():
        lacking = ", ".join(map(str, ages[~own]))
        records.notice(f"too few fish of age {lacking}: length_cv there is the nearest age's.")
    df = np.where(own, nearest["df"], np.nan)
    cv, *bounds = cv_interval(nearest["cv"].to_numpy(), df)
    table = pd.DataFrame({"age": ages, "df": df, **bounded("cv", [cv, *bounds])})
    panel = Panel("", [Layer("points", ages, cv, tuple(bounds), "")])
    chart = Chart("Age", "CV of length", whole_x=True, panels=[panel])
    return Result({"length_cv": table}, (), chart)
