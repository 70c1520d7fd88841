"""The tutorial's four simulated units, through one year, a correction, and the next year."""

import shutil
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from stocks import ROOT

import sca
from sca.advising.plan import read_plan

UNITS = ["MU1", "MU2", "MU3", "MU4"]


def test_the_example_reads_each_units_own_rows(tmp_path):
    sca.init("lake", tmp_path)
    plan = read_plan(tmp_path)
    assert plan.year == 2025 and plan.is_simulated
    sheet = pd.read_excel(tmp_path / "lake.xlsx", "Gillnet catch", header=2).dropna(subset="Year")
    totals = sheet.groupby(sheet["Unit"].ffill())["Total"].sum()
    read = {stock.name: stock.model.summary()["total_catch"]["gillnet"] for stock in plan.stocks}
    assert read == pytest.approx(totals.to_dict())


def advise(folder):
    command = [sys.executable, "-m", "sca", "advise", "plan.toml", "-o", "advice", "--quiet"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.long
def test_two_years_of_advice(tmp_path):
    sca.init("lake", tmp_path)
    out = tmp_path / "advice"
    assert "Cause for concern in MU2" in advise(tmp_path)
    assert "No stock had changed." in advise(tmp_path)

    book = openpyxl.load_workbook(tmp_path / "lake.xlsx")
    book["Effort"]["C5"] = 1.1 * book["Effort"]["C5"].value  # MU1's, in 2011
    book.save(tmp_path / "lake.xlsx")
    assert "Ran MU1 (check, fit, retrospective, options).\nThe advice" in advise(tmp_path)
    given = (out / "advice.docx").read_bytes()
    first = pd.read_csv(out / "tables/advice.csv").query("quantity == 'catch'")

    shutil.copyfile(tmp_path / "lake-with-2025.xlsx", tmp_path / "lake.xlsx")
    assert "The advised catch in 2026" in advise(tmp_path)
    assert (out / "2025/advice.docx").read_bytes() == given
    past = pd.read_csv(out / "tables/past_advice.csv").query("quantity == 'catch'")
    pd.testing.assert_frame_equal(past.reset_index(drop=True), first.reset_index(drop=True))
    for unit in UNITS:
        steps = pd.read_csv(out / "2026/stocks" / unit / "bridge/tables/steps.csv")
        assert steps["kind"].str.contains("revised").any() == (unit == "MU1")

    history = pd.read_csv(out / "tables/history.csv").query("quantity == 'ssb'")
    assert set(history["assessment"]) == {2024, 2025}
    truth = pd.read_csv(ROOT / "data/lake/true-ssb.csv")
    truth = truth.melt("year", var_name="stock", value_name="truth")
    ssb = history.query("assessment == 2025").merge(truth, on=["stock", "year"])
    assert len(ssb) == 64
    assert ssb["truth"].between(ssb["lower"], ssb["upper"]).mean() > 0.8
