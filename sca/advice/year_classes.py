"""The strength of the latest year classes, and how far the stock rests on a single one."""

from typing import NamedTuple

import numpy as np

from sca.advice.standing import Standing
from sca.inputs.checks.advice import Gaps

LATEST = 3
FAILED, VERY_WEAK = 0.1, 0.25  # as shares of mean recruitment
MOST = 0.5  # of the fish or of the SSB
UNUSUAL = 1.5  # times the share that its age usually has


class YearClass(NamedTuple):
    hatched: int
    strength: dict[str, float]  # its recruits over mean recruitment, with the interval


class Largest(NamedTuple):
    """The year class with the greatest share of something in the last year."""

    hatched: int
    age: int
    share: dict[str, float]
    dominates: bool


def latest_classes(standing: Standing) -> list[YearClass]:
    """The last few whose recruits the data have seen, oldest first."""
    levels, stock = standing.levels, standing.settings.stock
    unseen = Gaps.of(levels.model).unseen_recruits
    strength = levels.series("recruitment") / levels.mean_recruitment[:, None]
    seen = [year for year in stock.years.values if year not in unseen]
    return [
        YearClass(year - stock.ages.first, standing.one(strength[:, year - stock.years.first]))
        for year in seen[-LATEST:]
    ]


def weak_run(classes: list[YearClass]) -> list[YearClass]:
    """The last classes that failed, or else two or more in a row that were very weak."""

    def last_below(share: float) -> list[YearClass]:
        run: list[YearClass] = []
        for own in reversed(classes):
            if not own.strength["estimate"] < share:
                break
            run.insert(0, own)
        return run

    weak = last_below(VERY_WEAK)
    return weak if len(weak) > 1 else last_below(FAILED)


def largest_class(standing: Standing, part: str) -> Largest:
    """`part` is `numbers` or `ssb`. The plus group holds many classes, so it is never the one."""
    stock, amounts = standing.settings.stock, getattr(standing.few.by_age, part)
    shares = amounts / amounts.sum(-1, keepdims=True)
    typical = np.median(shares, axis=0) if standing.sampled else shares[0]
    column = int(np.argmax(typical[-1, : -1 if stock.plus_group else None]))
    age, share = stock.ages.first + column, typical[-1, column]
    # In a short-lived stock one age is always most of the fish, and that is no news.
    dominates = share > MOST and share > UNUSUAL * np.median(typical[:, column])
    return Largest(stock.years.last - age, age, standing.share(shares[:, -1, column]), dominates)
