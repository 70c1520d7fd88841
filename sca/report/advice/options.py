"""The catch options and their allocation as readers see them, in every document and the terminal.

Each function takes the tidy table of `catch_options()` or `allocation()`.
"""

import math
import textwrap

import numpy as np
import pandas as pd

from sca.pages.outline import Outline
from sca.pages.text import chance, listed, number, printable, rounded, with_unit

TERMINAL_WIDTH = 80
SELDOM = 0.01  # a chance that the table would show as "under 1%"


def change_text(percent: float) -> str:
    if math.isnan(percent):
        return ""
    return f"{percent:+,.0f}%" if round(percent) else "0%"


def _estimate(row: pd.Series, name: str) -> str:
    estimate, lower, upper = row[name], row[f"{name}_lower"], row[f"{name}_upper"]
    if math.isclose(lower, upper, rel_tol=1e-6):
        return number(estimate)
    return rounded(estimate, lower, upper)[0]


def catch_text(row: pd.Series) -> str:
    """The catch is not rounded to its interval: it is the amount to be set, and has the risks."""
    catch, lower, upper = row["catch"], row["catch_lower"], row["catch_upper"]
    if math.isclose(lower, upper, rel_tol=1e-6):
        return number(catch)
    _, low, high = rounded(catch, lower, upper)
    return f"{number(catch)} ({low} to {high})"


def _ssb_unit(options: pd.DataFrame) -> str:
    return options["ssb_unit"].iloc[0] if "ssb_unit" in options else _unit(options)


def _unit(options: pd.DataFrame) -> str:
    unit = options["unit"].iloc[0]
    return "" if unit == "biomass" else unit


