"""A committee sets one catch, not one for each draw. What would taking that catch risk?"""

from dataclasses import replace

import numpy as np
import xarray as xr

from sca.advice.doubts import with_weights_filled
from sca.advice.projections.limits import FLimit, ssb_limit
from sca.advice.projections.p_star import with_quotas_found
from sca.advice.projections.runner import Runner
from sca.advice.projections.tables import TIE, Stated
from sca.advice.recruitment import fitted_past
from sca.advice.rows import design_of
from sca.advice.scenarios.timeline import Control, InForce, timeline
from sca.dynamics.projection import Outcome
from sca.inputs.checks.advice import Gaps

Followed = tuple[list[InForce], Outcome]  # a scenario as written, and what came of it


def take_stated_catches(runner: Runner, followed: dict[str, Followed]) -> Stated:
    """Run each scenario again, with its estimated catches as quotas in every draw."""
    stock, at_mode = runner.model.settings.stock, runner.at_mode
    if runner.file.advice_year(stock) == runner.years[-1]:
        runner, followed = _a_year_further(runner)
    f_limit, (least_ssb, ssb_words) = FLimit(runner), ssb_limit(runner)
    results = []
    for name, (in_force, outcome) in followed.items():
        caught = (outcome.by_area or outcome).catch_biomass
        landed = caught[: at_mode or None, :, 0]  # the rows behind the estimates
        quotas = [_as_quotas(now, landed[:, t], runner) for t, now in enumerate(in_force)]
        taken, above = f_limit.run(name, quotas)
        by_row = {
            "f_above": above,
            "ssb_below": taken.series.ssb < least_ssb * (1 - TIE),
            "capped": taken.capped,
            "scenario_ssb": outcome.series.ssb,
        }
        if outcome.by_area:
            by_row["scenario_ssb_by_area"] = outcome.by_area.series.ssb
        axes = "draw", "year", "area"
        results.append(xr.Dataset({key: (axes[: x.ndim], x) for key, x in by_row.items()}))
    rows = xr.concat(results, "scenario")
    if stock.areas:
        rows = rows.assign_coords(area=list(stock.areas))
    after_advice = runner.years.index(runner.file.advice_year(stock) + 1)
    return Stated(
        rows=rows.assign_coords(scenario=list(followed), year=list(runner.years)),
        f_limit=f_limit.label,
        ssb_limit=ssb_words,
        ssb_level=float(np.median(least_ssb[: at_mode or None, after_advice])),
        catch_before=_landed_before(runner),
    )


def _a_year_further(runner: Runner) -> tuple[Runner, dict[str, Followed]]:
    """A catch shows in the next year's SSB, so the projection must reach that year."""
    file = runner.file.model_copy(update={"years": runner.file.years + 1})
    longer, followed = Runner(runner.fit, file, runner.noise.draws), {}
    for name in file.scenarios:
        in_force = timeline(file, name, runner.model.settings.stock)
        in_force = with_quotas_found(longer, name, in_force)
        followed[name] = in_force, longer.run(name, in_force).outcome
    return longer, followed


def _as_quotas(now: InForce, landed: np.ndarray, runner: Runner) -> InForce:
    """`landed` is by row, fishery and any area. Areas that have their own controls get quotas."""
    if landed.ndim == 2:
        return _as_quota(now, landed, runner)
    if now.interim or now.joint or not now.led_by_areas or not landed.any():
        return _as_quota(now, landed.sum(2), runner)
    settings = runner.model.settings
    led = np.array([now.follows_areas(name) for name in settings.fisheries])
    by_area, by_fishery = np.median(landed.sum(1), axis=0), np.median(landed.sum(2), axis=0)
    scale = np.median(landed.sum((1, 2))) / by_area.sum() if by_area.any() else 1.0
    areas, own, set_now = dict(now.areas), dict(now.own), set()
    for i, area in enumerate(settings.stock.areas):
        is_quota = area in areas and areas[area].kind == "quota"
        if is_quota and not (now.rule or area in now.area_rules):
            continue  # it is one amount already, and its landings hold any error in taking it
        if landed[:, led, i].any():
            areas[area] = Control("quota", (scale * by_area[i],), now.year, "", "biomass")
            set_now.add(area)
    for i, name in enumerate(settings.fisheries):
        if name in own and name not in now.bycatch and landed[:, i].any():
            own[name] = Control("quota", (scale * by_fishery[i],), now.year, "", "biomass")
    # A rule that closed an area in every draw goes on doing so.
    rules = {area: rule for area, rule in now.area_rules.items() if area not in set_now}
    return replace(now, areas=areas, own=own, rule=None, area_rules=rules)


def _as_quota(now: InForce, landed: np.ndarray, runner: Runner) -> InForce:
    """One year's median landings as a quota, divided as before. `landed` is by row and fishery."""
    names = list(runner.model.settings.fisheries)
    directed = [i for i, name in enumerate(names) if name not in now.bycatch and landed[:, i].any()]
    if now.interim or not directed:  # closed, or every fish is released: no quota is set
        return now
    is_one_quota = now.overall.kind == "quota" and not (now.rule or now.max_change)
    if is_one_quota and now.implementation_sd:  # its landings already hold the error in taking it
        return now
    total = float(np.median(landed.sum(1)))
    decided = replace(now, rule=None, max_change=None)

    def quota(amount: float) -> Control:
        return Control("quota", (amount,), now.year, now.overall.key, "biomass")

    apart = [own for name, own in now.own.items() if name not in now.bycatch]
    if now.joint or not any(own.value(now.year) for own in apart):
        return replace(decided, overall=quota(total))
    # Where fisheries have controls of their own, each gets its part of the total.
    parts = np.median(landed, axis=0)
    if parts.any():
        parts *= total / parts.sum()
    return replace(decided, own=now.own | {names[i]: quota(parts[i]) for i in directed})


def _landed_before(runner: Runner) -> float:
    """The biomass landed in the year before the projection: as reported, or else as estimated.

    A catch that was reported in numbers is given the fit's mean weight of a landed fish.
    """
    model, year = runner.model, runner.years[0] - 1
    if year < model.settings.stock.years.first:
        return np.nan
    catch = Gaps.of(model).catch
    catch = catch[catch["known"] & (catch["catch"] > 0)]  # a catch at age may have no total
    reported = catch[catch["year"] == year].set_index("fleet")["catch"]
    before, filled = runner.before, with_weights_filled(model, [year])
    if filled is not model:  # or the catch would seem to rise when its weights are filled in
        start = runner.years[0] - model.settings.stock.years.first
        before = fitted_past(design_of(filled.spec), runner.values, start)
    biomass, numbers = np.median(before.landed[: runner.at_mode or None], axis=0)
    total = 0.0
    for i, name in enumerate(model.settings.fisheries):
        if name not in reported:
            total += biomass[i]
        elif model.settings.measure(name) == "biomass":
            total += reported[name]
        else:
            total += reported[name] * biomass[i] / numbers[i]
    return float(total)
