"""The stock's status in plain sentences, for the report's first screen."""

import math

import numpy as np
import pandas as pd

from sca.report.evidence import Evidence
from sca.report.summary import (
    MODE_ONLY,
    fished_group,
    interval,
    last_year,
    not_converged,
    point_label,
)
from sca.report.text import chance

RECENT_YEARS = 5


def warnings_of(evidence: Evidence) -> list[str]:
    """What a reader must know before any number, simulated data aside."""
    found = [] if evidence.fit.converged else [not_converged(evidence.fit)]
    return found if evidence.sampled else [*found, MODE_ONLY]


def how_to_read(evidence: Evidence) -> str:
    centre = "posterior medians" if evidence.sampled else "posterior modes"
    return f"Estimates are {centre}. Brackets and shaded bands give 95% intervals."


def _percent(evidence: Evidence, ratio: np.ndarray) -> str:
    return interval(pd.DataFrame(evidence.ends(ratio)).iloc[0], "%", 100)


def _spawners(evidence: Evidence, last: pd.DataFrame) -> str:
    text = f"was {interval(last.loc['ssb'], evidence.settings.units.biomass)}."
    back = min(RECENT_YEARS, len(evidence.years) - 1)
    ssb = evidence.draws("ssb")
    if not back or not (ssb[:, -1 - back] > 0).all():
        return text
    ratio = ssb[:, -1] / ssb[:, -1 - back]
    text += f" That is {_percent(evidence, ratio)} of its level in {evidence.years[-1 - back]}"
    if not len(spread := evidence.spread(ratio)):
        return f"{text}."
    rose = float((spread > 1).mean())
    word, share = ("risen", rose) if rose >= 0.5 else ("fallen", 1 - rose)
    return f"{text}; the chance that it has {word} is {chance(share)}."


def _fishing(evidence: Evidence, last: pd.DataFrame) -> list[tuple[str, str]]:
    settings = evidence.settings
    point, label = settings.reference_points.names[0], point_label(settings)
    reason, above = last.loc[point, "note"], last.loc[f"p_f_above_{point}", "estimate"]
    text = f"(F, {fished_group(settings)}) was {interval(last.loc['fbar'], 'per year')}."
    if math.isnan(last.loc[point, "estimate"]):
        text += f" There is no {label} for this year: {reason}."
    else:
        text += f" The reference point {label} was {interval(last.loc[point])}"
        text += f"; {reason}." if reason else "."
    if math.isnan(above):
        verdict = "cannot be judged: this fit has no measure of its uncertainty."
    else:
        steps = [(0.05, "very unlikely"), (1 / 3, "unlikely"), (2 / 3, "about as likely as not")]
        steps += [(0.95, "likely"), (math.inf, "very likely")]
        word = next(word for limit, word in steps if above < limit)
        verdict = f"was {word}: the chance that F exceeded {label} is {chance(above)}."
    return [("Overfishing", verdict), ("Fishing mortality", text)]


def _recruits(evidence: Evidence, last: pd.DataFrame) -> str:
    years, units = evidence.years, evidence.settings.units
    text = f"at age {evidence.stock.ages.first} was "
    text += f"{interval(last.loc['recruitment'], units.numbers or 'fish')}."
    if len(years) <= RECENT_YEARS:
        return text
    draws = evidence.draws("recruitment")
    recent = _percent(evidence, draws[:, -RECENT_YEARS:].mean(1) / draws.mean(1))
    return (
        f"{text} Over {years[-RECENT_YEARS]}-{years[-1]} it averaged {recent} of its mean "
        f"since {years[0]}."
    )


def sentences(evidence: Evidence) -> list[tuple[str, str]]:
    """Each a subject, and the rest of what is said of it."""
    last, percent = last_year(evidence.fit), evidence.settings.reference_points.spr_percent[0]
    return [
        ("Spawning biomass", _spawners(evidence, last)),
        *_fishing(evidence, last),
        (
            "Spawning potential ratio",
            f"(SPR) was {interval(last.loc['spr'], '%', 100)}: the share of a recruit's lifetime "
            f"spawning that this F leaves. {point_label(evidence.settings)} leaves {percent:g}%.",
        ),
        ("Recruitment", _recruits(evidence, last)),
    ]
