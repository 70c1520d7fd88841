"""What the tests over pairs of options compare with."""

import numpy as np

from sca.inputs.parameters.parameter import Key


def series(result, *quantities):
    table = result.timeseries()
    if quantities:
        table = table[table["quantity"].isin(quantities)]
    return table.set_index(["quantity", "sex", "year"])["estimate"]


def same(ours, theirs, tolerance):
    np.testing.assert_allclose(np.asarray(ours), np.asarray(theirs), rtol=tolerance, atol=1e-12)


def selectors(values):
    cells = values[["name", "sex", "year", "age"]].astype(object)
    return [str(Key(*row)) for row in cells.where(cells.notna(), None).to_numpy()]


def renumbered(value, less, key=None):
    """A model file's keys with `less` taken off each year."""
    if isinstance(value, list):
        return [renumbered(item, less) for item in value]
    if isinstance(value, dict):
        return {
            k: renumbered(item, less, "year" if key == "years" else k) for k, item in value.items()
        }
    return value - less if key == "year" else value
