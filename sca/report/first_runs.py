"""The runs that compile a report's programs, before there are any draws.

A program depends on the shape of a model and not on its values, so one draw serves.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from sca.advice.levels import Levels
from sca.advice.options.defaults import usual_file
from sca.advice.projections.runner import Runner
from sca.advice.scenarios.timeline import timeline
from sca.advice.standing import f_levels, ssb_levels
from sca.inputs.model import Model
from sca.report.evidence import Evidence
from sca.report.stock.fishing import CURVE_STEPS, run_curves
from sca.stored.fit import StoredFit


class OneDraw(StoredFit):
    """As much of a sampled fit as those runs ask for."""

    method, converged = "nuts", True

    def __init__(self, model: Model, values: np.ndarray) -> None:
        self.model, self.settings, self._draw = model, model.settings, values

    def _values(self, count: int | None = None) -> np.ndarray:
        return self._draw[None]


def first_runs(model: Model, values: np.ndarray) -> list[Callable[[], object]]:
    """The report waits longest for its catch options, so they come first."""
    fit = OneDraw(model, values)
    levels, evidence = Levels(model, fit._values()), Evidence(fit)
    return [
        partial(_first_option, fit),
        *(partial(levels.ssb, level) for _, level in ssb_levels(model.settings).values()),
        *(partial(levels.f, level) for _, level in f_levels(model.settings).values()),
        partial(run_curves, evidence, np.eye(len(evidence.years))[-1], np.zeros(CURVE_STEPS)),
    ]


def _first_option(fit: StoredFit) -> None:
    file, _ = usual_file(fit.model)
    name = next(iter(file.scenarios))
    Runner(fit, file, 1).run(name, timeline(file, name, fit.settings.stock))