def options_table(options: pd.DataFrame) -> pd.DataFrame:
    """Rounded, as text, under headings for a reader."""
    year, unit = options["year"].iloc[0], _unit(options)
    columns = {
        "Option": options["scenario"],
        with_unit(f"Catch {year}", unit): options.apply(catch_text, axis=1),
        "Catch change": options["catch_change_percent"].map(change_text),
        "Mean F": options.apply(lambda row: _estimate(row, "fbar"), axis=1),
        with_unit(f"SSB {year + 1}", _ssb_unit(options)): options.apply(
            lambda row: _estimate(row, "ssb_next"), axis=1
        ),
        "SSB change": options["ssb_change_percent"].map(change_text),
        "Risk: F over limit": options["p_f_above_limit"].map(chance),
        "Risk: SSB under limit": options["p_ssb_next_below_limit"].map(chance),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def options_caption(options: pd.DataFrame) -> str:
    return f"Catch options for {options['year'].iloc[0]}, with the 95% interval of each catch"


def options_notes(options: pd.DataFrame) -> list[str]:
    """The sentences that go under the table: what the risks and the changes refer to."""
    first, unit = options.iloc[0], _unit(options)
    year, ssb_limit = first["year"], first["ssb_limit_name"].removesuffix(", within each draw")
    if any(word in ssb_limit for word in ("SSB", "unfished")):  # not a plain number
        ssb_limit += f" (about {number(first['ssb_limit'])} {_ssb_unit(options)}".rstrip() + ")"
    before = ""
    if np.allclose(options["catch_before"], first["catch_before"]):
        before = f" ({number(first['catch_before'])} {unit}".rstrip() + ")"
    notes = [
        "The risks are those of setting the row's catch as one quota, whatever the true size of "
        f"the stock: that F in {year} is above {first['f_limit_name']}, and that SSB in "
        f"{year + 1} is below {ssb_limit}.",
        f"Catch is the landings of all fisheries, and its change is from {year - 1}{before}. The "
        f"change in SSB is from {year}.",
    ]
    short = options[options["p_capped"] >= SELDOM]
    if len(short):
        named = [f"'{row.scenario}' ({chance(row.p_capped)})" for row in short.itertuples()]
        notes.append(f"There is a chance that the stock cannot yield the catch of {listed(named)}.")
    return notes


def areas_table(by_area: pd.DataFrame) -> pd.DataFrame:
    """From `catch_options_by_area()`."""
    year = by_area["year"].iloc[0]
    columns = {
        "Option": by_area["scenario"],
        "Area": by_area["area"],
        with_unit(f"Catch {year}", _unit(by_area)): by_area.apply(catch_text, axis=1),
        "Mean F": by_area.apply(lambda row: _estimate(row, "fbar"), axis=1),
        with_unit(f"SSB {year + 1}", _ssb_unit(by_area)): by_area.apply(
            lambda row: _estimate(row, "ssb_next"), axis=1
        ),
        "SSB change": by_area["ssb_change_percent"].map(change_text),
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def areas_caption(by_area: pd.DataFrame) -> str:
    return f"The options for {by_area['year'].iloc[0]} in each area"


def decimals_of(catch: float) -> int:
    return len(number(catch).partition(".")[2]) if catch >= 1e-5 else 0


def adding_up(parts: np.ndarray, decimals: int) -> np.ndarray:
    """The parts, rounded so that they add up to their rounded total."""
    scaled = parts * 10**decimals
    whole = np.floor(scaled)
    spare = round(scaled.sum() - whole.sum())
    whole[np.argsort(whole - scaled, kind="stable")[:spare]] += 1  # the largest remainders
    return whole / 10**decimals


def allocation_table(allocation: pd.DataFrame) -> pd.DataFrame:
    """A row for each option, and a column for each party and the total."""
    parties, rows = list(allocation["party"].unique()), []
    for name, own in allocation.groupby("scenario", sort=False):
        decimals = decimals_of(own["estimate"].sum())
        catches = adding_up(own["estimate"].to_numpy(), decimals)
        *parts, total = (f"{catch:,.{decimals}f}" for catch in (*catches, catches.sum()))
        by_party = dict(zip(own["party"], parts, strict=True))
        rows.append([name, *(by_party.get(party, "") for party in parties), total])
    headings = []
    for party in parties:
        shares = allocation.loc[allocation["party"] == party, "share"].unique()
        headings.append(f"{party} ({100 * shares[0]:.4g}%)" if len(shares) == 1 else party)
    return pd.DataFrame(rows, columns=["Option", *headings, "All parties"])


def allocation_caption(allocation: pd.DataFrame) -> str:
    return with_unit(f"Each party's catch in {allocation['year'].iloc[0]}", _unit(allocation))


def add_options(page: Outline, options: pd.DataFrame) -> None:
    page.table(options_table(options), options_caption(options))
    page.aside(" ".join(options_notes(options)))


def add_areas(page: Outline, by_area: pd.DataFrame) -> None:
    if len(by_area):
        page.table(areas_table(by_area), areas_caption(by_area))
        page.aside("Each area has its own estimate, so the areas need not add up to the total.")


def add_allocation(page: Outline, allocation: pd.DataFrame) -> None:
    if len(allocation):
        page.table(allocation_table(allocation), allocation_caption(allocation))


def _lines(header: list[str], rows: list[list[str]]) -> list[str]:
    """Columns as narrow as their cells, with headings that wrap. A cell may have several lines."""
    cells = [[printable(cell).split("\n") for cell in row] for row in rows]
    headings = []
    for i, name in enumerate(header):
        parts = [*name.split(), *(line for row in cells for line in row[i])]
        headings.append(textwrap.wrap(printable(name), max(6, *map(len, parts))))
    depth = max(map(len, headings))
    cells.insert(0, [[""] * (depth - len(own)) + own for own in headings])
    widths = [max(len(line) for row in cells for line in row[i]) for i in range(len(header))]
    lines = []
    for row in cells:
        for n in range(max(map(len, row))):
            first, *rest = (cell[n] if n < len(cell) else "" for cell in row)
            padded = [text.rjust(width) for text, width in zip(rest, widths[1:], strict=True)]
            lines.append("  ".join([first.ljust(widths[0]), *padded]).rstrip())
    return lines


def for_terminal(table: pd.DataFrame) -> list[str]:
    """Where it is too wide, intervals and long names wrap, and then columns go below the rest."""
    header, rows = list(table.columns), table.to_numpy().tolist()
    lines = _lines(header, rows)
    if max(map(len, lines)) > TERMINAL_WIDTH:
        rows = [
            [textwrap.fill(name, 14), *(cell.replace(" (", "\n(") for cell in rest)]
            for name, *rest in rows
        ]
    for count in range(len(header), 1, -1):
        lines = _lines(header[:count], [row[:count] for row in rows])
        if max(map(len, lines)) <= TERMINAL_WIDTH:
            break
    if count < len(header):
        lines += ["", *for_terminal(table.iloc[:, [0, *range(count, len(header))]])]
    return lines


def as_text(
    options: pd.DataFrame, allocation: pd.DataFrame, by_area: pd.DataFrame | None = None
) -> str:
    """The tables in 80 columns."""
    table = options_table(options)
    risks = table.columns[-2:]
    table[risks] = table[risks].replace({"under 1%": "<1%", "over 99%": ">99%"})
    lines = [f"{options_caption(options)}:", *for_terminal(table)]
    lines += textwrap.wrap(" ".join(options_notes(options)), TERMINAL_WIDTH)
    if by_area is not None and len(by_area):
        lines += ["", f"{areas_caption(by_area)}:", *for_terminal(areas_table(by_area))]
    if len(allocation):
        lines += ["", f"{allocation_caption(allocation)}:"]
        lines += for_terminal(allocation_table(allocation))
    return "\n".join(lines)
