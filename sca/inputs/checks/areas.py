"""Checks of areas, growth patterns and seasons, and of the fleets and routes that name them."""

import math
from collections.abc import Collection, Iterable
from itertools import combinations, pairwise

import pandas as pd

from sca.errors import Report, suggest
from sca.inputs.movement import route_cells, stated_shares
from sca.inputs.settings import Route, Settings, Stock

_EITHER = "Remove one of the two."
RESERVED = ("recruitment", "survival", "natural_mortality")  # these begin other parameters' names


def check_areas(settings: Settings, error: Report) -> None:
    faults: list[str] = []

    def note(key: str, message: str) -> None:
        faults.append(key)
        error(key, message)

    for check in (_names, _keys_have_a_use, _recruits, _fleets, _seasons, _other_options):
        check(settings, note)
    for name, route in settings.movement.items():
        _route(settings.stock, route, f"movement.{name}", note)
    if not faults:
        _overlaps(settings, note)


def _known(
    names: Iterable[str] | None, known: Collection[str], what: str, key: str, error: Report
) -> None:
    names = list(names or [])
    for name in names:
        if not known:
            error(key, f"the stock has no {what}s. Add stock.{what}s, or remove this.")
        elif name not in known:
            error(key, f"no {what} '{name}'. {suggest(name, known)}")
    if len(set(names)) < len(names):
        error(key, "a name is repeated. Give each once.")


def _names(settings: Settings, error: Report) -> None:
    stock, taken = settings.stock, {*settings.fleets, *RESERVED}
    tables = {"stock.areas": [*stock.areas], "stock.patterns": [*stock.patterns]}
    for table, names in (tables | {"movement": [*settings.movement]}).items():
        for name in names:
            if not name.strip() or set(name) & set(".[]"):
                error(table, f"'{name}' cannot begin a parameter's name. Use no dot or bracket.")
            elif name in taken:
                error(f"{table}.{name}", f"'{name}' is the name of something else too. Rename it.")
            taken.add(name)


def _keys_have_a_use(settings: Settings, error: Report) -> None:
    stock, m = settings.stock, settings.stock.natural_mortality
    of_areas = {
        "stock.recruitment_by_area": stock.recruitment_by_area,
        "stock.natal_return": stock.natal_return,
        "stock.natural_mortality.by_area": m.by_area,
        "growth.by_area": settings.growth and settings.growth.by_area,
    }
    for key, used in of_areas.items():
        if used and not stock.areas:
            error(key, "the stock has no areas. Add stock.areas, or remove this.")
    if m.by_pattern and not stock.patterns:
        error("stock.natural_mortality.by_pattern", "the stock has no patterns. Remove this.")
    if stock.moves_by_next_age and not settings.movement:
        error("stock.moves_by_next_age", "no fish move. Add [movement], or remove this.")
    if (m.by_area or m.by_pattern) and not any(x.estimate for x in (m, *m.changes)):
        error(
            "stock.natural_mortality",
            "`by_area` and `by_pattern` are for an M that is estimated. To state an area's M, "
            "give `natural_mortality` in its own table, such as [stock.areas.north].",
        )
    for key, own in stock.own_biology.items():
        if own.natural_mortality is None:
            continue
        if m.changes or m.mean is not None:
            error(
                f"{key}.natural_mortality",
                f"this cannot be used with the `changes` or `mean` of the stock's M. {_EITHER}",
            )
        elif m.at_ages or m.lorenzen_age is not None:
            error(
                f"{key}.natural_mortality",
                "this M has a shape, and parameters for its values. Write `by_area` or "
                "`by_pattern` in stock.natural_mortality, and state each in [fixed] or [priors].",
            )
    for word in ("natural_mortality", "weight", "maturity", "spawning_weight"):
        if all(any(getattr(x, word) for x in y.values()) for y in (stock.areas, stock.patterns)):
            error("stock.patterns", f"both areas and patterns give `{word}`. Leave it to one.")


def _recruits(settings: Settings, error: Report) -> None:
    stock = settings.stock
    for name, pattern in stock.patterns.items():
        _known(pattern.areas, stock.areas, "area", f"stock.patterns.{name}.areas", error)
    settled = {area for own in stock.patterns.values() for area in own.areas or stock.areas}
    for area in stock.areas if stock.patterns and stock.recruitment_by_area else []:
        if area not in settled:
            error("stock.recruitment_by_area", f"no pattern settles in '{area}'. Add it to one.")
    for key, parts in (("stock.areas", stock.areas), ("stock.patterns", stock.patterns)):
        shares = [own.recruit_share for own in parts.values() if own.recruit_share is not None]
        if shares and key == "stock.areas" and stock.recruitment_by_area:
            error(key, "each area has its own recruits, and so no `recruit_share`. Remove those.")
        elif shares and (len(shares) < len(parts) or abs(sum(shares) - 1) > 0.01):
            error(key, "give each a `recruit_share`, so that they sum to 1, or give none.")
    stated = [own.recruit_share is not None for own in stock.own_biology.values()]
    spread = any(len(own.areas or stock.areas) > 1 for own in stock.patterns.values())
    in_part = any(stated) and not all(stated) and len(stock.patterns) > 1
    if in_part and not stock.recruitment_by_area and (spread or not stated[-1]):
        error("stock.patterns", "give a `recruit_share` to both areas and patterns, or to neither.")


