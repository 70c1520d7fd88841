"""ASAP's indices as surveys."""

import numpy as np

from sca.importers.asap import curves, observations, penalties
from sca.importers.asap.dat_file import DatFile, Index
from sca.importers.asap.observations import has_fish, leave_out
from sca.importers.draft import Draft, Table, span


def translate(draft: Draft, dat: DatFile, index: Index, name: str, blocks: curves.Blocks) -> None:
    value, years = index.rows[:, 1], np.array(dat.years)
    seen, sampled = value > 0, has_fish(index.rows[:, 3:-1])
    leave_out(draft, value == 0, "indices", name, "ASAP reads an index of 0 as missing")
    if not index.used or not seen.any():
        draft.dropped(f"The index {name}, which is switched off or empty.", "None: as in ASAP.")
        leave_out(draft, seen, "indices", name, "the index is switched off")
        leave_out(draft, sampled, "ages", name, "the index is switched off or empty")
        return
    table: Table = {"index_in": "biomass" if index.in_biomass else "numbers"}
    table["timing"] = _timing(draft, name, index.month)
    if index.in_biomass:
        table["weight"] = observations.weight(draft, dat, index.weight)
    if index.ages != dat.ages:
        table["ages"] = span(index.ages[0], index.ages[-1])
    if index.fleet > 0:
        table |= blocks.selectivity(name, dat.fleets[index.fleet - 1])
    else:
        table["selectivity"] = curves.curve_table(draft, name, index.curve, index.ages)
    first = f"{name}.catchability"
    if dat.estimated["q_steps"]:
        gaps = bool((np.diff(years[seen]) > 1).any())
        step = penalties.catchability_step(draft, name, index.q_steps, gaps)
        table["catchability"] = {"walk_sd": step}
        first += f"[{years[seen][0]}]"
    penalties.state(draft, first, index.q_guess, dat.estimated["q"], index.first_q)
    draft.settings["surveys"][name] = table
    draft.weigh(f"index.{name}", index.index_lambda)

    sds = observations.sds(draft, name, index.rows[:, 2], seen)
    for y in np.flatnonzero(seen):
        draft.add("index", name, years[y], index=value[y], sd=sds[y])
    if index.ages_used:
        _ages(draft, dat, index, name, seen)
    else:
        leave_out(draft, sampled, "ages", name, "its ages are switched off")


def _ages(draft: Draft, dat: DatFile, index: Index, name: str, seen: np.ndarray) -> None:
    given = index.rows[:, 3:-1]
    size = observations.fitted_sizes(draft, name, given, index.rows[:, -1], seen)
    numbers = observations.counts(draft, name, given, size, index.ages)
    if index.ages_in_biomass and numbers.any():
        weight = dat.weights[index.weight - 1]
        if (weightless := has_fish(numbers * (weight == 0))).any():
            draft.dropped(
                f"Biomass of {name} at ages whose weight is 0 ({draft.years_in(weightless)}).",
                "Slight: ASAP predicts none there.",
            )
        numbers = np.where(weight > 0, numbers / weight, 0)
        draft.approximated(
            f"The ages of {name} are shares of biomass, and were turned into numbers.",
            "The same sample size now gives more weight to young fish and less to old.",
        )
    observations.add_samples(draft, name, numbers, size, has_fish(given) & (size > 0))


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
