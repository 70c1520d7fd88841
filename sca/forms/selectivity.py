"""Selectivity and retention curves. A new one is a function, its defaults and a line in CURVES."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

from sca.forms.arrays import Numbers, special
from sca.forms.distributions import Beta, Default, Gamma, Normal, Uniform, lognormal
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
    offsets: tuple[str, ...] | None = None  # the parameters in which the sexes may differ; or all
    height: bool = True  # with offsets, the other sex's curve is multiplied by a height
    cannot_walk: tuple[str, ...] = ()  # those that a walk in the log would not suit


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


def flat(xp: ModuleType, size: Numbers) -> Numbers:
    return xp.ones_like(size)


def logistic_95(xp: ModuleType, size: Numbers, l50: Numbers, width: Numbers) -> Numbers:
    """`width` is the distance from 50% to 95%."""
    return logistic(xp, size, l50, math.log(19) / width)


def double_logistic_gap(
    xp: ModuleType, size: Numbers, l50: Numbers, slope: Numbers, gap: Numbers, slope_down: Numbers
) -> Numbers:
    return double_logistic(xp, size, l50, slope, l50 + gap, slope_down)


def retention(
    xp: ModuleType, size: Numbers, l50: Numbers, scale: Numbers, top_logit: Numbers
) -> Numbers:
    return special(xp).expit(top_logit) * bounded_logistic(xp, size, l50, scale)


def dome_retention(
    xp: ModuleType,
    size: Numbers,
    l50: Numbers,
    scale: Numbers,
    top_logit: Numbers,
    l50_down: Numbers,
    scale_down: Numbers,
) -> Numbers:
    falling = bounded_logistic(xp, size, l50_down, -scale_down)
    return retention(xp, size, l50, scale, top_logit) * falling


def release_mortality(
    xp: ModuleType, size: Numbers, l50: Numbers, scale: Numbers, level: Numbers
) -> Numbers:
    """All the smallest fish die, and the share `level` of the largest."""
    level = xp.clip(level, 0.0, 1.0)  # which a change over time could take it beyond
    return level + (1 - level) * bounded_logistic(xp, size, l50, -scale)


def any_sign(mean: float, sd: float) -> Default:
    """For a logit or a log."""
    return Default(mean, Normal(dist="normal", mean=float(mean), sd=float(sd)), lower=-math.inf)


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


def width_to_95(sizes: Sizes) -> Default:
    return Default(sizes.span / 6, lognormal(sizes.span / 8, 1.0))


def logistic_scale(sizes: Sizes) -> Default:
    return Default(sizes.span / 15, lognormal(sizes.span / 25, 1.0))


def gap(sizes: Sizes) -> Default:
    return falling_size(sizes._replace(walks=False))._replace(above=None)


def top_logit(sizes: Sizes) -> Default:
    return any_sign(3.0, 2.5)


def level(sizes: Sizes) -> Default:
    return Default(0.5, Beta(dist="beta", a=1, b=1), upper=1.0)


_RISING = {"l50": rising_size, "scale": logistic_scale}
CURVES = Registry(
    CurveForm("logistic", logistic, {"l50": rising_size, "slope": slope}),
    CurveForm(
        "double-logistic",
        double_logistic,
        {"l50": rising_size, "slope": slope, "l50_down": falling_size, "slope_down": slope},
    ),
    CurveForm("lognormal", lognormal_bell, {"peak": peak_size, "spread": log_spread}),
    CurveForm("bounded-logistic", bounded_logistic, {"l50": bounded_size, "scale": bounded_scale}),
    CurveForm("flat", flat, {}),
    CurveForm("logistic-95", logistic_95, {"l50": rising_size, "width": width_to_95}),
    CurveForm(
        "double-logistic-gap",
        double_logistic_gap,
        {"l50": rising_size, "slope": slope, "gap": gap, "slope_down": slope},
    ),
    CurveForm(
        "retention",
        retention,
        _RISING | {"top_logit": top_logit},
        offsets=("l50",),
        height=False,
        cannot_walk=("top_logit",),
    ),
    CurveForm(
        "dome-retention",
        dome_retention,
        _RISING | {"top_logit": top_logit, "l50_down": falling_size, "scale_down": logistic_scale},
        offsets=("l50", "l50_down"),
        height=False,
        cannot_walk=("top_logit",),
    ),
    CurveForm(
        "release-mortality",
        release_mortality,
        _RISING | {"level": level},
        offsets=("l50",),
        height=False,
        cannot_walk=("level",),
    ),
)
