"""The parameters of selectivity and retention curves, with their starts and default priors."""

import math
from collections.abc import Iterator
from dataclasses import replace

from sca.forms.distributions import Beta, Gamma, Normal
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import Key, Parameter, lognormal, walk
from sca.inputs.settings import FleetCurve, Settings


def curve_parameters(settings: Settings, guess: Guesses, fleet: str) -> Iterator[Parameter]:
    for curve in settings.curves(fleet):
        own = curve.selectivity
        if not own.parameters:
            continue
        # A walk takes a step only where something could show it.
        active = guess.active_years(fleet) if own.walks else set()
        years = [year for year in curve.years if year in active] or curve.years[:1]
        if own.form == "by-age":
            firsts = _by_age(settings, curve)
        else:
            firsts = _smooth(settings, guess, fleet, curve, years[0])
        for first in firsts:
            yield from walk(first, years, own.walk_sd.get(first.key.name.rpartition(".")[2], 0.0))


def _by_age(settings: Settings, curve: FleetCurve) -> Iterator[Parameter]:
    for age in settings.stock.ages.values:
        if age not in (curve.selectivity.full or []):
            key = Key(f"{curve.name}.selectivity", age=age)
            if curve.selectivity.walks:  # held under 1, a walk would flatten out against it
                yield Parameter(key, 0.5, lognormal(0.3, 2.0))
            else:
                yield Parameter(key, 0.5, Beta(dist="beta", a=1, b=1), upper=1.0)


def _smooth(
    settings: Settings, guess: Guesses, fleet: str, curve: FleetCurve, first_year: int
) -> Iterator[Parameter]:
    own = curve.selectivity
    smallest, span, (rising, middle, falling) = guess.curve_sizes(fleet, curve, [0.25, 0.5, 0.95])
    if fleet in settings.discards:  # the fish kept are larger than most of those released
        rising, falling = (middle + falling) / 2, smallest + span
    third, least = smallest + span / 3, span / 20
    for name in own.parameters:
        key = Key(f"{curve.name}.{name}")
        if name.startswith("slope"):
            # A long tail would put weight on cliffs narrower than a bin, which all look alike.
            yield Parameter(key, 15 / span, Gamma(dist="gamma", shape=1.5, rate=span / 20))
        elif name == "peak":
            yield Parameter(key, max(middle, least), lognormal(smallest + span / 2, 0.75))
        elif name == "spread":
            width = span / (smallest + span / 2) / 3
            yield Parameter(key, width, lognormal(width, 1.0))
        elif own.walk_sd.get(name):  # a walk is in the log, so this size must be positive
            start, median = (rising, third) if name == "l50" else (falling, third + span / 3)
            spread = math.log1p(span / 3 / median)
            yield Parameter(key, max(start, least), lognormal(median, spread))
        elif name == "l50_down":
            # The limbs can trade places and draw much the same dome, so keep them in order.
            l50 = Key(f"{curve.name}.l50", year=first_year if own.walk_sd.get("l50") else None)
            gap = Parameter(key, falling - rising + least, lognormal(span / 3, 0.75))
            yield replace(gap, unit=span / 10, above=l50)
        else:
            prior = Normal(dist="normal", mean=float(third), sd=span / 3)
            yield Parameter(key, rising, prior, lower=-math.inf, unit=span / 10)
