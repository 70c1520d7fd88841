"""SS3's forecast file."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sca import limits
from sca.importers.draft import Difference
from sca.importers.ss3.data_file import DataFile
from sca.importers.ss3.reader import Reader

SELECTIVITY, RELATIVE_F, RECRUITMENT = 10, 11, 12  # among the things averaged over years
_LISTED_YEARS = -12345
_WITH_LIMIT, _ECONOMIC_YIELD = 3, 5


def _none() -> np.ndarray:
    return np.empty((0, 5))


@dataclass
class Forecast:
    benchmarks: int = 0
    msy_basis: int = 2
    spr_target: float = 0.0
    biomass_target: float = 0.0
    biomass_limit: float | None = None  # a share of SSB at MSY, or if negative of unfished SSB
    benchmark_years: list[range] = field(default_factory=list)  # biology, selectivity, F and more
    benchmark_f_as_forecast: bool = False
    basis: int = -1  # of its F. -1 is no forecast, and 0 one year at the last F
    years: int = 1
    f: float = 0.0
    averaged: dict[int, range] = field(default_factory=dict)
    rule: int = 0
    rule_top: float = 0.0
    rule_bottom: float = 0.0
    rule_anchor: int = 2
    buffers: dict[int, float] = field(default_factory=dict)  # each from its year on
    loops: int = 3
    recruitment: int = 0
    recruitment_multiplier: float = 1.0
    first_capped_year: int = 0
    implementation_sd: float = 0.0
    relative_f: dict[tuple[int, int], float] = field(default_factory=dict)  # by fleet and season
    catch_basis: int = 2  # of the allocation
    groups: dict[int, int] = field(default_factory=dict)  # by fleet
    allocations: np.ndarray = field(default_factory=_none)  # year, and each group's share
    catches: np.ndarray = field(default_factory=_none)  # year, season, fleet, catch, basis
    asides: list[Difference] = field(default_factory=list)


def _spans(s: Reader, what: str, count: int, years: range) -> list[range]:
    """-999 is the first year, and any other that is not positive counts back from the last."""
    given = np.array(s.wholes(what, 2 * count, -9999, 9999))
    ends = np.where(given == -999, years[0], np.where(given <= 0, given + years[-1], given))
    pairs = ends.clip(years[0], years[-1]).reshape(-1, 2).tolist()
    return [range(first, max(first, last) + 1) for first, last in pairs]


def _benchmarks(s: Reader, data: DataFile, own: Forecast) -> None:
    own.benchmarks = s.whole("the option for benchmarks", 0, 3)
    own.msy_basis = s.whole("the option for MSY", 0, 5)
    if own.msy_basis == _ECONOMIC_YIELD:
        s.detail("the units of MSY")
        count = len(s.rows_to_end("the fleets' costs and prices", 4))
        s.note(f"{count} costs and prices for maximum economic yield", "MSY is of landed biomass.")
    own.spr_target = s.number("the SPR target")
    own.biomass_target = s.number("the biomass target")
    if own.benchmarks == _WITH_LIMIT:
        own.biomass_limit = s.number("the biomass limit")
    count = 3 if s.on_line() == 6 else 5  # early versions have fewer
    own.benchmark_years = _spans(s, "the years for benchmarks", count, data.years)
    own.benchmark_f_as_forecast = s.whole("the basis of the benchmarks' relative F", 0, 2) == 2


def _averaged(s: Reader, data: DataFile, own: Forecast) -> None:
    if s.peek() != _LISTED_YEARS:
        spans = _spans(s, "the years to average", 3, data.years)
        own.averaged = dict(zip((SELECTIVITY, RELATIVE_F, RECRUITMENT), spans, strict=True))
        if s.whole("the option for selectivity in the forecast", 0, 1):
            del own.averaged[SELECTIVITY]
        return
    s.marker(_LISTED_YEARS, "the code for a list of years")
    while (factor := s.whole("what to average, or -9999 to end the list", -9999, 12)) != -9999:
        is_mean, (years,) = s.number("its method"), _spans(s, "its years", 1, data.years)
        if is_mean or factor in (RELATIVE_F, RECRUITMENT):
            own.averaged[factor] = years
    s.inert("the rest of the list's last row", 3)


def _rule(s: Reader, data: DataFile, own: Forecast) -> None:
    own.rule = s.whole("the control rule's method", 0, 4)
    own.rule_top = s.number("the control rule's inflection")
    own.rule_bottom = abs(bottom := s.number("the control rule's cutoff"))
    if bottom < 0:
        s.aside("the level of protection", (0,), "F follows the rule below that level too.")
    own.buffers = {data.years[-1] + 1: (buffer := s.number("the control rule's buffer"))}
    if buffer < 0:
        rows, _ = s.rows_to_negative("the buffers (year, buffer)", 2)
        own.buffers = {int(year): value for year, value in rows.tolist()}
    own.loops = s.whole("the number of forecast loops", 0, 3)
    s.inert("the first loop with random recruitment")
    own.recruitment = s.whole("the option for recruitment in the forecast", -1, 4)
    own.recruitment_multiplier = s.number("the multiplier on recruitment")
    own.rule_anchor = s.whole("the control rule's anchor", -1, 3)


def _allocation(s: Reader, data: DataFile, own: Forecast) -> None:
    n = len(data.fleets)
    is_given = s.whole("the basis of the fleets' relative F", 1, 2) == 2
    own.catch_basis = s.whole("the basis of caps and allocations", 2, 6)
    if is_given:
        rows = s.rows_to_end("relative F (season, fleet, F)", 3, {1: ("the fleet", 1, n)})
        for season, f, share in rows.tolist():
            own.relative_f[int(f), int(np.clip(season, 1, data.seasons))] = max(share, 0)
    for what in ("fleet", "area"):
        if (s.rows_to_end(f"the caps on catch by {what}", 2)[:, 1] > 0).any():
            s.note(f"the caps on catch by {what}", "The projected catch has no cap.")
    rows = s.rows_to_end(
        "the allocation groups", 2, {0: ("the fleet", 1, n), 1: ("the group", 0, n)}
    )
    own.groups = {int(f): int(group) for f, group in rows.tolist() if group}
    if own.groups:
        own.allocations = s.rows_to_end("the allocations", 1 + max(own.groups.values()))


def read_forecast(path: Path, data: DataFile) -> Forecast:
    s, own = Reader(path), Forecast()
    own.asides = s.asides
    _benchmarks(s, data, own)
    own.basis = s.whole("the option for the forecast", -1, 5)
    if own.basis <= 0:  # SS3 reads no further
        return own
    own.years = s.whole("the number of forecast years", 1, limits.MAX_YEARS)
    own.f = s.number("the forecast's F")
    _averaged(s, data, own)
    _rule(s, data, own)
    own.first_capped_year = s.whole("the first year of caps and allocations")
    own.implementation_sd = s.number("the SD of implementation error", 0)
    s.aside("the switch for the rebuilder's output", (0,), "No such file is written.")
    s.detail("the rebuilder's two years", 2)
    _allocation(s, data, own)
    basis = s.whole("the basis of the given catches", -1, 99)
    codes = {0: ("the year", -9998, 9999), 2: ("the fleet", 1, len(data.fleets))}
    rows = s.rows_to_end("the forecast's catches", 5 if basis == -1 else 4, codes)
    own.catches = rows if basis == -1 else np.column_stack([rows, np.full(len(rows), basis)])
    s.marker(999, "the end marker")
    return own
