"""What the controls assume of the fishing, in words, and where they cannot do as they are told."""

from collections.abc import Iterable

import numpy as np

from sca.advice.projections.area_notes import MISSED_SHARE
from sca.advice.projections.benchmarks import f_level
from sca.advice.scenarios.keys import Rule
from sca.advice.scenarios.timeline import Control, InForce
from sca.advice.years import dates, known_years
from sca.dynamics.projection import Outcome
from sca.inputs.model import Model
from sca.inputs.settings import Settings, SsbLevel
from sca.inputs.tables.rows import spans
from sca.inputs.units import ssb_unit


def interim_notes(in_force: list[InForce], model: Model) -> list[str]:
    """The same for every scenario."""
    interim, settings = [now for now in in_force if now.interim], model.settings
    found = []
    for now in interim:
        parts = [
            f"{_amount(own, now, settings, name)} for '{name}'" for name, own in now.own.items()
        ]
        parts += [
            f"{_amount(own, now, settings, area=area)} in '{area}'"
            for area, own in now.areas.items()
        ]
        every_area = now.areas and set(now.areas) >= set(settings.stock.areas)
        if not parts:
            parts = [_amount(now.overall, now, settings)]
        elif set(settings.fisheries) - set(now.own) and not every_area:
            whose = "in all" if now.joint else "for the rest"
            parts.append(f"{_amount(now.overall, now, settings)} {whose}")
        found.append(f"Every scenario assumes, for the interim year {now.year}, {_listed(parts)}.")
    if not interim:
        return []
    found += [f"In the interim, {words}" for words in _of_years(interim, model)]
    return [*found, f"Each scenario's own policy begins in {interim[-1].year + 1}."]


def scenario_notes(in_force: list[InForce], model: Model) -> list[str]:
    """Sentences without their capitals, to follow the names of the scenarios."""
    decided = [now for now in in_force if not now.interim]
    found = _of_years(decided, model)
    if (first := decided[0]).max_change:
        start = f"the assumed catch of {first.year - 1}"
        if first.last_quota:
            unit = _unit(first.total_in(model.settings), model.settings)
            start = f"a quota of {first.last_quota:,.10g} {unit} in {first.year - 1}"
        found.append(f"the first change is from {start}.")
    return found


def _of_years(years: list[InForce], model: Model) -> list[str]:
    """Each sentence once, with its years if it does not hold in all."""
    holds: dict[str, list[int]] = {}
    for now in years:
        settings = model.settings
        said = [
            _of_target(now, settings),
            _of_rule(now, settings),
            _of_shares(now),
            _of_max_change(now, settings),
            _of_bycatch(now, settings),
            _of_status_quo(now, model),
            *_of_areas(now, settings),
        ]
        for words in filter(None, said):
            holds.setdefault(words, []).append(now.year)
    return [
        words if len(when) == len(years) else f"in {spans(when)}, {words}"
        for words, when in holds.items()
    ]


def _of_target(now: InForce, settings: Settings) -> str | None:
    level = f_level(now, settings)
    if level is None or now.overall.kind == "f_spr_multiplier":
        return None
    words = "the target is a multiple of each draw's own Fmsy."
    if now.overall.kind == "f_target_multiplier":
        words = f"the target is a multiple of the model's `f_target`, {level.label()}."
    if level.of == "msy":
        words += " In each year, Fmsy is the F that leaves the same SPR as it does in the fit."
    return words


def _of_rule(now: InForce, settings: Settings) -> str | None:
    return _rule_in_words(now.rule, "the rule", settings) if now.rule else None


def _rule_in_words(rule: Rule, name: str, settings: Settings) -> str:
    ends, last = (rule.ssb_limit, rule.ssb_trigger), settings.stock.years.last
    limit, trigger = (_level(level, settings) for level in ends)
    words = f"{name} scales the control from nothing at {limit} to all of it at {trigger}."
    if any(level.of for level in ends):
        words += f" Each draw has its own levels, which after the fit stay as they were in {last}."
    if rule.assessment_sd:
        words += f" The rule sees SSB with an SD of {rule.assessment_sd:g} in the log."
    return words


def _level(level: SsbLevel, settings: Settings) -> str:
    label = level.label(ssb_unit(settings.units))
    return label if level.value is None else f"an SSB of {label}"


def _of_shares(now: InForce) -> str | None:
    if not now.catch_shares:
        return None
    return _divided(now, now.catch_shares)


def _divided(now: InForce, shares: dict[str, float] | str, where: str = "") -> str:
    whose = f"landed biomass{where}" + (", apart from bycatch," if now.bycatch else "")
    if isinstance(shares, str):
        return f"{whose} follows each open area's share of the biomass at the start of the year."
    total = sum(shares.values())
    parts = [f"{100 * own / total:.4g}% to '{name}'" for name, own in shares.items()]
    return f"{whose} goes {_listed(parts)} in every draw."


