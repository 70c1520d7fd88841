"""Simulate the made-up lake of `sca init lake`, and write its two workbooks.

    python scripts/make_lake_example.py

The stocks are simulated in plain NumPy, without `sca`, so the true SSB can test it.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Font

FOLDER = Path(__file__).parents[1] / "data" / "lake"
YEARS = np.arange(2010, 2026)
AGES = ["Age 2", "Age 3", "Age 4", "Age 5", "Age 6+"]
M = 0.4
MATURITY = np.array([0.5, 0.9, 1, 1, 1])
WEIGHT = np.array([0.08, 0.12, 0.16, 0.2, 0.25])  # kg
SELECTIVITY = {  # logistic in age, with these ages at 50% and slopes
    "gillnet": (3.0, 2.5),
    "sport": (2.6, 2.0),
}
TRAWL = np.array([1, 0.8, 0.7, 0.7, 0.7])
TRAWL_TIMING = 0.75
FISH_AGED = 80


class Unit(NamedTuple):
    recruits: float  # thousands of fish at age 2, in a middling year
    gillnet_f: list[float]  # in the first, middle and last years
    sport_f: list[float]
    last_year_classes: list[float]  # those of 2023 to 2025, as multiples of a middling one


UNITS = {
    "MU1": Unit(20000, [0.35, 0.5, 0.25], [0.15, 0.2, 0.1], [1.3, 1.8, 1.1]),
    "MU2": Unit(30000, [0.3, 0.6, 0.75], [0.1, 0.2, 0.2], [0.2, 0.15, 0.3]),
    "MU3": Unit(25000, [0.2, 0.45, 0.35], [0.1, 0.1, 0.1], [0.9, 0.7, 1.0]),
    "MU4": Unit(5000, [0.1, 0.25, 0.2], [0.05, 0.1, 0.1], [3.0, 0.4, 0.8]),
}


def observed(at_age: np.ndarray, cv: float, rng: np.random.Generator) -> np.ndarray:
    """A noisy total for each year, divided among ages by a sample of fish."""
    totals = at_age.sum(axis=1) * np.exp(rng.normal(0, cv, len(YEARS)))
    samples = np.array([rng.multinomial(FISH_AGED, row / row.sum()) for row in at_age])
    return totals[:, None] * samples / FISH_AGED


def simulate(unit: Unit, rng: np.random.Generator) -> dict[str, np.ndarray]:
    f, effort = {}, {}
    for fishery, path, catchability in (
        ("gillnet", unit.gillnet_f, 5e-5),
        ("sport", unit.sport_f, 3e-7),
    ):
        full = np.interp(YEARS, [2010, 2017, 2025], path) * np.exp(rng.normal(0, 0.08, len(YEARS)))
        effort[fishery] = full / (catchability * np.exp(rng.normal(0, 0.05, len(YEARS)).cumsum()))
        age50, slope = SELECTIVITY[fishery]
        f[fishery] = full[:, None] / (1 + np.exp(-slope * (np.arange(2, 7) - age50)))
    z = M + f["gillnet"] + f["sport"]

    strength = np.exp(rng.normal(0, 0.5, len(YEARS)))
    strength[-3:] = unit.last_year_classes
    numbers = np.zeros((len(YEARS), len(AGES)))
    numbers[:, 0] = unit.recruits * strength
    numbers[0, 1:] = unit.recruits * np.array([0.6, 0.3, 0.13, 0.1])
    for year in range(1, len(YEARS)):
        survivors = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year, 1:] = survivors[:-1]
        numbers[year, -1] += survivors[-1]

    weight = (WEIGHT * np.exp(rng.normal(0, 0.04, numbers.shape))).round(3)
    deaths = numbers * (1 - np.exp(-z))
    in_trawl = 0.003 * TRAWL * numbers * np.exp(-TRAWL_TIMING * z)
    return {
        "Gillnet catch": observed(deaths * f["gillnet"] / z, 0.05, rng).round(1),
        "Sport catch": observed(deaths * f["sport"] / z, 0.1, rng).round(1),
        "Effort": np.column_stack([effort["gillnet"], effort["sport"]]).round(),
        "Trawl survey": observed(in_trawl, 0.2, rng).round(2),
        "Weight at age": weight,
        "ssb": (numbers * weight * MATURITY).sum(axis=1),
    }


SHEETS = {  # each one's title, its columns, and whether it has a column of totals
    "Gillnet catch": ("Commercial gillnet harvest, thousands of fish", AGES, True),
    "Sport catch": ("Angler harvest, thousands of fish", AGES, True),
    "Effort": ("Fishing effort", ["Gillnet (km)", "Sport (hours)"], False),
    "Trawl survey": ("Fall trawl survey, fish per hectare", AGES, True),
    "Weight at age": ("Mean weight, kg", AGES, False),
}


def write_workbook(stocks: dict[str, dict[str, np.ndarray]], last_year: int, path: Path) -> None:
    """As people keep one: titles, totals, footnotes, and each unit named on its first row."""
    book = Workbook()
    book.remove(book.active)
    for name, (title, columns, has_total) in SHEETS.items():
        sheet = book.create_sheet(name)
        sheet.append([f"{title} (simulated data)"])
        sheet.append([])
        sheet.append(["Unit", "Year", *columns, "Total" if has_total else None])
        for cell in (*sheet[1], *sheet[3]):
            cell.font = Font(bold=True)
        for unit, tables in stocks.items():
            for year, row in zip(YEARS[last_year >= YEARS], tables[name], strict=False):
                label = unit if year == YEARS[0] else None
                total = round(row.sum(), 2) if has_total else None
                sheet.append([label, int(year), *row.tolist(), total])
        sheet.append([])
        sheet.append(["Note: this lake is made up."])
        for letter in "CDEFGH":
            sheet.column_dimensions[letter].width = 13
    book.save(path)


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    lake = {name: simulate(unit, generator) for name, unit in UNITS.items()}
    FOLDER.mkdir(exist_ok=True)
    write_workbook(lake, 2024, FOLDER / "lake.xlsx")
    write_workbook(lake, 2025, FOLDER / "lake-with-2025.xlsx")
    true_ssb = pd.DataFrame({name: stock["ssb"] for name, stock in lake.items()}, index=YEARS)
    true_ssb.round(1).to_csv(FOLDER / "true-ssb.csv", index_label="year")
