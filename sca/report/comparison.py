"""Stored fits side by side: their series, their differences and, for the same data, LOO."""

from __future__ import annotations

import html
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sca.errors import InputError, Problems, suggest
from sca.files import new_folder, write_tables
from sca.inputs.settings import Settings
from sca.pages.text import listed
from sca.report.summary import fbar_ages
from sca.stored.fit import StoredFit
from sca.stored.fit_file import read_tree

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COMPARISON_FILES = ("report.html", "tables")
FitLike = StoredFit | str | Path


def compare(*fits: FitLike | Iterable[FitLike] | Mapping[str, FitLike]) -> Comparison:
    """Set two fits or more side by side. Differences are from the first.

    Give fits or their paths, one by one or as a list, or a dictionary of them by name.
    """
    given: Any = fits
    if len(fits) == 1 and isinstance(fits[0], Iterable) and not isinstance(fits[0], str):
        given = fits[0]
    items = list(given.values() if isinstance(given, Mapping) else given)
    if len(items) < 2:
        raise InputError(f"compare: needs two fits or more, and was given {len(items)}.")
    problems, opened = Problems(), []
    for i, item in enumerate(items, 1):
        if isinstance(item, StoredFit):
            opened.append(item)
        elif isinstance(item, str | Path):
            try:
                opened.append(StoredFit(read_tree(item)))
            except InputError as error:
                problems.errors += error.problems
        else:
            problems.error(f"fit {i}", f"is a {type(item).__name__}. Give a fit, or its path.")
    problems.raise_if_any()
    names = list(map(str, given)) if isinstance(given, Mapping) else _names(items)
    while len(set(names)) < len(names):
        counts = Counter(names)
        names = [f"{name} ({i})" if counts[name] > 1 else name for i, name in enumerate(names, 1)]
    return Comparison(dict(zip(names, opened, strict=True)))


def _names(items: list[Any]) -> list[str]:
    """A fit's title, or a path's last part: or its last two, where that tells more apart."""

    def name(item: FitLike, parts: int) -> str:
        if isinstance(item, StoredFit):
            return item.settings.title
        path = Path(item).resolve()
        path = path.parent if path.name == "fit.nc" else path
        return "/".join(path.parts[-parts:])

    return max(([name(item, parts) for item in items] for parts in (1, 2)), key=lambda n: len({*n}))


def _unit(quantity: str, settings: Settings) -> str:
    """All that must agree before two fits' values of a quantity are subtracted."""
    units, age = settings.units, settings.stock.ages.first
    weighting = {"numbers": "by numbers", "equal": "unweighted"}
    if quantity == "fbar" or quantity in settings.reference_points.names:
        how = weighting[settings.reference_points.fbar_weighting]
        return f"per year, {fbar_ages(settings)}, {how}"
    parts = {
        "ssb": [units.biomass, "females" * (len(settings.stock.sexes) > 1)],
        "biomass": [units.biomass, f"ages {age}+"],
        "abundance": [units.numbers, f"ages {age}+"],
        "recruitment": [units.numbers, f"age {age}"],
        "ssb_per_recruit": [units.weight],
    }
    return ", ".join(filter(None, parts.get(quantity, [])))


class Comparison:
    """What `sca.compare` returns."""

    def __init__(self, fits: dict[str, StoredFit]) -> None:
        self._fits = fits

    def timeseries(self, prob: float = 0.95) -> pd.DataFrame:
        """Each fit's `timeseries()`, with the columns `fit` and `unit`."""
        parts = []
        for name, fit in self._fits.items():
            table = fit.timeseries(prob)
            units = {q: _unit(q, fit.settings) for q in table["quantity"].unique()}
            table.insert(0, "fit", name)
            parts.append(table.assign(unit=table["quantity"].map(units)))
        return pd.concat(parts, ignore_index=True)

    def differences(self, year: int | None = None) -> pd.DataFrame:
        """Each quantity in one year, and its percentage change from the first fit.

        The year is the last that the fits share; where they share none, each fit's own last. There
        is no change where the year, sex, unit or ages differ.
        """
        table = self.timeseries()
        last = table.groupby("fit")["year"].transform("max")
        if year is None and last.min() >= table.groupby("fit")["year"].min().max():
            year = int(last.min())
        table = table[table["year"] == (last if year is None else year)]
        if table.empty:
            raise InputError(f"year: no fit has {year!r}. Choose one of their years.")
        keys = ["quantity", "year", "sex", "unit"]
        first = table.loc[table["fit"] == next(iter(self._fits)), [*keys, "estimate"]]
        base = table[keys].merge(first, how="left")["estimate"].replace(0, np.nan).to_numpy()
        return table.assign(change_percent=100 * (table["estimate"] / base - 1)).reset_index(
            drop=True
        )

    def loo(self) -> pd.DataFrame:
        """Ranks by PSIS-LOO among converged posteriors of the same data. `note` says why not."""
        return self._ranking.copy()

    @cached_property
    def _ranking(self) -> pd.DataFrame:
        from sca.report.ranking import rank

        return rank(self._fits)

    def plot(self, quantity: str = "ssb") -> Figure:
        """One of ssb, fbar, recruitment, spr, biomass and abundance, a line for each fit."""
        from sca.report.comparison_page import DRAWN, overlay

        if quantity not in DRAWN:
            raise InputError(f"'{quantity}': no such figure. {suggest(str(quantity), DRAWN)}")
        return overlay(self, quantity)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write `report.html`, and `timeseries`, `differences` and `loo` under `tables/`."""
        from sca.report.comparison_page import build_page

        if os.path.lexists(Path(folder) / "fit.nc"):
            raise InputError(f"{folder}: holds a fit, whose tables would be lost. Choose another.")
        tables = {"timeseries": self.timeseries(), "differences": self.differences()}
        with new_folder(folder, COMPARISON_FILES, overwrite) as draft:
            write_tables(tables | {"loo": self.loo()}, draft)
            build_page(self).write(draft / "report.html")

    @property
    def _warnings(self) -> list[str]:
        marks = {
            "Simulated data, not for advice": lambda fit: fit.settings.is_simulated,
            "NOT CONVERGED, not for advice": lambda fit: not fit.converged,
            "Mode only, with approximate intervals": lambda fit: fit.method == "map",
        }
        found = {m: [n for n, fit in self._fits.items() if has(fit)] for m, has in marks.items()}
        return [f"{mark}: {listed(own, len(own))}." for mark, own in found.items() if own]

    def __str__(self) -> str:
        from sca.report.comparison_page import headline

        table = headline(self).to_string(index=False)
        return "\n".join([*self._warnings, table])

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from sca.report.comparison_page import headline

        lines = "".join(f"<b>{html.escape(warning)}</b><br>" for warning in self._warnings)
        table = headline(self).to_html(index=False)
        return f'<div class="tex2jax_ignore mathjax_ignore">{lines}{table}</div>'
