"""The parameters of selectivity and retention curves, with their starts and default priors."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from sca.forms.distributions import Beta, Default, Deviate, lognormal
from sca.forms.flexible import FLEXIBLE, Slot
from sca.forms.selectivity import CURVES, Sizes, any_sign
from sca.inputs.parameters.guesses import Guesses
from sca.inputs.parameters.parameter import Key, Parameter, from_default, walk
from sca.inputs.settings import FleetCurve, Selectivity, Settings
from sca.inputs.settings.curves import within


def curve_parameters(settings: Settings, guess: Guesses, fleet: str) -> Iterator[Parameter]:
    for curve in settings.all_curves(fleet):
        own = curve.selectivity
        if not own.parameters or own.form == "f-at-age":  # those are a random effect's
            continue
        # A walk takes a step only where something could show it.
        users = settings.with_other_parts(fleet) if own.walks else []
        active = {year for user in users for year in guess.active_years(user)}
        years = [year for year in curve.years if year in active] or curve.years[:1]
        if own.form == "by-age":
            firsts = _by_age(settings, fleet, curve)
        elif own.at_age:
            firsts = _catchability_at_age(settings, guess, fleet, curve)
        else:
            firsts = _smooth(settings, guess, curve, years[0])
        for first in firsts:
            yield from walk(first, years, own.walk_sd.get(first.key.name.rpartition(".")[2], 0.0))
        yield from _of_the_other_sex(settings, guess, curve)
        yield from _innovations(settings, curve)


def form_slots(settings: Settings, curve: Selectivity) -> list[Slot]:
    """The parameters that a curve's form takes, in order."""
    ages = settings.stock.ages.values
    if curve.at_age:
        return [Slot(curve.of_form[0], None, age) for age in ages]
    if curve.form in FLEXIBLE:
        return FLEXIBLE[curve.form].slots(curve, ages)
    return [Slot(name, default) for name, default in CURVES[curve.form].parameters.items()]


def innovation_keys(settings: Settings, curve: FleetCurve) -> list[Key]:
    """One for each size that deviates, without its year. A length bin goes by its number."""
    own, name = curve.selectivity, f"{curve.name}.innovation"
    if own.deviations is None:
        return []
    sizes = [(i, x) for i, x in enumerate(settings.sizes(own), 1) if within(own.deviations, x)]
    if settings.over_length(own):
        return [Key(f"{name}_{number}") for number, _ in sizes]
    return [Key(name, age=int(age)) for _, age in sizes]


def deviating_years(curve: FleetCurve) -> list[int]:
    stated = curve.selectivity.deviations
    return [year for year in curve.years if stated and year in stated.years.values]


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


def _sizes(settings: Settings, guess: Guesses, curve: FleetCurve) -> Sizes:
    fleet = curve.fleet
    smallest, span, (rising, middle, falling) = guess.curve_sizes(fleet, curve, [0.25, 0.5, 0.95])
    over_ages = not settings.over_length(curve.selectivity) and not curve.selectivity.mean_length
    largest = settings.stock.ages.last if over_ages else smallest + span
    if fleet in settings.discards and curve.role != "mortality":
        # The fish kept are larger than most of those released.
        rising, falling = (middle + falling) / 2, smallest + span
    return Sizes(smallest, span, rising, middle, falling, False, largest)


def _defaults(
    settings: Settings, curve: Selectivity
) -> Iterator[tuple[str, Callable[[Sizes], Default], int | None]]:
    return ((name, own, age) for name, own, age in form_slots(settings, curve) if own)


def _smooth(
    settings: Settings, guess: Guesses, curve: FleetCurve, first_year: int
) -> Iterator[Parameter]:
    own, effect = curve.selectivity, settings.random_effects.selectivity.get(curve.name)
    sizes = _sizes(settings, guess, curve)
    for name, default_for, age in _defaults(settings, own):
        deviates = effect is not None and name in (effect.parameters or own.can_walk)
        walks = bool(own.walk_sd.get(name)) or deviates
        default = default_for(sizes._replace(walks=walks))
        parameter = from_default(Key(f"{curve.name}.{name}", age=age), default)
        if default.above:
            year = first_year if own.walk_sd.get(default.above) else None
            parameter = replace(parameter, above=Key(f"{curve.name}.{default.above}", year=year))
        if walks:  # in the log
            parameter = replace(parameter, lower=max(parameter.lower, 0.0))
        signed = default.lower < 0 or bool(default.above)
        yield replace(parameter, signed=not walks and signed, may_be_zero=name == "level")


def _of_the_other_sex(settings: Settings, guess: Guesses, curve: FleetCurve) -> Iterator[Parameter]:
    """Each prior is centred on no difference between the sexes."""
    own = curve.selectivity
    steps = dict.fromkeys(own.of_sex, 1.0)
    if own.sex_form == "offsets":
        sizes = _sizes(settings, guess, curve)
        for name, default_for, _ in _defaults(settings, own):
            usual = default_for(sizes)
            steps[own.offset_of(name)] = usual.unit if usual.lower < 0 else usual.start / 4
    for name in own.of_sex:
        key = Key(f"{curve.name}.{name}")
        if name.endswith("_offset"):
            default = any_sign(0.0, steps[name])._replace(unit=steps[name])
            yield replace(from_default(key, default), signed=True)
        elif curve.fleet in settings.discards:  # a share of the fish cannot pass 1
            yield Parameter(key, 0.8, Beta(dist="beta", a=1, b=1), upper=1.0, may_be_zero=True)
        else:
            yield Parameter(key, 1.0, lognormal(1.0, 0.7), may_be_zero=True)


def _innovations(settings: Settings, curve: FleetCurve) -> Iterator[Parameter]:
    """Their prior is part of the model, so it stays in a fit without default priors."""
    prior, process = Deviate(), f"{curve.name}.innovation"
    keys = innovation_keys(settings, curve)
    for year in deviating_years(curve):
        for key in keys:
            own = Parameter(key._replace(year=year), 0.0, prior, -math.inf, signed=True)
            yield replace(own, stated=True, process=process)
