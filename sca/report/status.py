"""The stock's status in plain sentences, for the report's first screen."""

import math

import numpy as np
import pandas as pd

from sca.advice.draws import outdated
from sca.advice.status import UNINFORMED, status_warnings
from sca.pages.text import chance, interval
from sca.report.evidence import Evidence
from sca.report.names import F_COUNTS, fish, fished_group, point_label
from sca.report.summary import MODE_ONLY, in_year, last_year, not_converged, overfishing_year

RECENT_YEARS = 5


def warnings_of(evidence: Evidence) -> list[str]:
    """What a reader must know before any number, simulated data aside."""
    found = [] if evidence.fit.converged else [not_converged(evidence.fit)]
    found += outdated(evidence.fit) + status_warnings(evidence.fit)
    return found if evidence.sampled else [*found, MODE_ONLY]


def how_to_read(evidence: Evidence) -> str:
    centre = "posterior medians" if evidence.sampled else "posterior modes"
    return f"Estimates are {centre}. Brackets and shaded bands give 95% intervals."


def _share(evidence: Evidence, ratio: np.ndarray) -> str:
    """Such as '42.4% (34.1 to 52.3) of' or '12.1 times (9.59 to 15.2)'."""
    ends = pd.DataFrame(evidence.ends(ratio)).iloc[0]
    return interval(ends, "times") if ends["estimate"] >= 2 else f"{interval(ends, '%', 100)} of"


def _spawners(evidence: Evidence, last: pd.DataFrame) -> str:
    text = f"was {interval(last.loc['ssb'], evidence.settings.units.biomass)}"
    years, ssb = evidence.years, evidence.draws("ssb")
    back = min(RECENT_YEARS, len(years) - 1)
    if not back or not ssb[0, -1 - back] > 0:
        return f"{text}."
    # A rise from a low point can hide a collapse, so the long view comes first.
    text += f", {_share(evidence, ssb[:, -1] / ssb.mean(1))} its mean since {years[0]}."
    ratio = ssb[:, -1] / ssb[:, -1 - back]
    text += f" It was {_share(evidence, ratio)} its level in {years[-1 - back]}"
    spread = evidence.spread(ratio)
    if len(spread) == 0:
        return f"{text}."
    rose = float((spread > 1).mean())
    word, share = ("rose", rose) if rose >= 0.5 else ("fell", 1 - rose)
    return f"{text}; the chance that it {word} is {chance(share)}."


def _fishing(evidence: Evidence, last: pd.DataFrame) -> list[tuple[str, str]]:
    settings = evidence.settings
    point, label = settings.reference_points.names[0], point_label(settings)
    reason, year = last.loc[point, "note"], overfishing_year(evidence.fit)
    text = f"(F, {fished_group(settings)}) was {interval(last.loc['fbar'], 'per year')}"
    text += "." if year == evidence.years[-1] else f"; {UNINFORMED}."
    if math.isnan(last.loc[point, "estimate"]):
        text += f" There is no {label} for this year: {reason}."
    else:
        text += f" The reference point {label} was {interval(last.loc[point])}"
        text += f"; {reason}." if reason else "."
    if settings.discards:
        text += f" {F_COUNTS}"
    if year == evidence.years[-1]:
        verdict = _verdict(last, point, label)
    elif year is None:
        verdict = f"{_verdict(last, point, label)} But {UNINFORMED}."
    else:
        known = in_year(evidence.fit, year)
        verdict = (
            f"cannot be judged in {evidence.years[-1]}, as a catch is unknown. In {year}, the last "
            f"year with every catch, F was {interval(known.loc['fbar'], 'per year')}, and "
            f"overfishing {_verdict(known, point, label)}"
        )
    return [("Overfishing", verdict), ("Fishing mortality", text)]


def _verdict(rows: pd.DataFrame, point: str, label: str) -> str:
    above = rows.loc[f"p_f_above_{point}", "estimate"]
    if math.isnan(above):
        return "cannot be judged: this fit has no measure of its uncertainty."
    steps = [(0.05, "very unlikely"), (1 / 3, "unlikely"), (2 / 3, "about as likely as not")]
    steps += [(0.95, "likely"), (math.inf, "very likely")]
    word = next(word for limit, word in steps if above < limit)
    return f"was {word}: the chance that F exceeded {label} is {chance(above)}."


def _recruits(evidence: Evidence, last: pd.DataFrame) -> str:
    years = evidence.years
    text = f"at age {evidence.stock.ages.first} was "
    text += f"{interval(last.loc['recruitment'], fish(evidence.settings))}."
    if len(years) <= RECENT_YEARS:
        return text
    draws = evidence.draws("recruitment")
    recent = _share(evidence, draws[:, -RECENT_YEARS:].mean(1) / draws.mean(1))
    return (
        f"{text} Over {years[-RECENT_YEARS]}-{years[-1]} it averaged {recent} its mean "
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
