"""Values and parameters for each group of fish, along the equations' axis of sex."""

from collections.abc import Callable

import numpy as np

from sca.inputs.parameters.parameter import Key
from sca.inputs.settings import Stock
from sca.inputs.specification import Specification


def find(spec: Specification, key: Key) -> int:
    """The parameter for this sex and year, or the one that all of them share; -1 if none."""
    keys = (key._replace(sex=s, year=y) for s in (key.sex, None) for y in (key.year, None))
    return next((spec.positions[own] for own in keys if own in spec.positions), -1)


def by_group(stock: Stock, values: Callable[[Stock], np.ndarray]) -> np.ndarray:
    """`values` has year and sex as its first axes. That of sex stays 1 if all groups are alike."""
    each = [stock.as_in(group) for group in stock.groups]
    if all(own is stock for own in each):
        found = values(stock)
        return found if found.shape[1] == 1 else found.repeat(stock.n_groups, 1)
    columns = []
    for group, own in zip(stock.groups, each, strict=True):
        found = values(own)
        columns.append(found[:, min(stock.sexes.index(group.sex), found.shape[1] - 1)])
    return np.stack(np.broadcast_arrays(*columns), axis=1)
