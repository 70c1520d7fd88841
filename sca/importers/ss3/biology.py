"""The stock of an SS3 model: its length bins, weight, maturity and spawning output."""

import numpy as np

from sca import limits
from sca.importers.draft import Draft, Table, expit
from sca.importers.ss3 import growth
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import Control
from sca.importers.ss3.folder import Files
from sca.importers.ss3.parameters import without_effect
from sca.importers.ss3.patterns import midpoints
from sca.inputs.tables.rows import spans

_BY_LENGTH, _BY_AGE, _GIVEN_BY_AGE, _OUTPUT_BY_AGE = 1, 2, 3, 4  # options for maturity
_YEAR_END = 1 - 1e-7  # the latest settlement that a model can have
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


def empirical(draft: Draft, files: Files, code: int) -> np.ndarray | None:
    """A fleet code's rows of wtatage.ss by year, sex and age, with gaps filled."""
    if code not in files.weights or np.isnan(files.weights[code][:, 0]).all():
        return None
    values, years = files.weights[code].copy(), np.array(draft.years)
    for s in range(values.shape[1]):
        given = np.flatnonzero(~np.isnan(values[:, s, 0]))
        if len(given) < len(years) and not (s and code == -2):
            draft.assumed(
                f"wtatage.ss lacks {draft.sexes[s]} rows of fleet {code} in "
                f"{spans(np.delete(years, given))}. Earlier rows, or the females', serve.",
                "Biomass in those years is off by as much as the weights changed.",
            )
        before = np.maximum(np.searchsorted(given, np.arange(len(years)), "right") - 1, 0)
        values[:, s] = values[given[before], s] if len(given) else values[:, 0]
    return values


def _note_young_spawners(draft: Draft, given: np.ndarray, first_age: float) -> None:
    ages = np.array(draft.ages)
    if (young := (given > 0) & (ages < first_age)).any():
        draft.approximated(
            f"The maturity or fecundity given for age {spans(ages[young])} is taken as 0.",
            "None: SS3's SSB leaves out the year's recruits, and fish below the first mature age.",
        )


def add_empirical(draft: Draft, files: Files, counted: float) -> np.ndarray:
    """Returns the first year's maturity at age. `counted` is the share of output in SSB."""
    start, fecundity = empirical(draft, files, 0), empirical(draft, files, -2)
    assert start is not None and fecundity is not None
    _note_young_spawners(draft, fecundity[:, 0].max(0), 1)
    fecundity[..., 0] = 0
    # The file has only the product. It is split so that the product stays exact.
    spawning = np.maximum(start, fecundity)[:, :1]
    mature = np.where(spawning > 0, fecundity[:, :1] / spawning, 0)
    draft.stock["weight"] = draft.schedule("stock_weight", start)
    draft.stock["maturity"] = draft.schedule("maturity", mature)
    draft.stock["spawning"]["weight"] = draft.schedule("spawning_weight", counted * spawning)
    return mature[0, 0]


def _weight(draft: Draft, carrier: Carrier, control: Control) -> tuple[float, float]:
    """Returns the females' a and b."""
    female = [carrier.hold(p) for p in control.sexes[0].weight]
    last = [carrier.hold(p) for p in control.sexes[-1].weight]
    male = [own or hers for own, hers in zip(last, female, strict=True)]
    pairs = zip("ab", female, male, strict=True)
    draft.stock["weight"] = {
        name: hers if male == female else [hers, his] for name, hers, his in pairs
    }
    return female[0], female[1]


