"""Where advice meets a gap in the data: what is put in its place, and what to warn of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sca.advice.years import MIN_PAIRS, biology_span, paired_years
from sca.forms.recruitment import Curve
from sca.inputs.checks.advice import Gaps, zero_weight
from sca.inputs.model import Model
from sca.inputs.parameters.recording import multiplier_keys
from sca.inputs.settings import Span
from sca.inputs.tables.rows import spans

SHIFT = 0.005  # in the scale of F, as a share: less is lost in the rounding of a printed point
RECENT_CATCHES = 3  # years in which a multiplier bears on how a projected catch is read
VAGUE_RECRUITS = 1.2  # the SD of a log; the default prior's is 2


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
    table = model.spec.tables["schedules"]
    table = table.set_index(["schedule", "year", "sex", "age"]).sort_index()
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


def present_recruitment_years(model: Model) -> Span | None:
    """Of those, the years of the last regime, since the curve and its future are that regime's."""
    informed, curve = informed_recruitment_years(model), model.settings.recruitment
    if not curve or not curve.regimes:
        return informed
    first, last = max(curve.regimes), model.settings.stock.years.last
    return Span(first=first, last=informed.last if informed and informed.last >= first else last)


def multiplier_warnings(model: Model, values: np.ndarray, years: Sequence[int]) -> list[str]:
    """For each fishery whose reported catch has a multiplier in some of these years."""
    found = []
    for name in model.settings.fisheries:
        cells = multiplier_keys(model.settings, name)
        if not any(year in years for year, _, _ in cells):
            continue
        latest = max(year for year, _, _ in cells if year in years)
        at = [model.spec.positions[key] for year, _, key in cells if year == latest]
        sizes = np.median(values[:, at], axis=0)
        size = " to ".join(dict.fromkeys(f"{x:.2f}" for x in (sizes.min(), sizes.max())))
        found.append(
            f"These catches are all the fish that '{name}' removes, and not what it would report. "
            f"Its reported catch has a multiplier in {spans(year for year, _, _ in cells)}, put at "
            f"{size} in {latest}. Allow for that before you set a quota, or compare with a "
            "reported catch."
        )
    return found


def vague_recruits(model: Model, log_sd: np.ndarray) -> list[str]:
    """For last year classes that the gears can take, but hardly do. `log_sd` is by year."""
    years, unseen = np.array(model.settings.stock.years.values), Gaps.of(model).unseen_recruits
    informed = years[log_sd <= VAGUE_RECRUITS]
    if len(informed) == 0:
        return []
    named = [year for year in years if year > informed[-1] and year not in unseen]
    if not named:
        return []
    return [f"The data say little of the recruits of {spans(named)}, which rest on their prior."]


def weight_warnings(model: Model, fisheries: list[str], span: Span | None) -> list[str]:
    """Files often hold a weight of 0 for an age that was not sampled, or a year that was closed."""
    gaps, found = Gaps.of(model), []
    years = biology_span(model.settings.stock, span).values
    fleets = [name for name, fishery in gaps.killers.items() if fishery in fisheries]
    for spec, whose, cells in gaps.zero_weights(fleets):
        elsewhere = (gaps.cells(spec) > 0).any(0)
        if where := gaps.named(cells & elsewhere, years):
            found.append(
                f"{zero_weight(spec, whose, where)}. The last weight before it is used instead, "
                "or else the first after it."
            )
        if where := gaps.named(cells & ~elsewhere, years):
            found.append(
                f"{zero_weight(spec, whose, where)}, nor in any other year, so those fish count "
                "for nothing. Give them a weight, and refit."
            )
    return found + gaps.of_maturity(years)


def curve_warnings(curve: Curve, at_mode: int) -> list[str]:
    """For a Beverton-Holt curve, fitted afterwards, whose search ended at a steepness of 1."""
    flat = (curve.alpha == 0).reshape(len(curve.alpha), -1).any(1)  # in any area with a curve
    if not flat.any():
        return []
    where = f"In {flat[at_mode:].mean():.1%} of draws"
    if at_mode and flat[0]:
        where += ", and at the mode,"
    return [
        f"{where} the fitted curve is at its limit, a steepness of 1: recruitment does not fall "
        "with SSB, so nothing guards against recruitment overfishing."
    ]
