"""SS3's natural mortality."""

import numpy as np

from sca.errors import InputError
from sca.importers.draft import Draft, Table
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import Control
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.divisions import Fish, state_for_each
from sca.importers.ss3.family import Family
from sca.importers.ss3.growth import CESSATION
from sca.inputs.parameters.parameter import Key

PLACEHOLDER_M = 0.2
_BREAKPOINTS, _LORENZEN, _INTERPOLATED, _BY_MATURITY, _LORENZEN_RANGE = 1, 2, 4, 5, 6


def needs_growth_for_m(control: Control) -> bool:
    return control.mortality_type in (_LORENZEN, _LORENZEN_RANGE)


def _ages_by_season(data: DataFile, fish: Fish) -> np.ndarray:
    """Those at which SS3 reads M: [season, age], counted from the month of settlement."""
    return np.array(data.ages) + data.season_starts[:, None] - max(fish.month - 1, 0) / 12


def _yearly(draft: Draft, data: DataFile, fish: Fish, at: np.ndarray, m: np.ndarray) -> np.ndarray:
    """The mean over the seasons of an M that is straight between ages."""
    seasonal = np.interp(_ages_by_season(data, fish), at, m)
    if not np.ptp(seasonal, axis=0).any():
        return seasonal[0]
    _note_seasons(draft)
    weights = data.season_lengths[:, None] * np.ones(len(data.ages))
    weights[: data.season_of(fish.month) - 1, 0] = 0  # the recruits have yet to settle
    return np.average(seasonal, axis=0, weights=weights)


def _note_seasons(draft: Draft) -> None:
    draft.approximated(
        "Each age has one M for the whole year. SS3 works it out afresh for each season.",
        "Numbers differ within the year, at the ages where M changes with age.",
    )


def _breakpoints(draft: Draft, data: DataFile, fish: Fish, ages: np.ndarray) -> np.ndarray:
    """As ages on 1 January. SS3's are ages since settlement, at the start of each season."""
    moved = (ages - data.season_lengths @ _ages_by_season(data, fish)[:, 0]).round(9)
    if moved[0] < 0:
        draft.approximated(
            f"M's first breakpoint is at age 0 on 1 January, and not at {moved[0]:.3g}.",
            "M is nearer to that breakpoint's than in SS3, up to the age of the second.",
        )
    return np.maximum(moved, 0)


def _shape_of_m(draft: Draft, control: Control, data: DataFile, fish: Fish) -> Table:
    ages = control.mortality_ages
    if control.mortality_type == _BREAKPOINTS and len(ages) > 1:
        ages = _breakpoints(draft, data, fish, ages)
        apart = np.maximum.accumulate(ages - np.arange(len(ages))) + np.arange(len(ages))
        if not np.allclose(apart, ages):
            draft.approximated(
                f"M's breakpoints are a year or more apart, at ages {apart.tolist()}.",
                "M differs at the ages around those that were moved.",
            )
        return {"at_ages": apart.tolist()}
    if not needs_growth_for_m(control):
        return {}
    if control.growth_model == CESSATION:
        draft.dropped(
            "Lorenzen M, which needs von Bertalanffy growth.",
            "Every age has the M of the reference age.",
        )
        return {}
    if control.mortality_type == _LORENZEN_RANGE:
        draft.approximated(
            f"Lorenzen M's parameter is M at age {round(ages.mean())}, and not its mean over "
            f"ages {ages[0]:g}-{ages[1]:g}.",
            "M has SS3's shape, but at the same value of the parameter its level is higher.",
        )
    if any(p.changes for sex in control.sexes for p in sex.growth[:-2]):
        draft.approximated(
            "Lorenzen M follows each year's growth curve, and not each cohort's own length.",
            "M differs for some years after growth changes.",
        )
    return {"lorenzen_age": round(ages.mean())}


def _given_by_age(draft: Draft, data: DataFile, control: Control, fish: Fish) -> np.ndarray:
    given = fish.biology.mortality_at_age
    if control.mortality_type != _INTERPOLATED:
        return given
    return np.array([_yearly(draft, data, fish, np.array(data.ages), own) for own in given])


