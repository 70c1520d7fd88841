"""Growth curves whose parameters are lengths at two ages. Time runs from settlement."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

from sca.forms.arrays import Numbers
from sca.forms.registry import Registry


class GrowthCurve(NamedTuple):
    young_length: Numbers
    linf: Numbers
    rate: Numbers  # von Bertalanffy's k, or the young fishes' gain in a year
    cessation_rate: Numbers


@dataclass(frozen=True, eq=False)
class GrowthForm:
    """Both functions take `xp`, the curve, and the years since the age of `young_length`."""

    name: str  # as in the model file
    rates: tuple[str, ...]  # the names of its parameters beside the two lengths
    length: Callable[[ModuleType, GrowthCurve, Numbers], Numbers]
    # What fish of some length add in some time, from the start of a year.
    gain: Callable[[ModuleType, GrowthCurve, Numbers, Numbers, Numbers], Numbers]


def von_bertalanffy(xp: ModuleType, curve: GrowthCurve, years: Numbers) -> Numbers:
    return curve.linf + (curve.young_length - curve.linf) * xp.exp(-curve.rate * years)


def von_bertalanffy_gain(
    xp: ModuleType, curve: GrowthCurve, years: Numbers, length: Numbers, time: Numbers
) -> Numbers:
    return (curve.linf - length) * -xp.expm1(-curve.rate * time)


def cessation(xp: ModuleType, curve: GrowthCurve, years: Numbers) -> Numbers:
    """Maunder et al. (2018): growth in a straight line, which stops about some age."""
    k = curve.cessation_rate
    steps = k * (curve.linf - curve.young_length) / curve.rate
    half_stopped = (steps + xp.log(-xp.expm1(-steps))) / k
    lost = xp.logaddexp(0, k * (years - half_stopped)) - xp.logaddexp(0, -k * half_stopped)
    return curve.young_length + curve.rate * (years - lost / k)


def cessation_gain(
    xp: ModuleType, curve: GrowthCurve, years: Numbers, length: Numbers, time: Numbers
) -> Numbers:
    """Part of a year has that part of the next twelve months' growth, as in Stock Synthesis."""
    start = years + time % 1
    return time * (cessation(xp, curve, start + 1) - cessation(xp, curve, start))


GROWTH_FORMS = Registry(
    GrowthForm("von-bertalanffy", ("k",), von_bertalanffy, von_bertalanffy_gain),
    GrowthForm("cessation", ("growth_rate", "cessation_rate"), cessation, cessation_gain),
)
