"""An ASAP3 file as one of our models."""

import numpy as np

from sca.inputs.importing.asap import curves, penalties
from sca.inputs.importing.asap.dat_file import DatFile, Fleet, Index
from sca.inputs.importing.draft import Draft, Table, span
from sca.inputs.tables.rows import spans


def translate(dat: DatFile) -> Draft:
    draft = Draft(dat.title, "Imported from ASAP3.", dat.years, dat.ages)
    _stock(draft, dat)
    for number, fleet in enumerate(dat.fleets, 1):
        _fishery(draft, dat, fleet, draft.name(fleet.name, f"fleet_{number}"))
    for number, index in enumerate(dat.indices, 1):
        _survey(draft, dat, index, draft.name(index.name, f"index_{number}"))
    curves.note_shared_blocks(draft, dat)
    penalties.recruitment(draft, dat)
    penalties.first_numbers(draft, dat)
    _run_settings(draft, dat)
    return draft


def _weight(draft: Draft, dat: DatFile, matrix: int) -> float | list[float] | str:
    return draft.schedule(f"weight_{matrix}", dat.weights[matrix - 1])


def _stock(draft: Draft, dat: DatFile) -> None:
    maturity = dat.maturity
    if dat.fecundity_is_maturity or maturity.max() > 1:
        # The matrix may hold eggs. A share and a weight with the same product serve as well.
        weight = 1.0 if dat.fecundity_is_maturity else dat.weights[dat.spawning_weight - 1]
        spawning = draft.schedule("spawning_weight", np.maximum(maturity, 1) * weight)
    else:
        spawning = _weight(draft, dat, dat.spawning_weight)
    draft.stock.update(
        natural_mortality=draft.schedule("natural_mortality", dat.natural_mortality),
        weight=_weight(draft, dat, dat.january_weight),
        maturity=draft.schedule("maturity", np.minimum(maturity, 1)),
        spawning={"timing": dat.spawning_timing, "weight": spawning},
    )
    draft.settings["likelihood"] = {"age_offset": 0.0}
    draft.settings["reference_points"] = {
        "fbar_ages": span(*dat.f_ages),
        "fbar_weighting": "equal" if dat.f_weighting == 1 else "numbers",
        "spr_percent": [40.0, 30.0],
    }
    if dat.f_weighting == 3:
        draft.approximated(
            "Average F is weighted by numbers, not by biomass.",
            "None on the fit. Reported F leans towards the younger ages.",
        )


def _counts(draft: Draft, name: str, at_age: np.ndarray, seen: range) -> np.ndarray:
    """The cells that ASAP fits, with missing-value codes as zero."""
    inside = np.isin(draft.ages, seen)
    if (negative := (at_age[:, inside] < 0).any(1)).any():
        draft.approximated(
            f"Negative numbers at age of {name} are read as 0 "
            f"({spans(np.array(draft.years)[negative])}).",
            "ASAP sums them as they stand, so differs if it gives those years a sample size.",
        )
    if (at_age[:, ~inside] > 0).any():
        draft.dropped(f"Numbers of {name} outside ages {seen[0]}-{seen[-1]}.", "None: as in ASAP.")
    return np.maximum(at_age, 0) * inside


