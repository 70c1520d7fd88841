"""What a projection assumes of the areas, in words, and where their controls fall short."""

import numpy as np

from sca.advice.projections.chance import Setting
from sca.advice.scenarios.area_checks import fisheries_in
from sca.advice.scenarios.timeline import InForce
from sca.advice.years import biology_span, dates
from sca.dynamics.projection import Outcome
from sca.inputs.settings import Settings
from sca.inputs.tables.rows import spans

MISSED_SHARE = 1e-6  # of the catch: more than the search leaves


def nature_in_words(setting: Setting) -> list[str]:
    """For the years after the fit."""
    settings, conditions = setting.model.settings, setting.conditions
    stock, own, found = settings.stock, conditions.recruitment, []
    if stock.recruitment_by_area:
        together = "as closely as they did in the fit"
        if own.area_correlation is not None:
            together = f"with a correlation of {own.area_correlation:g}"
        how = f"Their good and bad years go together {together}."
        if own.method == "resample":
            how = "All areas take theirs from the same year."
        found.append(f"Each area has its own recruits. {how}")
    if stock.patterns or (stock.areas and not stock.recruitment_by_area):
        found.append(f"Recruits settle in their mean shares of {dates(stock.years)}.")
    if settings.movement:
        years = dates(biology_span(stock, conditions.biology_years))
        found.append(f"Fish move as they did in {years}, with no new variation.")
    return found


def area_warnings(
    in_force: list[InForce], settings: Settings, outcome: Outcome, at_mode: int
) -> list[str]:
    """Where shares close a fishery or an area unasked, or the landings do not follow them."""
    if outcome.by_area is None:
        return []
    names, areas, found = list(settings.fisheries), list(settings.stock.areas), []
    missed: dict[str, list[int]] = {}  # the years in which each thing goes wrong
    for t, now in enumerate(in_force):
        led = np.array([now.follows_areas(name) for name in names])
        landed = outcome.by_area.catch_biomass[at_mode:, t, 0]  # draw, fishery, area
        directed = landed * led[:, None]
        if isinstance(now.area_shares, dict):
            for area in areas:
                if area not in (*now.area_shares, *now.shut) and fisheries_in(settings, area):
                    found.append(f"'{area}' is not in `area_shares`, and is therefore closed.")
            if _misses(directed.sum(1), [now.area_shares.get(area, 0.0) for area in areas]):
                missed.setdefault("the landings do not follow `area_shares`", []).append(now.year)
        for i, area in enumerate(areas):
            if shares := now.area_catch_shares.get(area):
                found += [
                    f"'{name}' is not in the `catch_shares` of '{area}', and so is closed there."
                    for name in fisheries_in(settings, area)
                    if now.follows_areas(name) and name not in shares
                ]
                if _misses(directed[..., i], [shares.get(name, 0.0) for name in names]):
                    words = f"the landings in '{area}' do not follow its `catch_shares`"
                    missed.setdefault(words, []).append(now.year)
            control = now.areas.get(area)
            has_target = control and control.kind != "f_multiplier" and area not in now.shut
            if has_target and (landed[..., i].any(1) & ~directed[..., i].any(1)).any():
                words = f"only bycatch is landed in '{area}', and it may pass the target"
                missed.setdefault(words, []).append(now.year)
    found += [f"in some draws ({spans(years)}) {words}." for words, years in missed.items()]
    return list(dict.fromkeys(found))


def _misses(landed: np.ndarray, shares: list[float]) -> bool:
    total = landed.sum(1, keepdims=True)
    gap = np.abs(landed - total * np.array(shares) / sum(shares))
    return bool((gap > MISSED_SHARE * total).any())
