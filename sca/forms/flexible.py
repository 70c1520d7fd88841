"""Selectivity curves whose keys in the model file decide which parameters they have.

Each has a function that lists its parameters, one that works out its constants once, and the
curve itself. A curve takes many sets of parameters at once, one in each row.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from sca.forms.arrays import Numbers, special
from sca.forms.distributions import Default
from sca.forms.registry import Registry
from sca.forms.selectivity import Sizes, any_sign, rising_size

Ends = Literal["both", "start", "end", "neither"]
ScaleBy = Literal["maximum", "mean"]


class Options(Protocol):
    """The keys of a curve that these forms read."""

    ends: Ends | None
    start_at: float | None
    flat_above: float | None
    knots: list[float] | None
    scale_over: list[float] | None
    scale_by: ScaleBy | None

    def step_groups(self, ages: Sequence[int]) -> list[list[int]]: ...


class Grid(NamedTuple):
    """Where a curve is read."""

    sizes: np.ndarray  # the ages, or the midpoints of the length bins
    over_length: bool
    step: float  # from one to the next, in the middle of the range


class Slot(NamedTuple):
    """One column of a curve's parameters."""

    name: str
    default: Callable[[Sizes], Default] | None  # None if this curve does without it
    age: int | None = None


@dataclass(frozen=True, eq=False)
class FlexibleForm:
    name: str
    options: tuple[str, ...]
    slots: Callable[[Options, Sequence[int]], list[Slot]]  # given the stock's ages
    constants: Callable[[Options, Grid], Any]
    function: Callable[[ModuleType, Any, Numbers, Any], Numbers]  # constants, parameters, height
    offsets: tuple[str, ...] = ()  # the parameters in which the sexes may differ
    can_walk: tuple[str, ...] = ()  # those that are positive


def _has(options: Options, end: str) -> bool:
    return options.ends in (None, "both", end)


class Limbs(NamedTuple):
    """The constants of a double normal. All but the first two have one value for each curve."""

    read_at: Numbers  # each size, or the nearer of the first and the last
    taper: Numbers  # below the first
    first: Numbers
    last: Numbers
    step: Numbers  # the narrowest plateau
    has_start: Numbers
    has_end: Numbers
    end_follows_height: Numbers


def _limbs(options: Options, grid: Grid) -> Limbs:
    sizes = grid.sizes
    first = sizes[0] if options.start_at is None else sizes[sizes >= options.start_at][0]
    last = sizes[-1] if options.flat_above is None else sizes[sizes <= options.flat_above][-1]
    taper = np.minimum(sizes / first, 1.0) ** 2 if first > 0 else np.ones_like(sizes)
    each = first, last, grid.step, _has(options, "start"), _has(options, "end"), grid.over_length
    return Limbs(np.clip(sizes, first, last), taper, *(np.array([x]) for x in each))


def double_normal(xp: ModuleType, own: Limbs, parameters: Numbers, height: Any) -> Numbers:
    """Half a bell up, a plateau, and half a bell down. Each bell may end at a level of its own."""
    expit, size = special(xp).expit, own.read_at
    peak, plateau, log_up, log_down, start, end = xp.split(parameters, 6, axis=-1)
    edge = peak + own.step + (0.99 * own.last - peak - own.step) * expit(plateau)

    def limb(top: Any, log_width: Any, far: Any, has_level: Any, level: Any) -> Any:
        steepness = xp.exp(-log_width)
        at_far = xp.maximum(-xp.expm1(-steepness * (far - top) ** 2), 1e-30)
        fallen = -xp.expm1(-steepness * (size - top) ** 2)
        return height - fallen * xp.where(has_level, (height - level) / at_far, height)

    def past(point: Any) -> Any:
        """A smooth step from 0 to 1, which gives the curve a gradient where its parts meet."""
        return expit(20 * (size - point) / (1 + xp.abs(size - point)))

    last_level = expit(end) * xp.where(own.end_follows_height, height, 1.0)
    up = limb(peak, log_up, own.first, own.has_start, expit(start))
    down = limb(edge, log_down, own.last, own.has_end, last_level)
    beyond_peak = height + (down - height) * past(edge)
    return xp.maximum(up + (beyond_peak - up) * past(peak), 0.0) * own.taper


def _peak(sizes: Sizes) -> Default:
    # A rising limb cannot be stretched to its level if it starts at the peak.
    return rising_size(sizes._replace(rising=max(sizes.middle, sizes.smallest + sizes.span / 8)))


def _log_width(share: float, sizes: Sizes) -> Default:
    return any_sign(2 * math.log(share * sizes.span), 2.0)


