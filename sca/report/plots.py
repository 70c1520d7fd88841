"""`fit.plot`: each figure of the report, and the table that it is drawn from."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.advice.once import lock_of
from sca.errors import InputError, suggest
from sca.pages.failures import optional
from sca.report.catalogue import EXHIBITS
from sca.report.evidence import Evidence
from sca.report.names import fbar_ages, fished_group, fleet_label, point_label
from sca.stored.fit import StoredFit


def stamp(figure: Figure, fits: list[StoredFit]) -> Figure:
    """Put the warnings on the figure itself, since figures travel without their page."""
    marks = {
        "Simulated data": any(fit.settings.is_simulated for fit in fits),
        "Mode only": any(fit.method == "map" for fit in fits),
        "Laplace fit": any(fit.method == "laplace" for fit in fits),
        "NOT CONVERGED": not all(fit.converged for fit in fits),
    }
    if text := ", ".join(mark for mark, holds in marks.items() if holds):
        foot = 0.04 / figure.get_figheight()
        figure.text(0.995, foot, text, ha="right", va="bottom", fontsize=8, color="#A84800")
    return figure


class Plots:
    """Call a figure by name, as in `fit.plot.ssb()`. `names` lists those that this fit has.

    Keywords choose rows of the figure's table: `fit.plot.index(fleet="gillnet", sex="female")`.
    """

    def __init__(self, fit: StoredFit) -> None:
        self._fit, self._evidence = fit, Evidence(fit)
        self._tables: dict[str, pd.DataFrame] = {}
        self._failures: dict[str, str] = {}  # why a table is empty that should not be
        self._working_ahead = False

    @property
    def names(self) -> list[str]:
        return [name for name in EXHIBITS if len(self._table(name))]

    def table(self, name: str, **where: Any) -> pd.DataFrame:
        """The numbers that a figure shows."""
        if name not in EXHIBITS:
            raise InputError(f"'{name}': no such figure. {suggest(str(name), EXHIBITS)}")
        table = self._table_or_error(name)
        if table.empty:
            raise InputError(
                f"'{name}': this fit has nothing to draw it from. It has {', '.join(self.names)}."
            )
        for column, wanted in where.items():
            if column not in table:
                raise InputError(f"{column}: is no column of '{name}'. {suggest(column, table)}")
            chosen = table[column].isin(wanted if pd.api.types.is_list_like(wanted) else [wanted])
            if not chosen.any():
                known = suggest(str(wanted), map(str, table[column].unique()))
                raise InputError(f"{column}: '{name}' has no rows for {wanted!r}. {known}")
            table = table[chosen]
        return table.reset_index(drop=True).copy()

    def _table(self, name: str) -> pd.DataFrame:
        """Empty where it fails, so that the rest of a report is still made."""
        if name not in self._failures:
            with optional(f"The figure {name}", partial(self._failures.__setitem__, name)):
                return self._table_or_error(name)
        return pd.DataFrame()

    def _table_or_error(self, name: str) -> pd.DataFrame:
        # A wild draw gives a gap in a figure, not a warning.
        with lock_of(name), np.errstate(all="ignore"):
            if name not in self._tables:
                table = EXHIBITS[name].table(self._evidence)
                if self._is_flattered(name):
                    table = table.drop(columns="residual", errors="ignore")
                self._tables[name] = table.replace([np.inf, -np.inf], np.nan)
        return self._tables[name]

    def _is_flattered(self, name: str) -> bool:
        return EXHIBITS[name].flattered and self._evidence.has_states

    def _figure(self, name: str, /, **where: Any) -> Figure:
        table = self.table(name, **where)
        return stamp(EXHIBITS[name].draw(table, self._fit.settings), [self._fit])

    def _caption(self, name: str) -> str:
        settings, caption = self._fit.settings, EXHIBITS[name].caption
        if callable(caption):
            return caption(settings)
        return caption.format(
            point=point_label(settings),
            group=fished_group(settings),
            ages=fbar_ages(settings),
            year=settings.stock.years.last,
            first_age=settings.stock.ages.first,
        )

    def _parts(self, name: str) -> list[tuple[dict[str, str], str]]:
        """The figures that a page shows for this name: each one's keywords and caption."""
        caption = self._caption(name)
        if not EXHIBITS[name].by_fleet:
            return [({}, caption)]
        return [
            ({"fleet": fleet}, f"{fleet_label(self._fit.settings, fleet)}: {caption}")
            for fleet in self._table(name)["fleet"].unique()
        ]

    def __getattr__(self, name: str) -> Callable[..., Figure]:
        if name not in EXHIBITS:
            raise AttributeError(f"No figure is named '{name}'. {suggest(name, EXHIBITS)}")
        call = partial(self._figure, name)
        call.__doc__ = self._caption(name)
        return call

    def __dir__(self) -> list[str]:
        return [*EXHIBITS, "names", "table"]

    def __repr__(self) -> str:
        return f"Figures: {', '.join(self.names)}"
