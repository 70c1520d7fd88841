"""SS3's priors as ours."""

import math

from sca.importers.draft import Table, lognormal
from sca.importers.ss3.parameters import Line

SYMMETRIC_BETA, BETA, LOGNORMAL, CORRECTED_LOGNORMAL, GAMMA, NORMAL = range(1, 7)
_LARGEST_LOG = 690.0


class NoCounterpart(ValueError):
    """A prior that cannot be stated in a model file."""


def exp(value: float) -> float:
    """To the .par file's 12 figures. Bounds on a log are often far wider than any number."""
    return float(f"{math.exp(max(min(value, _LARGEST_LOG), -_LARGEST_LOG)):.12g}")


def has_prior(line: Line) -> bool:
    return line.prior_type > 0


def _beta_powers(line: Line) -> tuple[float, float]:
    """Of the distances from the lower bound and the upper."""
    if line.prior_type == SYMMETRIC_BETA:
        return line.prior_sd, line.prior_sd
    below, above = line.prior_mean - line.low, line.high - line.prior_mean
    size = below * above / line.prior_sd**2 - 1
    return size * below / (below + above) - 1, size * above / (below + above) - 1


def prior(line: Line, weight: float, logged: bool) -> Table:
    """`weight` is the lambda on priors. `logged` means that the line is of our parameter's log."""
    kind, mean, sd = line.prior_type, line.prior_mean, line.prior_sd
    if not sd > 1e-100 or line.low >= line.high:
        raise NoCounterpart
    of = {"of": "log"} if logged else {}
    if kind == NORMAL:
        return {"dist": "normal", "mean": mean, "sd": sd / math.sqrt(weight), **of}
    if kind in (LOGNORMAL, CORRECTED_LOGNORMAL) and not logged and line.low > 0:
        median = exp(mean - sd**2 / 2 if kind == CORRECTED_LOGNORMAL else mean)
        return lognormal(median, sd / math.sqrt(weight))
    if kind in (SYMMETRIC_BETA, BETA):
        a, b = (1 + weight * power for power in _beta_powers(line))
        if min(a, b) > 0:
            return {"dist": "beta", "a": a, "b": b, "lower": line.low, "upper": line.high, **of}
    if kind == GAMMA and mean > 0 and (shape := 1 + weight * ((mean / sd) ** 2 - 1)) > 0:
        return {"dist": "gamma", "shape": shape, "rate": weight * mean / sd**2, **of}
    raise NoCounterpart


def rescaled(line: Line, factor: float, shift: float) -> Line:
    """The line of factor x this parameter + shift. The original counts as settled."""
    line.settled = True

    def moved(value: float) -> float:
        return factor * value + shift

    low, high, initial = map(moved, (line.low, line.high, line.initial))
    its_prior = line.prior_mean, line.prior_sd, line.prior_type
    new = Line(line.label, line.number, low, high, initial, *its_prior, line.phase)
    new.in_par = None if line.in_par is None else moved(line.in_par)
    if line.prior_type in (NORMAL, BETA):
        new.prior_mean, new.prior_sd = moved(line.prior_mean), factor * line.prior_sd
    elif line.prior_type == GAMMA and not shift:
        new.prior_mean, new.prior_sd = factor * line.prior_mean, factor * line.prior_sd
    elif line.prior_type in (LOGNORMAL, CORRECTED_LOGNORMAL) and not shift:
        new.prior_mean += math.log(factor)
    elif line.prior_type in (LOGNORMAL, CORRECTED_LOGNORMAL, GAMMA):
        new.prior_sd = math.nan  # once shifted, these are of no form that can be stated
    return new
