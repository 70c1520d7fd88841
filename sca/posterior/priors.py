"""All priors as arrays of coefficients, so that changing one compiles nothing."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sca.dynamics.arrays import AnyArray as Array
from sca.forms.distributions import (
    Beta,
    Deviate,
    Distribution,
    Gamma,
    LogitNormal,
    LogNormal,
    Normal,
    Uniform,
    is_of_log,
)
from sca.inputs.parameters.parameter import Parameter


class Logits(NamedTuple):
    """By parameter. A precision of zero leaves it out."""

    lower: Array
    width: Array
    precision: Array


class Scales(NamedTuple):
    """By parameter: its prior is of (its value or its log - lower) / width."""

    of_log: Array
    lower: Array
    width: Array


class SoftBounds(NamedTuple):
    """By parameter. A weight of zero leaves it out."""

    lower: Array
    width: Array
    weight: Array


class Priors(NamedTuple):
    """By parameter. A coefficient of zero leaves its term out."""

    mean: Array
    precision: Array
    log_median: Array
    log_precision: Array
    power: Array  # of the value
    complement_power: Array  # of 1 minus the value
    rate: Array
    constant: Array
    shared: Array  # group, parameter: the part of a lognormal's precision lost to a shared level
    logits: Logits | None  # None if no parameter has a logit-normal prior
    scales: Scales | None  # None if every prior is of the value itself
    soft: SoftBounds | None
    few: Array | None  # the parameters that can have a prior, where most are random effects


def active_prior(parameter: Parameter, default_priors: bool) -> Distribution | None:
    return parameter.prior if default_priors or parameter.stated else None


def _coefficients(prior: Distribution | None) -> dict[str, float]:
    half_log_2pi = math.log(2 * math.pi) / 2
    match prior:
        case Normal(mean=mean, sd=sd):
            return {"mean": mean, "precision": sd**-2, "constant": math.log(sd) + half_log_2pi}
        case LogNormal(median=median, sd=sd):
            constant = math.log(sd) + half_log_2pi
            return {"log_median": math.log(median), "log_precision": sd**-2, "constant": constant}
        case Gamma(shape=shape, rate=rate):
            constant = math.lgamma(shape) - shape * math.log(rate)
            return {"power": shape - 1, "rate": rate, "constant": constant}
        case Deviate():
            return {"precision": 1.0}
        case Beta(a=a, b=b, lower=lower, upper=upper):
            constant = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
            constant += math.log(upper - lower)
            return {"power": a - 1, "complement_power": b - 1, "constant": constant}
        case LogitNormal(lower=lower, upper=upper, sd=sd):
            return {"constant": math.log(sd * (upper - lower) / 4) + half_log_2pi}
        case Uniform(lower=lower, upper=upper):
            return {"constant": math.log(upper - lower)}
    return {}


def build_priors(parameters: Sequence[Parameter], default_priors: bool) -> Priors:
    priors = [active_prior(parameter, default_priors) for parameter in parameters]
    rows = [_coefficients(prior) for prior in priors]
    columns = {name: np.array([row.get(name, 0.0) for row in rows]) for name in Priors._fields[:-5]}

    groups: dict[tuple[str, LogNormal], list[int]] = {}
    for i, parameter in enumerate(parameters):
        if isinstance(parameter.prior, LogNormal) and parameter.prior.shared_sd:
            members = groups.setdefault((parameter.group, parameter.prior), [])
            if priors[i]:
                members.append(i)
    # The shared level is integrated out (Sherman-Morrison), so it adds no parameter.
    shared = np.zeros((len(groups), len(parameters)))
    for row, ((_, prior), members) in zip(shared, groups.items(), strict=True):
        ratio = (prior.shared_sd / prior.sd) ** 2
        row[members] = math.sqrt(ratio / (1 + len(members) * ratio)) / prior.sd
        columns["constant"][members] += math.log1p(len(members) * ratio) / 2 / max(len(members), 1)
    few = np.flatnonzero([p.prior is not None or bool(p.soft) for p in parameters])
    return Priors(
        **columns,
        shared=shared,
        logits=_logits(parameters, default_priors),
        scales=_scales([parameter.prior for parameter in parameters]),
        soft=_soft_bounds(parameters),
        few=few if len(few) < len(parameters) / 2 else None,
    )


def _scales(priors: Sequence[Distribution | None]) -> Scales | None:
    ends = [(x.lower, x.upper) if isinstance(x, Beta) else (0.0, 1.0) for x in priors]
    of_log, (lower, upper) = np.array([is_of_log(x) for x in priors]), np.array(ends).T
    if not of_log.any() and set(ends) == {(0.0, 1.0)}:
        return None
    return Scales(of_log, lower, upper - lower)


def _soft_bounds(parameters: Sequence[Parameter]) -> SoftBounds | None:
    lower, upper, weight = np.array([p.soft or (0.0, 1.0, 0.0) for p in parameters]).T
    return SoftBounds(lower, upper - lower, weight) if weight.any() else None


def soft_penalties(soft: SoftBounds, values: Array, xp: Any = jnp) -> Array:
    """A symmetric beta's, which is 0 midway between the bounds."""
    place = xp.where(soft.weight > 0, (values - soft.lower) / soft.width, 0.5)
    return -soft.weight * xp.log(4 * place * (1 - place))


