"""What a biologist looks at beyond SSB and F: the young fish, and any cause for concern."""

from sca.advice.area_standing import applies_to_areas, area_standing_of
from sca.advice.levels import mean_recruitment_years
from sca.advice.standing import standing_of
from sca.advice.year_classes import FAILED, Largest, largest_class, latest_classes, weak_run
from sca.advice.years import dates
from sca.inputs.checks.advice import Gaps
from sca.inputs.settings import FLevel, SsbLevel
from sca.pages.text import interval, listed
from sca.stored.fit import StoredFit

AT_RISK = 1 / 3  # the chance, of passing a limit, that is no longer called unlikely
COUNTS = {1: "latest year class", 2: "last two year classes", 3: "last three year classes"}


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:,.0%}"


def class_strengths(fit: StoredFit) -> str:
    """Such as '210% (1998), under 1% (1999) and 12% (2000)'; empty if no data have seen any."""
    classes = latest_classes(standing_of(fit))
    return listed(f"{_percent(own.strength['estimate'])} ({own.hatched})" for own in classes)


def coming_classes(fit: StoredFit) -> str:
    classes = latest_classes(standing_of(fit))
    if len(classes) < 2:
        return ""
    which = COUNTS[len(classes)]
    if Gaps.of(fit.model).unseen_recruits:
        which += " that the data have seen"
    return (
        f"The {which}, by year of hatching, were {class_strengths(fit)} of the mean recruitment "
        f"of {dates(mean_recruitment_years(fit.model))}."
    )


def largest_classes(fit: StoredFit) -> tuple[Largest, Largest]:
    """By numbers, and by SSB."""
    standing = standing_of(fit)
    return largest_class(standing, "numbers"), largest_class(standing, "ssb")


def age_structure(fit: StoredFit) -> str:
    """What follows the words 'The largest year class'."""
    fish, spawners = largest_classes(fit)
    text = f"was that of {fish.hatched} (age {fish.age}), with {interval(fish.share, '%', 100)} "
    of_ssb = f"{interval(spawners.share, '%', 100)} of the spawning biomass."
    if spawners.age == fish.age:
        return f"{text}of the fish and {of_ssb}"
    return f"{text}of the fish. That of {spawners.hatched} (age {spawners.age}) had {of_ssb}"


def concerns(fit: StoredFit) -> list[str]:
    """Sentences that must come before any reassuring figure."""
    return _limits_passed(fit) + _areas_at_risk(fit) + _weak_classes(fit) + _single_class(fit)


def _limits_passed(fit: StoredFit) -> list[str]:
    """A default limit can be far laxer than the model's own curve, so MSY then has its say too."""
    standing, settings, points = standing_of(fit), fit.settings, fit.settings.reference_points
    ssb_limits = {"overfished": points.overfished}
    f_limits = {"its limit": points.overfishing}
    if settings.has_curve and not points.ssb_limit:
        ssb_limits["below half of its SSB at MSY"] = SsbLevel(of="msy", share=0.5)
    if settings.has_curve and not points.f_limit:
        f_limits["Fmsy"] = FLevel(of="msy")
    if Gaps.of(fit.model).uninformed(settings.stock.years.last):
        f_limits = {}

    found = []
    for state, ssb_level in ssb_limits.items():
        risk = float(standing.chance_below(standing.ssb_over(ssb_level)[:, -1]))
        if risk >= AT_RISK:
            found.append(f"The stock {_may_be(risk)} {state}.")
            break
    for name, f_level in f_limits.items():
        risk = float(standing.chance_above(standing.f_over(f_level)[:, -1]))
        if risk >= AT_RISK:
            found.append(f"F {_may_be(risk)} above {name}.")
            break
    return found


def _areas_at_risk(fit: StoredFit) -> list[str]:
    """A stock within its limits can hide an area that is not."""
    stock, points = fit.settings.stock, fit.settings.reference_points
    if not stock.areas:
        return []
    areas, risks = area_standing_of(fit), {}
    ssb_limit, state = points.overfished, "overfished"
    if not applies_to_areas(ssb_limit):
        ssb_limit = SsbLevel(of=f"ssb{points.spr_percent[0]:g}", share=0.5)
        state = f"below {ssb_limit.label()}"
    risks["the stock", state] = areas.whole.chance_below(areas.ssb_over(ssb_limit)[:, -1])
    f_limit, state = points.overfishing, "above its limit"
    if not applies_to_areas(f_limit):
        f_limit = FLevel(of=points.names[0])
        state = f"above {f_limit.label()}"
    if not Gaps.of(fit.model).uninformed(stock.years.last):
        risks["F", state] = areas.whole.chance_above(areas.f_over(f_limit)[:, -1])

    found: dict[str, list[str]] = {}
    for (subject, state), by_area in risks.items():
        for area, risk in zip(stock.areas, by_area, strict=True):
            if risk >= AT_RISK:
                found.setdefault(f"{subject} {_may_be(risk)} {state}", []).append(area)
    return [f"By area, {said} in {listed(named, len(named))}." for said, named in found.items()]


def _may_be(risk: float) -> str:
    return "is probably" if risk >= 2 / 3 else "may be"


def _weak_classes(fit: StoredFit) -> list[str]:
    weak = weak_run(latest_classes(standing_of(fit)))
    if not weak:
        return []
    highest = max(own.strength["estimate"] for own in weak)
    poor = "failed" if highest < FAILED else "were very weak"
    size = _percent(highest) if highest < 0.01 or len(weak) == 1 else f"at most {highest:.0%}"
    return [
        f"The {COUNTS[len(weak)]} ({listed(own.hatched for own in weak)}) {poor}, with {size} of "
        "mean recruitment, so few young fish are coming."
    ]


def _single_class(fit: StoredFit) -> list[str]:
    """Many recruits are no weakness while older fish still do the spawning."""
    fish, spawners = largest_classes(fit)
    if fish.dominates and fish.age == spawners.age:
        largest, whole = fish, "the fish"
    elif spawners.dominates:
        largest, whole = spawners, "the spawning biomass"
    else:
        return []
    return [
        f"The stock rests on a single year class: that of {largest.hatched} (age {largest.age}) "
        f"is {largest.share['estimate']:.0%} of {whole}."
    ]
