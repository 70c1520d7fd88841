"""The limits that the risks of a catch refer to, in each draw."""

from dataclasses import replace

import numpy as np

from sca.advice.projections.runner import Runner
from sca.advice.projections.tables import TIE
from sca.advice.scenarios.keys import RelativeSsb
from sca.advice.scenarios.timeline import Control, InForce
from sca.dynamics.projection import Outcome
from sca.errors import InputError
from sca.inputs.units import ssb_unit


def threshold(runner: Runner) -> tuple[np.ndarray, str]:
    """The scenario file's SSB threshold by row, and what it is."""
    given, ssb, settings = runner.file.ssb_threshold, runner.before.ssb, runner.model.settings
    if given is None:
        return ssb.min(1), "the lowest SSB of the fitted years, within each draw"
    if isinstance(given, RelativeSsb):
        level = given.share * ssb[:, given.year - settings.stock.years.first]
        return level, f"{given.share:g} times the SSB of {given.year}, within each draw"
    return np.full(len(ssb), given), f"{given:,g} {ssb_unit(settings.units)}".strip()


def _filled(by_row: np.ndarray, label: str, key: str) -> tuple[np.ndarray, str]:
    """Draws without an MSY take the median of the others, and the limit's name says so."""
    missing = ~np.isfinite(by_row)
    if not missing.any():
        return by_row, label
    if missing.mean() > 0.5:
        raise InputError(
            f"key 'reference_points.{key}': {missing.mean():.0%} of draws have no {label}, so the "
            "risks of a catch cannot be given. `sca equilibrium` says why. State the limit as a "
            "number, or as a share of F35% or SSB35%."
        )
    label += ", taken at its median in the draws that have none"
    return np.where(missing, np.median(by_row[~missing]), by_row), label


def ssb_limit(runner: Runner) -> tuple[np.ndarray, str]:
    """By row and year: the agency's limit, or else the threshold.

    After the fit, the limit stays as it was in the last fitted year.
    """
    settings = runner.model.settings
    level = settings.reference_points.ssb_limit or runner.file._ssb_limit
    fitted = settings.stock.years
    if level is None:
        by_row, words = threshold(runner)
        return np.tile(by_row[:, None], len(runner.years)), words
    columns = np.minimum(runner.years, fitted.last) - fitted.first
    label = level.label(ssb_unit(settings.units))
    return _filled(runner.levels.ssb(level)[:, columns], label, "ssb_limit")


class FLimit:
    """The agency's limit, or else the first SPR point.

    An fbar means another thing under another mix of gears. So a limit that is not a number is
    each projected year's own F at that SPR, as in the controls.
    """

    def __init__(self, runner: Runner) -> None:
        self.runner = runner
        self.level = level = runner.model.settings.reference_points.overfishing
        self.label = level.label()
        self.spr: float | np.ndarray | None = None
        if level.of == "msy":
            self.spr, self.label = _filled(runner.levels.spr_at_msy, self.label, "f_limit")
        elif level.spr_percent:
            self.spr = level.spr_percent / 100

    def run(self, name: str, in_force: list[InForce]) -> tuple[Outcome, np.ndarray]:
        """What happens, and by row and year whether F is above the limit."""
        outcome = self.runner.run(name, in_force, self.spr).outcome
        if self.level.value is not None:
            return outcome, outcome.series.fbar[..., 0] > self.level.value * (1 + TIE)
        return outcome, outcome.series.f_ratio[..., 0] > self.level.share * (1 + TIE)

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
