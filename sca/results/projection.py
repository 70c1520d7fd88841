"""`sca.project` and what it returns. The input is checked before JAX is loaded."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from sca.advice.options.tables import OptionTables
from sca.advice.scenarios.checks import read_scenarios
from sca.advice.scenarios.keys import ScenarioFile
from sca.errors import InputError
from sca.files import new_folder, write_tables
from sca.inference.fit_files import read_fit
from sca.results.output import PROJECTION_FILES, check_no_fit
from sca.stored.fit import StoredFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POSTERIOR_DRAWS = 4000
MODE_DRAWS = 1000
MAX_NUMBERS = 200_000_000  # held in memory: 1.6 GB


def project(fit: StoredFit | str | Path, scenarios: str | Path | Mapping[str, Any]) -> Projection:
    """Carry each draw of a fit, or of a stored fit's path, through named scenarios.

    `scenarios` is a TOML file or a dictionary of the same keys, such as
    `{"years": 10, "scenarios": {"closed": {"f_multiplier": 0}}}`.
    """
    if isinstance(fit, str | Path):
        fit = StoredFit(read_fit(fit))
    if not isinstance(fit, StoredFit):
        raise InputError(f"fit: is a {type(fit).__name__}. Give the result of sca.fit, or a path.")
    return project_checked(fit, read_scenarios(scenarios, fit.model))


def project_checked(fit: StoredFit, file: ScenarioFile) -> Projection:
    settings, at_mode = fit.settings, fit._at_mode
    count = file.draws or (MODE_DRAWS if at_mode else len(fit._values(POSTERIOR_DRAWS)))
    series = 9 + 4 * len(settings.fisheries) + 2 * len(settings.reference_points.names)
    series += len(settings.stock.areas) * (7 + 4 * len(settings.fisheries))
    rows_a_draw = 2 if at_mode else 1  # the mode meets each draw's luck too
    each = rows_a_draw * file.years * len(file.scenarios) * series
    if count * each > MAX_NUMBERS:
        raise InputError(
            f"key 'draws': {count:,} draws of so many years and scenarios would not fit in memory. "
            f"Set it to {MAX_NUMBERS // each:,} or less, or split the scenarios among files."
        )

    from sca.advice.projections.running import run_scenarios

    return Projection(run_scenarios(fit, file, count))


def _rounded(value: float) -> str:
    return f"{value:,.3f}" if value < 100 else f"{value:,.0f}"


class Projection(OptionTables):
    """What `sca.project` returns. `notes` say what was assumed, and `warnings` what went wrong."""

    def plot(self, quantity: str = "ssb") -> Figure:
        """A fan plot for each scenario: the estimate, with 50% and 95% intervals.

        A name such as `"ssb_by_area"` draws each area, with its 95% interval.
        """
        from sca.report.advice.projection import fan_plot

        return fan_plot(self, quantity)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write `projection.html`, `tables/` and the scenarios that were run."""
        from sca.report.advice.projection import projection_page

        check_no_fit(folder, PROJECTION_FILES)
        tables = {
            "projection": self.timeseries(),
            "decision": self.decision_table(),
            "catch": self.catch(),
            "catch_options": self.catch_options(),
        }
        if len(allocation := self.allocation()):
            tables["allocation"] = allocation
        if self._fit.settings.stock.areas:
            tables["projection_by_area"] = self.by_area()
            tables["catch_options_by_area"] = self.catch_options_by_area()
        used = tomli_w.dumps(self._file.as_written())
        with new_folder(folder, PROJECTION_FILES, overwrite) as draft:
            write_tables(tables, draft)
            (draft / "scenarios-used.toml").write_text(used, encoding="utf-8")
            projection_page(self).write(draft / "projection.html")

    def __str__(self) -> str:
        from sca.report.advice.options import as_text

        options = as_text(self.catch_options(), self.allocation(), self.catch_options_by_area())
        lines = [self._fit.settings.heading, options, ""]
        table = self.decision_table()
        year, unit = table["year"].max(), table["unit"].iloc[0]
        if year > self.advice_year:
            point = self._fit.settings.reference_points.names[0]
            shown = ["scenario", "catch", "ssb", "fbar", "p_ssb_ever_below", f"p_f_above_{point}"]
            last = table.loc[table["year"] == year, shown]
            of_ssb = self._fit.settings.units.ssb
            units = f"in {unit} and SSB in {of_ssb}" if of_ssb else f"and SSB in {unit}"
            lines.append(f"Each scenario as written in {year}, with landings {units}:")
            lines += [last.to_string(index=False, float_format=_rounded), ""]
        lines += self.notes
        lines += [f"{names} {words}" for names, words in self._assumptions()]
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(lines)

    __repr__ = __str__
