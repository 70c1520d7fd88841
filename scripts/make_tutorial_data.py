"""Simulate the made-up walleye stock of the tutorial, and write its workbook.

python scripts/make_tutorial_data.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

import sca

FOLDER = Path(__file__).parents[1] / "docs" / "tutorial"
YEARS, AGES = range(2010, 2025), range(1, 7)
SETTINGS = {
    "units": {"numbers": "thousands", "biomass": "t", "weight": "kg"},
    "stock": {
        "years": {"first": 2010, "last": 2024},
        "ages": {"first": 1, "last": 6},
        "natural_mortality": 0.3,
        "weight": [0.2, 0.5, 0.9, 1.3, 1.7, 2.2],
        "maturity": [0, 0.1, 0.6, 0.95, 1, 1],
    },
    "fisheries": {"commercial": {"catch_in": "biomass"}},
    "surveys": {"fall": {"index_in": "numbers", "timing": 0.75}},
}
TRUE_F = [0.2, 0.25, 0.3, 0.35, 0.45, 0.55, 0.65, 0.7, 0.65, 0.55, 0.45, 0.35, 0.3, 0.25, 0.25]


def every(**columns: object) -> pd.DataFrame:
    return pd.MultiIndex.from_product(columns.values(), names=list(columns)).to_frame(index=False)


def simulated_stock(rng: np.random.Generator) -> sca.Model:
    tables = {
        "catch": every(fleet=["commercial"], year=YEARS, catch=[100], cv=[0.05]),
        "index": every(fleet=["fall"], year=YEARS, index=[10], cv=[0.2]),
        "ages": every(
            fleet=["commercial", "fall"], year=YEARS, age=AGES, count=[1], sample_size=[100]
        ),
    }
    design = sca.load(SETTINGS, tables)
    truth = design.priors().rename(columns={"start": "value"})
    values = {
        "recruitment": 500 * np.exp(rng.normal(0, 0.4, len(YEARS))),
        "initial_abundance": [380, 250, 160, 100, 150],
        "commercial.f": TRUE_F,
        "commercial.l50": 2.4,
        "commercial.slope": 2.5,
        "fall.l50": 1.3,
        "fall.slope": 2.0,
        "fall.catchability": 0.03,
    }
    for name, value in values.items():
        truth.loc[truth["name"] == name, "value"] = value
    return sca.simulate(design, truth[["name", "sex", "year", "age", "value"]], seed=1)


def write_workbook(model: sca.Model) -> None:
    """As people keep one: a title above each table, a column for each age, and CVs."""
    catch, index, ages = (model.tables[name] for name in ("catch", "index", "ages"))
    ages = ages.assign(count=ages["count"].round().astype(int))
    wide = ages.pivot(index=["fleet", "year", "sample_size"], columns="age", values="count")
    wide.columns = ["Age 1", "Age 2", "Age 3", "Age 4", "Age 5", "6+"]
    sheets = {
        "Catch": ("Landings in tonnes", catch[["fleet", "year", "catch"]].assign(CV=0.05)),
        "Index": ("Fish in each net", index[["fleet", "year", "index"]].assign(CV=0.2)),
        "Ages": ("Fish aged", wide.reset_index()),
    }
    with pd.ExcelWriter(FOLDER / "walleye.xlsx") as workbook:
        for name, (title, table) in sheets.items():
            headers = [c if c == "CV" else c.replace("_", " ").capitalize() for c in table]
            table = table.set_axis(headers, axis="columns").round(2)
            table.to_excel(workbook, sheet_name=name, startrow=2, index=False)
            workbook.sheets[name]["A1"] = f"{title} (simulated data)"


if __name__ == "__main__":
    generator = np.random.default_rng(3)
    write_workbook(simulated_stock(generator))
