"""What each method returns, and the loop that fits one group at a time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sca.biology.arguments import Data
from sca.biology.fitting.panels import Chart, Layer, Panel
from sca.biology.fitting.rows import Row, tidy, with_bounds
from sca.biology.fitting.status import OK, TOO_SMALL, Unfit
from sca.biology.records import Records, open_table
from sca.errors import InputError
from sca.files import check_destination, new_folder, write_csv
from sca.pages.failures import optional
from sca.reading import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A method's `tables` by name, and `notices` that say how its input was read."""

    tables: dict[str, pd.DataFrame]
    notices: tuple[str, ...]
    _chart: Chart

    @property
    def table(self) -> pd.DataFrame:
        """The first and main table: group columns, `status`, then estimates and 95% intervals."""
        return next(iter(self.tables.values()))

    def plot(self) -> Figure:
        """A panel for each group."""
        return self._chart.draw()

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write `tables/`, `figures/` and the notices. Other methods' files there are kept."""
        name = next(iter(self.tables))
        files: dict[str, Any] = {f"tables/{key}.csv": table for key, table in self.tables.items()}
        files[f"figures/{name}.png"] = self.plot
        files[f"{name}_notices.txt"] = "".join(f"{line}\n" for line in self.notices)
        write_files(Path(folder), files, overwrite)

    def _summary(self) -> str:
        """The main table, without the bounds, which would not fit on a screen."""
        shown = self.table.filter(regex="(?<!_lower)(?<!_upper)$").astype(object)
        shown = shown.loc[:, (shown.fillna("") != "").any()]
        cells = shown.map(_printed)
        return cells.to_string(index=False, max_rows=50, max_colwidth=60)

    def __repr__(self) -> str:
        return "\n".join([self._summary(), *(f"Notice: {notice}" for notice in self.notices)])


def _printed(cell: Any) -> Any:
    if pd.isna(cell):
        return ""
    return f"{cell:.5g}" if isinstance(cell, float) else cell


def write_files(folder: Path, files: Mapping[str, Any], overwrite: bool) -> None:
    """Each is a table, text, or a call that draws a figure. None appears until all are written."""
    with new_folder(folder, files, overwrite) as draft:
        for name, content in files.items():
            if isinstance(content, pd.DataFrame):
                write_csv(content, draft / name)
            elif isinstance(content, str):
                (draft / name).write_text(content, encoding="utf-8")
            else:
                from sca.pages.style import save_figure

                with optional(f"The figure {name}"):
                    save_figure(content(), draft / name)
        for path in (folder / name for name in files):
            check_destination(path.parent, [], overwrite)
            if path.is_dir():
                raise InputError(f"{path}: is a folder. Choose another place for the output.")


@dataclass
class Group:
    """One group's rows, with the panel and the further tables that its fit fills."""

    key: Row
    frame: pd.DataFrame
    panel: Panel
    more: dict[str, list[Row]] = field(default_factory=dict)

    def __getitem__(self, role: str) -> np.ndarray:
        return self.frame[role].to_numpy()

    def draw(self, kind: str, x: Any, y: Any, *bounds: Any, series: str = "") -> None:
        self.panel.layers.append(Layer(kind, np.asarray(x), np.asarray(y), bounds, series))


def open_result(source: Data | Result | Table, wanted: list[str], name: str | None = None) -> Table:
    return open_table(source.table if isinstance(source, Result) else source, wanted, name)


def result_groups(table: Table) -> list[str]:
    """In the tables that these methods write, the group columns are those before `status`."""
    return list(table.columns[: table.columns.index("status")]) if "status" in table.columns else []


def title(key: Mapping[str, Any]) -> str:
    """Such as `female, 1984`."""
    return ", ".join(f"no {name}" if pd.isna(value) else str(value) for name, value in key.items())


Fit = Callable[[Group], Row | list[Row]]
Layout = Mapping[str, Sequence[str]]


def fit_groups(records: Records, fit: Fit, layout: Layout, chart: Chart) -> Result:
    """`layout` gives each table's columns; `fit` returns one group's rows of the first table."""
    keys, main = list(records.groups), next(iter(layout))
    taken = {"note", *(column for columns in layout.values() for column in columns)}
    if clash := [key for key in keys if key in taken]:
        raise InputError(
            f"by: the result has its own column '{clash[0]}'. Leave it out of the groups, or "
            "rename it in the table."
        )
    rows: dict[str, list[Row]] = {name: [] for name in layout}
    for key, frame in records.each_group():
        group = Group(key, frame, Panel(title(key)))
        try:
            if frame.empty:
                raise Unfit(TOO_SMALL, "no row has all the values needed")
            with np.errstate(all="ignore"):  # a wild interval may overflow, and is then infinite
                own = fit(group)
        except Unfit as unfit:
            own, group.panel.remark = unfit.row, unfit.status
        group.more[main] = [own] if isinstance(own, dict) else own
        for name, made in group.more.items():
            rows[name] += [{"status": OK, "note": ""} | row | key for row in made]
        chart.panels.append(group.panel)
    tables = {name: tidy(rows[name], keys, columns) for name, columns in layout.items()}
    return Result(tables, tuple(dict.fromkeys(records.notices)), chart)


def fit_side_by_side(
    records: Records, fit: Fit, layout: Layout, quantities: list[str], label: str
) -> Result:
    """As `fit_groups`, but the groups' `quantities` are drawn side by side in one panel."""
    result, keys = fit_groups(records, fit, layout, Chart("", "")), list(records.groups)
    table, panel = result.table, Panel("")
    for i, name in enumerate(quantities):
        x = np.arange(len(table)) + 0.15 * (i - (len(quantities) - 1) / 2)
        estimate, *bounds = table.reindex(columns=with_bounds(name)).to_numpy(float).T
        series = name if len(quantities) > 1 else ""
        panel.layers.append(Layer("points", x, estimate, tuple(np.maximum(bounds, 0)), series))
    ticks = [title(key) for key in table[keys].to_dict("index").values()]
    chart = Chart(", ".join(keys), label, ticks=ticks, panels=[panel])
    return Result(result.tables, result.notices, chart)
