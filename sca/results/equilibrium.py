"""The equilibrium reference points that users hold."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from sca.advice.equilibrium.tables import EquilibriumTables
from sca.files import new_folder, write_tables
from sca.pages.text import number
from sca.results.output import EQUILIBRIUM_FILES, check_no_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Equilibrium(EquilibriumTables):
    """What `fit.equilibrium` returns. `notes` say what was assumed; `warnings`, what went wrong."""

    def plot(self) -> Figure:
        """The curves, with the reference points marked on them."""
        from sca.report.advice.equilibrium import curves_plot

        return curves_plot(self)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write `equilibrium.html` and `tables/`."""
        from sca.report.advice.equilibrium import equilibrium_page

        check_no_fit(folder, EQUILIBRIUM_FILES)
        tables = {"equilibrium": self.reference_points(), "curves": self.curves()}
        if self._settings.stock.areas:
            tables["equilibrium_by_area"] = self.by_area()
        with new_folder(folder, EQUILIBRIUM_FILES, overwrite) as draft:
            write_tables(tables, draft)
            equilibrium_page(self).write(draft / "equilibrium.html")

    def __str__(self) -> str:
        table = self.reference_points()
        table = table[~table["quantity"].str.contains("_at_|^p_")]
        shown = table.drop(columns=["missing", "note"])
        lines = [self._settings.heading]
        lines.append(shown.to_string(index=False, na_rep="-", float_format="{:,.5g}".format))
        lines += [f"{row.quantity}: {row.note}" for row in table.itertuples() if row.note]
        if self._settings.stock.areas:
            main = self._main_by_area().pivot_table(
                "estimate", ["point", "area"], "quantity", sort=False
            )
            words = main.reset_index().to_string(index=False, na_rep="-", float_format=number)
            lines += ["", "Each area, with the whole stock fished at each point:", words, ""]
        lines += self.notes + [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(lines)

    __repr__ = __str__
