"""The last year's harvest in words: as it was reported, in each fishery's own unit."""

import math

import numpy as np
import pandas as pd

from sca.advice.standing import standing_of
from sca.inputs.data_kinds.catch import is_closed
from sca.inputs.settings import Settings
from sca.pages.text import interval, listed, number
from sca.report.names import fbar_ages, fish
from sca.stored.fit import StoredFit


def _amount(settings: Settings, fishery: str, catch: float) -> str:
    in_fish = settings.measure(fishery) == "numbers"
    unit = (fish(settings) or "fish") if in_fish else settings.units.biomass
    return f"{number(catch)} {unit}".strip()


def reported_catches(fit: StoredFit) -> pd.DataFrame:
    """By year and fishery: 0 where it was closed, and NaN where its catch is unknown."""
    rows = fit.model.spec.tables["catch"]
    rows = rows.assign(catch=rows["catch"].mask(is_closed(rows), 0.0))
    table = rows.pivot(index="year", columns="fleet", values="catch")
    return table.reindex(
        index=fit.settings.stock.years.values, columns=list(fit.settings.fisheries)
    )


def _total(settings: Settings, catches: pd.DataFrame) -> pd.Series | None:
    """By year, if the fisheries count in one unit."""
    if len({settings.measure(name) for name in catches.columns}) > 1:
        return None
    return catches.sum(axis="columns", skipna=False)


def landed(fit: StoredFit) -> str:
    """Such as '310 t (trawl 250, line 60)' or '12 t by trawl and an unknown amount by line'."""
    settings, last = fit.settings, reported_catches(fit).iloc[-1]
    fished = last[last != 0]
    if fished.empty:
        return "none"
    if (
        len(fished) > 1
        and fished.notna().all()
        and len(set(map(settings.measure, fished.index))) == 1
    ):
        parts = [f"{name} {number(catch)}" for name, catch in fished.items()]
        return f"{_amount(settings, fished.index[0], fished.sum())} ({listed(parts)})"
    parts = []
    for name, catch in fished.items():
        amount = "an unknown amount" if math.isnan(catch) else _amount(settings, str(name), catch)
        parts.append(f"{amount} by {name}" if len(last) > 1 else amount)
    return listed(parts)


def harvest(fit: StoredFit, is_informed: bool) -> str:
    """What follows the word 'Harvest'. `is_informed` is false where the year's F is a guess."""
    settings, catches = fit.settings, reported_catches(fit)
    closed = catches.columns[catches.iloc[-1] == 0]
    if len(closed) == len(catches.columns):
        return "was nil: nothing was fished."
    text = f"was {landed(fit)}"
    total = _total(settings, catches)
    if total is not None and total.count() > 1 and not math.isnan(total.iloc[-1]):
        text += (
            f", {total.iloc[-1] / total.mean():.0%} of its mean since {total.first_valid_index()}"
        )
    if settings.discards:
        text += ", not counting discards"
    scaled = [name for name, own in settings.fisheries.items() if own.catch_multipliers]
    if catches[scaled].iloc[-1].notna().any():
        text += ", as reported and before any catch multiplier"
    text += f"; {listed(closed)} took nothing." if len(closed) else "."
    if not is_informed:
        return text
    standing, stock = standing_of(fit), settings.stock
    ages = np.isin(stock.ages.values, (settings.reference_points.fbar_ages or stock.ages).values)
    parts = standing.few.by_age
    rate = parts.killed[:, -1, ages].sum(1) / parts.numbers[:, -1, ages].sum(1)
    killed = interval(standing.share(rate), "%", 100)
    return f"{text} Fishing killed {killed} of the fish of {fbar_ages(settings)}."
