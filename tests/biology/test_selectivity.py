import numpy as np
import pandas as pd
import pytest
from scipy import special
from stocks import ROOT, grid

from sca import biology

LENGTHS = [float(length) for length in range(125, 400, 10)]


def skewed(z, skewness):
    return np.maximum(0, np.exp(-(z**2) / 2) * (1 - skewness / 2 * (z - z**3 / 3)))


CURVES = {
    "normal": lambda x, mesh: np.exp(-(((x - 4 * mesh) / (0.4 * mesh)) ** 2) / 2),
    "normal-fixed": lambda x, mesh: np.exp(-(((x - 4 * mesh) / 25) ** 2) / 2),
    "lognormal": lambda x, mesh: np.exp(-((np.log(x / 4 / mesh) / 0.1) ** 2) / 2),
    "skew-normal": lambda x, mesh: skewed((x - 4 * mesh) / (0.4 * mesh), 0.5),
}


def netted(form, decline=0.01):
    nets = grid(length_mm=LENGTHS, mesh=[51, 64, 76])
    abundance = 2e4 * np.exp(-decline * nets["length_mm"])
    return nets.assign(count=abundance * CURVES[form](nets["length_mm"], nets["mesh"]))


@pytest.mark.parametrize(
    ("form", "spread"), [("normal", 25.6), ("normal-fixed", 25), ("lognormal", 0.1)]
)
def test_gillnet_curves_are_recovered(form, spread):
    row = biology.gillnet_selectivity(netted(form), form=form).table.iloc[1]
    assert (row["mode"], row["spread"]) == pytest.approx((256, spread), rel=1e-4)


@pytest.mark.parametrize(("form", "decline"), [("skew-normal", 0.01), ("skew-normal-by-mesh", 0)])
def test_skewed_curves_are_recovered_from_random_catches(form, decline):
    nets = netted("skew-normal", decline)
    nets["count"] = np.random.default_rng(7).poisson(nets["count"])
    row = biology.gillnet_selectivity(nets, form=form).table.iloc[1]
    fine = np.linspace(200, 300, 10001)
    assert row["mode"] == pytest.approx(fine[CURVES["skew-normal"](fine, 64).argmax()], rel=0.01)
    assert (row["location"], row["spread"]) == pytest.approx((256, 25.6), rel=0.03)
    assert row["skewness"] == pytest.approx(0.5, abs=0.1)


def test_effort_and_wide_tables():
    nets = netted("normal")
    wide = nets.pivot(index="length_mm", columns="mesh", values="count").add_prefix("mesh_")
    uneven = nets.assign(effort=nets["mesh"], count=nets["count"] * nets["mesh"])
    for table, power in (
        (wide, "equal"),
        (uneven, "equal"),
        (uneven.drop(columns="effort"), "mesh"),
    ):
        modes = biology.gillnet_selectivity(table, power=power).table["mode"]
        assert list(modes) == pytest.approx([204, 256, 304], rel=1e-4)


def test_one_mesh_is_too_few():
    table = biology.gillnet_selectivity(netted("normal").query("mesh == 51")).table
    assert list(table["status"]) == ["too small"]


def test_corrected_gillnet_catch_has_the_shape_of_the_population():
    nets = netted("lognormal")
    table = biology.correct_catch(nets, biology.gillnet_selectivity(nets, form="lognormal")).table
    sound = table[table["status"] == "ok"]
    assert 15 < len(sound) < len(table)
    assert np.diff(np.log(sound["corrected"])) == pytest.approx(-0.1, abs=1e-3)
    assert table["corrected"][table["selectivity"] < 0.05].isna().all()


def trawled():
    length = np.arange(62.5, 330, 5)
    mean = 4e5 * np.exp(-0.025 * length) * special.expit(0.12 * (length - 150))
    return pd.DataFrame({"length_mm": length, "count": np.random.default_rng(8).poisson(mean)})


def test_trawl_retention_is_recovered():
    row = biology.trawl_retention(trawled(), limb_start=190).table.iloc[0]
    assert row["l50_lower"] < 150 < row["l50_upper"] < row["l50_lower"] + 5
    assert row["slope"] == pytest.approx(0.12, rel=0.1)
    assert row["l75"] - row["l25"] == pytest.approx(2 * np.log(3) / row["slope"])
    assert biology.trawl_retention(trawled()).table["l50"][0] == pytest.approx(150, abs=3)


def test_the_published_curves_correct_a_catch():
    folder = ROOT / "data" / "indiana"
    fish = pd.DataFrame({"sex": ["F", "M"], "length_mm": [154, 150], "count": 10})
    table = biology.correct_catch(fish, folder / "trawl_selectivity.csv").table
    assert list(table["corrected"]) == pytest.approx([20, 20])
    nets = pd.read_csv(folder / "gillnet_selectivity.csv").query("mesh_mm == 51").assign(sigma=20)
    table = biology.correct_catch(fish.assign(length_mm=[205, 200]), nets).table
    assert list(table["selectivity"]) == pytest.approx([1, 1])