def _sds(draft: Draft, name: str, cv: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    if (filled := fitted & (cv <= 0)).any():
        draft.assumed(
            f"A CV of 100 where {name} has 0 or less ({spans(np.array(draft.years)[filled])}).",
            "As in ASAP: those years are all but ignored.",
        )
    return penalties.sd_of(cv)


def _with_discards(
    draft: Draft, dat: DatFile, fleet: Fleet, name: str, landed: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Total, numbers at age and weight at age of all the fish that a fleet kills."""
    kept, lost = 1 - fleet.released, fleet.released * fleet.release_mortality
    landings, discards = fleet.catch[:, -1], fleet.discards[:, -1]
    counted = (discards > 0) & lost.any(1) & (fleet.discard_lambda > 0) & (landings >= 0)
    own, other = dat.weights[fleet.catch_weight - 1], dat.weights[fleet.discard_weight - 1]

    def scaled(shares: np.ndarray, total: np.ndarray, weight: np.ndarray) -> np.ndarray:
        each = (shares * weight).sum(1)
        return shares * np.where(each > 0, np.maximum(total, 0) / each, 0)[:, None]

    landed = scaled(landed, landings, own)
    sampled = _counts(draft, f"{name}'s discards", fleet.discards[:, :-1], fleet.ages)
    sampled = scaled(sampled, discards, other)
    usable = counted & (fleet.discard_size > 0) & sampled.any(1)
    dead = np.where(usable[:, None], sampled, np.where(kept > 0, landed * lost / kept, 0))
    # Where discards are not fitted they still die, but add nothing to the predicted total.
    mixed = kept * own + lost * other * counted[:, None]
    weight = np.where(kept + lost > 0, mixed / (kept + lost), own)
    draft.approximated(
        f"{name}'s dead discards ({discards[counted].sum():.7g} in all) are added to its catch, "
        "with the catch's CV and sample size. Where they have no age sample or are not fitted, "
        "their ages follow from the landings and the proportion released.",
        "Removals are kept. Selectivity is now of all deaths, so is less exact if the proportion "
        "released changes within a block or the curve is fixed. Yield includes discards.",
    )
    numbers = (landed + dead) * (landed.any(1) | (landings == 0))[:, None]
    return landings + discards * counted, numbers, weight


def _fishery(draft: Draft, dat: DatFile, fleet: Fleet, name: str) -> None:
    years, total = np.array(dat.years), fleet.catch[:, -1]
    numbers = _counts(draft, name, fleet.catch[:, :-1], fleet.ages)
    if fleet.released.any():
        total, numbers, mixed = _with_discards(draft, dat, fleet, name, numbers)
    if (unused := (fleet.discards[:, -1] > 0) & (total == fleet.catch[:, -1])).any():
        draft.dropped(
            f"{name}'s discard totals of {spans(years[unused])}, which have a lambda of 0 or no "
            "released fish that die.",
            "None: they do not set removals in ASAP either.",
        )
    if not (total > 0).any():
        draft.dropped(f"The fleet {name}, which has no catch.", "None.")
        return
    if (total == 0).any():
        draft.approximated(
            f"{name} is closed where its catch is 0 ({spans(years[total == 0])}).",
            "Slight: ASAP fits a very small F.",
        )
    if (total < 0).any():
        draft.assumed(
            f"{name}'s negative catch ({spans(years[total < 0])}) means unknown.",
            "F in those years rests on the other data.",
        )
    if fleet.ages != dat.ages:
        draft.approximated(
            f"{name} kills no fish outside ages {fleet.ages[0]}-{fleet.ages[-1]}. ASAP applies "
            "its selectivity there, but does not count those fish as catch.",
            "None if that selectivity is 0; otherwise those ages survive better here.",
        )

    table: Table = {"catch_in": "biomass"}
    if fleet.released.any():
        table["weight"] = draft.schedule(f"{name}_catch_weight", mixed)
    else:
        table["weight"] = _weight(draft, dat, fleet.catch_weight)
    table |= curves.selectivity(draft, name, dat.blocks, fleet.blocks, fleet.ages, hold=False)
    # With an effort of 1, catchability is F: constant, or the random walk that ASAP penalises.
    free = dat.estimated["f_steps"] and fleet.f_steps.weight == 0
    first = f"{name}.{'f' if free else 'catchability'}"
    if dat.estimated["f_steps"]:
        first += f"[{years[total != 0][0]}]"
    if not free:
        if dat.estimated["f_steps"]:
            table["catchability"] = {"walk_sd": penalties.penalty_sd(fleet.f_steps)}
        draft.assumed(
            f"{name} has an effort of 1, so that its catchability is ASAP's F multiplier.",
            "None: it carries over the constraint on F from year to year.",
        )
    if total[0] != 0:
        penalties.state(draft, first, fleet.f_guess, dat.estimated["f"], fleet.first_f)
    elif not dat.estimated["f"] or fleet.first_f.weight > 0:
        draft.dropped(f"The constraint on {name}'s F in its closed first year.", "Slight.")
    draft.settings["fisheries"][name] = table
    if fleet.catch_lambda != 1:
        draft.settings["weights"][f"catch.{name}"] = float(fleet.catch_lambda)

    sds = _sds(draft, name, fleet.catch_cv, total > 0)
    for y, year in enumerate(years):
        effort = {} if free else {"effort": float(total[y] != 0)}
        catch = total[y] if total[y] >= 0 else np.nan
        draft.add("catch", name, year, catch=catch, sd=sds[y], **effort)
        if total[y] > 0 and fleet.catch_size[y] > 0 and numbers[y].any():
            draft.sample("ages", name, year, dat.ages, numbers[y], fleet.catch_size[y])


def _timing(draft: Draft, name: str, month: float) -> float:
    if month == -1:
        draft.approximated(
            f"{name} sees the stock at mid-year, not its mean over the year.",
            "Slight: the two differ by 1% at Z = 0.5 and 4% at Z = 1, mostly taken up by q.",
        )
        return 0.5
    if month < 1:
        draft.assumed(
            f"{name}'s month, {month:g}, is read as month {max(month, 0):g}: before 1 January.",
            "As in ASAP, but large if it was meant as a fraction of the year. Check it.",
        )
    return (max(month, 0) - 1) / 12


def _survey(draft: Draft, dat: DatFile, index: Index, name: str) -> None:
    value, size = index.rows[:, 1], index.rows[:, -1]
    years, seen = np.array(dat.years), value > 0
    if not index.used or not seen.any():
        draft.dropped(f"The index {name}, which is switched off or empty.", "None: as in ASAP.")
        return
    numbers = np.zeros((len(years), len(dat.ages)))
    if index.ages_used:
        numbers = _counts(draft, name, index.rows[:, 3:-1] * seen[:, None], index.ages)
    elif (index.rows[:, 3:-1] > 0).any():
        draft.dropped(f"The ages of {name}, which are switched off.", "None: as in ASAP.")
    if index.ages_in_biomass and numbers.any():
        weight = dat.weights[index.weight - 1]
        numbers = np.where(weight > 0, numbers / weight, 0)
        draft.approximated(
            f"The ages of {name} are shares of biomass, and were turned into numbers.",
            "The same sample size now gives more weight to young fish and less to old.",
        )
    sampled = (size > 0) & numbers.any(1)

    table: Table = {"index_in": "biomass" if index.in_biomass else "numbers"}
    table["timing"] = _timing(draft, name, index.month)
    if index.in_biomass:
        table["weight"] = _weight(draft, dat, index.weight)
    own, by_year, hold = [index.curve], [1] * len(years), False
    if index.fleet > 0:
        own, by_year, hold = dat.blocks, dat.fleets[index.fleet - 1].blocks, not sampled.any()
        if any(curves.is_estimated(own[block - 1]) for block in set(by_year)):
            how = "held at that fleet's guesses" if hold else "estimated from its own ages"
            draft.approximated(
                f"{name} borrows fleet {index.fleet}'s selectivity. Here it has a copy, {how}.",
                "Can be large if the two curves differ. After a first fit, make it `fixed` at "
                "the fleet's estimates.",
            )
    table |= curves.selectivity(draft, name, own, by_year, index.ages, hold)
    first = f"{name}.catchability"
    if dat.estimated["q_steps"]:
        gaps = bool((np.diff(years[seen]) > 1).any())
        step = penalties.catchability_step(draft, name, index.q_steps, gaps)
        table["catchability"] = {"walk_sd": step}
        first += f"[{years[seen][0]}]"
    penalties.state(draft, first, index.q_guess, dat.estimated["q"], index.first_q)
    draft.settings["surveys"][name] = table
    if index.index_lambda != 1:
        draft.settings["weights"][f"index.{name}"] = float(index.index_lambda)

    sds = _sds(draft, name, index.rows[:, 2], seen)
    for y in np.flatnonzero(seen):
        draft.add("index", name, years[y], index=value[y], sd=sds[y])
        if sampled[y]:
            draft.sample("ages", name, years[y], dat.ages, numbers[y], size[y])


def _run_settings(draft: Draft, dat: DatFile) -> None:
    draft.dropped(
        f"Starting guesses, the order of phases, and the cap of {dat.max_f:g} on F.",
        "None at the mode, unless F reaches the cap or there are several modes.",
    )
    draft.dropped(
        "The weights for all fleets' catch and discards together, and which fleets are directed.",
        "None on the fit. Reference points use each fleet's weights, and scale all fleets' F.",
    )
    if dat.projects or dat.samples:
        draft.dropped("The projection and MCMC settings.", "None. Use sca project and sca fit.")
    if dat.ignore_guesses:
        draft.assumed(
            "Fixed parameters are held at their guesses, though the file says to ignore guesses.",
            "Can be large: check [fixed] and the fixed curves against ASAP's report.",
        )
    draft.assumed(
        "The first age is 1, and numbers x weight is in the unit of the catch.",
        "Labels only. The file gives neither; add `units` to the model file.",
    )
    draft.assumed(
        "Parameters that ASAP leaves unpenalised get weak default priors.",
        "Usually slight. Fit with --map --no-default-priors to compare with ASAP.",
    )
