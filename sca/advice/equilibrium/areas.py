"""What each area holds and yields while the whole stock is at a reference point."""

import numpy as np

from sca.advice.equilibrium.tables import Quantity
from sca.advice.years import dates
from sca.dynamics.equilibrium import Levels
from sca.inputs.settings import Settings
from sca.inputs.units import ssb_unit, weight_scale


def points_by_area(
    levels: Levels | None,
    names: list[str],
    points: list[Quantity],
    settings: Settings,
    has_curve: bool,
) -> dict[str, list[Quantity]]:
    """`levels` are by row, point and area. A point is missing wherever the whole stock's is."""
    if levels is None:
        return {}
    units, found = settings.units, {}
    exists = {point.name: np.isfinite(point.values) for point in points}
    exists["unfished"] = np.isfinite(levels.ssb_per_recruit[:, 0, 0])
    for i, name in enumerate(names):
        if name not in exists:
            continue
        own = Levels(*(np.where(exists[name][:, None], x[:, i], np.nan) for x in levels))
        with np.errstate(invalid="ignore", divide="ignore"):  # an area may have no spawners
            spr, left = (
                own.ssb_per_recruit / levels.ssb_per_recruit[:, 0],
                own.ssb / levels.ssb[:, 0],
            )
        found[name] = [
            Quantity("f", own.fbar, "per year"),
            Quantity("fbar", own.settled_fbar, "per year"),
            Quantity(
                "yield_per_recruit", own.yield_per_recruit / weight_scale(units), units.weight
            ),
            Quantity("spr", spr),
        ]
        if has_curve:
            found[name] += [
                Quantity("recruitment", own.recruitment, units.numbers),
                Quantity("ssb", own.ssb, ssb_unit(units)),
                Quantity("ssb_over_unfished", left),
                Quantity("yield", own.catch, units.biomass),
            ]
    return found


def area_notes(settings: Settings, years: str, has_curve: bool) -> list[str]:
    stock, found = settings.stock, []
    if stock.areas:
        found.append(
            f"Each point scales the F of all areas together, in their proportions of {years}. It "
            "is the whole stock's point, and not one that each area would have by itself."
        )
    if settings.movement:
        found.append(f"Fish move as they did in {years}.")
    shares = f"settle in their mean shares of {dates(stock.years)}"
    if stock.recruitment_by_area and has_curve:
        found.append(
            f"Each area's recruits follow its own curve. For amounts per recruit they {shares}."
        )
    elif stock.areas or stock.patterns:
        found.append(f"Recruits {shares}.")
    return found