def _fleets(settings: Settings, error: Report) -> None:
    stock = settings.stock
    for name, gear in (settings.fisheries | settings.surveys).items():
        key = settings.fleet_key(name)
        _known(gear.area, stock.areas, "area", f"{key}.area", error)
        _known(gear.season, stock.seasons, "season", f"{key}.season", error)
        if gear.area is None and len(stock.areas) > 1:
            example = next(iter(stock.areas))
            error(key, f'say where it works, as in area = "{example}", or give a list of areas.')
    for name, survey in settings.surveys.items():
        key, shares = settings.fleet_key(name), list(settings.area_shares(name).values())
        if len(survey.season or []) > 1 and not survey.through_year:
            error(f"{key}.season", "a survey has one season. Name one, or write `through_year`.")
        if survey.index_of in ("fbar", "catch") and shares != [1.0] * len(stock.areas):
            error(f"{key}.area", f'"{survey.index_of}" is of the whole stock. List every area.')
        if stock.recruitment_by_area and "deviation" in (survey.index_of or ""):
            error(f"{key}.index_of", f"this cannot be used with recruitment_by_area. {_EITHER}")


def _seasons(settings: Settings, error: Report) -> None:
    stock = settings.stock
    named = {"stock.spawning.season": stock.spawning.season, "stock.settlement": stock.settlement}
    for key, season in named.items():
        if isinstance(season, str):
            _known([season], stock.seasons, "season", key, error)
    if len(stock.seasons) < 2:
        return
    if stock.lengths and stock.catch_equation == "length":
        error("stock.seasons", 'seasons have Z by age. Add catch_equation = "age" to [stock].')
    if stock.catch_equation == "pope":
        error("stock.seasons", f'these cannot be used with catch_equation = "pope". {_EITHER}')
    if stock.spawning.by_shares:
        error("stock.spawning", "with seasons, give `season` and `timing`, and no shares before.")
    for name in settings.solved_fisheries:
        if len(settings.fisheries[name].season or stock.seasons) > 1:
            error(
                f"fisheries.{name}.f",
                'F is solved one season at a time. Give the catch by season, or write "estimated".',
            )


def _other_options(settings: Settings, error: Report) -> None:
    stock, effects, curve = settings.stock, settings.random_effects, settings.recruitment
    if effects.survival and (stock.areas or stock.patterns):
        error("random_effects.survival", f"this cannot be used with areas or patterns. {_EITHER}")
    if not stock.initial.equilibrium:
        if stock.patterns:
            error(
                "stock.patterns",
                "their first numbers come from an equilibrium. Add stock.initial.equilibrium.",
            )
        elif stock.areas and stock.last_free_age == stock.ages.first:
            error("stock.initial.last_free_age", "each area needs a free older age. Raise this.")
    if not stock.recruitment_by_area:
        return
    if effects.recruitment and curve is None:
        error(
            "random_effects.recruitment",
            'with recruitment_by_area this needs [recruitment]. Add one, with form = "mean".',
        )
    if curve and curve.ssb_per_recruit:
        error("recruitment.ssb_per_recruit", "each area's curve has its own. Remove this.")


def _route(stock: Stock, route: Route, key: str, error: Report) -> None:
    _known([route.source], stock.areas, "area", f"{key}.source", error)
    _known([route.destination], stock.areas, "area", f"{key}.destination", error)
    _known(route.season, stock.seasons, "season", f"{key}.season", error)
    _known(route.pattern, stock.patterns, "pattern", f"{key}.pattern", error)
    _known(route.born_in, stock.areas, "area", f"{key}.born_in", error)
    if route.season is None and len(stock.seasons) > 1:
        error(key, "fish move at the end of a season. Give `season`, or a list of seasons.")
    if route.born_in and not stock.natal_return:
        error(f"{key}.born_in", "a fish's birthplace is known only with stock.natal_return.")
    if (route.sex or route.by_sex) and len(stock.sexes) == 1:
        error(key, "the stock has no sexes. Remove `sex` and `by_sex`.")
    ages = stock.ages
    if route.ages and not (ages.first <= route.ages.first and route.ages.last <= ages.last):
        error(f"{key}.ages", f"these lie outside the stock. Give {ages.first} to {ages.last}.")
    if any(math.ceil(a) >= math.ceil(b) for a, b in pairwise(route.at_ages or [])):
        error(f"{key}.at_ages", "these must rise, by a year or more.")
    if isinstance(route.share, list) and len(route.share) != len(ages.values):
        count = f"has {len(route.share)} values. Give one for each of the {len(ages.values)} ages."
        error(f"{key}.share", count)


def _overlaps(settings: Settings, error: Report) -> None:
    cells = {name: route_cells(settings.stock, own) for name, own in settings.movement.items()}
    for one, other in combinations(cells, 2):
        if (cells[one] * cells[other]).any():
            error(f"movement.{other}", f"'{one}' takes the same fish the same way. Keep one.")


def check_movement(settings: Settings, schedules: pd.DataFrame, error: Report) -> None:
    """What can be seen only once the schedules are read."""
    if not settings.movement:
        return
    stock, leaving = settings.stock, stated_shares(settings, schedules).sum(3).max((0, 1, 3))
    for area in {
        g.area for g, share in zip(stock.groups, leaving, strict=True) if share > 1 + 1e-9
    }:
        error(
            "movement",
            f"the shares that leave '{area}' at once sum to more than 1. Write 0.1 for 10%.",
        )
