"""Selectivity and retention curves. A new one is a function, its defaults and a line in CURVES."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

from sca.forms.arrays import Numbers, special
from sca.forms.distributions import Default, Gamma, Normal, Uniform, lognormal
from sca.forms.registry import Registry


class Sizes(NamedTuple):
    """The lengths or ages that a curve runs over, from which its defaults take their scale."""

    smallest: float
    span: float  # from the smallest to the largest
    rising: float  # a quarter of the fleet's sampled fish are smaller
    middle: float  # half are
    falling: float  # 95% are
    walks: bool  # the parameter is a random walk in the log, so it must be positive
    largest: float  # the last age, or the end of the last bin


@dataclass(frozen=True, eq=False)
class CurveForm:
    name: str  # as in the model file
    function: Callable[..., Numbers]  # takes `xp`, the sizes, then each parameter in order
    parameters: Mapping[str, Callable[[Sizes], Default]]


def logistic(xp: ModuleType, size: Numbers, l50: Numbers, slope: Numbers) -> Numbers:
    return special(xp).expit(slope * (size - l50))


def bounded_logistic(xp: ModuleType, size: Numbers, l50: Numbers, scale: Numbers) -> Numbers:
    return logistic(xp, size, l50, 1 / scale)


def double_logistic(
    xp: ModuleType,
    size: Numbers,
    l50: Numbers,
    slope: Numbers,
    l50_down: Numbers,
    slope_down: Numbers,
) -> Numbers:
    return logistic(xp, size, l50, slope) * logistic(xp, size, l50_down, -slope_down)


def lognormal_bell(xp: ModuleType, size: Numbers, peak: Numbers, spread: Numbers) -> Numbers:
    distance = xp.log(xp.where(size > 0, size, 1.0) / peak) / spread
    return xp.where(size > 0, xp.exp(-(distance**2) / 2), 0.0)


def _walking_size(sizes: Sizes, start: float, median: float) -> Default:
    spread = math.log1p(sizes.span / 3 / median)
    return Default(max(start, sizes.span / 20), lognormal(median, spread))


def rising_size(sizes: Sizes) -> Default:
    third = sizes.smallest + sizes.span / 3
    if sizes.walks:
        return _walking_size(sizes, sizes.rising, third)
    prior = Normal(dist="normal", mean=float(third), sd=sizes.span / 3)
    return Default(sizes.rising, prior, lower=-math.inf, unit=sizes.span / 10)


def falling_size(sizes: Sizes) -> Default:
    if sizes.walks:
        return _walking_size(sizes, sizes.falling, sizes.smallest + sizes.span * 2 / 3)
    # The limbs can trade places and draw much the same dome, so keep them in order.
    gap = sizes.falling - sizes.rising + sizes.span / 20
    return Default(gap, lognormal(sizes.span / 3, 0.75), unit=sizes.span / 10, above="l50")


def slope(sizes: Sizes) -> Default:
    # A long tail would put weight on cliffs narrower than a bin, which all look alike.
    return Default(15 / sizes.span, Gamma(dist="gamma", shape=1.5, rate=sizes.span / 20))


def peak_size(sizes: Sizes) -> Default:
    half_way = sizes.smallest + sizes.span / 2
    return Default(max(sizes.middle, sizes.span / 20), lognormal(half_way, 0.75))


def log_spread(sizes: Sizes) -> Default:
    width = sizes.span / (sizes.smallest + sizes.span / 2) / 3
    return Default(width, lognormal(width, 1.0))


def _up_to_the_largest(sizes: Sizes, start: float) -> Default:
    """WHAM's logistic keeps both its parameters between 0 and the last age."""
    largest = float(sizes.largest)
    prior = Uniform(dist="uniform", lower=0.0, upper=largest)
    return Default(min(max(start, largest / 20), 0.9 * largest), prior, upper=largest)


def bounded_size(sizes: Sizes) -> Default:
    return _up_to_the_largest(sizes, sizes.rising)


def bounded_scale(sizes: Sizes) -> Default:
    return _up_to_the_largest(sizes, sizes.span / 12)


CURVES = Registry(
    CurveForm("logistic", logistic, {"l50": rising_size, "slope": slope}),
    CurveForm(
        "double-logistic",
        double_logistic,
        {"l50": rising_size, "slope": slope, "l50_down": falling_size, "slope_down": slope},
    ),
    CurveForm("lognormal", lognormal_bell, {"peak": peak_size, "spread": log_spread}),
    CurveForm("bounded-logistic", bounded_logistic, {"l50": bounded_size, "scale": bounded_scale}),
)
