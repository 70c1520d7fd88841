"""One SS3 fleet's selectivity: its size and age patterns together, with mirrors followed."""

from collections.abc import Hashable

import numpy as np

from sca.importers.draft import Draft, Table, fixed_curve, span
from sca.importers.ss3 import patterns
from sca.importers.ss3.control import Pattern
from sca.importers.ss3.folder import Files
from sca.importers.ss3.growth import Growth, average
from sca.importers.ss3.parameters import PHASE, VALUE, in_year, varies

_MIRRORS, _RANGE = (5, 15), 11


def _chain(own: list[Pattern], f: int) -> list[Pattern]:
    """From a fleet's pattern to the one that it mirrors, which is always an earlier fleet's."""
    chain = [own[f - 1]]
    while chain[-1].number in _MIRRORS and 1 <= chain[-1].special < f:
        f = chain[-1].special
        chain.append(own[f - 1])
    return chain


def _is_free(pattern: Pattern, year: int) -> bool:
    if year in pattern.yearly[0] or any(year in p.deviation_years for p in pattern.parameters):
        return True
    return pattern.number != _RANGE and any(in_year(pattern.parameters, year)[:, PHASE] >= 0)


def _identity(pattern: Pattern) -> Hashable:
    """Equal for patterns that always have the same values."""
    lines = [p.line for p in pattern.parameters]
    free = pattern.number != _RANGE and any(line[PHASE] >= 0 for line in lines)
    if free or pattern.yearly[0] or any(varies(line) for line in lines):
        return pattern
    return pattern.number, pattern.youngest, pattern.special, *(line[VALUE] for line in lines)


class Gear:
    def __init__(self, files: Files, f: int, growth: Growth, timing: float, draft: Draft) -> None:
        assert files.control is not None
        self.data, self.growth, self.timing = files.data, growth, timing
        self.bins: Table | None = draft.stock.get("lengths")
        self._sizes = _chain(files.control.size_patterns, f)
        self._ages = _chain(files.control.age_patterns, f)
        self.size, self.age = self._sizes[-1], self._ages[-1]
        self.parameters = self.size.parameters + self.age.parameters
        years = set(self.size.yearly[0]).union(self.age.yearly[0])
        years.update(*(p.deviation_years for p in self.parameters))
        self.deviation_years = range(min(years), max(years) + 1) if years else range(0)

    def __str__(self) -> str:
        return f"size pattern {self.size.number}, age pattern {self.age.number}"

    @property
    def identity(self) -> Hashable:
        """Fleets with the same one can share a curve."""
        size, age = _identity(self.size), _identity(self.age)
        free = any(_is_free(self.size, year) for year in self.data.years)
        if self.bins and free and not isinstance(age, Pattern):
            return size  # the curve will be over lengths, whatever the ages
        # A held curve by size may become one by age, which depends on the time of year.
        return size, age, self.timing if self.size.number and not free else 0

    def limit_ages(self, fleet: Table, sampled: set[int]) -> None:
        """A fleet can have a range of ages besides its curve, if no sampled age lies outside."""
        if not (self.bins and self.size.number and self.age.number in (10, _RANGE)):
            return
        values = self.by_age(self.data.years[0])
        if values is not None and values.any() and values[[*sampled]].all():
            if not values.all():
                fleet["ages"] = span(*np.flatnonzero(values)[[0, -1]])
            self.age = Pattern(0, 0, 0, 0, 0, [], [])

    def shares_a_part_with(self, other: "Gear") -> bool:
        own = [_identity(self.size), _identity(self.age)]
        return any(part is other.size or part is other.age for part in own)

    def is_free(self, year: int) -> bool:
        return _is_free(self.size, year) or _is_free(self.age, year)

    def by_size(self, year: int) -> np.ndarray | None:
        values = in_year(self.size.parameters, year)[:, VALUE]
        return patterns.at_length(self.data, self.size, values)

    def by_age(self, year: int) -> np.ndarray | None:
        return patterns.at_age(self.data, self.age, in_year(self.age.parameters, year)[:, VALUE])

    def takes_every_age(self, year: int) -> bool:
        """Age 0 aside."""
        values = self.by_age(year)
        return values is not None and (values[1:] == 1).all() and not _is_free(self.age, year)

    def over(self, year: int) -> str:
        """What an estimated curve should run over."""
        only_age = _is_free(self.age, year) and not _is_free(self.size, year)
        return "length" if self.bins and self.size.number and not only_age else "age"

    def at(self, lengths: np.ndarray, by_bin: np.ndarray) -> np.ndarray:
        """Values by population bin, at other lengths."""
        if not len(by_bin):
            return np.ones_like(lengths)
        return np.interp(lengths, patterns.midpoints(self.data), by_bin)

    def in_our_bins(self, by_bin: np.ndarray) -> np.ndarray:
        assert self.bins is not None
        first, last, width = (self.bins[key] for key in ("first", "last", "width"))
        return self.at(np.arange(first, last + width / 2, width) + width / 2, by_bin).round(12)

    def seen(self, year: int) -> np.ndarray | None:
        """At the initial values, by age and by point of `growth.lengths`."""
        by_size, by_age = self.by_size(year), self.by_age(year)
        if by_size is None or by_age is None:
            return None
        return self.at(self.growth.lengths(self.timing), by_size) * by_age[:, None]

    def shape(self, year: int) -> np.ndarray | None:
        """At the initial values, up to the largest fish."""
        seen, by_size = self.seen(year), self.by_size(year)
        if seen is None or by_size is None:
            return None
        if self.over(year) == "length" and self.takes_every_age(year):
            return self.at(np.linspace(0, 1.2 * self.growth.linf), by_size)
        return average(seen)

    def held(self, draft: Draft, prefix: str, year: int) -> Table | None:
        """None if its values are not worked out here."""
        seen, by_size = self.seen(year), self.by_size(year)
        if seen is None or by_size is None:
            return None
        if self.size.number in patterns.ROUGH or self.age.number in patterns.ROUGH:
            draft.approximated(
                f"{prefix}'s selectivity ({self}) is straight in the log between its points, "
                "level beyond a spline's, and 1 at the highest.",
                "Slight, unless the points are few or catchability is fixed.",
            )
        if self.bins and self.size.number and self.takes_every_age(year):
            return fixed_curve(self.in_our_bins(by_size), "length")
        if self.size.number:
            draft.approximated(
                f"{prefix}'s selectivity ({self}) became one curve over age, at the females' "
                "growth as given.",
                "Slight, unless the sexes grow differently.",
            )
        return fixed_curve(average(seen).round(12))

    def note_what_is_lost(self, draft: Draft, name: str, over_length: bool) -> None:
        year = self.data.years[0]
        values = self.by_age(year)
        if over_length and (values is None or (values != 1).any()):
            what = "exclusion of age 0" if self.takes_every_age(year) else "selectivity by age"
            draft.dropped(
                f"{name}'s {what}: length alone decides.",
                "Large if the fish that SS3 spares reach the lengths selected, and otherwise none.",
            )
        if any(p.male or p.number in (44, 45) for p in self._sizes + self._ages):
            draft.dropped(
                f"The difference between the sexes in {name}'s selectivity.",
                "Can be large: the sexes now die at more nearly the same rate.",
            )
        for pattern in self._sizes:
            if pattern.number == 5:
                first, last = (p.line[VALUE] for p in pattern.parameters)
                if first >= 2 or 1 <= last < len(self.data.population_bins):
                    draft.dropped(
                        f"The range of lengths within which {name} mirrors another fleet.",
                        "Can be large: it now takes the fish outside that range too.",
                    )