def _of_areas(now: InForce, settings: Settings) -> list[str]:
    found = [_divided(now, now.area_shares)] if now.area_shares else []
    found += [_divided(now, own, f" in '{area}'") for area, own in now.area_catch_shares.items()]
    for area, rule in now.area_rules.items():
        found.append(_rule_in_words(rule, f"the rule of '{area}', on its own SSB,", settings))
    for name, fishery in settings.fisheries.items():
        spanning = len(fishery.area or ()) > 1 and name not in now.bycatch
        if spanning and (
            now.area_shares or {*now.areas, *now.area_rules} & {*(fishery.area or ())}
        ):
            found.append(f"the F of '{name}' is set in each of its areas separately.")
    return found


def _of_max_change(now: InForce, settings: Settings) -> str | None:
    limit = now.max_change
    if limit is None:
        return None
    ways = {"rise": limit.up, "fall": limit.down}
    parts = [f"{way} by at most {100 * own:g}%" for way, own in ways.items() if own is not None]
    words = f"the total quota, in {now.total_in(settings)}, may {_listed(parts)} in a year"
    if limit.lifted_below_trigger:
        words += ", unless SSB is below the rule's trigger"
    elif now.rule:
        words += ", even where the rule would close the fishery"
    return f"{words}. No limit holds in the year after a closure."


def _of_bycatch(now: InForce, settings: Settings) -> str | None:
    if not now.bycatch:
        return None
    parts = [
        f"'{name}' has {_amount(now.own[name], now, settings, name)}"
        if name in now.own
        else f"'{name}' keeps its status quo F"
        for name in now.bycatch
    ]
    words = f"as bycatch, {_listed(parts)}, whatever the other fisheries do."
    if now.overall.kind != "f_multiplier":
        words += " Bycatch counts toward the quota or target F."
    return words


def _of_status_quo(now: InForce, model: Model) -> str | None:
    if now.status_quo is None or now.year <= model.settings.stock.years.last:
        return None
    words = (
        f"each fishery's status quo F, and so its selectivity, is its mean over "
        f"{dates(now.status_quo)}, in which a closed year counts as 0."
    )
    for name, known in known_years(model, now.status_quo).items():
        if unknown := sorted(set(now.status_quo.values) - set(known)):
            words += f" That of '{name}' leaves out {spans(unknown)}, when its catch is unknown."
    return words


def _amount(
    control: Control,
    now: InForce,
    settings: Settings,
    fishery: str | None = None,
    area: str | None = None,
) -> str:
    value = control.value(now.year)
    if value == 0:
        return "no fishing"
    if control.kind == "quota":
        measure = now.area_total_in(area, settings) if area else now.total_in(settings)
        if fishery:
            measure = control.quota_in or settings.measure(fishery)
        return f"a catch of {value:,.10g} {_unit(measure, settings)}"
    plain = {"f": "an F", "effort": "an effort", "apical_f": "a fully selected F"}
    if control.kind in plain:
        return f"{plain[control.kind]} of {value:,.10g}"
    if control.kind == "apical_m":
        return "a fully selected F equal to M"
    level = None if fishery or area else f_level(now, settings)
    base = "the status quo F" if level is None else f"an F of {level.label()}"
    return base if value == 1 else f"{value:g} times {base}"


def _unit(measure: str, settings: Settings) -> str:
    return getattr(settings.units, measure) or f"in {measure}"


def _listed(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def control_warnings(
    in_force: list[InForce], settings: Settings, outcome: Outcome, at_mode: int
) -> list[str]:
    """Where bycatch leaves nothing of a target, or a fishery cannot land its share."""
    names, years = list(settings.fisheries), [now.year for now in in_force]
    landed, killed = outcome.catch_biomass[at_mode:, :, 0], outcome.catch_numbers[at_mode:].sum(2)
    crowded, missed = np.zeros((2, *landed.shape[:2]), bool)  # by draw and year
    for t, now in enumerate(in_force):
        held = np.isin(names, now.bycatch)
        if now.overall.kind != "f_multiplier" and now.overall.value(now.year):
            crowded[:, t] = killed[:, t, held].any(1) & ~killed[:, t, ~held].any(1)
        if now.catch_shares:
            shares = np.array([now.catch_shares.get(name, 0.0) for name in names])[~held]
            own = landed[:, t, ~held]
            total = own.sum(1, keepdims=True)
            gap = np.abs(own - total * shares / shares.sum())
            missed[:, t] = (gap > MISSED_SHARE * total).any(1)
    found = []
    if crowded.any():
        found.append(
            f"{_how_often(crowded, years)} bycatch alone reaches the quota or target F, so the "
            "other fisheries are closed and the target may be passed."
        )
    if missed.any():
        found.append(
            f"{_how_often(missed, years)} the landings do not follow `catch_shares`. Check that "
            "each fishery with a share can land some fish."
        )
    return found


def _how_often(where: np.ndarray, years: list[int]) -> str:
    when = np.array(years)[where.any(0)].tolist()
    return f"in {where.any(1).mean():.1%} of draws ({spans(when)})"