def _maturity(draft: Draft, carrier: Carrier, control: Control, x: np.ndarray) -> np.ndarray:
    """Returns it at age, roughly where it is by length."""
    ages, option, given = np.array(draft.ages), control.maturity_option, control.maturity_values
    # SS3 sums SSB before it adds the year's recruits. Option 4 has no first mature age.
    first_age = 1 if option == _OUTPUT_BY_AGE else max(control.first_mature_age, 1)
    if option in (_BY_LENGTH, _BY_AGE):
        middle, slope = (carrier.hold(p) for p in control.maturity)
        given = expit(slope * (middle - (x if option == _BY_LENGTH else ages)))
    else:
        without_effect(*control.maturity)
    if option in (_BY_AGE, _GIVEN_BY_AGE, _OUTPUT_BY_AGE):
        if option != _BY_AGE:
            _note_young_spawners(draft, given, first_age)
        mature = (given > 0 if option == _OUTPUT_BY_AGE else given) * (ages >= first_age)
        draft.stock["maturity"] = mature.astype(float).tolist()
        return mature
    theirs = midpoints(carrier.files.data.population_bins)
    if len(given) != len(x):
        given = np.interp(x, theirs, given) if len(given) else np.ones(len(x))
    draft.stock["maturity"] = {"at_length": given.tolist()}
    if option == _BY_LENGTH and slope < 0:
        draft.stock["maturity"] = {"l50": middle, "slope": -slope}
    draft.stock["spawning"]["first_age"] = first_age
    lengths = growth.mean_lengths(control, carrier.files.data)
    return np.interp(lengths, x, given) * (ages >= first_age)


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
    weight: tuple[float, float],
    x: np.ndarray,
    counted: float,
) -> None:
    spawning = draft.stock["spawning"]
    if control.maturity_option == _OUTPUT_BY_AGE:
        without_effect(*control.fecundity)
        spawning["weight"] = (counted * control.maturity_values).tolist()
        return
    a, b = (carrier.hold(p) for p in control.fecundity)
    eggs = _eggs(control.fecundity_option, a, b, weight, x)
    is_weight = eggs == dict(zip("ab", weight, strict=True))
    if not is_weight:
        draft.settings["units"]["ssb"] = "thousand eggs"
    if not is_weight or counted != 1:
        scaled = {k: np.multiply(v, counted).tolist() for k, v in eggs.items() if k != "b"}
        spawning["weight"] = eggs | scaled


def _recruits(draft: Draft, carrier: Carrier, control: Control) -> float:
    """Their sex and their arrival. Returns the share of spawning output that counts as SSB."""
    data, share = carrier.files.data, 0.5
    if control.female_share and data.sex_code == 1:
        without_effect(control.female_share)
    elif control.female_share:
        share = carrier.hold(control.female_share)
    if data.sex_code == 2 and share != 0.5:
        draft.stock["female_share"] = share
    if settled := growth.settlement_age(control, data):
        draft.stock["settlement"] = min(settled, _YEAR_END)
    if settled > 1:
        draft.approximated(
            f"Recruits settle at the end of their first year, and not at age {settled:.3g}.",
            "They grow, and die naturally, for that much longer.",
        )
    if len(control.settlements) <= 1:
        without_effect(*control.distribution)
    elif len({(month, age) for _, month, _, age in control.settlements.tolist()}) > 1:
        draft.approximated(
            "All recruits settle at the time of the first settlement.",
            "Those that SS3 settles at other times have another age and length.",
        )
    if control.cohort_growth and control.cohort_growth.value == 1:
        control.cohort_growth.settled = not control.cohort_growth.estimated
    return share if data.sex_code == -1 else 1.0


def add_biology(draft: Draft, carrier: Carrier, control: Control, edges: np.ndarray) -> np.ndarray:
    """Returns maturity at age. There are no `edges` where nothing depends on length."""
    counted = _recruits(draft, carrier, control)
    growth.add_mortality(draft, carrier, control)
    if len(edges):
        growth.add_growth(draft, carrier, control)
    else:
        growth.omit_growth(control)
    if carrier.files.weights:
        weights = [p for sex in control.sexes for p in sex.weight]
        without_effect(*weights, *control.maturity, *control.fecundity)
        return add_empirical(draft, carrier.files, counted)
    weight, x = _weight(draft, carrier, control), midpoints(edges)
    _output(draft, carrier, control, weight, x, counted)
    return _maturity(draft, carrier, control, x)
