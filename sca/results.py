"""The fit that users hold: the stored fit, with advice and reports within reach."""

from __future__ import annotations

import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from sca.advice.advised import AdvisedFit
from sca.files import FIT_FILES, new_folder, to_json, write_tables
from sca.report import summary
from sca.stored.fit_file import write_tree

if TYPE_CHECKING:
    from sca.report.plots import Plots

EXPORTS = ("report.docx", "report.xlsx", "report-figures")


class Fit(AdvisedFit):
    """The result of `sca.fit` or `sca.open_fit`."""

    def save(self, folder: str | Path, *, overwrite: bool = False, report: bool = True) -> None:
        """Write `fit.nc`, `diagnostics.json`, `tables/` and, unless told not to, `report.html`.

        If the folder cannot take them, the fit is kept elsewhere, and the error says where.
        """
        folder = Path(folder)
        names = ("timeseries", "at_age", "objective", "parameters", "reference_points")
        with new_folder(folder, FIT_FILES, overwrite, costly=True) as draft:
            write_tree(self._tree, draft / "fit.nc")
            (draft / "diagnostics.json").write_text(to_json(self.diagnostics), encoding="utf-8")
            write_tables({name: getattr(self, name)() for name in names}, draft)
        # People edit these, so they are not ours to remove.
        if stale := [name for name in EXPORTS if (folder / name).exists()]:
            warnings.warn(
                f"{folder}: still holds {', '.join(stale)} from before this fit. Write them "
                "again with `sca report --overwrite`.",
                stacklevel=2,
            )
        if not report:
            return
        try:
            self.report(folder / "report.html")
        except Exception as error:  # whatever befalls the page, the fit is already safe
            warnings.warn(
                f"{folder}: the fit is saved, but report.html could not be written "
                f"({type(error).__name__}: {error}). Try again with `sca report`.",
                stacklevel=2,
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
        from sca.report.exports import write_report

        return write_report(self.plot, Path(path), figures, excel, word, overwrite)

    def __str__(self) -> str:
        return summary.as_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return summary.as_html(self)
