"""What `sca.mse` returns."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from sca.advice.draws import describe
from sca.strategies.plans.reading import Checked
from sca.strategies.results import figures, page, wording
from sca.strategies.results.paths import Paths, by_procedure, replicates_of
from sca.strategies.results.performance import performance_table
from sca.strategies.results.tuning import Tuned
from sca.strategies.running import Trials, Tried

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Strategies:
    """How each procedure did. `notes` say what was assumed, and `warnings` what went wrong."""

    def __init__(
        self,
        checked: Checked,
        trials: Trials,
        tried: Mapping[str, Mapping[str, Tried]],
        tuned: Mapping[str, Tuned],
    ) -> None:
        self._checked, self._tried, self._tuned = checked, tried, tuned
        self._paths = Paths(tried, checked)
        first = next(iter(checked.truths))
        self.converged = all(own.fit.converged for own in checked.truths.values())
        self.converged &= checked.fit.converged
        limits = {f"The limit on SSB is {own[1]}." for own in trials.ssb_limits.values()}
        limits |= {f"Overfishing is F above {own.label}." for own in trials.f_limits.values()}
        tuning = {name: wording.tuning_in_words(checked, name, own) for name, own in tuned.items()}
        self.notes = [describe(checked.truths[first].fit, checked.plan.replicates)]
        self.notes += sorted(limits, reverse=True) + wording.limit_notes(checked)
        self.notes += [words for name, words in tuning.items() if tuned[name].is_bracketed]
        self.notes += checked.truths[first].file._notices

        found = [words for name, words in tuning.items() if not tuned[name].is_bracketed]
        for truth, projector in trials.projectors.items():
            lead = f"Operating model '{truth}': " if len(checked.truths) > 1 else ""
            own = [words for each in tried.values() for words in each[truth].warnings]
            found += [lead + words[0].upper() + words[1:] for words in projector.warnings + own]
        self.warnings = [*dict.fromkeys(found), *wording.failure_warnings(checked, tried)]

    @cached_property
    def _performance(self) -> pd.DataFrame:
        return performance_table(self._tried, self._checked)

    def performance(self) -> pd.DataFrame:
        """Each `quantity` by `procedure`, `operating_model` and `term`, with its `mc_error`.

        `difference` is from the first procedure. The operating model "all" is the weighted mean.
        """
        return self._performance.copy()

    def timeseries(self, prob: float = 0.95) -> pd.DataFrame:
        """The true stock under each procedure, with the columns of a projection's table."""
        return by_procedure(self._paths.timeseries(prob))

    def by_area(self, prob: float = 0.95) -> pd.DataFrame:
        """Each `area`'s part of `timeseries()`. Empty without areas."""
        return by_procedure(self._paths.by_area(prob))

    def catch(self, prob: float = 0.95) -> pd.DataFrame:
        """Each fishery's true landings and dead releases, each in the measure of its data."""
        return by_procedure(self._paths.catch(prob))

    @cached_property
    def draws(self) -> xr.Dataset:
        """Every replicate: the true stock by year, and what each assessment made of it."""
        return replicates_of(self._tried)

    def failures(self) -> pd.DataFrame:
        """How many assessments `failed` for each `reason`, of all that were `assessed`."""
        assessed = self.draws["assessed"].sum(("replicate", "year"))
        rows = [
            [name, truth, reason, count, int(assessed.sel(procedure=name, operating_model=truth))]
            for name, tried in self._tried.items()
            for truth, own in tried.items()
            for reason, count in own.failures.most_common()
        ]
        columns = ["procedure", "operating_model", "reason", "failed", "assessed"]
        return pd.DataFrame(rows, columns=columns)

    def tuning(self) -> pd.DataFrame:
        """Each `value` that was tried for a tuned `key`, its `risk`, and which was `chosen`."""
        rows = [
            [
                name,
                getattr(self._checked.plan.procedures[name].tune, "key", ""),
                *x,
                x is own.chosen,
            ]
            for name, own in self._tuned.items()
            for x in own.steps
        ]
        columns = ["procedure", "key", "value", "risk", "mc_error", "chosen"]
        return pd.DataFrame(rows, columns=columns)

    def summary(self, term: str = "long") -> pd.DataFrame:
        """The page's table for the "short", "long" or "all" years: a row for each procedure."""
        return page.summary(self._performance, self._checked, term)

    def plot(self, quantity: str = "trade-offs") -> Figure:
        """The trade-offs, or the paths of a quantity such as `"ssb"`, `"catch"` or `"fbar"`."""
        if quantity == "trade-offs":
            return figures.trade_offs(self._performance, self._checked)
        return figures.paths(self._paths, self._checked, quantity)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "performance": self.performance(),
            "mse": self.timeseries(),
            "catch": self.catch(),
        }
        tables["failures"] = self.failures()
        others = {"mse_by_area": self.by_area(), "tuning": self.tuning()}
        return tables | {name: table for name, table in others.items() if len(table)}

    def report(self, path: str | Path) -> None:
        """Write the page: one HTML file."""
        tables = self._performance, self.failures(), self.tuning()
        shown = page.Shown(self._checked, self._tried, self._paths, *tables)
        page.build_page(shown, self.notes, self.warnings).write(path)

    def __repr__(self) -> str:
        years = self._checked.terms["long"]
        lines = [self._checked.fit.settings.heading, f"In the long term, {years[0]}-{years[-1]}:"]
        lines += [self.summary().set_index("Procedure").T.to_string(), "", *self.notes]
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings])
