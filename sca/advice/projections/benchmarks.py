"""The levels of SSB and F that a scenario's controls refer to, in each draw."""

import numpy as np

from sca.advice.levels import Levels
from sca.advice.projections.chance import Noise
from sca.advice.scenarios.timeline import InForce
from sca.dynamics.policy import AreaRules, Benchmarks
from sca.errors import InputError
from sca.inputs.settings import FLevel, Settings, SsbLevel
from sca.inputs.units import ssb_unit


def f_level(now: InForce, settings: Settings) -> FLevel | None:
    """The F that the year's control is a multiple of, if it is one of a reference point."""
    points = settings.reference_points
    if now.overall.kind == "f_target_multiplier":
        return points.f_target
    if now.overall.kind == "f_msy_multiplier":
        return FLevel(of="msy")
    if now.overall.kind == "f_spr_multiplier":
        return FLevel(of=f"f{now.spr_percent or points.spr_percent[0]:.12f}")
    return None


def benchmarks(in_force: list[InForce], levels: Levels, noise: Noise) -> Benchmarks:
    """By row and year. After the fit, each level stays as it was in the last fitted year."""
    settings, rows = levels.settings, len(levels.values)
    fitted = settings.stock.years
    limit, trigger, spr = np.zeros((3, rows, len(in_force)))
    for t, now in enumerate(in_force):
        column = min(now.year, fitted.last) - fitted.first
        if now.rule:
            limit[:, t] = _filled(levels.ssb(now.rule.ssb_limit)[:, column])
            trigger[:, t] = _filled(levels.ssb(now.rule.ssb_trigger)[:, column])
        level = f_level(now, settings)
        if level and level.of == "msy":
            spr[:, t] = _filled(levels.spr_at_msy)
        elif level and level.spr_percent:
            spr[:, t] = level.spr_percent / 100
    return Benchmarks(limit, trigger, spr, _area_rules(in_force, levels, noise))


def _area_rules(in_force: list[InForce], levels: Levels, noise: Noise) -> AreaRules | None:
    if not any(now.area_rules for now in in_force):
        return None
    fitted, areas = levels.settings.stock.years, list(levels.settings.stock.areas)
    ends = np.zeros((2, len(levels.values), len(in_force), len(areas)))
    errors = noise._replace(part=(len(areas),)).draw("assessment", len(areas))
    for t, now in enumerate(in_force):
        column = min(now.year, fitted.last) - fitted.first
        for area, rule in now.area_rules.items():
            i = areas.index(area)
            for end, level in zip(ends, (rule.ssb_limit, rule.ssb_trigger), strict=True):
                end[:, t, i] = _filled(levels.ssb_by_area(level)[:, column, i])
            ends[:, :, t, i] /= np.exp(errors[:, t, i] * rule.assessment_sd)
    return AreaRules(*ends)


def _filled(by_row: np.ndarray) -> np.ndarray:
    """A draw that has no MSY takes the median of those that have."""
    missing = ~np.isfinite(by_row)
    if missing.mean() > 0.5:
        raise InputError(
            f"scenarios: {missing.mean():.0%} of draws have no MSY, or no unfished SSB, for a "
            "control or `rule` to refer to. `sca equilibrium` says why. Use f_spr_multiplier, "
            'and levels of = "ssb35".'
        )
    return np.where(missing, np.median(by_row[~missing]), by_row) if missing.any() else by_row


def level_warnings(in_force: list[InForce], levels: Levels, at_mode: int) -> list[str]:
    found, unit = [], ssb_unit(levels.settings.units)

    def check(label: str, by_row: np.ndarray) -> None:
        if share := (~np.isfinite(by_row[at_mode:])).mean():
            found.append(f"{share:.1%} of draws have no {label}, and take the others' median.")

    def last(level: SsbLevel) -> np.ndarray:
        return levels.ssb(level)[:, -1]

    for rule in dict.fromkeys(now.rule for now in in_force if now.rule):
        for level in (rule.ssb_limit, rule.ssb_trigger):
            check(f"value for {level.label(unit)}", last(level))
        if share := (last(rule.ssb_limit) > last(rule.ssb_trigger))[at_mode:].mean():
            found.append(
                f"in {share:.1%} of draws the rule's `ssb_limit` is above its `ssb_trigger`. "
                "Those draws are fished in full above the limit, and not at all below it."
            )
    targets = [f_level(now, levels.settings) for now in in_force]
    if any(level and level.of == "msy" for level in targets):
        check("Fmsy", levels.spr_at_msy)
    return found
