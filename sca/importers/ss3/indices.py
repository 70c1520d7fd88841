"""SS3's indices, with their catchability and extra SD."""

from collections import defaultdict

import numpy as np

from sca.importers.draft import Draft, Table
from sca.importers.ss3 import priors
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import POPE, Catchability
from sca.importers.ss3.data_file import KEPT
from sca.importers.ss3.fleets import Fleets
from sca.importers.ss3.parameters import Line, without_effect
from sca.importers.ss3.rows import LEAST_SD, Row, add_period, fitted, keep, least_sd
from sca.importers.ss3.weighting import INDEX, Weighting
from sca.inputs.parameters.parameter import Key

NUMBERS, BIOMASS, EFFORT, DEPLETION = 0, 1, 2, 34  # units
_SPECIAL = {EFFORT: "f", 30: "ssb", 31: "recruitment-deviation", 32: "ssb-times-deviation"}
_SPECIAL |= {33: "recruitment", DEPLETION: "depletion"}
_NEED_A_CURVE = (31, 32, DEPLETION)  # of recruitment, and so a control file
_OF_AN_AREA = (
    EFFORT,
    30,
    DEPLETION,
)  # the others are of the whole stock, whatever the fleet's area
_OF_SPAWNING = (30, 32, 33, DEPLETION)
_NORMAL, _CORRECTED = -1, 1  # error types; 0 is lognormal, and more is a t in the log
_MIRROR, _POWER, _MIRROR_OFFSET, _OFFSET_POWER = 2, 3, 4, 6  # links
_SD_ADJUSTMENT = 1


