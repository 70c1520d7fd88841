"""SS3's growth."""

import numpy as np

from sca.forms.growth import GrowthCurve, cessation
from sca.importers.draft import Draft, Table
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import Control
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.divisions import Fish
from sca.importers.ss3.family import Family
from sca.importers.ss3.parameters import without_effect
from sca.inputs.parameters.parameter import Key

CESSATION, _LOGNORMAL = 8, 4
_PLUS_GROUPS = {-999: "toward-linf", -998: "none", -997: "none-at-first"}


def _growth_table(draft: Draft, control: Control) -> Table:
    table: Table = {"form": "cessation"}
    if control.growth_model != CESSATION:
        young, old = control.growth_ages
        table = {"form": "von-bertalanffy", "young_age": young}
        if old <= draft.ages[-1]:
            table["old_age"] = old
    if control.growth_model not in (1, CESSATION):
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


def add_growth(draft: Draft, carrier: Carrier, control: Control, kinds: list[Fish]) -> None:
    draft.settings["growth"] = table = _growth_table(draft, control)
    rates = ["growth_rate", "cessation_rate"] if table["form"] == "cessation" else ["k"]
    names = ["young_length", "old_length", *rates]
    rows = [sex.growth[: len(names)] + sex.growth[-2:] for sex in control.sexes]
    count = len(names)
    unset = {p for row in rows for p in row[count:] if p.initial <= 0}
    family = Family(control, rows, range(count + 1, count + 2), unset)
    names += [f"young_{table['spread']}", f"old_{table['spread']}"]
    keys = [
        (family.row(fish, s), [Key(fish.prefix + name, sex) for name in names])
        for fish in kinds
        for s, sex in enumerate(draft.sexes)
    ]
    family.carry(carrier, keys, range(count))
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
    if control.growth_model == CESSATION:
        curve = GrowthCurve(*(np.array(p.value) for p in control.sexes[0].growth[:4]))
        return np.nan_to_num(cessation(np, curve, np.array(data.ages)))
    young, old = control.growth_ages
    first, second, k = (p.value for p in control.sexes[0].growth[:3])
    linf = (
        second if old > data.ages[-1] else first + (second - first) / -np.expm1(k * (young - old))
    )
    return np.nan_to_num(linf + (first - linf) * np.exp(-k * (np.array(data.ages) - young)))
