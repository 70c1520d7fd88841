"""The weights and spawning output of wtatage.ss."""

import numpy as np

from sca.importers.draft import Draft, Table
from sca.importers.ss3.divisions import Fish
from sca.importers.ss3.folder import Files
from sca.inputs.tables.rows import spans

_STOCK, _OUTPUT = 0, -2  # codes in place of a fleet


def _given(files: Files, code: int, season: int) -> dict[tuple[int, int], np.ndarray]:
    """By growth pattern and birth season."""
    return {
        key[2:]: own
        for key, own in sorted(files.weights.items())
        if key[:2] == (code, season) and not np.isnan(own[:, 0]).all()
    }


def _filled(draft: Draft, code: int, values: np.ndarray) -> np.ndarray:
    values, years = values.copy(), np.array(draft.years)
    for s in range(values.shape[1]):
        given = np.flatnonzero(~np.isnan(values[:, s, 0]))
        if len(given) < len(years) and not (s and code == _OUTPUT):
            draft.assumed(
                f"wtatage.ss lacks {draft.sexes[s]} rows of fleet {code} in "
                f"{spans(np.delete(years, given))}. Earlier rows, or the females', serve.",
                "Biomass in those years is off by as much as the weights changed.",
            )
        before = np.maximum(np.searchsorted(given, np.arange(len(years)), "right") - 1, 0)
        values[:, s] = values[given[before], s] if len(given) else values[:, 0]
    return values


def _of_pattern(
    draft: Draft, files: Files, code: int, season: int, fish: Fish | None
) -> np.ndarray:
    """By year, sex and age. The file's birth season is the number of a time of settlement."""
    given = _given(files, code, season)
    key = next(iter(given))
    if fish and fish.name and files.control:
        own = fish.number, files.control.timings.index(fish.settlements[0].timing) + 1
        key = own if own in given else next((k for k in given if k[0] == fish.number), key)
        if key != own:
            draft.assumed(
                f"wtatage.ss lacks rows of fleet {code} for {fish.name}. Those of growth pattern "
                f"{key[0]} and birth season {key[1]} serve.",
                "Its biomass is off by as much as the two differ.",
            )
    return _filled(draft, code, given[key])


def fleet_weight(
    draft: Draft, files: Files, f: int, season: int
) -> float | list[float] | str | None:
    if not (given := list(_given(files, f, season).values())):
        return None
    if not all(np.array_equal(own, given[0], equal_nan=True) for own in given):
        draft.approximated(
            f"Fleet {f} weighs all fish by the rows of wtatage.ss for the first growth pattern.",
            "Its catch is of too many or too few fish, by as much as the patterns' rows differ.",
        )
    name = f"fleet_{f}_weight" + f"_season_{season}" * (files.data.seasons > 1)
    return draft.schedule(name, _filled(draft, f, given[0]))


def note_young_spawners(draft: Draft, given: np.ndarray, first_age: float) -> None:
    ages = np.array(draft.ages)
    if (young := (given > 0) & (ages < first_age)).any():
        draft.approximated(
            f"The maturity or fecundity given for age {spans(ages[young])} is taken as 0.",
            "None: SS3's SSB leaves out the year's recruits, and fish below the first mature age.",
        )


def empirical_biology(
    draft: Draft, files: Files, fish: Fish | None, counted: float
) -> tuple[Table, np.ndarray]:
    """With the first year's maturity at age. `counted` is the share of output that is in SSB."""
    start = _of_pattern(draft, files, _STOCK, 1, fish)
    output = _of_pattern(
        draft, files, _OUTPUT, files.data.season_of(files.data.spawning_month), fish
    )
    note_young_spawners(draft, output[:, 0].max(0), 1)
    output[..., 0] = 0
    # The file has only the product. It is split so that the product stays exact.
    spawning = np.maximum(start, output)[:, :1]
    mature = np.where(spawning > 0, output[:, :1] / spawning, 0)
    prefix = f"{fish.name}_" if fish and fish.name else ""
    values = {
        "weight": draft.schedule(f"{prefix}stock_weight", start),
        "maturity": draft.schedule(f"{prefix}maturity", mature),
        "spawning_weight": draft.schedule(f"{prefix}spawning_weight", counted * spawning),
    }
    return values, mature[0, 0]
