"""The stock of an SS3 model: its length bins, weight, maturity and spawning output."""

from typing import Any

import numpy as np

from sca import limits
from sca.importers.draft import Draft, Table, expit
from sca.importers.ss3 import growth
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import Control, GrowthPattern
from sca.importers.ss3.divisions import Fish, season_names, state_for_each
from sca.importers.ss3.empirical import empirical_biology, note_young_spawners
from sca.importers.ss3.folder import Files
from sca.importers.ss3.mortality import add_mortality
from sca.importers.ss3.parameters import without_effect
from sca.importers.ss3.patterns import midpoints

_BY_LENGTH, _BY_AGE, _GIVEN_BY_AGE, _OUTPUT_BY_AGE = 1, 2, 3, 4  # options for maturity
_INVENTED_BINS = 50


def population_bins(draft: Draft, files: Files) -> np.ndarray:
    """SS3's own, unless there are too few or too many to use."""
    edges = files.data.population_bins
    if 2 <= len(edges) <= limits.MAX_BINS:
        return edges
    longest = growth.mean_lengths(files.control, files.data).max() if files.control else 50.0
    ends = edges[[0, -1]] if len(edges) > 1 else (0, 1.5 * np.clip(longest, 1, 1e4))
    draft.approximated(
        f"The population has {_INVENTED_BINS} even length bins, as SS3's are too few or too many.",
        "Whatever SS3 gives by bin or by bin number is misplaced.",
    )
    return np.linspace(ends[0], ends[1], _INVENTED_BINS).round(6)


def add_lengths(draft: Draft, edges: np.ndarray) -> None:
    widths = np.diff(edges).round(9)
    even = {"first": float(edges[0]), "last": float(edges[-1]), "width": float(widths[0])}
    draft.stock["lengths"] = even if len(set(widths)) == 1 else {"edges": edges.tolist()}
    draft.settings["units"]["length"] = "cm"


def _weight(carrier: Carrier, own: GrowthPattern) -> tuple[Table, tuple[float, float]]:
    """With the females' a and b."""
    female = [carrier.hold(p) for p in own.sexes[0].weight]
    last = [carrier.hold(p) for p in own.sexes[-1].weight]
    male = [his or hers for his, hers in zip(last, female, strict=True)]
    pairs = zip("ab", female, male, strict=True)
    table = {name: hers if male == female else [hers, his] for name, hers, his in pairs}
    return table, (female[0], female[1])


def _maturity(
    draft: Draft, carrier: Carrier, control: Control, own: GrowthPattern, x: np.ndarray
) -> tuple[Table | list[float], np.ndarray]:
    """With its values at age, roughly where it is by length."""
    ages, option, given = np.array(draft.ages), control.maturity_option, own.maturity_values
    # SS3 sums SSB before it adds the year's recruits. Option 4 has no first mature age.
    first_age = 1 if option == _OUTPUT_BY_AGE else max(control.first_mature_age, 1)
    if option in (_BY_LENGTH, _BY_AGE):
        middle, slope = (carrier.hold(p) for p in own.maturity)
        given = expit(slope * (middle - (x if option == _BY_LENGTH else ages)))
    else:
        without_effect(*own.maturity)
    if option in (_BY_AGE, _GIVEN_BY_AGE, _OUTPUT_BY_AGE):
        if option != _BY_AGE:
            note_young_spawners(draft, given, first_age)
        mature = (given > 0 if option == _OUTPUT_BY_AGE else given) * (ages >= first_age)
        return mature.astype(float).tolist(), mature
    theirs = midpoints(carrier.files.data.population_bins)
    if len(given) != len(x):
        given = np.interp(x, theirs, given) if len(given) else np.ones(len(x))
    table: Table = {"at_length": given.tolist()}
    if option == _BY_LENGTH and slope < 0:
        table = {"l50": middle, "slope": -slope}
    draft.stock["spawning"]["first_age"] = first_age
    lengths = growth.mean_lengths(control, carrier.files.data)
    return table, np.interp(lengths, x, given) * (ages >= first_age)


