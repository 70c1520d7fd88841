"""ASAP's fleets: their landings, discards and F."""

import numpy as np

from sca.importers.asap import curves, observations, penalties
from sca.importers.asap.dat_file import DatFile, Fleet
from sca.importers.asap.observations import has_fish, leave_out
from sca.importers.draft import Draft, Table, fixed_curve


def translate(draft: Draft, dat: DatFile, fleet: Fleet, name: str, blocks: curves.Blocks) -> None:
    inside = np.isin(dat.ages, fleet.ages)
    reached = np.array([curves.reaches(block) for block in dat.blocks])[np.array(fleet.blocks) - 1]
    landed = (1 - fleet.released) * inside * reached > 0
    lost = fleet.released * fleet.release_mortality * inside * reached > 0
    # Where the model can predict nothing, ASAP adds a constant to its objective.
    weighed = dat.weights[[fleet.catch_weight - 1, fleet.discard_weight - 1]] > 0
    landings = _totals(draft, "catch", name, fleet.catch[:, -1], landed & weighed[0])
    discards = _totals(draft, "discards", name, fleet.discards[:, -1], lost & weighed[1])
    opened = (landings != 0) | (discards > 0)
    fishes = (landings > 0).any() or (discards > 0).any()
    if not (fishes and fleet.released.any()):
        sampled = has_fish(fleet.discards[:, :-1])
        leave_out(draft, sampled, "ages", f"{name}'s discards", "no fish are released")

    table: Table = {"catch_in": "biomass"}
    if weighed[0].any():
        table["weight"] = observations.weight(draft, dat, fleet.catch_weight)
    draft.settings["fisheries"][name] = table
    if not fishes:
        leave_out(draft, has_fish(fleet.catch[:, :-1]), "ages", name, "the fleet has no catch")
        table["selectivity"] = fixed_curve(np.ones(len(dat.ages)))
        for year in dat.years:
            draft.add("catch", name, year, catch=0.0, sd=np.nan)
        draft.approximated(
            f"{name} has no catch, so it is closed in every year, with a selectivity of 1.",
            "Slight: ASAP fits a very small F.",
        )
        return

    table |= blocks.selectivity(name, fleet)
    has_effort = _f_multiplier(draft, dat, fleet, name, opened)
    _note_gaps(draft, name, opened, (landings < 0) | (opened & (landings == 0) & landed.any(1)))
    sds = observations.sds(draft, name, fleet.catch_cv, landings > 0)
    catch = np.where(landings > 0, landings, np.where(opened, np.nan, 0.0))
    for y, year in enumerate(dat.years):
        effort = {"effort": float(opened[y])} if has_effort else {}
        draft.add("catch", name, year, catch=catch[y], sd=sds[y], **effort)
    if (landings > 0).any():
        draft.weigh(f"catch.{name}", fleet.catch_lambda)
    _ages(draft, name, fleet.catch, fleet.catch_size, fleet.ages, landed & opened[:, None])

    outside = reached & ~inside
    if fleet.released.any():
        _discards(draft, dat, fleet, name, discards, lost & opened[:, None])
    elif outside.any():
        _unrecorded_deaths(draft, fleet, name, inside)
    if fleet.released.any() and outside.any():
        draft.approximated(
            f"{name}'s catch and discards count all the ages that it selects. ASAP counts only "
            f"ages {fleet.ages[0]}-{fleet.ages[-1]}, though it kills the others too.",
            "Can be large: the samples have no such fish, which pushes their selectivity to 0.",
        )


def _totals(
    draft: Draft, kind: str, name: str, totals: np.ndarray, possible: np.ndarray
) -> np.ndarray:
    unused = (totals > 0) & ~possible.any(1)
    why = "the selectivity, proportion released, release mortality or weights allow none"
    leave_out(draft, unused, kind, name, why, "None: they set no removals in ASAP either.")
    return np.where(unused, 0.0, totals)


def _note_gaps(draft: Draft, name: str, opened: np.ndarray, unknown: np.ndarray) -> None:
    if not opened.all():
        draft.approximated(
            f"{name} is closed where it has no catch ({draft.years_in(~opened)}).",
            "Slight if ASAP fits a very small F there. It may not, where F deviations are "
            "penalised or off, or the catch has a lambda of 0 or a large CV.",
        )
    if unknown.any():
        draft.assumed(
            f"{name}'s catch is unknown where it is negative, or 0 beside discards "
            f"({draft.years_in(unknown)}).",
            "F in those years rests on the other data. ASAP fits a zero as a very small catch.",
        )


