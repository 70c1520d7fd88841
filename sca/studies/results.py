"""A study's members and their records: all that its tables and its page are made from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import pandas as pd
from pydantic import Field

from sca.inputs.settings import Section
from sca.studies.runs import BASELINE, CONVERGED, Record, Run, to_columns

Kind = Literal["sensitivity", "retro", "profile", "jitter", "selftest", "reweight"]
Tables = dict[str, pd.DataFrame]
SERIES_COLUMNS = ["quantity", "year", "sex", "estimate", "lower", "upper"]
TEXT = {"run", "status", "quantity", "sex", "term", "source", "fleet", "name"}  # not numbers
OF_AREAS = {"timeseries": "by_area", "truth": "truth_by_area"}  # a record's tables


class Member(Section):
    name: str
    key: str = Field(pattern=r"^[0-9a-f]+$")
    labels: dict[str, Any] = {}


class Manifest(Section):
    """The content of `study.json`. It holds no model, and a key added later needs a default."""

    kind: Kind
    title: str
    note: str
    simulated: bool
    units: dict[str, str]
    sexes: list[str]
    reference_points: list[str]
    last_year: int
    method: str
    options: dict[str, Any]
    version: str
    details: dict[str, Any]
    members: list[Member] = Field(min_length=1)


def describe(kind: Kind, runs: Sequence[Run], **details: Any) -> Manifest:
    settings, options = runs[0].model.settings, runs[0].options
    return Manifest(
        kind=kind,
        title=settings.title,
        note=settings.note,
        simulated=settings.is_simulated,
        units=settings.units.model_dump(),
        sexes=list(settings.stock.sexes),
        reference_points=settings.reference_points.names,
        last_year=settings.stock.years.last,
        method=options.method,
        options=options.model_dump(),
        version=runs[0].version,
        details=details,
        members=[Member(name=run.name, key=run.key, labels=dict(run.labels)) for run in runs],
    )


@dataclass(frozen=True, eq=False)
class Results:
    manifest: Manifest
    records: Sequence[Record]

    @property
    def pairs(self) -> list[tuple[Member, Record]]:
        return list(zip(self.manifest.members, self.records, strict=True))

    @cached_property
    def runs(self) -> pd.DataFrame:
        rows = [
            (i + 1, member.name, record.status, record.message, record.seconds, member.key)
            for i, (member, record) in enumerate(self.pairs)
        ]
        table = pd.DataFrame(rows, columns=["number", "run", "status", "message", "seconds", "key"])
        return table.astype({"seconds": float})

    def stacked(self, name: str, columns: Sequence[str]) -> pd.DataFrame:
        """One table of every finished run, led by `run` and `status`."""
        parts = [
            record.table(name).assign(run=member.name, status=record.status)
            for member, record in self.pairs
            if name in record.tables
        ]
        columns = ["run", "status", *columns]
        if parts:
            return pd.concat(parts, ignore_index=True).reindex(columns=columns)
        return pd.DataFrame({c: pd.Series(dtype=str if c in TEXT else float) for c in columns})

    @cached_property
    def timeseries(self) -> pd.DataFrame:
        return self.stacked("timeseries", SERIES_COLUMNS)

    @cached_property
    def area_series(self) -> pd.DataFrame:
        return self.stacked("by_area", ["area", *SERIES_COLUMNS])

    @property
    def areas(self) -> list[str]:
        return list(self.area_series["area"].unique())

    def in_area(self, area: str) -> "Results":
        """With one area's series in place of the whole stock's."""

        def narrowed(record: Record) -> Record:
            tables = {}
            for whole, name in OF_AREAS.items():
                if name in record.tables:
                    rows = record.table(name)
                    tables[whole] = to_columns(rows[rows["area"] == area].drop(columns="area"))
            return replace(record, tables=tables)

        return Results(self.manifest, [narrowed(record) for record in self.records])

    def whole_and_by_area(self, tables_of: Callable[["Results"], Tables]) -> Tables:
        """Some tables of the whole stock, and then each again as `NAME_by_area`."""
        found, parts = tables_of(self), {x: tables_of(self.in_area(x)) for x in self.areas}
        for name in list(found) if parts else []:
            stacked = pd.concat({area: own[name] for area, own in parts.items()}, names=["area"])
            found[f"{name}_by_area"] = stacked.reset_index("area").reset_index(drop=True)
        return found

    @property
    def converged(self) -> bool:
        return all(record.status == CONVERGED for record in self.records)

    def quantities(self, *names: str) -> pd.DataFrame:
        """The `quantity` and `sex` of the rows that these series have in `timeseries`."""
        sexes = self.manifest.sexes
        by_sex = dict.fromkeys(("recruitment", "abundance", "biomass"), ("both",)) | {"fbar": sexes}
        rows = [(name, sex) for name in names for sex in by_sex.get(name, sexes[:1])]
        return pd.DataFrame(rows, columns=["quantity", "sex"])

    def last_year(self, quantity: str) -> pd.Series:
        """By run, in the study's last year, of the spawning sex where the series is by sex."""
        series = self.timeseries[self.timeseries["year"] == self.manifest.last_year]
        return series[series["quantity"] == quantity].groupby("run")["estimate"].first(skipna=False)

    def against_baseline(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For rows of run, quantity, sex and year: the estimate, and the baseline's beside it."""
        series, cell = self.timeseries.drop(columns="status"), ["quantity", "sex", "year"]
        table = rows.merge(series, "left", on=["run", *cell])
        baseline = table[cell].merge(series[series["run"] == BASELINE], "left", on=cell)["estimate"]
        change = percent_change(table["estimate"], baseline)
        return table.assign(baseline=baseline, change_percent=change)


def percent_change(value: pd.Series, reference: pd.Series) -> pd.Series:
    return 100 * (value / reference.where(reference != 0) - 1)
