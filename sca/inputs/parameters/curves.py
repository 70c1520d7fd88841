"""The parameters of selectivity and retention curves, with their starts and default priors."""

from collections.abc import Iterator
from dataclasses import replace

from sca.forms.distributions import Beta, lognormal
from sca.forms.selectivity import CURVES, Sizes
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import Key, Parameter, from_default, walk
from sca.inputs.settings import FleetCurve, Settings


def curve_parameters(settings: Settings, guess: Guesses, fleet: str) -> Iterator[Parameter]:
    for curve in settings.curves(fleet):
        own = curve.selectivity
        if not own.parameters or own.form == "f-at-age":  # those are a random effect's
            continue
        # A walk takes a step only where something could show it.
        active = guess.active_years(fleet) if own.walks else set()
        years = [year for year in curve.years if year in active] or curve.years[:1]
        if own.form == "by-age":
            firsts = _by_age(settings, fleet, curve)
        elif own.at_age:
            firsts = _catchability_at_age(settings, guess, fleet, curve)
        else:
            firsts = _smooth(settings, guess, fleet, curve, years[0])
        for first in firsts:
            yield from walk(first, years, own.walk_sd.get(first.key.name.rpartition(".")[2], 0.0))


def _by_age(settings: Settings, fleet: str, curve: FleetCurve) -> Iterator[Parameter]:
    for age in dict.fromkeys(settings.age_parameters(fleet, curve.selectivity).values()):
        key = Key(f"{curve.name}.selectivity", age=age)
        if curve.selectivity.walks:  # held under 1, a walk would flatten out against it
            yield Parameter(key, 0.5, lognormal(0.3, 2.0))
        else:
            yield Parameter(key, 0.5, Beta(dist="beta", a=1, b=1), upper=1.0)


def _catchability_at_age(
    settings: Settings, guess: Guesses, fleet: str, curve: FleetCurve
) -> Iterator[Parameter]:
    named_by = settings.age_parameters(fleet, curve.selectivity)
    for first in dict.fromkeys(named_by.values()):
        q = guess.catchability_at(fleet, [age for age in named_by if named_by[age] == first])
        key = Key(f"{curve.name}.catchability_at_age", age=first)
        prior = lognormal(q, 4.0 * power_doubt(settings, fleet))
        yield Parameter(key, q, prior)


def power_doubt(settings: Settings, survey: str) -> float:
    """Under a power, catchability takes on the unit of the numbers, so its prior is wider."""
    own = settings.surveys[survey].catchability
    return 3.0 if own.power or own.power_groups else 1.0


def _smooth(
    settings: Settings, guess: Guesses, fleet: str, curve: FleetCurve, first_year: int
) -> Iterator[Parameter]:
    walk_sd, effect = curve.selectivity.walk_sd, settings.random_effects.selectivity.get(curve.name)
    smallest, span, (rising, middle, falling) = guess.curve_sizes(fleet, curve, [0.25, 0.5, 0.95])
    over_ages = not settings.over_length(curve.selectivity) and not curve.selectivity.mean_length
    largest = settings.stock.ages.last if over_ages else smallest + span
    if fleet in settings.discards:  # the fish kept are larger than most of those released
        rising, falling = (middle + falling) / 2, smallest + span
    for name, default_for in CURVES[curve.selectivity.form].parameters.items():
        deviates = effect is not None and name in (effect.parameters or [name])
        walks = bool(walk_sd.get(name)) or deviates
        default = default_for(Sizes(smallest, span, rising, middle, falling, walks, largest))
        parameter = from_default(Key(f"{curve.name}.{name}"), default)
        if default.above:
            year = first_year if walk_sd.get(default.above) else None
            parameter = replace(parameter, above=Key(f"{curve.name}.{default.above}", year=year))
        if walks:  # in the log
            parameter = replace(parameter, lower=max(parameter.lower, 0.0))
        yield replace(parameter, signed=not walks and (default.lower < 0 or bool(default.above)))
