"""`sca.compare` and what it returns."""

from __future__ import annotations

import html
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sca.errors import InputError, Problems
from sca.files import new_folder, write_tables
from sca.inference.fit_files import read_fit
from sca.report.comparison.page import aic_ranks, build_page, headline, overlay
from sca.report.comparison.tables import ComparisonTables
from sca.results.output import COMPARISON_FILES, check_no_fit
from sca.stored.fit import StoredFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
                opened.append(StoredFit(read_fit(item)))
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

    short, long = [name(item, 1) for item in items], [name(item, 2) for item in items]
    return long if len(set(long)) > len(set(short)) else short


class Comparison(ComparisonTables):
    """What `sca.compare` returns."""

    def plot(self, quantity: str = "ssb", *, by_area: bool = False) -> Figure:
        """One of ssb, fbar, recruitment, spr, biomass and abundance, a line for each fit."""
        return overlay(self, quantity, by_area)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write `report.html`, and `timeseries`, `differences`, `loo` and any `aic` as tables."""
        check_no_fit(folder, COMPARISON_FILES)
        tables = {"timeseries": self.timeseries(), "differences": self.differences()}
        if self._with_areas:
            tables |= {"by_area": self.by_area(), "differences_by_area": self.differences_by_area()}
        if self._has_aic:
            tables["aic"] = self.aic()
        with new_folder(folder, COMPARISON_FILES, overwrite) as draft:
            write_tables(tables | {"loo": self.loo()}, draft)
            build_page(self).write(draft / "report.html")

    def __str__(self) -> str:
        table = headline(self).to_string(index=False)
        lines = [*self._warnings, table]
        if self._has_aic:
            ranks, notes = aic_ranks(self)
            lines += ["", ranks.to_string(index=False)] if len(ranks) else []
            lines += map(" ".join, notes)
        return "\n".join(lines)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        lines = "".join(f"<b>{html.escape(warning)}</b><br>" for warning in self._warnings)
        table = headline(self).to_html(index=False)
        if self._has_aic:
            ranks, notes = aic_ranks(self)
            table += ranks.to_html(index=False)
            table += "<br>".join(html.escape(" ".join(note)) for note in notes)
        return f'<div class="tex2jax_ignore mathjax_ignore">{lines}{table}</div>'
