"""Reference points from yield per recruit and a stock-recruit curve: the request and the result."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from sca.advice.checks import check_pairs, check_years, open_years
from sca.advice.output import EQUILIBRIUM_FILES, check_no_fit
from sca.advice.scenarios import MAX_DRAWS
from sca.errors import Problems
from sca.files import new_folder, write_tables
from sca.inputs.model import Model
from sca.inputs.model_file import normalise, validate
from sca.inputs.settings import Section, Settings, Span
from sca.stored.summaries import levels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _span(value: Any) -> Any:
    """A year, `(first, last)` or a range of years."""
    years = [value] if isinstance(value, int) else value
    if isinstance(years, dict):
        return years
    whole = isinstance(years, list) and years and all(isinstance(year, int) for year in years)
    if not whole or (len(years) > 2 and set(np.diff(years)) != {1}):
        raise ValueError("give one year, or the first and last, as in (2017, 2021)")
    return {"first": years[0], "last": years[-1]}


class Request(Section):
    years: Annotated[Span, BeforeValidator(_span)] | None = None
    stock_recruit: Literal["ricker", "beverton-holt"] | None = None
    recruitment_years: Annotated[Span, BeforeValidator(_span)] | None = None
    steepness: Annotated[float, Field(gt=0.2, le=1)] | None = None
    draws: Annotated[int, Field(ge=1, le=MAX_DRAWS)] = 1000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0


def check_request(model: Model, **given: Any) -> Request:
    problems, stock = Problems(), model.settings.stock
    request = validate(Request, normalise(given), problems, "reference points")
    problems.raise_if_any()
    assert request is not None
    check_years(request.years, stock.years.values, "years", problems.error)
    check_years(request.recruitment_years, stock.years.values, "recruitment_years", problems.error)
    if request.stock_recruit:
        check_pairs(model.settings, request.recruitment_years, "recruitment_years", problems.error)
    elif request.recruitment_years:
        problems.error(
            "recruitment_years", "needs a stock-recruit curve to fit to them. Choose one."
        )
    if request.steepness and request.stock_recruit != "beverton-holt":
        own = model.settings.recruitment
        refit = ", or hold the model's own under [fixed] and refit" if own else ""
        problems.error(
            "steepness", f"needs the beverton-holt stock-recruit curve. Choose that{refit}."
        )
    problems.raise_if_any()
    return request


def open_fisheries(model: Model, span: Span) -> list[str]:
    return [name for name, years in open_years(model).items() if set(years) & set(span.values)]


@dataclass(frozen=True)
class Quantity:
    """By row. A missing value is +inf or -inf where it is known to lie beyond all the others."""

    name: str
    values: np.ndarray
    unit: str = ""
    reasons: np.ndarray | None = None  # why each row is missing


class Equilibrium:
    """What `fit.equilibrium` returns. `notes` say what was assumed; `warnings`, what went wrong."""

    def __init__(
        self,
        settings: Settings,
        points: list[Quantity],
        curves: list[Quantity],
        fbars: np.ndarray,
        at_mode: int,
        has_spread: bool,
        notes: list[str],
        warnings: list[str],
    ) -> None:
        self._settings, self._points, self._curves, self._fbars = settings, points, curves, fbars
        self._at_mode, self._has_spread = at_mode, has_spread
        self.notes, self.warnings = notes, warnings

    def reference_points(self, prob: float = 0.95) -> pd.DataFrame:
        """Each point, the share of draws in which it is `missing`, and the reason in `note`."""
        rows = []
        for point in self._points:
            missing = ~np.isfinite(point.values[self._at_mode :])
            ends = self._ends(point.values, prob)
            if point.name.startswith("p_"):
                known = self._has_spread and missing.mean() < 0.5
                ends = [np.nanmean(point.values[self._at_mode :]) if known else np.nan]
                ends += [np.nan, np.nan]
            rows.append((point.name, *ends, point.unit, missing.mean(), self._note(point)))
        columns = ["quantity", "estimate", "lower", "upper", "unit", "missing", "note"]
        return pd.DataFrame(rows, columns=columns)

    def curves(self, prob: float = 0.95) -> pd.DataFrame:
        """Yield per recruit and SPR against fbar; with a curve, also yield, SSB and recruitment."""
        rows = [
            (curve.name, fbar, *self._ends(values, prob), curve.unit)
            for curve in self._curves
            for fbar, values in zip(self._fbars, curve.values.T, strict=True)
        ]
        columns = ["quantity", "fbar", "estimate", "lower", "upper", "unit"]
        return pd.DataFrame(rows, columns=columns)

    def plot(self) -> Figure:
        """The curves, with the reference points marked on them."""
        from sca.advice.pages import curves_plot

        return curves_plot(self)

    def save(self, folder: str | Path, *, overwrite: bool = False) -> None:
        """Write `equilibrium.html` and `tables/`."""
        from sca.advice.pages import equilibrium_page

        check_no_fit(folder, EQUILIBRIUM_FILES)
        with new_folder(folder, EQUILIBRIUM_FILES, overwrite) as draft:
            write_tables({"equilibrium": self.reference_points(), "curves": self.curves()}, draft)
            equilibrium_page(self).write(draft / "equilibrium.html")

    def __str__(self) -> str:
        table = self.reference_points()
        table = table[~table["quantity"].str.contains("_at_|^p_")]
        shown = table.drop(columns=["missing", "note"])
        return "\n".join(
            [
                self._settings.heading,
                shown.to_string(index=False, na_rep="-", float_format=lambda x: f"{x:,.5g}"),
                *(f"{row.quantity}: {row.note}" for row in table.itertuples() if row.note),
                *self.notes,
                *(f"Warning: {warning}" for warning in self.warnings),
            ]
        )

    __repr__ = __str__

    def _ends(self, values: np.ndarray, prob: float) -> list[float]:
        """Nothing is given from a minority of draws."""
        spread, ends, wanted = values[self._at_mode :], np.full(3, np.nan), levels(prob)
        if self._has_spread and np.isnan(spread).mean() < 0.5:
            with np.errstate(invalid="ignore"):
                ends = np.quantile(spread[~np.isnan(spread)], wanted)
            if np.isfinite(spread).mean() <= 0.5:
                ends[0] = np.nan
        if self._at_mode:
            ends[0] = values[0]
        return np.where(np.isfinite(ends), ends, np.nan).tolist()

    def _note(self, point: Quantity) -> str:
        if point.reasons is None:
            return ""
        reasons = np.where(np.isfinite(point.values), "", point.reasons)
        if len(set(reasons)) == 1:
            return str(reasons[0])
        shares = pd.Series(reasons[self._at_mode :]).value_counts(normalize=True)
        parts = [f"at the mode {reasons[0]}"] if self._at_mode and reasons[0] else []
        return "; ".join(parts + [f"in {p:.1%} of draws {why}" for why, p in shares.items() if why])
