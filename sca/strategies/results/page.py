"""The page of a strategy evaluation."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import tomli_w

from sca.errors import InputError, suggest
from sca.pages.page import Page
from sca.pages.text import chance, number, with_unit
from sca.report.advice.layout import LABELS, new_page
from sca.strategies.plans.checks import ALL_MODELS
from sca.strategies.plans.reading import Checked
from sca.strategies.results import figures, wording
from sca.strategies.results.paths import Paths
from sca.strategies.running import Tried

Column = tuple[str, Callable[[float], str]]


def _percent(share: float) -> str:
    return f"{share:.0%}"


def _risk(share: float) -> str:
    """With few replicates, "under 1%" would claim more than that none of them had it."""
    return _percent(share) if share in (0.0, 1.0) else chance(share)


def _signed(share: float) -> str:
    return f"{share:+.1%}" if abs(share) >= 0.0005 else "0.0%"


MAIN: dict[str, Column] = {
    "yield": ("Landings a year", number),
    "yield_variation": ("Their change from year to year", _percent),
    "ssb": ("SSB", number),
    "p_ssb_below": ("Years with SSB under its limit", _risk),
    "p_ssb_ever_below": ("Futures with any such year", _risk),
    "p_overfishing": ("Years of overfishing", _risk),
    "p_closure": ("Years closed", _risk),
}
OF_ASSESSMENTS: dict[str, Column] = {
    "ssb_bias": ("Bias in SSB", _signed),
    "fbar_bias": ("Bias in F", _signed),
    "ssb_retrospective": ("Retrospective bias in SSB", _signed),
    "p_failed": ("Assessments that failed", lambda share: f"{share:.1%}"),
}
OF_PARTS: dict[str, Column] = {
    "fishery_yield": ("Landings", number),
    "catch_rate": ("Catch rate", number),
    "party_yield": ("Share", number),
    "area_yield": ("Landings", number),
    "area_ssb": ("SSB", number),
}


class Shown(NamedTuple):
    checked: Checked
    tried: Mapping[str, Mapping[str, Tried]]
    paths: Paths
    performance: pd.DataFrame
    failures: pd.DataFrame
    tuning: pd.DataFrame


def summary(
    performance: pd.DataFrame,
    checked: Checked,
    term: str,
    columns: Mapping[str, Column] = MAIN,
    truth: str = ALL_MODELS,
) -> pd.DataFrame:
    """A row for each procedure, rounded and in words."""
    if term not in checked.terms:
        raise InputError(f"term: is {term!r}. {suggest(str(term), checked.terms)}")
    names = list(checked.plan.procedures)
    own = performance[(performance["term"] == term) & (performance["operating_model"] == truth)]
    table: dict[str, Any] = {"Procedure": names}
    for quantity, (heading, words) in columns.items():
        for (part, unit), rows in own[own["quantity"] == quantity].groupby(
            ["part", "unit"], sort=False
        ):
            values = rows.set_index("procedure")["estimate"].reindex(names)
            title = with_unit(f"{heading}, {part}" if part else heading, str(unit))
            table[title] = ["" if np.isnan(value) else words(value) for value in values]
    return pd.DataFrame(table)


def plan_as_written(checked: Checked) -> str:
    """With any tuned values. A fit or a function that was given in Python is only named."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(own) for key, own in value.items()}
        if isinstance(value, list):
            return [plain(own) for own in value]
        if isinstance(value, str | int | float):
            return value
        return f"given in Python: {getattr(value, '__name__', type(value).__name__)}"

    return tomli_w.dumps(plain(checked.raw))


def _span(checked: Checked, term: str) -> str:
    years = checked.terms[term]
    return f"{term} term, {years[0]}-{years[-1]}"


