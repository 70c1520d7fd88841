"""The first page: the catch that is advised for each stock and party, and their total."""

import math
import textwrap

import numpy as np
import pandas as pd

from sca.advising.assessment import Assessment
from sca.advising.document import areas
from sca.advising.findings import Findings
from sca.advising.plan import SUMMARY, TOTAL
from sca.inputs.units import conversion, ssb_unit
from sca.pages.outline import SIMULATED, Outline
from sca.pages.text import chance, interval, listed, number, rounded, with_unit
from sca.report.advice.options import (
    TERMINAL_WIDTH,
    adding_up,
    change_text,
    decimals_of,
    for_terminal,
)

ALL_PARTIES, ALL_STOCKS = "All parties", "Total"
TOTAL_NOTE = (
    "The total is the sum of the advised catches. Its interval takes the errors of the stocks to "
    "be independent, and is too narrow if they share one, such as a wrong natural mortality."
)


def rounded_catches(findings: Findings) -> tuple[pd.DataFrame, int]:
    """By stock and party, rounded so that every row and column adds up; and the decimals kept."""
    catches = {own.stock.name: findings.catches(own.stock.name) for own in findings.assessments}
    totals = [own.loc[TOTAL, "estimate"] for own in catches.values()]
    decimals = max(map(decimals_of, totals))
    rows = {}
    for name, own in catches.items():
        parts = own["estimate"].drop(TOTAL)
        rows[name] = dict(zip(parts.index, adding_up(parts.to_numpy(), decimals), strict=True))
    table = pd.DataFrame(list(rows.values()), index=list(rows), dtype=float)
    table[TOTAL] = np.round(totals, decimals)
    if len(table) > 1:
        table.loc[TOTAL] = table.sum()
    return table, decimals


def catch_text(findings: Findings, stock: str) -> str:
    """The amount to be set, the same wherever it is shown."""
    table, decimals = rounded_catches(findings)
    return f"{table.loc[stock, TOTAL]:,.{decimals}f}"


def _with_interval(findings: Findings, stock: str) -> str:
    catch = findings.catches(stock).loc[TOTAL]
    if math.isclose(catch["lower"], catch["upper"], rel_tol=1e-6):
        return catch_text(findings, stock)
    _, low, high = rounded(catch["estimate"], catch["lower"], catch["upper"])
    return f"{catch_text(findings, stock)} ({low} to {high})"


def amount(findings: Findings, row: pd.Series) -> str:
    """A row of advice.csv in the plan's unit if it can be, and otherwise with its own."""
    factor = conversion(row["unit"], findings.plan.unit)
    if factor is None:
        return f"{number(row['estimate'])} {row['unit']}"
    return number(factor * row["estimate"])


def _last_advice(findings: Findings) -> dict[str, str]:
    """By stock, where there was any. The total is of these same stocks, if each had some."""
    shown, catches = {}, []
    for own in findings.assessments:
        record = findings.record(own.stock.name)
        last = record[(record["year"] == findings.plan.year - 1) & (record["quantity"] == "catch")]
        for _, row in last.iterrows():
            shown[own.stock.name] = amount(findings, row)
            if factor := conversion(row["unit"], findings.plan.unit):
                catches.append(factor * row["estimate"])
    if len(catches) == len(findings.assessments):
        decimals = max(map(decimals_of, catches))
        total = sum(round(catch, decimals_of(catch)) for catch in catches)
        shown[TOTAL] = f"{total:,.{decimals}f}"
    return shown


def headline(findings: Findings) -> str:
    names = [own.stock.name for own in findings.assessments]
    whole = TOTAL if len(names) > 1 else names[0]
    catch = f"{catch_text(findings, whole)} {findings.unit}".strip()
    of = f"all {len(names)} stocks together" if len(names) > 1 else whole
    return f"The advised catch in {findings.plan.year} is {catch} for {of}."


def risk_text(risk: float) -> str:
    return "unknown" if math.isnan(risk) else chance(risk)


def advice_table(findings: Findings) -> pd.DataFrame:
    year, unit = findings.plan.year, findings.unit
    catch, before = with_unit(f"Catch {year}", unit), with_unit(f"Advice {year - 1}", unit)
    last_advice = _last_advice(findings)
    rows = []
    for own in findings.assessments:
        name, option = own.stock.name, own.advised
        rows.append(
            {
                "Stock": name,
                "Option": own.stock.advice,
                catch: _with_interval(findings, name),
                before: last_advice.get(name, ""),
                f"Change from {year - 1} landings": change_text(option["catch_change_percent"]),
                "Risk: F over limit": risk_text(option["p_f_above_limit"]),
                "Risk: SSB under limit": risk_text(option["p_ssb_next_below_limit"]),
            }
        )
    if len(rows) > 1:
        total = {"Stock": ALL_STOCKS, catch: _with_interval(findings, TOTAL)}
        rows.append(total | {before: last_advice.get(TOTAL, "")})
    table = pd.DataFrame(rows).fillna("")
    return table if table[before].any() else table.drop(columns=before)


