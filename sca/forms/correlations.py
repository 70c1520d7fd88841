"""Correlated normal values, as a chain: each is a regression on those before it, plus new noise.

All values here are in units of their own SD. The new noise, scaled to an SD of 1, is called an
innovation. Innovations are independent, so they give both the density and the residuals.
"""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from sca.forms.arrays import Numbers


class Chain(NamedTuple):
    weights: Numbers  # value, earlier value
    spread: Numbers  # value: the SD of its new noise


def over_ages(xp: ModuleType, form: str, rho: Numbers, count: int) -> Chain:
    """`form` is "ar1", "equal" or "independent". `rho` may have leading axes, such as draws."""
    earlier, rho = np.arange(count), xp.asarray(rho)[..., None]
    if form == "ar1":
        spread = xp.where(earlier > 0, xp.sqrt(1 - rho**2), 1.0)
        return Chain(rho[..., None] * np.eye(count, k=-1), spread)
    rho = rho if form == "equal" else 0 * rho
    weight = rho / (1 + (earlier - 1) * rho)
    return Chain(weight[..., None] * np.tri(count, k=-1), xp.sqrt(1 - earlier * rho * weight))


def year_innovations(
    xp: ModuleType, form: str, rho: Numbers, values: Numbers
) -> tuple[Numbers, Numbers]:
    """Along the first axis, with each year's spread. A walk has none for its first year."""
    if form == "walk":
        return values[1:] - values[:-1], xp.ones(len(values) - 1)
    if form != "ar1":
        return values, xp.ones(len(values))
    spread = xp.sqrt(1 - rho**2)
    later = (values[1:] - rho * values[:-1]) / spread
    return xp.concatenate([values[:1], later]), xp.where(np.arange(len(values)) > 0, spread, 1.0)


def next_year(form: str, rho: Numbers, last: Numbers, innovation: Numbers) -> Numbers:
    """One more year of a series. It undoes `year_innovations`."""
    if form == "ar1":
        return rho * last + (1 - rho**2) ** 0.5 * innovation
    if form == "constant":
        return last + 0 * innovation
    return last + innovation if form == "walk" else innovation


def correlated_over_ages(chain: Chain, innovations: np.ndarray) -> np.ndarray:
    """Values from their innovations, with age as the last axis."""
    values = np.zeros_like(innovations * np.asarray(chain.spread))
    for age in range(values.shape[-1]):
        expected = (np.asarray(chain.weights)[..., age, :] * values).sum(-1)
        values[..., age] = expected + chain.spread[..., age] * innovations[..., age]
    return values


def from_neighbours(xp: ModuleType, with_next: Numbers) -> Numbers:
    """The correlation matrix in which that of two ages is the product of those between them."""
    place = xp.concatenate([xp.zeros(1), xp.cumsum(xp.log(with_next))])
    order = np.arange(len(place))
    return xp.exp(np.sign(order[:, None] - order) * (place[:, None] - place))


def from_partials(xp: ModuleType, partial: Numbers) -> Numbers:
    """Any correlation matrix, from the partial correlations below the diagonal of `partial`."""
    partial = partial * np.tri(len(partial), k=-1)
    used = xp.log1p(-(partial**2))
    unexplained = xp.exp((xp.cumsum(used, axis=1) - used) / 2)
    root = (partial + np.eye(len(partial))) * unexplained
    return root @ root.T
