"""Checks of the controls that a scenario puts on single areas."""

from sca.advice.scenarios.keys import Policy
from sca.advice.scenarios.timeline import InForce
from sca.advice.years import Error
from sca.errors import suggest
from sca.inputs.checks.levels import check_level
from sca.inputs.settings import Settings


def fisheries_in(settings: Settings, area: str) -> list[str]:
    return [name for name, own in settings.fisheries.items() if area in (own.area or ())]


def check_area_keys(policy: Policy, key: str, settings: Settings, error: Error) -> None:
    """One table as it is written."""
    areas = settings.stock.areas
    shares = policy.area_shares if isinstance(policy.area_shares, dict) else {}
    if not areas:
        for table in ("areas", "area_shares"):
            if getattr(policy, table):
                fix = "Remove it. To divide the catch among parties, use [allocation]."
                error(f"{key}.{table}", f"this model has no areas. {fix}")
        return
    for table, names in (("areas", policy.areas), ("area_shares", shares)):
        for area in names:
            if area not in areas:
                hint = suggest(area, areas)
                error(f"{key}.{table}.{area}", f"is not an area of this model. {hint}")
    for area, own in policy.areas.items():
        if area not in areas:
            continue
        place, fishing = f"{key}.areas.{area}", fisheries_in(settings, area)
        for name in own.catch_shares or ():
            if name not in fishing:
                hint = suggest(name, fishing) if fishing else "Remove it."
                error(f"{place}.catch_shares.{name}", f"is not a fishery of '{area}'. {hint}")
        measures = {settings.measure(name) for name in fishing}
        if own.quota is not None and not own.quota_in and len(measures) > 1:
            error(
                f"{place}.quota",
                f"some fisheries of '{area}' count their catch in numbers and others in "
                'biomass. Add quota_in = "biomass" or "numbers".',
            )
        for name in ("ssb_limit", "ssb_trigger") if own.rule else ():
            level = getattr(own.rule, name)
            if level.of == "msy":
                fix = 'Use of = "unfished" or "ssb35", a year or a number.'
                error(f"{place}.rule.{name}", f"MSY is the whole stock's, not an area's. {fix}")
            else:
                check_level(level, settings, f"{place}.rule.{name}", error)


def check_area_controls(
    now: InForce, settings: Settings, fishing: set[str], source: str, error: Error
) -> None:
    """All that is in force in one year. `fishing` has the fisheries with an F in `source`."""
    _check_closures(now, settings, error)
    if now.area_shares and (now.shares or now.catch_shares):
        error(
            now.area_shares_key,
            "divides the catch by area, and `shares` or `catch_shares` by fishery. Keep one, or "
            "give `catch_shares` within each area.",
        )
    for area in settings.stock.areas:
        if area in now.shut:
            if isinstance(now.area_shares, dict) and now.area_shares.get(area):
                error(now.areas[area].key, "this area has a share. Give new `area_shares`.")
        elif now.joint and (clash := _clash(now, area)):
            error(
                clash,
                "the whole stock already has one quota, target F, `max_change` or set of shares, "
                "and beside that an area can only be closed. Divide it with `area_shares`, or "
                "give each area its own control, with f_multiplier for the rest.",
            )
        elif now.led_by_areas:
            _check_fisheries(now, area, settings, fishing, source, error)


def _clash(now: InForce, area: str) -> str | None:
    """The key of anything that an area decides for itself."""
    if area in now.areas:
        return now.areas[area].key
    if area in now.area_rules:
        return f"{now.area_keys[area]}.rule"
    if area in now.area_catch_shares and not now.area_shares:
        return f"{now.area_keys[area]}.catch_shares"
    return None


def _check_closures(now: InForce, settings: Settings, error: Error) -> None:
    shares = now.catch_shares or now.shares or {}
    for name, fishery in settings.fisheries.items():
        if name in now.bycatch or not fishery.area or not set(fishery.area) <= now.shut:
            continue
        own = now.own.get(name)
        if shares.get(name) or (own and own.value(now.year)):
            error(
                now.areas[next(iter(fishery.area))].key,
                f"leaves '{name}' nowhere to fish, but it has a share or a control of its own. "
                "Close that fishery too, or list it in `bycatch`.",
            )


def _check_fisheries(
    now: InForce, area: str, settings: Settings, fishing: set[str], source: str, error: Error
) -> None:
    """An area's control needs some fisheries that follow it, and a mix of them."""
    control, shares = now.areas.get(area), now.area_catch_shares.get(area, {})
    present = [name for name in fisheries_in(settings, area) if name not in now.bycatch]
    led = [name for name in present if name not in now.own]
    for name, share in shares.items():
        if share and name not in led and name in fisheries_in(settings, area):
            error(
                f"{now.area_keys[area]}.catch_shares.{name}",
                "this fishery is closed, is bycatch or has a control of its own, so it takes no "
                "share. Leave it out of one of them.",
            )
    scaled = control is None or control.kind == "f_multiplier"
    if not now.joint and (not scaled or shares or area in now.area_rules):
        for name in present:
            if name in now.own and now.own[name].value(now.year):
                error(
                    now.own[name].key,
                    f"{now.area_keys[area]} already sets the fisheries of '{area}' together. "
                    f"Divide it with that area's `catch_shares`, or list '{name}' in `bycatch`.",
                )
    key = control.key if control else None
    if isinstance(now.area_shares, dict):
        key = f"{now.area_shares_key}.{area}" if now.area_shares.get(area) else None
    elif now.area_shares and led:
        key = now.area_shares_key
    if key is None:
        return
    if not led:
        error(key, f"no fishery in '{area}' is free to follow it. Remove it.")
    elif fishing.isdisjoint(led):
        if scaled and not now.area_shares:
            if now.year > settings.stock.years.last:  # in a replay, closed years stay closed
                error(key, f"multiplies an F of 0, as '{area}' was closed. Give f or a quota.")
        elif len(led) > 1 and not shares:
            error(
                key,
                f"nothing was fished in '{area}' in {source} to divide it by. Add "
                f"`areas.{area}.catch_shares`.",
            )
