"""SS3's growth and natural mortality, whose parameters may be offsets from one another."""

import numpy as np

from sca.errors import InputError
from sca.forms.growth import GrowthCurve, cessation
from sca.importers.draft import Draft, Table
from sca.importers.ss3 import priors
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import Control
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.parameters import Parameter, without_effect
from sca.inputs.parameters.parameter import Key

PLACEHOLDER_M = 0.2
_DIRECT, _CHAINED = 1, 3  # offset approaches
_CESSATION, _LOGNORMAL = 8, 4
_PLUS_GROUPS = {-999: "toward-linf", -998: "none", -997: "none-at-first"}
_BREAKPOINTS, _LORENZEN, _BY_MATURITY, _LORENZEN_RANGE = 1, 2, 5, 6


def settlement_age(control: Control, data: DataFile) -> float:
    """Of the first settlement, in years from 1 January of the year of spawning."""
    if not len(control.settlements):
        return 0.0
    _, month, _, age = control.settlements[0]
    youngest = 1 if month < data.spawning_month else 0  # that month next comes in the year after
    return float(max(age, youngest) + max(month - 1, 0) / 12)


def needs_growth_for_m(control: Control) -> bool:
    return control.mortality_type in (_LORENZEN, _LORENZEN_RANGE)


class _Family:
    """Parameters by sex and position, each of which is a value, a copy or an offset."""

    def __init__(
        self, control: Control, rows: list[list[Parameter]], chained: range, unset: list[bool]
    ) -> None:
        """`chained` may be offsets from the one before. Without offsets, males copy the `unset`."""
        self.rows = rows
        self.bases: dict[tuple[int, int], tuple[int, int]] = {}
        self.copies: set[tuple[int, int]] = set()
        for s, row in enumerate(rows):
            for i, p in enumerate(row):
                copies = unset[i] or (p.initial == 0 and not p.estimated)
                if control.offsets == _CHAINED and i in chained:
                    self.bases[s, i] = s, i - 1
                elif s and (control.offsets != _DIRECT or copies):
                    self.bases[s, i] = 0, i
                    if control.offsets == _DIRECT:
                        self.copies.add((s, i))

    def value(self, s: int, i: int) -> float:
        if (s, i) not in self.bases:
            return self.rows[s][i].value
        offset = 0.0 if (s, i) in self.copies else self.rows[s][i].value
        return self.value(*self.bases[s, i]) * priors.exp(offset)

    def constant(self, s: int, i: int) -> bool:
        own = (s, i) in self.copies or self.rows[s][i].constant
        return own and ((s, i) not in self.bases or self.constant(*self.bases[s, i]))

    def carry(self, carrier: Carrier, keys: list[list[Key]], changing: range) -> None:
        for s, row in enumerate(self.rows):
            for i, (key, p) in enumerate(zip(keys[s], row, strict=True)):
                p.settled = True
                if self.constant(s, i):
                    carrier.fix(key, self.value(s, i))
                elif (s, i) not in self.bases:
                    carrier.carry(key, p, changes=i in changing)
                else:
                    base = keys[self.bases[s, i][0]][self.bases[s, i][1]]
                    if (s, i) in self.copies or (p.constant and p.value == 0):
                        carrier.tie(key, base)
                    else:
                        carrier.offset(key, base, p, changes=i in changing)


def _growth_table(draft: Draft, control: Control) -> Table:
    table: Table = {"form": "cessation"}
    if control.growth_model != _CESSATION:
        young, old = control.growth_ages
        table = {"form": "von-bertalanffy", "young_age": young}
        if old <= draft.ages[-1]:
            table["old_age"] = old
    if control.growth_model not in (1, _CESSATION):
        draft.approximated(
            f"Growth model {control.growth_model} (Richards, or K by age) became von Bertalanffy, "
            "through the same two lengths with the same K.",
            "Lengths at the other ages differ, and with them weights and selectivity.",
        )
    table["spread"] = "sd" if control.cv_pattern in (2, 3) else "cv"
    table["spread_by"] = "length" if control.cv_pattern in (0, 2) else "age"
    if control.cv_pattern == _LOGNORMAL:
        draft.approximated(
            "Lengths at age are normal, with SS3's SD of the log as their CV.",
            "Their distribution has no skew.",
        )
    if control.added_sd:
        table["added_sd"] = control.added_sd
    table["plus_group"] = _PLUS_GROUPS.get(round(control.plus_group), max(control.plus_group, 1e-9))
    return table


