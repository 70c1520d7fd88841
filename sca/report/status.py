"""The stock's status in plain sentences, written once for every page and document.

`first_screen(fit)` gives the banner's sentences and the points that follow it.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.advice.draws import outdated
from sca.advice.levels import mean_recruitment_years
from sca.advice.misfit import gross_misfit, likely_slips
from sca.advice.standing import standing_of
from sca.advice.status import status_warnings, uninformed
from sca.advice.years import dates
from sca.inputs.settings import FLevel, SsbLevel
from sca.inputs.units import ssb_unit
from sca.pages.text import chance, interval
from sca.report import outlook
from sca.report.evidence import Evidence
from sca.report.harvest import harvest
from sca.report.names import F_COUNTS, fish, fished_group, point_label
from sca.report.summary import (
    NO_MSY,
    f_limit_label,
    in_year,
    last_year,
    not_converged,
    not_sampled,
    overfishing_year,
)
from sca.stored.fit import StoredFit

RECENT_YEARS = 5
NO_SPREAD = "cannot be judged: this fit has no measure of its uncertainty."


class FirstScreen(NamedTuple):
    banner: list[str]  # each for `page.flag`, above the status; simulated data are not among them
    points: list[tuple[str, str]]  # for `page.points`: a subject, and the rest of what is said


def first_screen(fit: StoredFit) -> FirstScreen:
    return FirstScreen(_banner(fit), _points(fit))


def warnings_of(evidence: Evidence) -> list[str]:
    return _banner(evidence.fit)


def sentences(evidence: Evidence) -> list[tuple[str, str]]:
    return _points(evidence.fit)


def how_to_read(evidence: Evidence) -> str:
    centre = "posterior medians" if evidence.sampled else "posterior modes"
    if evidence.fit.method == "laplace":
        centre = "at the marginal mode of the fixed effects, and the random effects' mode there"
    return f"Estimates are {centre}. Brackets and shaded bands give 95% intervals."


def _banner(fit: StoredFit) -> list[str]:
    """What a reader must know before any number, the gravest first."""
    found = [] if fit.converged else [not_converged(fit)]
    found += gross_misfit(fit) + likely_slips(fit) + outdated(fit) + status_warnings(fit)
    return found + not_sampled(fit)


def _points(fit: StoredFit) -> list[tuple[str, str]]:
    last, concerns = last_year(fit), outlook.concerns(fit)
    is_informed = overfishing_year(fit) == fit.settings.stock.years.last
    points = [("Cause for concern.", " ".join(concerns))] if concerns else []
    return [
        *points,
        ("Spawning biomass", _spawners(fit, last)),
        ("Being overfished", _overfished(fit, last)),
        ("Overfishing", _overfishing(fit, last)),
        ("Fishing mortality", _fishing(fit, last)),
        ("Harvest", harvest(fit, is_informed)),
        ("Recruitment", _recruits(fit, last)),
        ("The largest year class", outlook.age_structure(fit)),
    ]


def _share(ratio: pd.Series | dict[str, float]) -> str:
    """Such as '42% (34 to 52) of' or '12.1 times (9.6 to 15.2)'."""
    if ratio["estimate"] >= 2:
        return interval(ratio, "times")
    return f"{interval(ratio, '%', 100)} of"


def _likelihood(probability: float) -> str:
    steps = [(0.05, "very unlikely"), (1 / 3, "unlikely"), (2 / 3, "about as likely as not")]
    steps += [(0.95, "likely"), (math.inf, "very likely")]
    return next(word for limit, word in steps if probability < limit)


def _spawners(fit: StoredFit, last: pd.DataFrame) -> str:
    settings, points = fit.settings, fit.settings.reference_points
    unit, percent = ssb_unit(settings.units), points.spr_percent[0]
    if points.ssb_target:
        against = {"ssb_over_target": f"the target ({points.ssb_target.label(unit)})"}
    else:
        against = {f"ssb_over_ssb{percent:g}": f"SSB{percent:g}%"}
    if settings.has_curve and points.ssb_target != SsbLevel(of="msy"):
        against["ssb_over_ssb_msy"] = "SSB at MSY"
    against["ssb_over_unfished"] = "unfished SSB"
    parts = [f"was {interval(last.loc['ssb'], unit)}"]
    for quantity, label in against.items():
        if not math.isnan(last.loc[quantity, "estimate"]):
            parts.append(f"{_share(last.loc[quantity])} {label}")
    if len(parts) > 2:
        parts[-2:] = [f"{parts[-2]} and {parts[-1]}"]
    return f"{', '.join(parts)}.{_trend(fit)}"


def _trend(fit: StoredFit) -> str:
    standing, years = standing_of(fit), fit.settings.stock.years.values
    ssb, back = standing.levels.series("ssb"), min(RECENT_YEARS, len(years) - 1)
    if not back or not ssb[0, -1 - back] > 0:
        return ""
    ratio = standing.one(ssb[:, -1] / ssb[:, -1 - back])
    text = f" It was {_share(ratio)} its level in {years[-1 - back]}"
    # A rise from a low point can hide a collapse.
    if np.argmin(standing.ends(ssb)["estimate"]) == len(years) - 1 - back:
        text += ", which was the lowest of all years"
    return f"{text}."


def _overfished(fit: StoredFit, last: pd.DataFrame) -> str:
    points, unit = fit.settings.reference_points, ssb_unit(fit.settings.units)
    limit, below = points.overfished, last.loc["p_overfished", "estimate"]
    if math.isnan(last.loc["ssb_limit", "estimate"]):
        return f"cannot be judged: the limit is {limit.label(unit)}, and {NO_MSY}."
    amount = interval(last.loc["ssb_limit"], unit) if limit.value is None else limit.label(unit)
    if math.isnan(below):
        text = f"{NO_SPREAD} The limit is {amount}."
    else:
        text = (
            f"was {_likelihood(below)}: the chance that SSB was below the limit of {amount} is "
            f"{chance(below)}."
        )
    if points.ssb_limit is None:
        text += f" The model file states no ssb_limit, so this is the default, {limit.label()}."
    elif limit.value is None:
        text += f" That limit is {limit.label()}."
    if (percent := limit.spr_percent) is not None:
        text += (
            f" SSB{percent:g}% is the SSB at F{percent:g}% with the mean recruitment of "
            f"{dates(mean_recruitment_years(fit.model))}."
        )
    return text


def _overfishing(fit: StoredFit, last: pd.DataFrame) -> str:
    year, final = overfishing_year(fit), fit.settings.stock.years.last
    if year == final:
        return _verdict(fit, last)
    if year is None:
        return f"{_verdict(fit, last)} But {uninformed(fit.settings)}."
    known = in_year(fit, year)
    return (
        f"cannot be judged in {final}, as a catch is unknown. In {year}, the last year with every "
        f"catch, F was {interval(known.loc['fbar'], 'per year')}, and overfishing "
        f"{_verdict(fit, known)}"
    )


def _verdict(fit: StoredFit, rows: pd.DataFrame) -> str:
    above, limit = rows.loc["p_overfishing", "estimate"], fit.settings.reference_points.overfishing
    is_missing = math.isnan(rows.loc["f_limit", "estimate"]) and rows.loc["fbar", "estimate"] > 0
    if limit.of == "msy" and is_missing:
        return f"cannot be judged: the limit is {limit.label()}, and {NO_MSY}."
    if math.isnan(above):
        return NO_SPREAD
    label = f_limit_label(fit.settings)
    return f"was {_likelihood(above)}: the chance that F exceeded {label} is {chance(above)}."


def _fishing(fit: StoredFit, last: pd.DataFrame) -> str:
    settings, points = fit.settings, fit.settings.reference_points
    point, label = points.names[0], point_label(settings)
    text = f"(F, {fished_group(settings)}) was {interval(last.loc['fbar'], 'per year')}"
    text += (
        "." if overfishing_year(fit) == settings.stock.years.last else f"; {uninformed(settings)}."
    )

    against = {}
    if points.f_target:
        against["f_over_target"] = f"the target ({points.f_target.label()})"
    if settings.has_curve and points.f_target != FLevel(of="msy"):
        against["f_over_fmsy"] = "Fmsy"
    known = {name: own for name, own in against.items() if last.loc[name, "estimate"] > 0}
    if known:
        shares = [f"{_share(last.loc[name])} {own}" for name, own in known.items()]
        text += f" That is {' and '.join(shares)}."

    reason = last.loc[point, "note"]
    if math.isnan(last.loc[point, "estimate"]):
        text += f" There is no {label} for this year: {reason}."
    else:
        text += f" The reference point {label} was {interval(last.loc[point])}"
        text += f"; {reason}." if reason else "."
    text += (
        f" This F leaves {interval(last.loc['spr'], '%', 100)} of a recruit's lifetime spawning "
        "(the spawning potential ratio, SPR)."
    )
    return f"{text} {F_COUNTS}" if settings.discards else text


def _recruits(fit: StoredFit, last: pd.DataFrame) -> str:
    recruits = interval(last.loc["recruitment"], fish(fit.settings))
    text = f"at age {fit.settings.stock.ages.first} was {recruits}."
    return f"{text} {outlook.coming_classes(fit)}".rstrip()
