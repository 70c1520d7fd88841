"""A finished fit: all that `fit.nc` holds, and the tables that follow from it. No JAX here."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sca.errors import InputError, suggest
from sca.forms.registry import load_plugins
from sca.inputs.model import Model, load
from sca.inputs.settings import Settings
from sca.stored import summaries
from sca.stored.arviz_loading import import_arviz
from sca.stored.fit_file import DELTA_METHOD_GROUP, group_to_frame, record
from sca.stored.migrations import spelt_out

ARVIZ_GROUPS = ("posterior", "sample_stats", "log_likelihood", "observed_data")


class StoredFit:
    def __init__(self, tree: xr.DataTree) -> None:
        self._tree = tree

    @cached_property
    def settings(self) -> Settings:
        load_plugins()
        return Settings.model_validate(record(self._tree, "settings"))

    @cached_property
    def model(self) -> Model:
        """The model that was fitted, with its data."""
        tables = {
            name.removeprefix("table_"): group_to_frame(self._group(name))
            for name in self._tree.children
            if name.startswith("table_")
        }
        settings = record(self._tree, "settings")
        return load(spelt_out(settings, group_to_frame(self._group("parameters"))), tables)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments of `sca.fit`, the seed among them."""
        return record(self._tree, "options")

    @property
    def method(self) -> str:
        """'nuts'; or 'map' or 'laplace' for a fit that stopped at the mode."""
        return self.options["method"]

    @property
    def diagnostics(self) -> dict[str, Any]:
        return record(self._tree, "diagnostics")

    @property
    def converged(self) -> bool:
        return self.diagnostics["converged"]

    @property
    def idata(self) -> Any:
        """For ArviZ: an `InferenceData` before its version 1, a `DataTree` from then on."""
        groups = {name: self._group(name) for name in ARVIZ_GROUPS if name in self._tree}
        az = import_arviz()
        if az.__version__.startswith("0."):
            return az.InferenceData(**groups)
        return xr.DataTree.from_dict(groups)

    def timeseries(self, prob: float = 0.95) -> pd.DataFrame:
        """Each reported series: the posterior median, or the mode, with its central interval."""
        return summaries.timeseries_table(self.settings, lambda name: self._summary(name, prob))

    def at_age(self, prob: float = 0.95) -> pd.DataFrame:
        """Abundance, mean length and F by year, sex and age."""
        return summaries.at_age_table(self.settings, lambda name: self._summary(name, prob))

    def by_area(self, prob: float = 0.95) -> pd.DataFrame:
        """Each area's recruits, abundance, biomass, SSB, F and landed biomass, by year."""
        return summaries.by_area_table(self.settings, lambda name: self._summary(name, prob))

    def at_age_by_area(self, prob: float = 0.95) -> pd.DataFrame:
        """As `at_age`, for the fish that are in each area at the start of the year."""
        return summaries.at_age_by_area_table(self.settings, lambda name: self._summary(name, prob))

    def objective(self) -> pd.DataFrame:
        """The negative log posterior at the mode, by term, source and sex."""
        return group_to_frame(self._group("objective"))

    def parameters(self, prob: float = 0.95) -> pd.DataFrame:
        """Each parameter. `value` is the mode: one coherent set, which `evaluate` can take."""
        stored = self._group("parameters")
        table = group_to_frame(stored).astype({"year": "Int64", "age": "Int64"})
        table["sex"] = table["sex"].where(table["sex"] != "")
        if self._at_mode:
            centre, bounds = self._linked_mode()
            sd = np.sqrt(np.diag(stored["covariance"])) * np.where(table["determined"], 1, np.nan)
            ends = summaries.unlink(centre + np.outer(summaries.normal_deviates(prob), sd), *bounds)
            ends = np.where(sd == 0, table["value"], ends)
            ends[0] = table["value"]
        else:
            ends = np.quantile(self._values(), summaries.levels(prob), axis=0)
        table = table.assign(estimate=ends[0], lower=ends[1], upper=ends[2])
        shown = ["name", "sex", "year", "age", "value", "estimate", "lower", "upper", "prior"]
        return table[[*shown, *(c for c in ("rhat", "ess_bulk", "ess_tail") if c in table)]]

    # The rest serves the package's own reports, projections and studies.

    @property
    def _at_mode(self) -> bool:
        """Whether it has a mode and a normal approximation, and no draws."""
        return self.method != "nuts"

    def _group(self, name: str) -> xr.Dataset:
        return self._tree[name].to_dataset()

    def _draws(self, name: str) -> xr.DataArray:
        """A variable by chain and draw. A mode is one draw."""
        posterior = self._group("posterior")
        if name not in posterior:
            raise InputError(f"'{name}': is not in this fit. {suggest(name, map(str, posterior))}")
        return posterior[name]

    def _summary(self, name: str, prob: float = 0.95) -> xr.Dataset:
        """`estimate`, `lower` and `upper` of a derived quantity."""
        if self._at_mode:
            log_sd = self._group(DELTA_METHOD_GROUP)[name]
            return summaries.lognormal_interval(self._draws(name), log_sd, prob)
        return summaries.quantiles(self._draws(name), prob)

    def _values(self, count: int | None = None) -> np.ndarray:
        """Parameter vectors by draw, thinned evenly to at most `count`. A mode is one draw."""
        draws = self._group("parameters")["draws"].to_numpy()
        draws = draws.reshape(-1, draws.shape[-1])
        if count is None or count >= len(draws):
            return draws
        return draws[np.linspace(0, len(draws) - 1, count).round().astype(int)]

    def _normal_values(self, count: int, seed: int = 0, share: float = 1.0) -> np.ndarray:
        """Parameter vectors from the normal approximation, or a `share` of the way to them."""
        stored, (centre, bounds) = self._group("parameters"), self._linked_mode()
        covariance = stored["covariance"].to_numpy()
        noise = np.random.default_rng(seed).multivariate_normal(
            np.zeros(len(centre)), covariance, count, method="eigh", check_valid="ignore"
        )
        drawn = summaries.unlink(centre + share * noise, *bounds)
        drawn = np.where(np.diag(covariance) > 0, drawn, stored["value"].to_numpy())
        if not self.settings.has_computed:
            return drawn
        # Where its rule would give an impossible value, a parameter keeps its own draw.
        exact = self.model.spec.completed(drawn)
        return np.where(np.isnan(exact), drawn, exact)

    def _linked_mode(self) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
        stored = self._group("parameters")
        bounds = stored["lower_bound"].to_numpy(), stored["upper_bound"].to_numpy()
        return summaries.link(stored["value"].to_numpy(), *bounds), bounds
