"""Each year's data, drawn from the true stock with the operating model's own likelihoods."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.advice.projections.chance import STREAMS
from sca.dynamics.monitored import SurveySources, expected_data, future_watch, mean_intensity
from sca.dynamics.projection import Fished
from sca.inputs.data_kinds import DATA_KINDS
from sca.inputs.model import Model
from sca.posterior.observations import data_arrays, data_form
from sca.posterior.rows import extras, likelihood_rows
from sca.posterior.simulation import correlate, draw_counts, draw_measurements
from sca.strategies.logbook import Logbook
from sca.strategies.plans.checks import has_catchability
from sca.strategies.plans.monitoring import Series, fishery_behind, series_of, with_precision
from sca.strategies.programs import OnDesign, one_of
from sca.strategies.world.changes import changed_watch
from sca.strategies.world.stock import Nature, TrueStock

REPORTED = ("catch", "observed_at_age")  # the kinds of data that lack any unreported catch


class Rows(NamedTuple):
    """One year's, of one kind of data."""

    table: pd.DataFrame
    series: list[Series]
    fishery: np.ndarray  # the place of the one that must be open; -1 for a survey
    is_landed: np.ndarray
    is_exact: np.ndarray  # a catch from which F is solved


class Programme:
    """The sampling that the replicates share. `longer` has one year of it after the fit."""

    def __init__(
        self,
        nature: Nature,
        model: Model,
        longer: Model,
        series: Sequence[Series],
        surveys: SurveySources,
    ) -> None:
        self.surveys, self.first_year = surveys, longer.settings.stock.years.last
        self.rows: dict[str, Rows] = {}
        for name in DATA_KINDS:
            table = likelihood_rows(longer.spec)[name].query("year == @self.first_year")
            if len(table) and name != "tag_recaptures":
                self.rows[name] = _rows(model, name, table.reset_index(drop=True), series)
        self.lags = {k: np.array([x.lag for x in own.series]) for k, own in self.rows.items()}
        forms = tuple(data_form(name, own.table) for name, own in self.rows.items())
        self.data = {x.name: data_arrays(longer.spec, x, self.rows[x.name].table) for x in forms}
        design = nature.design
        sampled = design._replace(structure=replace(design.structure, data=forms), data=self.data)
        self.watch, self.expected = OnDesign(future_watch, design), OnDesign(expected_data, sampled)
        self._places = np.array([model.spec.positions.get(key, -1) for key in longer.spec.keys])
        self._starts = np.array([parameter.start for parameter in longer.spec.parameters])
        catch = longer.spec.tables["catch"].query("year == @self.first_year").set_index("fleet")
        self.has_effort = catch["effort"][list(model.settings.fisheries)].notna().to_numpy()

    def of_noise(self, values: np.ndarray) -> np.ndarray:
        """A replicate's parameters in the order of the longer model."""
        return np.where(self._places >= 0, values[self._places], self._starts)


def _rows(model: Model, name: str, table: pd.DataFrame, series: Sequence[Series]) -> Rows:
    fisheries = pd.Index(list(model.settings.fisheries))
    return Rows(
        with_precision(table, name, series),
        series_of(table, name, series),
        fisheries.get_indexer([fishery_behind(model, fleet) for fleet in table["fleet"]]),
        table["fleet"].isin(fisheries).to_numpy() & (name in REPORTED),
        table["fleet"].isin(model.settings.solved_fisheries).to_numpy() & (name == "catch"),
    )


def true_effort(stock: TrueStock, model: Model, t: int, fished: Fished) -> np.ndarray:
    """By fishery. For one that was fitted without effort, it is the F of a fully selected fish."""
    measured = [has_catchability(model, name) for name in model.settings.fisheries]
    intensity = np.asarray(mean_intensity(stock.nature.design, fished.intensity))
    return intensity / np.where(measured, stock.years.basis.catchability[t], 1.0)


class Observer:
    """Keeps one replicate's logbook."""

    def __init__(self, programme: Programme, stock: TrueStock, seed: int) -> None:
        self.programme, self.stock, self.seed = programme, stock, seed
        nature, own = stock.nature, stock.own
        arguments = own.luck, nature.sources, nature.policy, own.survey_luck, programme.surveys
        watch = stock.in_each_year(programme.watch, *arguments)
        if len(nature.deviating):  # a closed form is that of the years as they were fitted
            watch = watch._replace(closed_form=programme.watch(own.values, *arguments).closed_form)
        self._watch = changed_watch(watch, nature.keys, nature.settings)
        self._of_noise = programme.of_noise(own.values)
        n_years = len(nature.over_reported)
        blank = {
            k: np.full((n_years, *x.observed.shape), np.nan) for k, x in programme.data.items()
        }
        self._logbook = Logbook(np.full(nature.over_reported.shape, np.nan), blank)

    def as_of(self, t: int) -> Logbook:
        return self._logbook.as_of(t, self.programme.lags)

    def record(self, t: int, fished: Fished, effort: np.ndarray) -> None:
        programme, own = self.programme, self.stock.own
        over_reported = self.stock.nature.over_reported[t]
        is_open = effort > 0
        self._logbook.effort[t] = np.where(programme.has_effort, effort / over_reported, is_open)
        year = one_of(self._watch, t), fished.rates, fished.population, fished.intensity
        found = programme.expected(own.values, self._of_noise, *year)
        for name, (expected, sd) in found.items():
            rows = programme.rows[name]
            taken = np.array([series.is_taken(programme.first_year + t) for series in rows.series])
            taken &= (rows.fishery < 0) | is_open[rows.fishery]
            expected = (expected.T / np.where(rows.is_landed, over_reported[rows.fishery], 1.0)).T
            # Each year and kind has its own stream, so all procedures meet the same errors.
            place = [STREAMS.index("data"), int(own.number), t, list(DATA_KINDS).index(name), 1]
            drawn = self._draw(name, expected, sd, np.random.default_rng([self.seed, *place]))
            self._logbook.observed[name][t, taken] = drawn[taken]

    def _draw(
        self, name: str, expected: np.ndarray, sd: np.ndarray | None, rng: np.random.Generator
    ) -> np.ndarray:
        """NaN where there are no fish to observe."""
        rows, values = self.programme.rows[name], self._of_noise
        extra = extras(rows.table, values)
        if sd is None:
            sound = expected.sum(1, keepdims=True) > 0.5  # shares add to 1, unless they are of none
            counts = draw_counts(rows.table, np.where(sound, expected, 1.0), extra, rng)
            return np.where(sound, counts, np.nan)
        sound = (expected > 0) & (sd > 0)
        expected, sd = np.where(sound, expected, 1.0), np.where(sound, sd, 1.0)
        drawn = draw_measurements(rows.table, expected, sd, extra, rng)
        drawn = correlate(self.programme.data[name].correlated, values, expected, sd, drawn)
        return np.where(sound, np.where(rows.is_exact, expected, drawn), np.nan)