def _logits(parameters: Sequence[Parameter], default_priors: bool) -> Logits | None:
    """Without default priors they keep their shape, so that the same programs serve."""
    found = Logits(np.zeros(len(parameters)), np.ones(len(parameters)), np.zeros(len(parameters)))
    for i, parameter in enumerate(parameters):
        if isinstance(prior := parameter.prior, LogitNormal):
            found.lower[i], found.width[i] = prior.lower, prior.upper - prior.lower
            found.precision[i] = prior.sd**-2 if default_priors else 0.0
    return found if any(isinstance(p.prior, LogitNormal) for p in parameters) else None


def _logit_penalties(logits: Logits, values: Array, xp: Any) -> Array:
    """0 at the middle of the range, which stands in for each value that has another prior."""
    place = xp.where(logits.precision > 0, (values - logits.lower) / logits.width, 0.5)
    below, above = xp.log(2 * place), xp.log(2 - 2 * place)
    return logits.precision * (below - above) ** 2 / 2 + below + above


def penalties(priors: Priors, values: Array, xp: Any = jnp) -> Array:
    """Each parameter's negative log prior: a density of the log for a lognormal, else of the value.

    The constant that a cut to the parameter's range would add is left out.
    """
    given = values
    if scales := priors.scales:
        logs = xp.log(xp.where(scales.of_log, values, 1.0))
        values = (xp.where(scales.of_log, logs, values) - scales.lower) / scales.width
    logged = (priors.log_precision != 0) | (priors.power != 0)
    log = xp.log(xp.where(logged, values, 1.0))
    log_complement = xp.log(xp.where(priors.complement_power != 0, 1 - values, 1.0))
    error = log - priors.log_median
    pull = priors.log_precision * error - (priors.shared @ error) @ priors.shared
    found = (
        priors.precision * (values - priors.mean) ** 2 / 2
        + error * pull / 2
        - priors.power * log
        - priors.complement_power * log_complement
        + priors.rate * values
        + priors.constant
    )
    if priors.soft is not None:
        found = found + soft_penalties(priors.soft, given, xp)
    return found if priors.logits is None else found + _logit_penalties(priors.logits, given, xp)


def total_penalty(priors: Priors, values: Array) -> Array:
    """The sum of the `penalties`, with no work spent on parameters that have none."""
    if (few := priors.few) is not None:
        priors, values = jax.tree.map(lambda x: x[..., few], (priors._replace(few=None), values))
    return penalties(priors, values).sum()
