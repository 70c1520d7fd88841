"""Advice for a stock with areas. All data here are simulated."""

import area_stocks
import docx
import numpy as np
import pandas as pd
import pytest

import sca
from sca.studies.updating import carried

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("quick_compiling")]

POUNDS = 1000 / 0.45359237  # in a tonne
ENDS = ["estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def advised(tmp_path_factory):
    home = tmp_path_factory.mktemp("advice")
    by_area = {"north": {"quota": 40}, "south": {"f_multiplier": 0.5}}
    plan = {
        "model": str(area_stocks.simulated("plain")[0].save(home / "lake")),
        "unit": "lb",
        "advice": "chosen",
        "parties": {"A": 0.25, "B": 0.75},
        "fit": {"method": "map"},
        "retrospective": {"peels": 0},
        "options": {"scenarios": {"closed": {"closed": True}, "chosen": {"areas": by_area}}},
    }
    return sca.advise(plan, home / "out", progress=False), home / "out"


def test_the_areas_add_up_and_a_quota_is_kept(advised):
    table = pd.read_csv(advised[1] / "tables" / "advice.csv")
    assert list(table)[-2:] == ["unit", "area"]
    of_area = table["quantity"].str.endswith("_by_area")
    assert (of_area == (table["area"] != "total")).all()
    total = table.query("quantity == 'catch' and party == 'total'")["estimate"].item()
    catches = table.query("quantity == 'catch_by_area'").set_index("area")
    np.testing.assert_allclose(catches.loc["north", ENDS].astype(float), 40 * POUNDS)
    assert catches["estimate"].sum() == pytest.approx(total)
    assert catches.loc["south", "lower"] < total - 40 * POUNDS < catches.loc["south", "upper"]
    # Next year's round and `sca update` read the whole stock's advice alone.
    assert len(carried.advice_in(advised[1] / "tables" / "advice.csv")) == (~of_area).sum()


def test_the_status_of_each_area_is_the_fits(advised):
    advice, folder = advised
    (tables,) = folder.glob("2009/stocks/*/fit/tables")
    fitted = pd.concat(pd.read_csv(tables / f"{x}.csv") for x in ("by_area", "status_by_area"))
    fitted = fitted.query("year == 2008").set_index(["area", "quantity"])["estimate"]
    rows = advice.table().query("year == 2008 and area != 'total'")
    assert len(rows) == 2 * 6
    for row in rows.itertuples():
        expected = fitted[row.area, row.quantity.removesuffix("_by_area")]
        assert row.estimate == pytest.approx(expected)


def test_each_document_gives_the_catch_of_each_area(advised):
    advice, folder = advised
    north = f"{40 * POUNDS:,.0f}"
    page = (folder / "advice.html").read_text(encoding="utf-8")
    assert f"By area it is {north} in north and" in page and "each area in 2008" in page
    assert "because it failed" not in page
    tables = docx.Document(folder / "advice.docx").tables
    rows = [[cell.text for cell in row.cells] for table in tables for row in table.rows]
    assert ["north", north] in [row[1:3] for row in rows]
    assert north in repr(advice)
    assert advice.table("catch_options_by_area")["advised"].sum() == 2
