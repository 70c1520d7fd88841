"""Reading records, writing results, and the command line."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from sca import InputError, biology
from sca.cli.biology import app


def records():
    rng = np.random.default_rng(10)
    age = np.minimum(rng.geometric(0.35, 3000), 9)
    length = (300 * (1 - np.exp(-0.3 * age)) * rng.lognormal(0, 0.12, 3000)).round()
    meshes = np.array([25, 38, 51, 64])
    misfit = (np.log(length[:, None] / 4 / meshes) / 0.12) ** 2 / 2 - rng.gumbel(size=(3000, 4))
    year = rng.integers(2001, 2009, 3000)
    return pd.DataFrame(
        {
            "Year": year,
            "Sex": rng.choice(["F", "M"], 3000),
            "Age": age,
            "TL (mm)": length,
            "weight_g": (4e-6 * length**3.2 * rng.lognormal(0, 0.1, 3000)).round(1),
            "mature": (rng.logistic(170, 15, 3000) < length).astype(int),
            "mesh": meshes[misfit.argmin(1)],
            "density": 10 + year % 5,
            "edge": 2,
            "radius_1": (2 * 70 / np.maximum(length, 70)).round(3),
        }
    )


def run(*arguments):
    return CliRunner().invoke(app, [str(part) for part in arguments], catch_exceptions=False)


def test_every_method_has_a_command_and_they_share_a_folder(tmp_path):
    fish, years, out = tmp_path / "fish.csv", tmp_path / "years.csv", tmp_path / "out"
    records().to_csv(fish, index=False)
    years.write_text(
        "year,stock,recruits,quality\n"
        + "".join(
            f"{2000 + i},{10 + i * 7 % 11},{50 + i * 5 % 13},{3 + i % 4}\n" for i in range(12)
        )
    )
    tables = out / "tables"
    commands = {
        "growth": [fish, "--by", "sex"],
        "back-calculate": [fish],
        "length-weight": [fish],
        "growth-density": [fish],
        "length-cv": [fish],
        "age-length-key": [fish, "--unaged", "nearest"],
        "catch-curve": [fish],
        "natural-mortality": [tables / "growth.csv", "--temperature", 10, "--length-unit", "mm"],
        "split-mortality": [tables / "catch_curve.csv", "--m", 0.2],
        "psd": [fish, "--by", "year"],
        "maturity": [fish],
        "gillnet-selectivity": [fish, "--form", "lognormal"],
        "trawl-retention": [fish],
        "correct-catch": [fish, "--selectivity", tables / "gillnet_selectivity.csv"],
        "stock-recruit": [years, "--lag", 2],
        "quality-forecast": [years],
    }
    methods = {name.replace("_", "-") for name in biology.__all__ if name.islower()}
    assert methods == {*commands, "prepare"}
    for name, arguments in commands.items():
        assert run(name, *arguments, "-o", out).exit_code == 0, name
    assert len(list((out / "figures").glob("*.png"))) == len(commands)
    growth = pd.read_csv(tables / "growth.csv")
    assert list(growth["sex"]) == ["female", "male"]
    assert list(growth["linf"]) == pytest.approx([300, 300], rel=0.05)
    assert run("prepare", fish, "--ages", "1,6", "-o", tmp_path / "inputs").exit_code == 0
    assert pd.read_csv(tmp_path / "inputs" / "data" / "ages.csv")["age"].max() == 6
    again = ["--age-at-length", "--overwrite", "-o", tmp_path / "inputs"]
    assert run("prepare", fish, *again).exit_code == 0
    assert pd.read_csv(tmp_path / "inputs" / "data" / "ages.csv").empty
    assert len(pd.read_csv(tmp_path / "inputs" / "data" / "age_at_length.csv"))


def test_results_are_replaced_only_when_asked_and_labels_stay_text(tmp_path):
    result = biology.psd(records().assign(lake="=1+$x^$"), by="lake")
    result.save(tmp_path)
    path = tmp_path / "tables" / "psd.csv"
    assert path.read_text().splitlines()[1].startswith("'=1+")
    path.write_text("mine")
    with pytest.raises(InputError, match="already holds"):
        result.save(tmp_path)
    assert path.read_text() == "mine"
    result.save(tmp_path, overwrite=True)
    assert path.read_text() != "mine"


def test_no_estimate_at_all_is_exit_status_3(tmp_path):
    (tmp_path / "fish.csv").write_text("size,age,sex\n100,1,1\n150,2,1\n")
    options = ["--column", "length=size", "--codes", "sex:1=male", "--by", "sex"]
    assert run("growth", tmp_path / "fish.csv", *options, "-o", tmp_path).exit_code == 3
    assert "male,too small" in (tmp_path / "tables" / "growth.csv").read_text()


def test_every_fault_is_listed_at_once():
    fish = pd.DataFrame({"length": [100, -5, 0, "12 cm"], "age": [1, -999, 2, 3]})
    with pytest.raises(InputError) as caught:
        biology.growth(fish, by="lake")
    assert len(caught.value.problems) == 5


def test_a_row_of_totals_is_not_a_fish():
    fish = pd.DataFrame({"id": [1, 2, "Total"], "length": [100, 150, 250], "age": [1, 2, 3]})
    with pytest.raises(InputError, match="row 4: this row sums up"):
        biology.growth(fish)


def test_year_class_follows_from_year_and_age():
    table = biology.length_cv(records(), by="year_class").table
    assert set(table["year_class"] + table["age"]) == set(range(2001, 2009))


def test_a_group_cannot_hide_a_column_of_the_result():
    with pytest.raises(InputError, match="its own column 'k'"):
        biology.growth(records().assign(k=1), by="k")


@pytest.mark.slow
def test_bad_input_loads_no_heavy_library():
    script = """
import sys, sca, sca.cli
assert "sca.biology" not in sys.modules
try:
    sca.biology.growth("absent.csv")
except sca.InputError:
    print(sorted({"jax", "scipy", "matplotlib"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