class Indices:
    def __init__(
        self, draft: Draft, carrier: Carrier, fleets: Fleets, weighting: Weighting
    ) -> None:
        self.draft, self.carrier, self.fleets, self.weighting = draft, carrier, fleets, weighting
        self.files = carrier.files
        self._estimated: dict[int, Key] = {}  # the catchabilities that another may mirror

    def add(self) -> None:
        rows = fitted(self.draft, self.files, self.files.data.index, "indices", weight=4)
        for f, name in self.fleets.names.items():
            own, (units, _) = [row for row in rows if row.f == f], self.files.data.index_options[f]
            known = units in (NUMBERS, BIOMASS, *_SPECIAL)
            known &= self.files.control is not None or units not in _NEED_A_CURVE
            is_idle = all(map(self.fleets.is_idle, self.fleets.fisheries_of(f)))
            if not known or (units == EFFORT and is_idle):
                which = f"of {name}, whose units ({units:g}) have no counterpart in this model"
                self.draft.left_out(len(own), "indices", which, "They inform nothing.")
                continue
            usable = [
                row.values[3] > 0 and (units != EFFORT or self._fishery(row) is not None)
                for row in own
            ]
            which = f"of {name} that are 0 or less, or of effort in a year without catch"
            if own := keep(self.draft, own, usable, "indices", which, "They inform nothing."):
                self._index(f, own)
            elif q := self._catchability_of(f):
                without_effect(q.parameter, *q.of_link, *filter(None, [q.extra_sd]))

    def _fishery(self, row: Row) -> str | None:
        return self.fleets.fishing(row.f, row.year, row.values[1])

    def _catchability_of(self, f: int) -> Catchability | None:
        return self.files.control.catchability.get(f) if self.files.control else None

    def _survey(self, f: int, row: Row) -> str:
        fleets, units = self.fleets, int(self.files.data.index_options[f][0])
        timing = None if units in _SPECIAL else fleets.timing(f, row.year, row.values[1])
        purpose = "index" if fleets.fisheries_of(f) else ""
        if units == EFFORT and len(fleets.fisheries_of(f)) > 1:
            purpose += f"_season_{self.files.data.season_of(row.values[1])}"
        name = fleets.survey(f, timing, KEPT, purpose)
        table = fleets.surveys[name]
        table["index_in"] = "biomass" if units in (BIOMASS, 30, 32, DEPLETION) else "numbers"
        if units in _SPECIAL:
            table["index_of"] = _SPECIAL[units]
        if units == EFFORT:
            table["fishery"] = self._fishery(row)
        if units in _OF_AN_AREA:
            table |= fleets.place(f)
        elif units in _SPECIAL and fleets.areas:
            table["area"] = fleets.areas
        return name

    def _factor(self, name: str, row: Row) -> float:
        """What puts a row on the scale of our prediction, where a season is less than a year.

        SS3's F is a rate per year, and it sums a season's fish over time where we take their mean.
        """
        data, control, table = self.files.data, self.files.control, self.fleets.surveys[name]
        exponent = (table.get("index_of") == "f") - table.get("through_year", 0)
        if data.seasons == 1 or not exponent or (control and control.fishing.method == POPE):
            return 1.0
        q = self._catchability_of(row.f)
        has_power = q is not None and q.link in (_POWER, _OFFSET_POWER)
        power = 1 + q.of_link[-1].value if q and has_power else 1
        factor = float(
            np.float64(data.length_of(data.season_of(row.values[1]))) ** (exponent * power)
        )
        self.draft.approximated(
            f"The index of {name} is SS3's times {factor:.6g}, for the length of its season.",
            "None at SS3's value of the power." if has_power else "None: catchability is SS3's.",
        )
        return factor

    def _index(self, f: int, rows: list[Row]) -> None:
        draft, q, (units, error) = (
            self.draft,
            self._catchability_of(f),
            self.files.data.index_options[f],
        )
        added = self.files.adjustment(_SD_ADJUSTMENT, f, 0)
        extra: Line | None = q.extra_sd if q else None
        if extra and not extra.estimated:
            added += self.carrier.hold(extra)
            extra = None
        elif extra and extra.low < 0:
            extra, below = self._above_zero(extra, min(row.values[4] for row in rows) + added)
            added -= below
        sds = least_sd(draft, self.fleets.names[f], np.array([r.values[4] for r in rows]) + added)
        cells: dict[tuple[str, int], list[tuple[float, float]]] = defaultdict(list)
        for row, sd in zip(rows, sds, strict=True):
            name = self._survey(f, row)
            factor = self._factor(name, row)
            cells[name, row.year].append(
                (row.values[3] * factor, sd * factor ** (error == _NORMAL))
            )
            add_period(draft, "index", name, row)
        for (name, year), own in cells.items():
            value, sd = own[0] if len(own) == 1 else _averaged(own)
            draft.add("index", name, year, sex="both", index=value, sd=sd)
        names = list(dict.fromkeys(name for name, _ in cells))
        if merged := len(rows) - len(cells):
            draft.approximated(
                f"{merged} row(s) of indices of {names[0]} share their year with another. Values "
                "of one sub-season, and all of effort or SSB, are averaged in the log.",
                "The likelihood lacks their scatter, and any change between them.",
            )
        form = "normal" if error == _NORMAL else "log-t" if error > _CORRECTED else ""
        for name in names:
            self.weighting.source(f"index.{name}", INDEX, f, form, error * (error > _CORRECTED))
        self._note_index(names[0], units, error, q)
        self._note_early_rows(names[0], units, rows)
        if q:
            self._catchability(f, names, q)
            self._extra_sd(names, extra)

    def _note_index(self, name: str, units: float, error: float, q: Catchability | None) -> None:
        if error == _CORRECTED or error < _NORMAL:
            self.draft.approximated(
                f"{name}'s errors (type {error:g}) are plain lognormal.",
                "Its predictions are medians, with no correction for bias.",
            )
        if units == EFFORT and self.files.control and self.files.control.fishing.method == POPE:
            self.draft.approximated(
                f"{name} follows the instantaneous F, and not Pope's harvest rate.",
                "The two part as F rises.",
            )
        if units == DEPLETION and q and q.other == 1:
            self.draft.dropped(
                f"{name}'s option to estimate R0 alone and then stop.",
                "Every parameter with a positive phase is estimated.",
            )

    def _note_early_rows(self, name: str, units: float, rows: list[Row]) -> None:
        data = self.files.data
        first = min(data.season_of(row.values[1]) for row in rows)
        if units in _OF_SPAWNING and first < data.season_of(data.spawning_month):
            self.draft.approximated(
                f"{name} follows its own year's SSB or recruits, even before the spawning season.",
                "SS3 has not yet worked those out by then, and uses an earlier value.",
            )

    def _above_zero(self, line: Line, least: float) -> tuple[Line, float]:
        """Ours is not negative, so where SS3's can be, the SDs are lowered and it is raised."""
        below = float(max(min(-line.low, least - LEAST_SD), 0))
        self.draft.approximated(
            f"{line} may be negative in SS3. Here the index's SDs are {below:g} lower, and its "
            "extra SD is so much higher.",
            f"None, unless SS3's falls below {-below:g}.",
        )
        return priors.rescaled(line, 1, below), below

    def _extra_sd(self, names: list[str], line: Line | None) -> None:
        if line is None:
            return
        sources = [f"index.{name}" for name in names]
        listed = self.draft.settings["likelihood"].setdefault("extra_sd", [])
        listed.append(sources if len(sources) > 1 else sources[0])
        self.carrier.carry(Key(f"{sources[0]}.extra_sd"), line, changes=False)

    def _catchability(self, f: int, names: list[str], q: Catchability) -> None:
        units, error = self.files.data.index_options[f]
        keys, table = [Key(f"{name}.catchability") for name in names], self._power(names, q)
        floats = q.floats and units != DEPLETION
        if floats and error != _NORMAL:
            self._floating(names, q, table)
            return
        if floats:
            q.parameter.settled = True
            self.carrier.record(keys[0], q.parameter.value)
            self.draft.approximated(
                f"{names[0]}'s catchability floats in SS3, but its errors are normal. Here it is "
                "estimated.",
                "It is the value that fits best.",
            )
        elif q.link in (_MIRROR, _MIRROR_OFFSET) and q.other in self._estimated:
            without_effect(q.parameter)
            if q.link == _MIRROR:
                self.carrier.tie(keys[0], self._estimated[q.other])
            else:
                self.carrier.offset(keys[0], self._estimated[q.other], q.of_link[0], changes=False)
        else:
            if units == DEPLETION:
                q.parameter.phase = -1  # SS3 never estimates it
            if q.link in (_MIRROR, _MIRROR_OFFSET):
                self.draft.dropped(
                    f"The mirror in {names[0]}'s catchability, as fleet {q.other} has none.",
                    "It has its own line's value, bounds and phase.",
                )
            self.carrier.carry(keys[0], q.parameter, logged=error != _NORMAL)
        self._estimated[f] = keys[0]
        for key in keys[1:]:
            self.carrier.tie(key, self._estimated[f])
        for name in names if table else ():
            self.fleets.surveys[name]["catchability"] = table

    def _power(self, names: list[str], q: Catchability) -> Table:
        if q.link not in (_POWER, _OFFSET_POWER):
            return {}
        first, *others = (Key(f"{name}.catchability_power") for name in names)
        self.carrier.carry(first, priors.rescaled(q.of_link[-1], 1, 1))
        for key in others:
            self.carrier.tie(key, first)
        return {"power": True}

    def _floating(self, names: list[str], q: Catchability, table: Table) -> None:
        without_effect(q.parameter)
        for name in names:
            own = {"closed_form": True, **table}
            if name != names[0]:
                own["pooled_with"] = names[0]
            elif q.bias_adjusted:
                own["bias_corrected"] = True
            self.fleets.surveys[name]["catchability"] = own
        if priors.has_prior(q.parameter) and self.files.starter.priors_of_fixed:
            self.draft.dropped(
                f"The prior on {q.parameter}, which floats.",
                "In SS3 that prior draws on the stock's size. To keep it, estimate catchability.",
            )


def _averaged(observed: list[tuple[float, float]]) -> tuple[float, float]:
    """In the log, by precision."""
    values, sds = np.array(observed).T
    return np.exp(np.average(np.log(values), weights=sds**-2)), (sds**-2).sum() ** -0.5
