"""The limits that the risks of a catch refer to, in each draw."""

from dataclasses import replace

import numpy as np

from sca.advice.levels import Levels
from sca.advice.projections.runner import Run, Runner
from sca.advice.projections.tables import TIE
from sca.advice.scenarios.keys import RelativeSsb
from sca.advice.scenarios.timeline import Control, InForce


def threshold(runner: Runner) -> tuple[np.ndarray, str]:
    """The scenario file's SSB threshold by row, and what it is."""
    given, ssb, settings = runner.file.ssb_threshold, runner.before.ssb, runner.model.settings
    if given is None:
        return ssb.min(1), "the lowest SSB of the fitted years, within each draw"
    if isinstance(given, RelativeSsb):
        level = given.share * ssb[:, given.year - settings.stock.years.first]
        return level, f"{given.share:g} times the SSB of {given.year}, within each draw"
    return np.full(len(ssb), given), f"{given:,g} {settings.units.biomass}".strip()


def ssb_limit(runner: Runner) -> tuple[np.ndarray, str]:
    """The agency's limit as it stood in the last fitted year, or else the threshold."""
    settings = runner.model.settings
    level = settings.reference_points.ssb_limit
    if level is None:
        return threshold(runner)
    return Levels(runner.model, runner.values).ssb(level)[:, -1], level.label(
        settings.units.biomass
    )


class FLimit:
    """The agency's limit, or else the first SPR point. That point is each projected year's own."""

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.level = level = runner.model.settings.reference_points.overfishing
        if level.spr_percent is None:
            self._fbar = Levels(runner.model, runner.values).f(level)[:, -1:]

    def run(self, name: str, in_force: list[InForce]) -> tuple[Run, np.ndarray]:
        """The run, and by row and year whether its F is above the limit."""
        run = self.runner.run(name, in_force, self.level.spr_percent)
        if self.level.spr_percent is None:
            return run, run.outcome.series.fbar[..., 0] > self._fbar * (1 + TIE)
        return run, run.outcome.series.f_ratio[..., 0] > self.level.share * (1 + TIE)

    def fishing_at(self, now: InForce) -> InForce:
        """That year, with every draw fished exactly at its own limit."""
        level = self.level
        if level.value is not None:
            kind, value = "f", level.value
        elif level.of == "msy":
            kind, value = "f_msy_multiplier", level.share
        else:
            kind, value = "f_spr_multiplier", level.share
        control = Control(kind, (value,), now.year, now.overall.key)
        return replace(
            now, overall=control, spr_percent=level.spr_percent, rule=None, max_change=None
        )
