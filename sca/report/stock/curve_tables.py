"""The fleets' curves as tables: by the years in which each holds, or by year."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.inputs.ageing import ages_seen
from sca.inputs.settings import FleetCurve, Selectivity, Settings
from sca.inputs.settings.curves import within
from sca.inputs.tables.rows import spans
from sca.report.evidence import ENDS, Evidence
from sca.report.exhibit import joined

MOST_PERIODS = 5  # of a curve whose parameters change, to be drawn side by side
Ends = dict[str, np.ndarray]


class Period(NamedTuple):
    """The years in which a fleet follows one curve, which may be another fleet's."""

    fleet: str
    curve: FleetCurve
    years: list[int]
    name: str
    stated: Selectivity  # the fleet's own keys, which may leave out part of a shared curve


class Stored(NamedTuple):
    """Where the posterior has one period or sex of a curve."""

    variable: str
    at: int
    sex: str | None
    years: set[int] | None  # None if the curve is the same in all


def _shows(settings: Settings, fleet: str, curve: FleetCurve) -> str:
    if fleet in settings.discards:
        return "release_mortality" if curve.role == "mortality" else "retention"
    return curve.selectivity.form if curve.selectivity.absolute else "selectivity"


def _is_one(curve: FleetCurve) -> bool:
    own = curve.selectivity
    return own.form == "flat" and not own.is_cut and not own.parameters


def _worth_showing(settings: Settings, fleet: str) -> list[FleetCurve]:
    """Of a gear's two curves, one that is 1 throughout is left out."""
    first, second = settings.curves(fleet), settings.second_curves(fleet)
    if fleet in settings.discards:
        return first + second
    second = [curve for curve in second if not _is_one(curve)]
    return second if second and all(map(_is_one, first)) else first + second


def periods(settings: Settings, what: str) -> Iterator[Period]:
    for fleet in settings.fleets:
        if fleet in settings.surveys and settings.surveys[fleet].index_of:  # it has no gear
            continue
        own = _worth_showing(settings, fleet)
        followed: dict[tuple, Period] = {}
        for stated in own:
            cut = stated.selectivity
            for year in stated.years:
                curve = settings.followed(stated, year)
                key = curve.key, *((cut.smallest, cut.largest) if cut.same_as else (None, None))
                followed.setdefault(key, Period(fleet, curve, [], "", cut)).years.append(year)
        alone = sum(x.curve.role == "selectivity" for x in followed.values()) == 1
        for period in followed.values():
            curve, years = period.curve, sorted(period.years)
            if _shows(settings, fleet, curve) != what:
                continue
            name = "Other years" if curve.name == fleet else spans(years)
            if curve.role != "selectivity" or (alone and not settings.fleets[fleet].blocks):
                name = "All years"
            elif years[-1] - years[0] + 1 == len(years):
                name = f"{years[0]}-{years[-1]}"
            lender = curve.name if curve.role == "selectivity" else curve.fleet
            name += "" if curve in own else f", shared with {lender}"
            yield period._replace(years=years, name=name)


def _estimated(evidence: Evidence) -> dict[str, list[Stored]]:
    """By the key of each stated curve."""
    from sca.posterior.curve_instances import estimated_curves

    found: dict[str, list[Stored]] = defaultdict(list)
    counts = {"length": 0, "age": 0}
    for kind, curves in estimated_curves(evidence.fit.model.spec).items():
        over = "length" if kind.over_length else "age"
        for curve in curves:
            held = set(evidence.years[curve.use.any((1, 2))].tolist())
            years = None if curve.key.year is None else held
            stored = Stored(f"selectivity_at_{over}", counts[over], curve.key.sex, years)
            found[curve.stated.key].append(stored)
            counts[over] += 1
    return found


def _ends(evidence: Evidence, stored: Stored) -> Ends:
    return evidence.ends(evidence.draws(stored.variable)[:, stored.at])


def _changing(evidence: Evidence, period: Period) -> list[tuple[Stored, list[int]]]:
    """A curve that changes is shown only in years when the fleet fished or had data."""
    shown = evidence.fit.model.spec.guesses.active_years(period.fleet) & set(period.years)
    stored = evidence.once(_estimated).get(period.curve.key, [])
    return [(own, sorted(own.years & shown)) for own in stored if own.years and own.years & shown]


def _rows(evidence: Evidence, period: Period, ends: Ends, **labels: object) -> pd.DataFrame:
    settings, curve = evidence.settings, period.curve.selectivity
    sizes, by_length = settings.sizes(curve), settings.over_length(curve)
    seen = np.array([not period.stated.same_as or within(period.stated, x) for x in sizes])
    if not by_length:
        seen = seen & ages_seen(settings)[list(settings.fleets).index(period.fleet)]
    if period.fleet not in settings.discards and settings.has_second_curves:
        labels = {"curve": period.curve.role} | labels
    table = pd.DataFrame(
        {"fleet": period.fleet, **labels, "over": "length" if by_length else "age", "size": sizes}
        | {end: values * seen for end, values in ends.items()}
    )
    return table[table["size"].isin(settings.ages_of(period.fleet))] if curve.absolute else table


def _fixed(evidence: Evidence, period: Period) -> dict[str, Ends]:
    from sca.posterior.curves import known_curve

    stock, curve, year = evidence.stock, period.curve.selectivity, period.years[-1]
    by_year = known_curve(evidence.fit.model.spec, curve)
    values = by_year[min(year - stock.years.first, len(by_year) - 1)]
    values = values.reshape(len(values), -1)
    name = period.name + (f", fixed (as in {year})" if curve.schedule else ", fixed")
    by_sex = len(np.unique(values, axis=0)) > 1
    names = [f"{name}, {sex}" for sex in stock.sexes] if by_sex else [name]
    return {name: dict.fromkeys(ENDS, own) for name, own in zip(names, values, strict=False)}


def _latest(evidence: Evidence, period: Period) -> dict[str, Ends]:
    """A curve with a few periods is shown in each, and one with more in its last year."""
    stored, changing = evidence.once(_estimated)[period.curve.key], _changing(evidence, period)
    named = [(period.name, own) for own in stored if own.years is None]
    in_blocks = any(len(own.years or ()) > 1 for own in stored)
    if in_blocks and len({years[0] for _, years in changing}) <= MOST_PERIODS:
        lender = "".join(period.name.partition(", shared with ")[1:])
        named += [(spans(years) + lender, own) for own, years in changing]
    elif changing:
        last = max(years[-1] for _, years in changing)
        name = f"{period.name} (as in {last})".replace("All years", "By year", 1)
        named += [(name, own) for own, years in changing if last in years]
    return {f"{name}, {own.sex}" if own.sex else name: _ends(evidence, own) for name, own in named}


def by_period(evidence: Evidence, what: str) -> pd.DataFrame:
    parts = []
    for period in periods(evidence.settings, what):
        read = _latest if period.curve.selectivity.parameters else _fixed
        for name, ends in read(evidence, period).items():
            parts.append(_rows(evidence, period, ends, years=name))
    return joined(parts)


def by_year(evidence: Evidence, what: str) -> pd.DataFrame:
    parts = []
    for period in periods(evidence.settings, what):
        each = []
        for stored, years in _changing(evidence, period):
            ends = _ends(evidence, stored)
            each += [(year, stored.sex or "both", ends) for year in years]
        for year, sex, ends in sorted(each, key=lambda own: own[0]):
            parts.append(_rows(evidence, period, ends, sex=sex, year=year))
    return joined(parts)