def _state(draft: Draft, kinds: list[Fish], by_sex_and_age: list[np.ndarray]) -> None:
    values = []
    for fish, own in zip(kinds, by_sex_and_age, strict=True):
        name = "natural_mortality" if (own == by_sex_and_age[0]).all() else f"{fish.name}_mortality"
        values.append({"natural_mortality": draft.schedule(name, own[None])})
    state_for_each(draft, kinds, values)


def _note_estimated_shape(draft: Draft, data: DataFile, shape: Table, kinds: list[Fish]) -> None:
    if shape and data.seasons > 1:
        _note_seasons(draft)
    if "lorenzen_age" in shape and data.seasons > 1:
        draft.approximated(
            "Lorenzen M's parameter is M at midyear, and not at the middle of the first season.",
            "At the same value of the parameter, M is higher than SS3's.",
        )
    if "at_ages" in shape and len({fish.month for fish in kinds}) > 1:
        draft.approximated(
            "M's breakpoints are at the same ages for recruits of every month.",
            "SS3 counts those ages from each month of settlement.",
        )


def add_mortality(draft: Draft, carrier: Carrier, control: Control, kinds: list[Fish]) -> None:
    data = carrier.files.data
    if len(kinds[0].biology.mortality_at_age):
        _state(draft, kinds, [_given_by_age(draft, data, control, fish) for fish in kinds])
        return
    if control.mortality_type == _BY_MATURITY:
        draft.stock["natural_mortality"] = PLACEHOLDER_M
        draft.settings["note"] += " ITS M IS A PLACEHOLDER."
        draft.dropped(
            f"M linked to maturity. A placeholder of {PLACEHOLDER_M:g} stands in.",
            "The results mean nothing until you write M by age from SS3's report.",
        )
        return
    rows = [sex.mortality for sex in control.sexes]
    count = len(rows[0])
    unset = {p for row in rows for p in row if p.initial < 0}
    family = Family(control, rows, range(1, count), unset)
    used = [[family.row(fish, s) for s in range(data.n_sexes)] for fish in kinds]
    values = np.array([[[family.value(s, i) for i in range(count)] for s in own] for own in used])
    if values.min() < 0:
        raise InputError(
            f"{data.path.parent}: the control file gives a negative natural mortality, "
            f"{values.min():g}. Correct the initial value of M, or the offset approach."
        )
    cells = [(s, i) for own in used for s in own for i in range(count)]
    is_plain = not needs_growth_for_m(control) and (count > 1 or not np.ptp(values, axis=1).any())
    if is_plain and all(family.constant(*cell) for cell in cells):
        at = control.mortality_ages if count > 1 else np.zeros(1)
        pairs = zip(kinds, values, strict=True)
        _state(
            draft, kinds, [np.array([_yearly(draft, data, f, at, m) for m in v]) for f, v in pairs]
        )
        for s, i in cells:
            rows[s][i].settled = True
        return
    shape = _shape_of_m(draft, control, data, kinds[0])
    _note_estimated_shape(draft, data, shape, kinds)
    first = rows[0][0]
    start = family.value(0, 0) if carrier.from_par or not first.estimated else first.initial
    table = {"value": start, "estimate": True, **shape}
    table |= {"by_sex": True} if data.n_sexes > 1 else {}
    draft.stock["natural_mortality"] = table | ({"by_pattern": True} if kinds[0].name else {})
    sexes: list[str | None] = [*draft.sexes] if data.n_sexes > 1 else [None]
    ages = [int(np.ceil(age)) for age in shape["at_ages"]] if "at_ages" in shape else [None]
    keys = [
        (s, [Key(f"{fish.prefix}natural_mortality", sex, age=age) for age in ages])
        for fish, own in zip(kinds, used, strict=True)
        for s, sex in zip(own, sexes, strict=True)
    ]
    family.carry(carrier, keys, range(count))
