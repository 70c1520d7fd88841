"""Yearly deviations that reach the last fitted year, carried on: of `[changes]`, and of curves.

Each acts through a sum of standard normal parameters, one for each year. A year after the fit has
the last fitted year's rates, with that year's parameter set so as to give the new year's sum.
"""

from typing import NamedTuple

import numpy as np

from sca.advice.projections.chance import Setting
from sca.errors import InputError
from sca.forms.surfaces import factor
from sca.inputs.checks.computed import impossible
from sca.inputs.parameters.curves import deviating_years, innovation_keys
from sca.inputs.parameters.parameter import Key, Shift
from sca.inputs.specification import Specification


class Chain(NamedTuple):
    """One series of deviations. Arrays are by row."""

    last: Key
    so_far: np.ndarray  # the sum, in the last fitted year
    memory: np.ndarray | float  # the share of it that the next year keeps
    weight: float  # of the last fitted year's parameter in it
    new_weight: float  # of each later year's


def _of_changes(setting: Setting) -> list[Chain]:
    spec, last, found = setting.model.spec, setting.model.settings.stock.years.last, {}
    for rule in (parameter.rule for parameter in spec.parameters):
        if not isinstance(rule, Shift) or not rule.terms[0].name.endswith(".deviation"):
            continue
        if (key := rule.terms[0]).year == last:
            # Without a decay, a walk has all its earlier years among its terms.
            memory = setting.value(rule.decay, float(len(rule.terms) > 1))
            so_far = sum(setting.value(own) * memory**i for i, own in enumerate(rule.terms))
            found[key] = Chain(key, np.asarray(so_far), memory, 1.0, 1.0)
    return list(found.values())


def _of_curves(setting: Setting) -> list[Chain]:
    settings, found = setting.model.settings, {}
    for curve in (own for fleet in settings.fleets for own in settings.all_curves(fleet)):
        stated, years = curve.selectivity.deviations, deviating_years(curve)
        if stated is None or settings.stock.years.last not in years:
            continue
        rho = stated.year_correlation
        weights = factor(rho, len(years))[-1]
        for key in innovation_keys(settings, curve):
            each = np.column_stack([setting.value(key._replace(year=year)) for year in years])
            last = key._replace(year=years[-1])
            found[last] = Chain(last, each @ weights, rho, weights[-1], np.sqrt(1 - rho**2))
    return list(found.values())


def draw_deviations(setting: Setting, go_on: bool) -> tuple[np.ndarray, np.ndarray]:
    """The positions of those parameters, and their values by row, year and position."""
    positions = setting.model.spec.positions
    chains = [own for own in _of_changes(setting) + _of_curves(setting) if own.last in positions]
    chains = chains if go_on else []
    values = setting.noise.draw("deviations", len(chains))
    for i, chain in enumerate(chains):
        total = chain.so_far
        for t in range(values.shape[1]):
            total = chain.memory * total + chain.new_weight * values[:, t, i]
            values[:, t, i] = setting.value(chain.last) + (total - chain.so_far) / chain.weight
    return np.array([positions[chain.last] for chain in chains], int), values


def values_by_year(
    spec: Specification, values: np.ndarray, positions: np.ndarray, deviations: np.ndarray
) -> np.ndarray:
    """One replicate's whole vector for each year."""
    each = np.tile(values, (len(deviations), 1))
    each[:, positions] = deviations
    each = spec.completed(each, checked=False)
    if faults := [fault for own in each for fault in impossible(spec.parameters, own)]:
        raise InputError(
            f"as the yearly deviations go on, {faults[0]} Give them a smaller SD, or hold them "
            "with yearly_deviations = false."
        )
    return each
