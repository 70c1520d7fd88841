"""Each gear's curves: selectivity by length and by age, retention and discard mortality."""

import numpy as np

from sca.importers.draft import Draft, Table, expit, fixed_curve
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import Control, Pattern
from sca.importers.ss3.curves import FLAT, Curve
from sca.importers.ss3.divisions import settlement_age
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.parameters import Parameter, without_effect
from sca.importers.ss3.patterns import midpoints

_MIRRORS, _MIRROR_OF_A_RANGE = (5, 15), 5
_NO_SLOPE = 1e-9  # in a mortality that is the same at every size


def _lines(pattern: Pattern) -> list[Parameter]:
    return [*pattern.parameters, *pattern.offsets, *pattern.retention, *pattern.mortality]


class Curves:
    def __init__(
        self, draft: Draft, carrier: Carrier, control: Control, fleets: Fleets, edges: np.ndarray
    ) -> None:
        self.draft, self.carrier, self.control, self.fleets = draft, carrier, control, fleets
        self.sizes = {True: np.array(draft.ages, float), False: midpoints(edges)}
        self.has_lengths = len(edges) > 0
        self._owners: dict[Pattern, tuple[str, Table]] = {}  # the fleet, and its curve

    def _source(self, own: list[Pattern], f: int) -> tuple[Pattern, Table]:
        """The pattern at the end of any mirrors, and the range of lengths that they keep."""
        pattern, kept = own[f - 1], dict[str, float]()
        while pattern.number in _MIRRORS and 1 <= pattern.special < f:
            if pattern.number == _MIRROR_OF_A_RANGE:
                ends = Curve(self.carrier, pattern, "", self.sizes[False]).between(
                    *pattern.parameters
                )
                kept = _narrowed(kept, ends)
            if not pattern.by_age:
                without_effect(*pattern.offsets)
            if pattern.surface:
                self.draft.dropped(
                    f"The 2D AR1 deviations on the mirrored selectivity of {self.fleets.names[f]}.",
                    "It is the curve that it mirrors.",
                )
            f = pattern.special
            pattern = own[f - 1]
        return pattern, kept

    def _curve(self, name: str, pattern: Pattern, kept: Table) -> Table:
        if pattern in self._owners:
            owner, theirs = self._owners[pattern]
            plain = theirs["form"] == "flat" and not {"male", "female", "deviations"} & set(theirs)
            return _narrowed(theirs, kept) if plain else {"form": "shared", "same_as": owner} | kept
        prefix = f"{name}.age." if pattern.by_age and self.has_lengths else f"{name}."
        curve = Curve(self.carrier, pattern, prefix, self.sizes[pattern.by_age])
        # Such fisheries come last, so no gear that meets any fish has this curve.
        table = curve.unused() if self.fleets.is_idle(name) else curve.table()
        self._owners[pattern] = name, table
        if kept:
            self.draft.approximated(
                f"{name} mirrors a range of the curve of a fleet that is left out.",
                "Any other fleet that mirrors that curve is cut to the same range.",
            )
        return _narrowed(table, kept)

    def add_selectivity(self) -> None:
        gears, control = self.fleets.gears(), self.control
        kinds = {"selectivity": control.age_patterns}
        if self.has_lengths:
            kinds = {"selectivity": control.size_patterns, "age_selectivity": control.age_patterns}
        for key, own in kinds.items():
            for name in sorted(
                gears, key=lambda n: (self.fleets.is_idle(n), self.fleets.origin[n])
            ):
                gears[name][key] = self._curve(name, *self._source(own, self.fleets.origin[name]))
        age_key = list(kinds)[-1]
        if min(settlement_age(own, self.carrier.files.data) for own in control.settlements) >= 1:
            for table in gears.values():  # fish of age 0 have yet to settle
                table[age_key] = _without_age_0(table[age_key])
        for table in gears.values() if self.has_lengths else ():
            leader = gears.get(table["selectivity"].get("same_as"), {})
            if table["age_selectivity"] == FLAT and leader.get("age_selectivity", FLAT) == FLAT:
                del table["age_selectivity"]

    def _with_male_offsets(self, curve: Curve, offsets: dict[str, Parameter]) -> Table:
        if len(self.draft.sexes) == 1 or all(p.constant and not p.value for p in offsets.values()):
            for p in offsets.values():
                p.settled = True
            return {}
        curve.carry(list(offsets), list(offsets.values()))
        return {"male": "offsets"}

    def _retention(self, name: str, pattern: Pattern) -> Table:
        x, p = self.sizes[pattern.by_age], pattern.retention
        curve, over = (
            Curve(self.carrier, pattern, f"{name}.", x),
            "age" if pattern.by_age else "length",
        )
        if min(own.value for own in p[1:2] + p[5:6]) <= 0:  # it falls where ours must rise
            l50, scale, top, _, *down = map(self.carrier.hold, p)
            falling = expit((down[0] - x) / down[1]) if down else 1
            self.draft.approximated(
                f"{name}'s retention has a width of 0 or less, and became a fixed curve.",
                "It is the females' in every year.",
            )
            return fixed_curve(np.nan_to_num(expit(top) * expit((x - l50) / scale) * falling), over)
        curve.carry(["l50", "scale", "top_logit"], p[:3])
        table, offsets = {"form": "retention", "over": over}, {"male_l50_offset": p[3]}
        if len(p) > 4:
            curve.carry(["l50_down", "scale_down"], p[4:6])
            table["form"], offsets["male_l50_down_offset"] = "dome-retention", p[6]
        return table | self._with_male_offsets(curve, offsets)

    def _mortality(self, name: str, pattern: Pattern) -> Table | float:
        x, p = self.sizes[pattern.by_age], pattern.mortality
        if not p:
            return 1.0
        l50, scale, level, male = (np.float64(own.value) for own in p)
        dying = 1 - max(1 - level, 0) * expit((x - l50 - np.array([[0], [male]])) / scale)
        if (all(own.constant for own in p) and np.ptp(dying) < _NO_SLOPE) or scale <= 0:
            if not np.ptp(dying) < _NO_SLOPE:
                self.draft.approximated(
                    f"{name}'s mortality has a width of 0 or less, and became its mean over sizes.",
                    "It does not vary with size.",
                )
            for own in p:
                self.carrier.hold(own)
            return round(float(np.nan_to_num(dying, nan=1).mean().clip(0, 1)), 12)
        curve = Curve(self.carrier, pattern, f"{name}.mortality.", x)
        curve.carry(["l50", "scale", "level"], p[:3])
        table = {"form": "release-mortality", "over": "age" if pattern.by_age else "length"}
        return table | self._with_male_offsets(curve, {"male_l50_offset": p[3]})

    def _is_of_idle(self, discards: str) -> bool:
        return self.fleets.is_idle(self.fleets.table(discards)["fishery"])

    def add_retention(self) -> None:
        owners: dict[Pattern, str] = {}
        for name in sorted(self.fleets.discards.values(), key=self._is_of_idle):
            pattern, table = (
                self.fleets.retention(self.fleets.origin[name]),
                self.fleets.table(name),
            )
            assert pattern is not None
            if (owner := owners.setdefault(pattern, name)) == name:
                table["retention"] = self._retention(name, pattern)
                table["mortality"] = self._mortality(name, pattern)
            else:
                table["retention"] = shared = {"form": "shared", "same_as": owner}
                theirs = self.fleets.table(owner)["mortality"]
                table["mortality"] = shared if isinstance(theirs, dict) else theirs

    def settle_unused(self) -> None:
        """The curves of a fleet that meets no fish have no effect, unless another mirrors them."""
        used = {self.fleets.origin[name] for name in self.fleets.gears()}
        for own in (self.control.size_patterns, self.control.age_patterns):
            for f, pattern in enumerate(own, 1):
                if f not in used and pattern not in self._owners:
                    without_effect(*(p for p in _lines(pattern) if not p.settled))


def _narrowed(table: Table, kept: Table) -> Table:
    table = kept | table
    for key, inner in (("smallest", max), ("largest", min)):
        if key in kept:
            table[key] = inner(table[key], kept[key])
    return table


def _without_age_0(table: Table) -> Table:
    if table["form"] == "fixed":
        return table | {"values": [0.0, *table["values"][1:]]}
    return _narrowed(table, {"smallest": 1.0})