def add_growth(draft: Draft, carrier: Carrier, control: Control) -> None:
    draft.settings["growth"] = table = _growth_table(draft, control)
    rates = ["growth_rate", "cessation_rate"] if table["form"] == "cessation" else ["k"]
    names = ["young_length", "old_length", *rates]
    rows = [sex.growth[: len(names)] + sex.growth[-2:] for sex in control.sexes]
    count = len(names)
    unset = [False] * count + [p.initial <= 0 for p in rows[-1][count:]]
    family = _Family(control, rows, range(count + 1, count + 2), unset)
    names += [f"young_{table['spread']}", f"old_{table['spread']}"]
    family.carry(carrier, [[Key(name, sex) for name in names] for sex in draft.sexes], range(count))
    if len(control.platoon_shares) > 1:
        draft.stock["platoons"] = {"shares": control.platoon_shares.tolist()}
        if control.platoon_parameter:
            carrier.carry(Key("platoon_sd_ratio"), control.platoon_parameter, changes=False)
        else:
            carrier.fix(Key("platoon_sd_ratio"), control.platoon_ratio)


def omit_growth(control: Control) -> None:
    """Weights are given by age, and nothing depends on length."""
    without_effect(*(p for sex in control.sexes for p in sex.growth))
    if control.platoon_parameter:
        without_effect(control.platoon_parameter)


def mean_lengths(control: Control, data: DataFile) -> np.ndarray:
    """Roughly, for females on 1 January. It serves only to choose bins and ages for mean F."""
    if control.growth_model == _CESSATION:
        curve = GrowthCurve(*(np.array(p.value) for p in control.sexes[0].growth[:4]))
        return np.nan_to_num(cessation(np, curve, np.array(data.ages)))
    young, old = control.growth_ages
    first, second, k = (p.value for p in control.sexes[0].growth[:3])
    linf = (
        second if old > data.ages[-1] else first + (second - first) / -np.expm1(k * (young - old))
    )
    return np.nan_to_num(linf + (first - linf) * np.exp(-k * (np.array(data.ages) - young)))


def _shape_of_m(draft: Draft, control: Control) -> Table:
    ages = control.mortality_ages
    if control.mortality_type == _BREAKPOINTS and len(ages) > 1:
        apart = np.maximum.accumulate(ages - np.arange(len(ages))) + np.arange(len(ages))
        if not np.allclose(apart, ages):
            draft.approximated(
                f"M's breakpoints are a year or more apart, at ages {apart.tolist()}.",
                "M differs at the ages around those that were moved.",
            )
        return {"at_ages": apart.tolist()}
    if not needs_growth_for_m(control):
        return {}
    if control.growth_model == _CESSATION:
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


def add_mortality(draft: Draft, carrier: Carrier, control: Control) -> None:
    if len(control.mortality_at_age):
        given = control.mortality_at_age[None]
        draft.stock["natural_mortality"] = draft.schedule("natural_mortality", given)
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
    family = _Family(control, rows, range(1, count), [p.initial < 0 for p in rows[-1]])
    cells = [(s, i) for s in range(len(rows)) for i in range(count)]
    values = [family.value(*cell) for cell in cells]
    if min(values) < 0:
        raise InputError(
            f"{carrier.files.data.path.parent}: the control file gives a negative natural "
            f"mortality, {min(values):g}. Correct the initial value of M, or the offset approach."
        )
    by_sex = np.reshape(values, (len(rows), count))
    is_plain = not needs_growth_for_m(control) and (count > 1 or len(set(values)) == 1)
    if is_plain and all(family.constant(*cell) for cell in cells):
        at = control.mortality_ages if count > 1 else np.zeros(1)
        by_age = np.array([[np.interp(draft.ages, at, own) for own in by_sex]])
        draft.stock["natural_mortality"] = draft.schedule("natural_mortality", by_age)
        for s, i in cells:
            rows[s][i].settled = True
        return
    shape = _shape_of_m(draft, control)
    sexes: list[str | None] = [*draft.sexes] if len(rows) > 1 else [None]
    start = values[0] if carrier.from_par or not rows[0][0].estimated else rows[0][0].initial
    table = {"value": start, "estimate": True, **shape}
    draft.stock["natural_mortality"] = table | ({"by_sex": True} if len(rows) > 1 else {})
    ages = [int(np.ceil(age)) for age in shape["at_ages"]] if "at_ages" in shape else [None]
    keys = [[Key("natural_mortality", sex, age=age) for age in ages] for sex in sexes]
    family.carry(carrier, keys, range(count))