def build_page(shown: Shown, notes: list[str], warnings: list[str]) -> Page:
    checked, performance = shown.checked, shown.performance
    page = new_page("Harvest strategies", checked.fit.settings, warnings)
    page.section("How each procedure did")
    weighed = " of each operating model, by its weight" if len(checked.truths) > 1 else ""
    page.text(
        f"Each procedure managed the same {checked.plan.replicates:,} possible futures{weighed}. "
        "The figures are means over those, and are of the true stock, not of what the managers "
        "believed. A risk of 0% means that none of these futures had it."
    )
    page.text(" ".join(notes[1:]))
    for term in ("long", "short"):
        page.table(summary(performance, checked, term), f"In the {_span(checked, term)}.")
    page.figure(
        partial(figures.trade_offs, performance, checked),
        "What each procedure's landings cost. Higher and further left is better. The bars reach "
        "two Monte Carlo errors each way, and shrink with more replicates.",
    )
    parts = summary(performance, checked, "long", OF_PARTS)
    page.table(parts, f"Yearly landings and catch rates in the {_span(checked, 'long')}.")
    caption = (
        "Every measure, with its Monte Carlo error and its difference from the first procedure."
    )
    page.table(performance[performance["operating_model"] == ALL_MODELS], caption, folded=True)

    page.section("Sample paths")
    page.text(
        "The bands hold 50% and 95% of the futures. Each thin line is one future, and has the same "
        f"luck in every panel. {notes[0]}"
    )
    for quantity in ("ssb", "catch", "fbar"):
        caption = f"{LABELS[quantity][0]} of the true stock."
        caption += "" if quantity == "catch" else " The fit is in grey."
        caption += " The dashed line is the limit." if quantity == "ssb" else ""
        page.figure(partial(figures.paths, shown.paths, checked, quantity), caption)
    _add_assessments(page, shown)
    _add_operating_models(page, shown)
    _add_assumptions(page, shown)
    return page


def _add_assessments(page: Page, shown: Shown) -> None:
    checked = shown.checked
    if all(own.assessment == "perfect" for own in checked.plan.procedures.values()):
        return
    page.section("The assessments")
    page.table(
        summary(shown.performance, checked, "all", OF_ASSESSMENTS),
        "A bias compares each assessment's last year with the truth. The retrospective bias "
        "compares it with what the replicate's last assessment made of that year.",
    )
    estimated = shown.paths.draws["ssb_estimate"].notnull().any(("draw", "year"))
    names = [
        name
        for name, own in checked.plan.procedures.items()
        if own.assessment != "perfect" and estimated.sel(scenario=name)
    ]
    if names:
        caption = "The error in each assessment's last SSB, with 50% and 95% intervals."
        page.figure(partial(figures.assessment_errors, shown.paths, checked, names), caption)
    if len(shown.failures):
        page.table(shown.failures, "The assessments that failed. No replicate is left out.")
    else:
        page.text("No assessment failed.")


def _add_operating_models(page: Page, shown: Shown) -> None:
    checked = shown.checked
    if len(checked.truths) == 1:
        return
    page.section("Under each operating model")
    total = sum(own.keys.weight for own in checked.truths.values())
    columns = MAIN | {"ssb_bias": OF_ASSESSMENTS["ssb_bias"]}
    for name, own in checked.truths.items():
        table = summary(shown.performance, checked, "long", columns, name)
        weight = own.keys.weight / total
        page.table(table, f"'{name}', with {weight:.0%} of the weight, in the long term.")


def _add_assumptions(page: Page, shown: Shown) -> None:
    checked = shown.checked
    page.section("Assumptions")
    page.points(
        [(f"{x}:", wording.procedure_in_words(checked, x)) for x in checked.plan.procedures]
    )
    natures = []
    for name, own in next(iter(shown.tried.values())).items():
        changes = wording.changes_in_words(checked.truths[name].keys)
        lead = f"{name}:" if checked.plan.operating_models else "The true stock:"
        natures.append((lead, f"{own.assumed} {changes}".strip()))
    page.points(natures)
    if checked.series:
        page.table(wording.monitoring_table(checked), "The data that are gathered.", folded=True)
    if len(shown.tuning):
        page.table(shown.tuning, "The values that were tried in tuning.", folded=True)
    page.code(plan_as_written(checked))