def _double_normal_slots(options: Options, ages: Sequence[int]) -> list[Slot]:
    return [
        Slot("peak", _peak),
        Slot("plateau_logit", lambda _: any_sign(-2.0, 2.0)),
        Slot("log_width_up", partial(_log_width, 1 / 6)),
        Slot("log_width_down", partial(_log_width, 1 / 4)),
        Slot("start_logit", (lambda _: any_sign(-5.0, 2.5)) if _has(options, "start") else None),
        Slot("end_logit", (lambda _: any_sign(0.0, 2.5)) if _has(options, "end") else None),
    ]


class LogLinear(NamedTuple):
    """The constants of a curve whose log is a weighted sum of its parameters."""

    basis: Numbers  # size, parameter
    scaled_over: Numbers  # true at the sizes whose maximum is 1
    by_mean: Numbers  # true if it is their geometric mean instead


def log_linear(xp: ModuleType, own: LogLinear, parameters: Numbers, height: Any) -> Numbers:
    log = (own.basis * parameters[..., None, :]).sum(-1)
    most = xp.where(own.scaled_over, log, -np.inf).max(-1, keepdims=True)
    mean = (log * own.scaled_over).sum(-1, keepdims=True) / own.scaled_over.sum(-1, keepdims=True)
    # A cubic may soar at sizes that are then cut off, where it must still have a gradient.
    return xp.exp(xp.minimum(log - xp.where(own.by_mean, mean, most), 300.0))


def _log_linear(options: Options, grid: Grid, basis: np.ndarray) -> LogLinear:
    low, high = options.scale_over or (-np.inf, np.inf)
    within = (grid.sizes >= low) & (grid.sizes <= high)
    return LogLinear(basis, within, np.array([options.scale_by == "mean"]))


def _step(age: int, sizes: Sizes) -> Default:
    return any_sign(0.0, 1.5)._replace(start=0.5 if age <= sizes.middle else 0.0, unit=0.5)


def _walk_slots(options: Options, ages: Sequence[int]) -> list[Slot]:
    return [Slot("step", partial(_step, own[0]), own[0]) for own in options.step_groups(ages)]


def _walk_constants(options: Options, grid: Grid) -> LogLinear:
    groups = options.step_groups(grid.sizes.astype(int).tolist())
    taken = np.column_stack([np.isin(grid.sizes, own) for own in groups])
    return _log_linear(options, grid, np.cumsum(taken, axis=0, dtype=float))


def _end_slope(sizes: Sizes) -> Default:
    return any_sign(0.0, 20 / sizes.span)._replace(unit=5 / sizes.span)


def _knot_value(knot: float, sizes: Sizes) -> Default:
    below = max(sizes.middle - knot, 0.0) / (sizes.span / 5)
    return any_sign(0.0, 3.0)._replace(start=-min(below, 3.0))


def _spline_slots(options: Options, ages: Sequence[int]) -> list[Slot]:
    slopes = [
        Slot(f"{x}_slope", _end_slope if _has(options, x) else None) for x in ("start", "end")
    ]
    knots = enumerate(options.knots or [], 1)
    return slopes + [Slot(f"value_{i}", partial(_knot_value, knot)) for i, knot in knots]


def _spline_constants(options: Options, grid: Grid) -> LogLinear:
    """Each column is the spline in which one slope or value is 1, and the rest are 0."""
    from scipy.interpolate import CubicSpline

    knots = np.array(options.knots)
    unit = np.eye(len(knots) + 2)
    ends = [
        (1, unit[i]) if _has(options, end) else "natural" for i, end in enumerate(("start", "end"))
    ]
    flat_from = grid.sizes[grid.sizes > knots[-1]].min(initial=np.inf)
    basis = CubicSpline(knots, unit[2:], bc_type=ends)(np.minimum(grid.sizes, flat_from))
    return _log_linear(options, grid, basis)


_SCALING = ("scale_over", "scale_by")
FLEXIBLE = Registry(
    FlexibleForm(
        "double-normal",
        ("ends", "start_at", "flat_above"),
        _double_normal_slots,
        _limbs,
        double_normal,
        offsets=("peak", "log_width_up", "log_width_down", "end_logit"),
        can_walk=("peak",),
    ),
    FlexibleForm("age-walk", ("steps", *_SCALING), _walk_slots, _walk_constants, log_linear),
    FlexibleForm(
        "spline", ("knots", "ends", *_SCALING), _spline_slots, _spline_constants, log_linear
    ),
)
