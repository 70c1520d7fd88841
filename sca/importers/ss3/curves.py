"""One of SS3's selectivity patterns as one of our curves, with its parameters."""

from collections.abc import Sequence

import numpy as np

from sca.forms.surfaces import innovations
from sca.importers.draft import Table, fixed_curve, span
from sca.importers.ss3 import patterns
from sca.importers.ss3.carrying import Carrier
from sca.importers.ss3.control import Pattern, Surface
from sca.importers.ss3.parameters import Parameter, without_effect
from sca.inputs.parameters.parameter import Key

FLAT = {"form": "flat"}
_NONE, _FROM_THE_FIRST = -999, -1000  # codes in place of a value
_NATURAL_END = 1e29  # or more, as a spline's end slope
_NEARLY_NONE = 1e-6
_ENDS = {(True, True): "both", (True, False): "start", (False, True): "end"}
_OUTSIDE_YEARS = {0: "none", 1: "nearest", 3: "mean"}


def _ends(start: bool, end: bool) -> Table:
    return {} if start and end else {"ends": _ENDS.get((start, end), "neither")}


class Curve:
    """`prefix` begins the names of its parameters, and `x` are its ages or its bins' midpoints."""

    def __init__(self, carrier: Carrier, pattern: Pattern, prefix: str, x: np.ndarray) -> None:
        self.carrier, self.draft, self.data = carrier, carrier.draft, carrier.files.data
        self.pattern, self.prefix, self.x, self.p = pattern, prefix, x, pattern.parameters
        self.name, self.over = prefix.split(".")[0], "age" if pattern.by_age else "length"

    def carry(self, names: Sequence[str], parameters: Sequence[Parameter]) -> None:
        for name, p in zip(names, parameters, strict=True):
            self.carrier.carry(Key(self.prefix + name), p)

    def numbered(self, number: float) -> float:
        """Ages count from 0, and length bins from 1."""
        return float(self.x[int(np.clip(number - (not self.pattern.by_age), 0, len(self.x) - 1))])

    def between(self, first: Parameter, last: Parameter) -> Table:
        """A range of ages or bins. For bins, 0 or less stands for the end."""
        low, high = self.carrier.hold(first), self.carrier.hold(last)
        high = np.inf if high <= 0 and not self.pattern.by_age else high
        ends = {"smallest": self.numbered(low), "largest": self.numbered(high)}
        return {
            key: end
            for (key, end), own in zip(ends.items(), self.x[[0, -1]], strict=True)
            if end != own
        }

    def table(self) -> Table:
        pattern = self.pattern
        table = self._exact()
        if table is None:
            return self._nearest()
        if pattern.youngest and pattern.number not in (0, 10, 11, 17, 41):
            table["smallest"] = max(table.get("smallest", 0), float(pattern.youngest))
        table |= self._sexes(table)
        if pattern.surface and (deviations := self._surface(pattern.surface)):
            table["deviations"] = deviations
        return table

    def unused(self) -> Table:
        """For a fishery that is closed in every year, whose curve only a projection can use."""
        if self.pattern.number in (0, 10, 11):
            return self._exact() or {}
        self.draft.approximated(
            f"{self.name} has no catch or samples, so its selectivity by {self.over} is a fixed "
            "curve at SS3's values, or flat if those cannot be worked out.",
            "None on the fit.",
        )
        values = self._values()
        without_effect(*self.p, *self.pattern.offsets)
        return dict(FLAT) if values is None else fixed_curve(values, self.over)

    def _values(self) -> np.ndarray | None:
        at_size = patterns.at_age if self.pattern.by_age else patterns.at_length
        values = at_size(self.data, self.pattern, np.array([p.value for p in self.p]))
        return values if values is not None and len(values) == len(self.x) else None

    def _exact(self) -> Table | None:
        number, by_age = self.pattern.number, self.pattern.by_age
        if number in (0, 10):
            return FLAT | ({"smallest": 1.0} if number else {})
        if number == 11:
            return FLAT | self.between(*self.p)
        if number in (1, 12) and self.p[1].value > 0:
            self.carry(["l50", "width"], self.p)
            return {"form": "logistic-95"}
        if number == 2:
            self.draft.approximated(
                f"The older double normal of pattern 2, from {self.p[0]}, became pattern 24.",
                "The two can differ below the first data bin.",
            )
        if number in (2, 20, 24):
            return self._double_normal()
        if number in (17, 41) and by_age:
            return self._walk()
        if number in (9, 19) and self.p[5].value in (0, 1):
            return self._double_logistic()
        if number in (27, 42) and self.pattern.special >= 3:
            return self._spline()
        return None

    def _double_normal(self) -> Table:
        start, end = self.p[4:]
        table = {"form": "double-normal"} | _ends(start.value > _NONE, end.value > _NONE)
        self.carry(["peak", "plateau_logit", "log_width_up", "log_width_down"], self.p[:4])
        for name, p in (("start_logit", start), ("end_logit", end)):
            if p.value > _NONE:
                self.carry([name], [p])
            else:
                p.settled = True
        if start.value < _FROM_THE_FIRST:
            table |= {"smallest": self.numbered(-1000 - int(start.value)), "outside": _NEARLY_NONE}
        elif not self.pattern.by_age and len(self.data.lengths.bins):
            first = np.searchsorted(self.data.population_bins, self.data.lengths.bins[0])
            table |= {"start_at": self.numbered(first + 1)} if first else {}
        if end.value < _FROM_THE_FIRST:
            table["flat_above"] = self.numbered(-1000 - int(end.value))
        return table

    def _scaling(self) -> Table:
        """The first two parameters of patterns 41 and 42 give the sizes whose mean is 1."""
        if self.pattern.number not in (41, 42):
            return {}
        low, high = (self.numbered(self.carrier.hold(p)) for p in self.p[:2])
        return {"scale_over": [low, max(low, high)], "scale_by": "mean"}

    def _walk(self) -> Table:
        own, table = self.p[2:] if self.pattern.number == 41 else self.p, self._scaling()
        without_effect(own[0], *own[len(self.x) :])
        uncaught = next((age for age, p in enumerate(own) if p.value != _FROM_THE_FIRST), len(own))
        groups: list[list[int]] = []
        for age, p in list(enumerate(own[: len(self.x)]))[1:]:
            p.settled = True
            if p.value > _NONE and not (p.constant and p.value == 0):
                self.carrier.carry(Key(f"{self.prefix}step", age=age), p)
                groups.append([age])
            elif p.value <= _NONE and groups and groups[-1][-1] == age - 1:
                groups[-1].append(age)  # it repeats the step before
        steps = [f"{g[0]}-{g[-1]}" if len(g) > 1 else str(g[0]) for g in groups]
        table = {"form": "age-walk", "steps": steps} | table if steps else dict(FLAT)
        if uncaught:
            table["smallest"] = float(uncaught)
        if self.pattern.special < 0:
            table["largest"] = float(len(own) - 1)
        return table

    def _double_logistic(self) -> Table:
        first, is_gap = (self.carrier.hold(p) for p in self.p[4:])
        self.carry(["l50", "slope", "gap" if is_gap else "l50_down", "slope_down"], self.p[:4])
        table = {"form": "double-logistic" + "-gap" * int(is_gap), "full_at": "maximum"}
        if (smallest := self.numbered(first)) > self.x[0]:
            return table | {"smallest": smallest, "outside": _NEARLY_NONE}
        return table

    def _spline(self) -> Table | None:
        code, start, end, *points = self.p[2:] if self.pattern.number == 42 else self.p
        knots, values = points[: len(points) // 2], points[len(points) // 2 :]
        # Codes 1 and 2 have SS3 place the knots, and 2 also write the other lines.
        is_placed = code.initial % 10 != 0
        if (is_placed and code.in_par is None) or (np.diff([p.value for p in knots]) <= 0).any():
            return None
        if code.initial % 10 == 2:
            self.draft.approximated(
                f"The spline from {code} has the control file's bounds, priors and phases.",
                "SS3 writes its own for code 2. Import control.ss_new to have those.",
            )
        table: Table = {"form": "spline", "knots": [self.carrier.hold(p) for p in knots]}
        table |= _ends(start.value < _NATURAL_END, end.value < _NATURAL_END) | self._scaling()
        for name, p in (("start_slope", start), ("end_slope", end)):
            p.settled = True
            if p.value < _NATURAL_END:
                self.carry([name], [p])
        self.carry([f"value_{k + 1}" for k in range(len(values))], values)
        below = self.x[self.x < knots[0].value]
        if self.carrier.hold(code) >= 10 and len(below):
            table["smallest"] = knots[0].value
            table.setdefault("scale_over", [float(below[-1]), float(self.x[-1])])
        return table

    def _sexes(self, table: Table) -> Table:
        option, offsets = self.pattern.male, self.pattern.offsets
        if self.data.n_sexes == 1 or (option > 2 and self.pattern.number == 12):
            without_effect(*offsets)
            return {}
        sex = "male" if option % 2 else "female"
        if option in (1, 2):
            bend = self.carrier.hold(offsets[0]) - 1e-5 * self.pattern.by_age
            self.carry([f"{sex}_{at}_offset" for at in ("first", "bend", "last")], offsets[1:])
            return {sex: {"form": "line", "bend": bend}}
        if option not in (3, 4) or table["form"] not in ("logistic-95", "double-normal"):
            return {}
        names = ["peak", "log_width_up", "log_width_down", "end_logit"]
        names = ["l50", "width"] if table["form"] == "logistic-95" else names
        if table.get("ends") in ("start", "neither"):
            without_effect(offsets[3])
            names = names[:3]
        self.carry([f"{sex}_{name}_offset" for name in names], offsets[: len(names)])
        self.carry([f"{sex}_height"], offsets[-1:])
        return {sex: "offsets"}

    def _surface(self, own: Surface) -> Table:
        offset = 0 if self.pattern.by_age else 1
        years = [year for year in own.years if year in self.draft.years]
        bins = [number for number in own.bins if 0 <= number - offset < len(self.x)]
        if not (years and bins and (own.phase >= 0 or np.any(own.in_par))):
            without_effect(*own.sds, *own.correlations)
            return {}
        sigmas = [self.carrier.hold(line) for line in own.sds]
        sigma = np.array([sigmas[min(number - own.bins[0], len(sigmas) - 1)] for number in bins])
        # SS3 ignores the correlations where the SD differs by size, and applies the SD twice.
        rhos = [self.carrier.hold(line) * (len(sigmas) == 1) for line in own.correlations] or [0, 0]
        sd = (sigma**2).tolist() if len(sigmas) > 1 else sigmas[0] ** 2
        table = {"years": span(years[0], years[-1]), "sd": sd}
        table |= {"smallest": self.numbered(bins[0]), "largest": self.numbered(bins[-1])}
        table |= {"year_correlation": float(rhos[0]), "size_correlation": float(rhos[1])}
        for key, code in (("before", own.before), ("after", own.after)):
            table[key] = _OUTSIDE_YEARS.get(code, "none")
        given = np.zeros((len(years), len(bins)))
        if own.in_par is not None:
            given = own.in_par[np.ix_(np.isin(own.years, years), np.isin(own.bins, bins))]
        name = f"{self.prefix}innovation"
        keys = [
            Key(name, year=year, age=n) if self.pattern.by_age else Key(f"{name}_{n}", year=year)
            for year in years
            for n in bins
        ]
        values = np.ravel(innovations(sigma * given, sd, *rhos)).tolist()
        self.carrier.vector(keys, own.phase >= 0, values)
        return table

    def _nearest(self) -> Table:
        """For a pattern that we lack: its values where those are known, or else a like form."""
        pattern, over, values, sampled = self.pattern, self.over, self._values(), self._sampled()
        what = f"{self.name}'s selectivity by {over}, of pattern {pattern.number},"
        is_known = self.carrier.files.par is not None or not any(p.estimated for p in self.p)
        if pattern.surface:
            self.draft.dropped(
                f"The 2D AR1 deviations in {what[:-1]}.", "It is the same each year."
            )
        if values is not None and (is_known or not sampled):
            for p in self.p:
                self.carrier.hold(p)
            rough = " Its log is straight between its points." * (pattern.number in patterns.ROUGH)
            self.draft.approximated(
                f"{what} became a fixed curve at SS3's values.{rough}",
                "It is not estimated, and may differ from SS3's in numerical details.",
            )
            return fixed_curve(values, over)
        for p in self.p:
            p.settled = True
        if not sampled:
            effect = "Its catch or index is of the wrong fish. Write a fixed curve in its place."
            self.draft.dropped(f"{what} which has no samples to estimate it. It is flat.", effect)
            return dict(FLAT)
        table: Table = {"form": "double-logistic", "over": over}
        if pattern.by_age and pattern.number in (14, 44, 45):
            full = len(self.x) // 2 if values is None else int(values.argmax())
            table = {"form": "by-age", "full": [full]}
        elif values is not None and values[-1] > 0.9 * values.max():
            table["form"] = "logistic"
        self.draft.approximated(
            f'{what} became the form "{table["form"]}", estimated under the default priors.',
            "Its shape differs, and so can every result. SS3's values and priors for it are lost.",
        )
        return table

    def _sampled(self) -> bool:
        """Whether the SS3 fleet that has this pattern has compositions."""
        control = self.carrier.files.control
        assert control is not None
        own = control.age_patterns if self.pattern.by_age else control.size_patterns
        kinds = [self.data.lengths.rows, self.data.aged.rows]
        kinds += [method.rows for method in self.data.size_methods]
        return any((rows[:, 2] == own.index(self.pattern) + 1).any() for rows in kinds)
