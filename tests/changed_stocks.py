"""A model with other settings, rows or years."""

import sca
from sca.inputs.model_file import as_written


def changed(model, settings=None, **tables):
    return sca.load(as_written(model.settings), model.tables | tables, settings)


def a_year_earlier(model, settings=None):
    last = model.settings.stock.years.last - 1
    tables = {name: t[t["year"] <= last] for name, t in model.tables.items() if "year" in t}
    return changed(model, {"stock.years.last": last} | (settings or {}), **tables)


def times(model, table, factor, where="year > 0"):
    rows = model.tables[table]
    return rows.assign(**{table: rows[table].mask(rows.eval(where), rows[table] * factor)})