def _f_multiplier(draft: Draft, dat: DatFile, fleet: Fleet, name: str, opened: np.ndarray) -> bool:
    """Whether the fleet needs an effort of 1, which makes F a catchability: constant, or a walk."""
    free = dat.estimated["f_steps"] and fleet.f_steps.weight == 0
    first = f"{name}.{'f' if free else 'catchability'}"
    if dat.estimated["f_steps"]:
        first += f"[{dat.years[0]}]"
    if not free:
        if dat.estimated["f_steps"]:
            step = penalties.penalty_sd(fleet.f_steps)
            draft.settings["fisheries"][name]["catchability"] = {"walk_sd": step}
        draft.assumed(
            f"{name} has an effort of 1, so that its catchability is ASAP's F multiplier.",
            "None: it carries over the constraint on F from year to year.",
        )
    if opened[0] or not dat.estimated["f_steps"]:
        penalties.state(draft, first, fleet.f_guess, dat.estimated["f"], fleet.first_f)
    elif not dat.estimated["f"] or fleet.first_f.weight > 0:
        draft.dropped(f"The constraint on {name}'s F in its closed first year.", "Slight.")
    return not free


def _ages(
    draft: Draft, name: str, rows: np.ndarray, size: np.ndarray, seen: range, possible: np.ndarray
) -> None:
    given = rows[:, :-1]
    size = observations.fitted_sizes(draft, name, given, size, rows[:, -1] > 0)
    numbers = observations.counts(draft, name, given, size, seen)
    kept = numbers * possible
    if (cut := (kept != numbers).any(1)).any():
        draft.dropped(
            f"Fish of {name} at ages where the model has none ({draft.years_in(cut)}), with "
            "their share of the sample size.",
            "None: they do not move ASAP's fit either.",
        )
    share = np.where(cut, kept.sum(1) / numbers.sum(1), 1)
    observations.add_samples(draft, name, kept, share * size, has_fish(given) & (size > 0))


def _add_discards(draft: Draft, fishery: str, kind: str, **keys: object) -> str:
    name = draft.name("", f"{fishery}_{kind}")
    draft.settings["discards"][name] = {"fishery": fishery, "catch_in": "biomass", **keys}
    return name


def _discards(
    draft: Draft, dat: DatFile, fleet: Fleet, fishery: str, totals: np.ndarray, lost: np.ndarray
) -> None:
    name = _add_discards(draft, fishery, "discards", mortality=float(fleet.release_mortality))
    table = draft.settings["discards"][name]
    table["retention"] = draft.fixed_by_year(f"{fishery}_retention", 1 - fleet.released)
    if dat.weights[fleet.discard_weight - 1].any():
        table["weight"] = observations.weight(draft, dat, fleet.discard_weight)
    sds = observations.sds(draft, name, fleet.discard_cv, totals > 0)
    for y in np.flatnonzero(totals > 0):
        draft.add("catch", name, dat.years[y], catch=totals[y], sd=sds[y])
    if (totals > 0).any():
        draft.weigh(f"catch.{name}", fleet.discard_lambda)
    none = (fleet.discards[:, -1] <= 0) & lost.any(1)
    if fleet.discard_lambda > 0 and none.any():
        draft.dropped(
            f"The totals of {name} that are 0 or less, though fish are released and die "
            f"({draft.years_in(none)}). They are taken as unknown.",
            "Can be large: ASAP fits a zero as a very small total, which pulls F down.",
        )
    _ages(draft, name, fleet.discards, fleet.discard_size, fleet.ages, lost)


def _unrecorded_deaths(draft: Draft, fleet: Fleet, fishery: str, inside: np.ndarray) -> None:
    name = _add_discards(draft, fishery, "unrecorded", mortality=1.0, retention=fixed_curve(inside))
    draft.approximated(
        f"{fishery} kills fish outside ages {fleet.ages[0]}-{fleet.ages[-1]}, but its catch does "
        f"not count them. They are the discards {name}.",
        "None on the fit: as in ASAP. Yield leaves them out.",
    )
