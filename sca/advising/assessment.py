"""One stock's round: check, fit, retrospective, catch options, and the bridge from last year."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from sca import api
from sca.advising.ledger import Kept, Ledger, file_digest, key_of
from sca.advising.plan import Plan, Stock
from sca.errors import ConvergenceWarning, InputError
from sca.files import write_tables
from sca.report.areas.status import last_year_by_area
from sca.report.documents.web_page import check_flags
from sca.report.outlook import concerns
from sca.report.status import first_screen
from sca.report.summary import convergence_line
from sca.results import Fit
from sca.results.projection import project_checked
from sca.studies.api import retro
from sca.studies.runs import Run
from sca.studies.showing import findings
from sca.studies.updating import carried, wording
from sca.studies.updating.api import bridge
from sca.studies.updating.effects import SAME_YEAR
from sca.studies.updating.history import ENDS, with_assessment


@dataclass(frozen=True)
class Running:
    """How the work is done. None of it changes a number."""

    workers: int | None
    progress: bool
    announce: Callable[[str], None]
    slim: bool


class Assessment:
    """Each step is done when this is made, unless the stock's folder already holds its result."""

    def __init__(
        self, stock: Stock, plan: Plan, folder: Path, last_year: Path | None, running: Running
    ) -> None:
        self.stock, self.folder = stock, folder
        self._plan, self._running, self._ledger = plan, running, Ledger(folder)
        self._earlier = stock.previous_fit
        if last_year is not None and (last_year / "fit" / "fit.nc").is_file():
            self._earlier = last_year / "fit"
        self.keys: list[str] = []

        settings = stock.model.settings
        words = [settings.title, settings.note, settings.simulated]
        model = [Run("", stock.model, plan.fit).key, words]
        self._step("check", [model, stock.model.notices], "check.html", self._check)
        self.estimates = self._step("fit", model, "fit/fit.nc", self._fit)
        self.retrospective: Kept = {}
        if stock.peels:
            inputs = [model, stock.peels, plan.retrospective_method]
            self.retrospective = self._aside("retrospective", inputs, "study.json", self._retro)
        inputs = [model, stock.scenarios.as_written(), stock.allocation.model_dump()]
        self.options = self._step("options", inputs, "options/projection.html", self._options)
        self.history = self._history()
        self.bridge: Kept = {}
        if self._earlier is not None:
            inputs = [model, self._earlier_digest(), self.history.to_csv()]
            self.bridge = self._aside("bridge", inputs, "bridge.html", self._bridge)
        self.keys.append(key_of(self.history.to_csv()))

    @property
    def ran(self) -> list[str]:
        return self._ledger.ran

    @property
    def converged(self) -> bool:
        return self.estimates["converged"]

    @property
    def advised(self) -> pd.Series:
        """The advised option's row of the catch options."""
        return self.options["catch_options"].set_index("scenario").loc[self.stock.advice]

    @cached_property
    def fit(self) -> Fit:
        return api.open_fit(self.folder / "fit")

    def _step(self, name: str, inputs: list, product: str, run: Callable[[], Kept]) -> Kept:
        def announced() -> Kept:
            self._running.announce(f"{self.stock.name}: {name}")
            with warnings.catch_warnings():
                # The document says so, beside the numbers, and `advise` warns once.
                warnings.simplefilter("ignore", ConvergenceWarning)
                return run()

        self.keys.append(key_of(name, inputs))
        return self._ledger.step(name, self.keys[-1], product, announced)

    def _aside(self, name: str, inputs: list, product: str, run: Callable[[], Kept]) -> Kept:
        """A step that the advice can do without. Its failure is reported, and tried again later."""
        try:
            return self._step(name, inputs, f"{name}/{product}", run)
        except InputError as error:
            self.keys.append(key_of(str(error)))
            return {"failure": f"The {name} could not be made. {error}"}

    def _check(self) -> Kept:
        api.check(self.stock.model, output=self.folder, overwrite=True)
        return {}

    def _fit(self) -> Kept:
        how = self._plan.fit.model_dump()
        fit = api.fit(self.stock.model, progress=self._running.progress, **how)
        self.fit = fit
        fit.save(self.folder / "fit", overwrite=True, slim=self._running.slim)
        table = pd.concat([fit.timeseries(), fit.status()], ignore_index=True)
        stock = fit.settings.stock
        last = table[
            (table["year"] == stock.years.last) & table["sex"].isin([stock.sexes[0], "both"])
        ]
        screen = first_screen(fit)
        by_area = {"last_year_by_area": last_year_by_area(fit)} if stock.areas else {}
        return by_area | {
            "last_year": last[["quantity", "year", *ENDS]],
            "history": with_assessment(None, fit),
            "converged": fit.converged,
            "convergence": convergence_line(fit) if fit.converged else "It has not converged.",
            "flagged": list(check_flags(fit.plot)),
            "banner": screen.banner,
            "points": screen.points,
            "concerns": concerns(fit),
        }

    def _retro(self) -> Kept:
        shared = self._plan.fit.model_dump(exclude_defaults=True, exclude={"vectorised", "cores"})
        shared["method"] = self._plan.retrospective_method
        study = retro(
            self.stock.model,
            self.stock.peels,
            output=self.folder / "retrospective",
            workers=self._running.workers,
            progress=self._running.progress,
            overwrite=True,
            **shared,
        )
        return {
            "mohns_rho": study.table("mohns_rho"),
            "warnings": findings.warnings(study._results, study._tables),
        }

    def _options(self) -> Kept:
        projection = project_checked(self.fit, self.stock.scenarios)
        projection.save(self.folder / "options", overwrite=True)
        landed, year = projection._to_divide(self.stock.allocation)[0], projection.advice_year
        draws = landed.sel(year=year).isel(draw=slice(projection._at_mode, None))
        before = int(landed["year"][0]) - 1
        by_area = {}
        if self.fit.settings.stock.areas:
            in_areas = projection._to_divide(self.stock.allocation, "_by_area")[0]
            by_area["area_totals"] = projection._in_year(in_areas, year, 0.95)
            by_area["catch_options_by_area"] = projection.catch_options_by_area()
        return by_area | {
            "catch_options": projection.catch_options(),
            "allocation": projection.allocation(),
            "totals": projection._in_year(landed, year, 0.95),
            "draws": draws.transpose("draw", "scenario").to_pandas(),
            "landings": pd.DataFrame(
                {"year": [before], "landings": projection._stated.catch_before}
            ),
            "notes": projection.notes,
            "assumptions": projection._assumptions(),
            "warnings": projection.warnings,
        }

    def _earlier_digest(self) -> str | None:
        assert self._earlier is not None
        return file_digest(self._earlier / "fit.nc" if self._earlier.is_dir() else self._earlier)

    def _history(self) -> pd.DataFrame:
        """Kept with the fit, where next year's round and `sca update` both look for it."""
        history = self.estimates["history"]
        if self._earlier is not None:
            old = api.open_fit(self._earlier)
            past = with_assessment(carried.read_history(old._folder), old)
            earlier = past[past["assessment"] < history["assessment"].max()]
            history = pd.concat([earlier, history], ignore_index=True)
        write_tables({"history": history}, self.folder / "fit")
        return history

    def _bridge(self) -> Kept:
        assert self._earlier is not None
        update = bridge(
            api.open_fit(self._earlier),
            self.fit,
            self.folder / "bridge",
            workers=self._running.workers,
            progress=self._running.progress,
        )
        return {
            "headline": wording.headline(update._fits, update.table()),
            "effects": wording.effects(update.table(), SAME_YEAR, ["ssb", "fbar"]),
            "warnings": wording.warnings(update._fits),
        }
