"""What a biologist looks at beyond SSB and F: the young fish, and any cause for concern."""

from sca.advice.levels import mean_recruitment_years
from sca.advice.standing import standing_of
from sca.advice.year_classes import FAILED, Largest, largest_class, latest_classes, weak_run
from sca.advice.years import dates
from sca.inputs.checks.advice import Gaps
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


def _named(largest: Largest) -> str:
    return f"the {largest.hatched} year class (age {largest.age})"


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
    standing, points = standing_of(fit), fit.settings.reference_points
    found = []
    overfished = standing.chance_below(standing.ssb_over(points.overfished)[:, -1])
    if overfished >= AT_RISK:
        found.append(f"The stock {_may_be(overfished)} overfished.")
    if not Gaps.of(fit.model).uninformed(fit.settings.stock.years.last):
        overfishing = standing.chance_above(standing.f_over(points.overfishing)[:, -1])
        if overfishing >= AT_RISK:
            found.append(f"F {_may_be(overfishing)} above its limit.")

    if weak := weak_run(latest_classes(standing)):
        highest = max(own.strength["estimate"] for own in weak)
        poor = "failed" if highest < FAILED else "were very weak"
        size = _percent(highest) if highest < 0.01 or len(weak) == 1 else f"at most {highest:.0%}"
        found.append(
            f"The {COUNTS[len(weak)]} ({listed(own.hatched for own in weak)}) {poor}, with {size} "
            "of mean recruitment, so few young fish are coming."
        )

    fish, spawners = largest_classes(fit)
    # Many recruits are no weakness while older fish still do the spawning.
    if fish.dominates and fish.age == spawners.age:
        share = f"{fish.share['estimate']:.0%} of the fish"
        found.append(f"The stock rests on a single year class: {_named(fish)} is {share}.")
    elif spawners.dominates:
        share = f"{spawners.share['estimate']:.0%} of the spawning biomass"
        found.append(f"The stock rests on a single year class: {_named(spawners)} is {share}.")
    return found


def _may_be(chance: float) -> str:
    return "is probably" if chance >= 2 / 3 else "may be"
