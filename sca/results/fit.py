"""The fit that users hold: the stored fit, with advice and reports within reach."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
import xarray as xr

from sca.advice.area_standing import area_standing_of
from sca.advice.equilibrium.request import check_request
from sca.advice.movement import fitted_movement
from sca.advice.standing import standing_of
from sca.advice.status import status_table
from sca.files import FIT_FILES, new_file, new_folder, to_json, write_csv, write_tables
from sca.inference.fit_files import write_fit
from sca.report import summary
from sca.results.equilibrium import Equilibrium
from sca.results.projection import Projection, project
from sca.stored.fit import StoredFit
from sca.stored.summaries import area_tables

if TYPE_CHECKING:
    from sca.report.plots import Plots

EXPORTS = ("report.docx", "report.xlsx", "report-figures")


class Fit(StoredFit):
    """The result of `sca.fit` or `sca.open_fit`."""

    _folder: Path | None = None  # where it is stored, and so where an update finds its history

    @cached_property
    def _found(self) -> dict[tuple[str, float], Any]:
        """The tables, the figures and the summary all read the same intervals."""
        return {}

    def _summary(self, name: str, prob: float = 0.95) -> xr.Dataset:
        if (name, prob) not in self._found:
            self._found[name, prob] = super()._summary(name, prob)
        return self._found[name, prob].copy(deep=True)

    def timeseries(self, prob: float = 0.95) -> pd.DataFrame:
        """Each reported series: the posterior median, or the mode, with its central interval."""
        if ("timeseries", prob) not in self._found:
            self._found["timeseries", prob] = super().timeseries(prob)
        return self._found["timeseries", prob].copy()

    def reference_points(self, prob: float = 0.95) -> pd.DataFrame:
        """By year: SSB per recruit, SPR, F35% and its kin, F over each, and the chance of more."""
        return status_table(self, prob)

    def status(self, prob: float = 0.95) -> pd.DataFrame:
        """By year: the limits, SSB35%, unfished SSB and MSY, SSB and F over each, and the risks."""
        return standing_of(self).table(prob)

    def status_by_area(self, prob: float = 0.95) -> pd.DataFrame:
        """By area and year: SPR, F35%, SSB35%, the limits, SSB and F over each, and the risks."""
        return area_standing_of(self).table(prob)

    def movement(self, prob: float = 0.95) -> pd.DataFrame:
        """The share of fish that go from one area to another, by season, year, sex and age."""
        return fitted_movement(self, prob)

    def equilibrium(
        self,
        years: int | Sequence[int] | None = None,
        *,
        stock_recruit: Literal["ricker", "beverton-holt"] | None = None,
        recruitment_years: Sequence[int] | None = None,
        steepness: float | None = None,
        draws: int = 1000,
        seed: int = 0,
    ) -> Equilibrium:
        """Yield per recruit, F0.1, Fmax and F = M; with a stock-recruit curve, MSY and F95.

        Growth, weights, M and selectivity are averaged over `years`: one year, or `(first, last)`.
        Left out, it is the last year. The curve is the model's own, if it has one. `stock_recruit`
        fits another, to the recruits of `recruitment_years`.
        """
        request = check_request(
            self.model,
            years=years,
            stock_recruit=stock_recruit,
            recruitment_years=recruitment_years,
            steepness=steepness,
            draws=draws,
            seed=seed,
        )

        from sca.advice.equilibrium.points import find_points

        return Equilibrium(find_points(self, request))

    def project(self, scenarios: str | Path | Mapping[str, Any]) -> Projection:
        """Carry each draw through the scenarios of a TOML file, or of a dictionary like one."""
        return project(self, scenarios)

    def catch_options(self, prob: float = 0.95) -> pd.DataFrame:
        """Next year's catch and its risks: closed, at status quo, at any target F, and at F35%.

        The columns are those of a projection's `catch_options()`. What the numbers rest on that
        no data inform is in the table's `attrs["warnings"]`, and in the report.
        """
        from sca.advice.options.defaults import default_options

        options = default_options(self)
        table = options.catch_options(prob)
        table.attrs["warnings"] = options.warnings
        return table

    def save(
        self,
        folder: str | Path,
        *,
        overwrite: bool = False,
        report: bool = True,
        slim: bool = False,
    ) -> None:
        """Write `fit.nc`, `diagnostics.json`, `tables/` and, unless told not to, `report.html`.

        With `slim`, `fit.nc` leaves out what `open_fit` can rebuild from the parameters' draws.
        If the folder cannot take them, the fit is kept elsewhere, and the error says where.
        """
        folder = Path(folder)
        names = ["timeseries", "at_age", "objective", "parameters", "reference_points"]
        names += area_tables(self.settings)
        with new_folder(folder, FIT_FILES, overwrite, costly=True) as draft:
            write_fit(self, draft / "fit.nc", slim=slim)
            (draft / "diagnostics.json").write_text(to_json(self.diagnostics), encoding="utf-8")
            write_tables({name: getattr(self, name)() for name in names}, draft)
        # People edit these, so they are not ours to remove.
        if stale := [name for name in EXPORTS if (folder / name).exists()]:
            warnings.warn(
                f"{folder}: still holds {', '.join(stale)} from before this fit. Write them "
                "again with `sca report --overwrite`.",
                stacklevel=2,
            )
        # The rest runs the model again, so it waits until the fit is safe.
        with ExitStack() as spare_cores:
            if report:
                with suppress(Exception):  # the report meets it again, and warns
                    from sca.report.documents.ahead import working_ahead

                    spare_cores.enter_context(working_ahead(self.plot))
            self._write_status(folder)
            if report:
                self._write_page(folder)

    def _write_status(self, folder: Path) -> None:
        later = ["status", "status_by_area"] if self.settings.stock.areas else ["status"]
        for name in [*later, "movement"] if self.settings.movement else later:
            try:
                with new_file(folder / "tables" / f"{name}.csv") as path:
                    write_csv(getattr(self, name)(), path)
            except Exception as error:
                warnings.warn(
                    f"{folder}: the fit is saved, but tables/{name}.csv could not be written "
                    f"({type(error).__name__}: {error}).",
                    stacklevel=3,
                )

    def _write_page(self, folder: Path) -> None:
        try:
            self.report(folder / "report.html")
        except Exception as error:  # whatever befalls the page, the fit is already safe
            warnings.warn(
                f"{folder}: the fit is saved, but report.html could not be written "
                f"({type(error).__name__}: {error}). Try again with `sca report`.",
                stacklevel=3,
            )

    @cached_property
    def plot(self) -> Plots:
        """Each figure of the report, as in `fit.plot.ssb()` and `fit.plot.table("ssb")`."""
        from sca.report.plots import Plots

        return Plots(self)

    def report(
        self,
        path: str | Path,
        *,
        figures: Literal["png", "svg"] | None = None,
        excel: bool = False,
        word: bool = False,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write the report to an `.html` file or into a folder, and return what was written.

        Beside the page, `figures` writes a folder of each figure with its table, `excel` every
        table as one workbook, and `word` the summary. The page is always replaced; the others,
        which people edit, only with `overwrite`.
        """
        from sca.report.documents.exports import write_report

        return write_report(self.plot, Path(path), figures, excel, word, overwrite)

    def __str__(self) -> str:
        return summary.as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return summary.as_html(self)
