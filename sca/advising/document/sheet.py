"""A stock's two pages: the advice and the state of the stock, then the options and their basis."""

import math
from functools import partial

import pandas as pd

from sca.advising.assessment import Assessment
from sca.advising.document import areas, history_figure, summary
from sca.advising.findings import Findings
from sca.advising.plan import TOTAL
from sca.pages.outline import Outline
from sca.pages.text import listed, number, with_unit
from sca.report.advice import options

PAST_YEARS = 5


def _advice(findings: Findings, own: Assessment) -> str:
    name, option, year = own.stock.name, own.advised, findings.plan.year
    catch = f"{summary.catch_text(findings, name)} {findings.unit}".strip()
    if findings.plan.unit != option["unit"]:
        catch += f" ({number(option['catch'])} {option['unit']})"
    text = f"Following the option '{own.stock.advice}', the catch in {year} is {catch}."
    parties, decimals = summary.rounded_catches(findings)
    parts = parties.loc[name].drop(TOTAL).dropna()
    if parts.any():
        shares = [f"{party} {catch:,.{decimals}f}" for party, catch in parts.items()]
        text += f" It is divided as {listed(shares, len(shares))}."
    text += areas.sentence(findings, name)
    return (
        f"{text} With that catch, the chance that F is above its limit is "
        f"{summary.risk_text(option['p_f_above_limit'])}, and the chance that SSB in {year + 1} is "
        f"below its limit is {summary.risk_text(option['p_ssb_next_below_limit'])}."
    )


def past_advice(findings: Findings, stock: str) -> pd.DataFrame:
    """Empty until some advice has been given before."""
    record = findings.record(stock)
    advised = record.loc[record["quantity"] == "catch", "year"]
    if len(advised) < 2:
        return pd.DataFrame()
    headings = {
        "catch": with_unit("Advised catch", findings.unit),
        "landings": with_unit("Landings", findings.unit),
    }
    rows = {year: {"Year": year} | dict.fromkeys(headings.values(), "") for year in advised}
    for _, row in record[record["year"].isin(advised)].iterrows():
        rows[row["year"]][headings[row["quantity"]]] = summary.amount(findings, row)
    rows[findings.plan.year][headings["catch"]] = summary.catch_text(findings, stock)
    return pd.DataFrame(rows.values())


def _retrospective(own: Assessment, method: str) -> str:
    if "mohns_rho" not in own.retrospective:
        return own.retrospective.get("failure", "None was run.")
    table = own.retrospective["mohns_rho"]
    rho = table[table["sex"] != "male"].set_index("quantity")
    ssb, f, peels = rho.loc["ssb", "rho"], rho.loc["fbar", "rho"], rho.loc["ssb", "peels"]
    doubts = " ".join(own.retrospective["warnings"])
    if math.isnan(ssb):
        return f"Mohn's rho is unknown. {doubts}"
    how = "by their medians" if method == "nuts" else "by their modes"
    return (
        f"Mohn's rho is {ssb:+z.2f} for SSB and {f:+z.2f} for F, over {peels} peels {how}. Above "
        f"zero, the last year's estimate has tended to be revised downwards later. {doubts}"
    ).strip()


def _quality(findings: Findings, own: Assessment) -> list[tuple[str, str]]:
    flagged = own.estimates["flagged"]
    checks = "No model check raises a flag."
    if flagged:
        checks = f"Model checks raise flags under {listed(flagged, len(flagged))}."
    points = [
        ("The fit.", f"{own.estimates['convergence']} {checks}"),
        ("Retrospective.", _retrospective(own, findings.plan.retrospective_method)),
    ]
    if "headline" in own.bridge:
        said = [*own.bridge["headline"], *own.bridge["warnings"]]
        points.append(("Since the last assessment.", " ".join(said)))
    return points


def add_sheet(page: Outline, findings: Findings, own: Assessment) -> None:
    name, last = own.stock.name, own.stock.model.settings.stock.years.last
    page.page_break()
    page.section(name)
    for warning in summary.warnings_of(own):
        page.flag(warning)
    page.points([("Advice.", " ".join([*summary.below_limit(own), _advice(findings, own)]))])
    page.figure(partial(history_figure.draw, own.fit), f"{name}. {history_figure.CAPTION}")
    page.subsection(f"The stock in {last}")
    page.points([(lead, rest) for lead, rest in own.estimates["points"]])
    areas.add_status(page, own)

    page.page_break()
    page.subsection(f"Catch options for {name}")
    table = own.options["catch_options"]
    names = table["scenario"].mask(
        table["scenario"] == own.stock.advice, lambda n: n + " (advised)"
    )
    options.add_options(page, table.assign(scenario=names))
    for warning in summary.warnings_on_other_options(own):
        page.aside(warning)
    if len(past := past_advice(findings, name)):
        page.table(
            past.tail(PAST_YEARS + 1), f"{name}: past advice, and the landings that followed"
        )
    page.subsection("How far to trust it")
    page.points(_quality(findings, own))
    if name in findings.text:
        page.subsection("The group's comments")
        for paragraph in findings.text[name]:
            page.text(paragraph)
