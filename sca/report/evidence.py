"""The draws behind a report's tables, each computed once and only when asked for."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from sca.advice.normal_draws import normal_draws
from sca.advice.once import lock_of, shared_property
from sca.inputs.data_kinds import composition_kinds
from sca.inputs.data_kinds.compositions import halves
from sca.posterior.rows import by_likelihood, fitted_sd, likelihood_rows
from sca.stored.fit import StoredFit
from sca.stored.summaries import levels

if TYPE_CHECKING:
    from sca.dynamics.derived import Derived
    from sca.dynamics.design import Design

DRAWS = 400  # for what the fit does not store
FEWEST_DRAWS = 40
MAX_CELLS = 20_000_000  # of all draws together
ENDS = ["estimate", "lower", "upper"]
T = TypeVar("T")


class Evidence:
    """Arrays lead with a draw axis. For a mode, the mode is first and normal draws follow."""

    def __init__(self, fit: StoredFit) -> None:
        self.fit, self.settings, self.stock = fit, fit.settings, fit.settings.stock
        self.years = np.array(self.stock.years.values)
        self.sampled = not fit._at_mode
        self._computed: dict[Callable, Any] = {}

    @shared_property
    def has_states(self) -> bool:
        """Whether random effects follow the data, so that ordinary residuals are too small."""
        wanted = self.settings.is_state_space or self.fit.method == "laplace"
        return wanted and any(p.is_random for p in self.fit.model.spec.parameters)

    @shared_property
    def rows(self) -> dict[str, pd.DataFrame]:
        return likelihood_rows(self.fit.model.spec)

    @shared_property
    def design(self) -> Design:
        from sca.advice.rows import design_of

        return design_of(self.fit.model.spec)

    @shared_property
    def values(self) -> np.ndarray:
        """Parameter vectors, thinned."""
        cells = 6 * len(self.years) * len(self.stock.ages.values) * (1 + len(self.stock.areas))
        for term, kind in composition_kinds().items():
            cells += len(self.rows[term]) * halves(self.rows[term]) * len(kind.bins(self.settings))
        count = int(np.clip(MAX_CELLS // cells, FEWEST_DRAWS, DRAWS))
        if self.sampled or self.fit.diagnostics["undetermined"]:
            return self.fit._values(count)
        return np.vstack([self.fit._values(), normal_draws(self.fit, count)])

    @shared_property
    def derived(self) -> Derived:
        from sca.dynamics.derived import derive
        from sca.posterior.batches import over_draws

        return over_draws(derive, self.design, self.values)

    @shared_property
    def posterior(self) -> xr.Dataset:
        if self.sampled:
            return self.fit._group("posterior")
        from sca.posterior.labels import derived_dataset

        return derived_dataset(self.fit.model.spec, self.derived)

    def draws(self, name: str) -> np.ndarray:
        """A variable of the posterior, with every draw that there is."""
        stored = self.posterior[name].to_numpy()
        return stored.reshape(-1, *stored.shape[2:])

    def expected(self, term: str) -> np.ndarray:
        """By draw and row, and for a sample by bin."""
        return np.asarray(self.derived.terms[term].expected)

    def estimates(self, rows: pd.DataFrame, column: str, otherwise: float) -> np.ndarray:
        """The median or mode of the parameter whose position a column holds."""
        return np.append(self.parameters["estimate"], otherwise)[rows[column].to_numpy()]

    def fitted_sd(self, rows: pd.DataFrame) -> np.ndarray:
        """Each row's SD after its weight: as estimated, or else as stated."""
        return fitted_sd(rows, self.parameters["estimate"].to_numpy())

    def residuals(self, term: str) -> np.ndarray:
        """Of each measurement. They are standard normal under the right model."""
        if (innovation := self.derived.terms[term].innovation) is not None:
            return self.centre(np.asarray(innovation))  # given the errors at younger ages
        rows, sd = self.rows[term], self.centre(np.asarray(self.derived.terms[term].sd))
        given = rows["observed"].to_numpy(), self.centre(self.expected(term)), sd
        extra = self.estimates(rows, "extra_at", 0.0)
        return by_likelihood(rows, lambda likelihood: likelihood.residual(*given, extra))

    def once(self, compute: Callable[[Evidence], T]) -> T:
        """What several tables are made from."""
        with lock_of(compute):
            if compute not in self._computed:
                self._computed[compute] = compute(self)
        return self._computed[compute]

    def centre(self, draws: np.ndarray) -> np.ndarray:
        """The mode, or the posterior mean, which keeps shares summing to 1."""
        return draws.mean(0) if self.sampled else draws[0]

    def spread(self, draws: np.ndarray) -> np.ndarray:
        """The draws that describe uncertainty: none for a mode whose Hessian is unsound."""
        if self.sampled:
            return draws
        return draws[1:][np.isfinite(draws[1:]).all(tuple(range(1, draws.ndim)))]

    def ends(self, draws: np.ndarray) -> dict[str, np.ndarray]:
        """The median or mode, and the 95% interval, each flattened."""
        spread = self.spread(draws)
        found = np.full((3, *draws.shape[1:]), np.nan)
        if len(spread):
            found = np.quantile(spread, levels(0.95), axis=0)
        if not self.sampled:
            found[0] = draws[0]
        return dict(zip(ENDS, found.reshape(3, -1), strict=True))

    def table(self, draws: np.ndarray, **axes: object) -> pd.DataFrame:
        """A row for each cell, under the labels of each axis after the draws'."""
        grid = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
        return grid.to_frame(index=False).assign(**self.ends(draws))

    @shared_property
    def parameters(self) -> pd.DataFrame:
        return self.fit.parameters()

    @shared_property
    def _timeseries(self) -> pd.DataFrame:
        return self.fit.timeseries()

    def series(self, *quantities: str) -> pd.DataFrame:
        """Rows of `fit.timeseries()`, so that a figure and that table cannot differ."""
        table = self._timeseries
        return table[table["quantity"].isin(quantities)].reset_index(drop=True)

    @shared_property
    def _by_area(self) -> pd.DataFrame:
        return self.fit.by_area()

    def area_series(self, *quantities: str) -> pd.DataFrame:
        """Likewise of `fit.by_area()`."""
        return self._by_area[self._by_area["quantity"].isin(quantities)].reset_index(drop=True)