def _eggs(option: int, a: float, b: float, weight: tuple[float, float], x: np.ndarray) -> Table:
    """At length: a power of it where they are one, and otherwise a value for each bin."""
    scale, power = weight
    w = scale * x**power
    if option == 2:
        return {"a": a, "b": b}
    if option == 3:
        return {"a": float(a * np.float64(scale) ** b), "b": power * b}
    if (option, b) == (1, 0) or (option, a) == (5, 0):
        return {"a": (a or b) * scale, "b": power}
    values = {1: w * (a + b * w), 4: a + b * x, 5: a + b * w}[option]
    return {"at_length": np.maximum(values, 0).tolist()}


def _output(
    draft: Draft,
    carrier: Carrier,
    control: Control,
    own: GrowthPattern,
    weight: tuple[float, float],
    x: np.ndarray,
    counted: float,
) -> Table | list[float]:
    if control.maturity_option == _OUTPUT_BY_AGE:
        without_effect(*own.fecundity)
        return (counted * own.maturity_values).tolist()
    a, b = (carrier.hold(p) for p in own.fecundity)
    eggs = _eggs(control.fecundity_option, a, b, weight, x)
    if eggs != dict(zip("ab", weight, strict=True)):
        draft.settings["units"]["ssb"] = "thousand eggs"
    return eggs | {k: np.multiply(v, counted).tolist() for k, v in eggs.items() if k != "b"}


def _from_parameters(
    draft: Draft,
    carrier: Carrier,
    control: Control,
    kinds: list[Fish],
    x: np.ndarray,
    counted: float,
) -> np.ndarray:
    """Returns the first pattern's maturity at age."""
    values, at_age, spawns_its_weight = [], [], True
    for fish in kinds:
        weight, hers = _weight(carrier, fish.biology)
        output = _output(draft, carrier, control, fish.biology, hers, x, counted)
        maturity, mature = _maturity(draft, carrier, control, fish.biology, x)
        values.append({"weight": weight, "maturity": maturity, "spawning_weight": output})
        at_age.append(mature)
        spawns_its_weight &= output == dict(zip("ab", hers, strict=True))
    for own in values if spawns_its_weight else ():
        del own["spawning_weight"]
    state_for_each(draft, kinds, values)
    return at_age[0]


def _sex_ratio(draft: Draft, carrier: Carrier, control: Control, kinds: list[Fish]) -> float:
    """Returns the share of spawning output that counts as SSB."""
    data = carrier.files.data
    given = [own for fish in kinds if (own := fish.biology.female_share)]
    if data.sex_code == 1:
        without_effect(*given)
        return 1.0
    share, *others = [carrier.hold(p) for p in given] or [0.5]
    if any(other != share for other in others):
        draft.approximated(
            f"Every growth pattern has the first one's female fraction, {share:g}.",
            "The other patterns' numbers are off by the ratio of the fractions.",
        )
    if data.sex_code == 2 and share != 0.5:
        draft.stock["female_share"] = share
    return share if data.sex_code == -1 else 1.0


def add_spawning_time(draft: Draft, files: Files, has_lengths: bool) -> None:
    data = files.data
    timing, begun = data.within_season(data.spawning_month)
    draft.stock["spawning"] = table = dict[str, Any](timing=timing)
    if seasons := season_names(data):
        table["season"] = seasons[data.season_of(data.spawning_month) - 1]
    if has_lengths and not files.weights and abs(timing - begun) > 1e-9:
        table["length_timing"] = begun  # the start of its sub-season


def add_biology(
    draft: Draft, carrier: Carrier, control: Control, kinds: list[Fish], edges: np.ndarray
) -> np.ndarray:
    """Returns maturity at age. There are no `edges` where nothing depends on length."""
    counted = _sex_ratio(draft, carrier, control, kinds)
    if control.cohort_growth and control.cohort_growth.value == 1:
        control.cohort_growth.settled = not control.cohort_growth.estimated
    add_mortality(draft, carrier, control, kinds)
    if len(edges):
        growth.add_growth(draft, carrier, control, kinds)
    else:
        growth.omit_growth(control)
    if not carrier.files.weights:
        return _from_parameters(draft, carrier, control, kinds, midpoints(edges), counted)
    without_effect(*(p for sex in control.sexes for p in sex.weight))
    without_effect(*(p for own in control.patterns for p in (*own.maturity, *own.fecundity)))
    values, mature = zip(
        *(empirical_biology(draft, carrier.files, fish, counted) for fish in kinds), strict=True
    )
    state_for_each(draft, kinds, list(values))
    return mature[0]