def party_table(findings: Findings) -> pd.DataFrame:
    """Empty without parties."""
    table, decimals = rounded_catches(findings)
    parties = table.drop(columns=TOTAL)
    if parties.columns.empty:
        return pd.DataFrame()
    undivided = table[TOTAL].where(parties.isna().all(axis="columns"))
    if undivided.notna().any():
        undivided[TOTAL] = undivided.sum()
        parties.insert(len(parties.columns), "Not divided", undivided, allow_duplicates=True)
    parties.insert(len(parties.columns), ALL_PARTIES, table[TOTAL], allow_duplicates=True)
    shown = parties.map(lambda catch: "" if math.isnan(catch) else f"{catch:,.{decimals}f}")
    names = [ALL_STOCKS if name == TOTAL else name for name in table.index]
    shown.insert(0, "Stock", names, allow_duplicates=True)
    return shown.reset_index(drop=True)


def party_caption(findings: Findings) -> str:
    return with_unit(f"Each party's catch in {findings.plan.year}", findings.unit)


def status_table(findings: Findings) -> pd.DataFrame:
    rows = []
    for own in findings.assessments:
        last = own.estimates["last_year"].set_index("quantity")
        rows.append(
            {
                "Stock": own.stock.name,
                "Year": last.loc["ssb", "year"],
                "SSB": interval(last.loc["ssb"], ssb_unit(own.stock.model.settings.units)),
                "SSB / limit": interval(last.loc["ssb_over_limit"]),
                "Chance overfished": risk_text(last.loc["p_overfished", "estimate"]),
                "F": interval(last.loc["fbar"]),
                "Chance of overfishing": risk_text(last.loc["p_overfishing", "estimate"]),
            }
        )
    return pd.DataFrame(rows)


def warnings_on_other_options(assessment: Assessment) -> list[str]:
    """Those that name scenarios, and not the advised one. They stand under the table of options."""
    advised = f"'{assessment.stock.advice}'"
    return [
        warning
        for warning in assessment.options["warnings"]
        if warning.startswith(("Scenario '", "Scenarios '")) and advised not in warning
    ]


def warnings_of(assessment: Assessment) -> list[str]:
    """What a reader must know before setting a limit from this stock's numbers."""
    elsewhere = warnings_on_other_options(assessment)
    found = list(assessment.estimates["banner"])
    found += [warning for warning in assessment.options["warnings"] if warning not in elsewhere]
    for step in (assessment.retrospective, assessment.bridge):
        if "failure" in step:
            found.append(step["failure"])
    return list(dict.fromkeys(found))


def warnings(findings: Findings) -> list[str]:
    """Each once, after the stocks that it is of."""
    stocks: dict[str, list[str]] = {}
    for own in findings.assessments:
        for warning in warnings_of(own):
            stocks.setdefault(warning, []).append(own.stock.name)
    return [f"{listed(names, len(names))}: {warning}" for warning, names in stocks.items()]


def below_limit(assessment: Assessment) -> list[str]:
    """Status is of the last year of data, and the stock may have crossed its limit since."""
    option = assessment.advised
    if option["ssb"] < option["ssb_limit"]:
        unit = ssb_unit(assessment.stock.model.settings.units)
        ssb, limit = (f"{number(option[name])} {unit}".strip() for name in ("ssb", "ssb_limit"))
        return [f"SSB in {option['year']} is projected to be {ssb}, below its limit of {limit}."]
    return []


def concerns(findings: Findings) -> list[tuple[str, str]]:
    points = []
    for own in findings.assessments:
        if sentences := below_limit(own) + own.estimates["concerns"]:
            points.append((f"Cause for concern in {own.stock.name}.", " ".join(sentences)))
    return points


def _risk_note(findings: Findings) -> str:
    year = findings.plan.year
    return (
        f"The risks are those of taking the advised catch: that F in {year} is above the stock's "
        f"limit, and that its spawning biomass (SSB) in {year + 1} is below its limit."
    )


def add_summary(page: Outline, findings: Findings) -> None:
    for warning in warnings(findings):
        page.flag(warning)
    page.section(SUMMARY)
    page.points([(headline(findings), ""), *concerns(findings)])
    caption = f"The advised catches for {findings.plan.year}, with 95% intervals"
    page.table(advice_table(findings), caption)
    notes = [_risk_note(findings)]
    if len(findings.assessments) > 1:
        notes.append(TOTAL_NOTE)
    page.aside(" ".join(notes))
    if len(parties := party_table(findings)):
        page.table(parties, party_caption(findings))
    if len(by_area := areas.catch_table(findings)):
        page.table(by_area, areas.catch_caption(findings))
    page.table(status_table(findings), "Status in the last year of data, with 95% intervals")
    for paragraph in findings.text.get(SUMMARY, []):
        page.text(paragraph)


def as_text(findings: Findings) -> str:
    def wrapped(sentences: list[str]) -> list[str]:
        return [line for text in sentences for line in textwrap.wrap(text, TERMINAL_WIDTH)]

    lines = [findings.plan.title]
    if findings.plan.is_simulated:
        lines += wrapped([SIMULATED])
    lines += wrapped([f"Warning: {warning}" for warning in warnings(findings)])
    lines += wrapped([headline(findings), *(" ".join(point) for point in concerns(findings))])
    lines += ["", *for_terminal(advice_table(findings)), *wrapped([_risk_note(findings)])]
    if len(parties := party_table(findings)):
        lines += ["", f"{party_caption(findings)}:", *for_terminal(parties)]
    if len(by_area := areas.catch_table(findings)):
        lines += ["", f"{areas.catch_caption(findings)}:", *for_terminal(by_area)]
    return "\n".join(lines)
