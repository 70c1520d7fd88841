"""The update that users hold, and its files."""

from __future__ import annotations

import html
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from sca.errors import InputError, suggest
from sca.files import new_folder, write_tables
from sca.pages.failures import optional
from sca.studies.runs import CONVERGED
from sca.studies.updating import carried, wording
from sca.studies.updating.effects import LAST_YEAR, SAME_YEAR, Fitted, bridge_table, steps_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sca.results import Fit

PAGE = "bridge.html"
TABLES = ("bridge", "steps", "history", "past_advice")


class Update:
    """The result of `sca.update`. Its `fit` is the new fit."""

    def __init__(
        self, fit: Fit, fits: Sequence[Fitted], history: pd.DataFrame, past_advice: pd.DataFrame
    ) -> None:
        self.fit, self._fits = fit, fits
        self._tables = {
            "bridge": bridge_table(fits),
            "steps": steps_table(fits),
            "history": history,
            "past_advice": past_advice,
        }

    @property
    def converged(self) -> bool:
        """Whether the new fit converged, and every step on the way to it."""
        return all(own.record.status == CONVERGED for own in self._fits[1:])

    def table(self, name: str = "bridge") -> pd.DataFrame:
        """`"bridge"`, `"steps"`, `"history"` or `"past_advice"`."""
        if name not in self._tables:
            raise InputError(f"table '{name}': is not in an update. {suggest(name, self._tables)}")
        return self._tables[name].copy()

    def plot(self, quantity: str = "ssb", view: str = SAME_YEAR) -> Figure:
        """What each step did to a quantity of the bridge. `"history"` draws past assessments."""
        from sca.studies.updating.figures import draw_history, draw_steps

        if quantity == "history":
            return draw_history(self._tables["history"])
        table = self._tables["bridge"]
        for column, given in (("quantity", quantity), ("view", view)):
            if given not in set(table[column]):
                hint = suggest(given, table[column].unique())
                raise InputError(f"{column} '{given}': is not in this bridge. {hint}")
        return draw_steps(table, quantity, view)

    def report(self, path: str | Path) -> None:
        """Write the bridge's page: one HTML file."""
        from sca.studies.updating.page import build_page

        build_page(self.fit, self._fits, self._tables).write(path)

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        table, settings = self._tables["bridge"], self.fit.settings
        lines = [f"Update: {settings.heading}"]
        lines += [f"Warning: {line}" for line in wording.warnings(self._fits)]
        lines += wording.headline(self._fits, table)
        lines.append(f"What each step changed in {table['year'].iloc[0]}:")
        shown = wording.effects(table, SAME_YEAR, ["ssb", "fbar"])
        if LAST_YEAR in set(table["view"]):
            latest = wording.effects(table, LAST_YEAR, ["ssb"])
            shown["SSB, last year"] = latest.iloc[:, -1]
            shown.loc[shown.index[-1], "Step"] = "The new fit"
            lines[-1] = lines[-1].replace(":", ", and in its own last year:")
        return lines, shown

    def __repr__(self) -> str:
        lines, table = self._summary()
        width = table["Step"].str.len().max()
        table = table.assign(Step=table["Step"].str.ljust(width))
        table = table.rename(columns={"Step": "Step".ljust(width)})
        return "\n".join([*lines, table.to_string(index=False)])

    def _repr_html_(self) -> str:
        (heading, *lines), table = self._summary()
        words = "<br>".join([f"<b>{html.escape(heading)}</b>", *map(html.escape, lines)])
        return f'<div class="tex2jax_ignore">{words}{table.to_html(index=False)}</div>'


def write_update(result: Update, folder: Path) -> None:
    """Beside whatever else the folder and its `tables/` hold."""
    tables = {name: result.table(name) for name in ("bridge", "steps")}
    tables |= carried.tables(result.table("history"), result.table("past_advice"))
    with new_folder(folder, [PAGE, *(f"tables/{name}.csv" for name in TABLES)], True) as draft:
        write_tables(tables, draft)
        with optional(PAGE):
            result.report(draft / PAGE)
