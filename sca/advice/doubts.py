"""Where advice meets a gap in the data: what is put in its place, and what to warn of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sca.advice.checks import MIN_PAIRS, paired_years
from sca.inputs.checks.advice import Gaps
from sca.inputs.model import Model
from sca.inputs.settings import Span
from sca.inputs.tables.rows import spans

VAGUE_RECRUITS = 1.2  # the SD of a log; the default prior's is 2


def biology_years(model: Model, span: Span | None) -> range:
    last = model.settings.stock.years.last
    return span.values if span else range(last, last + 1)


def with_weights_filled(model: Model, years: Sequence[int]) -> Model:
    """A weight of 0 in these years becomes that of the last year that has one, or else the next."""
    gaps, stock = Gaps.of(model), model.settings.stock
    chosen = np.isin(stock.years.values, years)[:, None, None]
    zeros = [
        (spec, cells & chosen)
        for spec, _, cells in gaps.zero_weights(gaps.killers)
        if isinstance(spec, str) and (cells & chosen).any()
    ]
    if not zeros:
        return model
    table = (
        model.spec.tables["schedules"].set_index(["schedule", "year", "sex", "age"]).sort_index()
    )
    for spec, cells in zeros:
        weights = pd.DataFrame(gaps.cells(spec).reshape(len(cells), -1))
        nearest = weights.where(weights > 0).ffill().bfill().fillna(0.0).to_numpy()
        for y, s, a in np.argwhere(cells):
            row = spec, stock.years.values[y], stock.sexes[s], stock.ages.values[a]
            table.loc[row, "value"] = nearest.reshape(cells.shape)[y, s, a]
    tables = {**model.spec.tables, "schedules": table.reset_index()}
    return replace(model, spec=replace(model.spec, tables=tables))


def status_quo_warnings(model: Model) -> list[str]:
    last = model.settings.stock.years.last
    return [
        f"The present F and selectivity of '{name}' are taken from {year}, its last year with a "
        f"known catch, and not from {last}."
        for name, year in Gaps.of(model).status_quo().items()
        if year != last
    ]


def informed_recruitment_years(model: Model) -> Span | None:
    """The years whose recruits the data have seen; None if that is all of them, or too few."""
    unseen, first = Gaps.of(model).unseen_recruits, model.settings.stock.years.first
    if not unseen or unseen[0] <= first:
        return None
    span = Span(first=first, last=unseen[0] - 1)
    return span if len(paired_years(model.settings, span)) >= MIN_PAIRS else None


def vague_recruits(model: Model, log_sd: np.ndarray) -> list[str]:
    """For last year classes that the gears can take, but hardly do. `log_sd` is by year."""
    years, unseen = np.array(model.settings.stock.years.values), Gaps.of(model).unseen_recruits
    vague = np.logical_and.accumulate(~(log_sd[::-1] <= VAGUE_RECRUITS))[::-1]
    if vague.all() or not (named := sorted(set(years[vague]) - set(unseen))):
        return []
    return [f"The data say little of the recruits of {spans(named)}, which rest on their prior."]
