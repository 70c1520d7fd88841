"""A stock's advised catch and its status, area by area."""

import pandas as pd

from sca.advising.assessment import Assessment
from sca.advising.findings import Findings
from sca.pages.outline import Outline
from sca.pages.text import intervals, listed, with_unit
from sca.report.advice.options import adding_up, decimals_of
from sca.report.areas.status import status_note, status_table


def with_areas(findings: Findings) -> list[Assessment]:
    return [own for own in findings.assessments if own.stock.model.settings.stock.areas]


def catches(findings: Findings, stock: str) -> dict[str, str]:
    """Each area's, rounded so that they add up to the stock's. Empty without areas."""
    rows = findings.in_areas(stock, "catch", findings.plan.year)
    if rows.empty:
        return {}
    decimals = max(decimals_of(findings.catch(own.stock.name)) for own in findings.assessments)
    parts = adding_up(rows["estimate"].to_numpy(), decimals)
    return {area: f"{part:,.{decimals}f}" for area, part in zip(rows.index, parts, strict=True)}


def sentence(findings: Findings, stock: str) -> str:
    parts = [f"{catch} in {area}" for area, catch in catches(findings, stock).items()]
    return f" By area it is {listed(parts, len(parts))}." if parts else ""


def catch_table(findings: Findings) -> pd.DataFrame:
    """Empty if no stock has areas."""
    year, parts = findings.plan.year, []
    for own in with_areas(findings):
        name = own.stock.name
        f, ssb = findings.in_areas(name, "fbar", year), findings.in_areas(name, "ssb", year + 1)
        columns = {
            "Stock": name,
            "Area": list(f.index),
            with_unit(f"Catch {year}", findings.unit): list(catches(findings, name).values()),
            f"F {year}": intervals(f).to_list(),
            f"SSB {year + 1}": intervals(ssb, unit=ssb["unit"].iloc[0]).to_list(),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def catch_caption(findings: Findings) -> str:
    return f"The advised catch in each area in {findings.plan.year}, and what follows from it"


def add_status(page: Outline, own: Assessment) -> None:
    settings = own.stock.model.settings
    if settings.stock.areas:
        caption = f"{own.stock.name}: each area in {settings.stock.years.last}, with 95% intervals"
        page.table(status_table(own.estimates["last_year_by_area"], settings), caption)
        page.aside(status_note(settings))
