"""Simulate the data of the manual's studies and biology pages, and draw the pictures of those
and of the ecology pages.

python scripts/make_howto_examples.py [data] [studies] [biology] [ecology]
"""

import io
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image

import sca

DOCS = Path(__file__).parents[1] / "docs"
TROUT = DOCS / "studies" / "trout"
EXAMPLES = DOCS / "biology" / "examples"


def every(**columns: object) -> pd.DataFrame:
    return pd.MultiIndex.from_product(columns.values(), names=list(columns)).to_frame(index=False)


def write(table: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    table.to_csv(path, index=False, float_format="%.4g")


def simulate_trout(rng: np.random.Generator) -> None:
    """The survey's ages are drawn from 40 fish and said to be of 100, for reweighting to find."""
    years = range(2010, 2025)
    ages = every(fleet=["anglers", "gillnet"], year=years, age=range(3, 9), count=[1])
    tables = {
        "catch": every(fleet=["anglers"], year=years, catch=[10], sd=[0.1]),
        "index": every(fleet=["gillnet"], year=years, index=[10], sd=[0.2]),
        "ages": ages.assign(sample_size=np.where(ages["fleet"] == "gillnet", 40, 100)),
    }
    settings = tomllib.loads((TROUT / "model.toml").read_text(encoding="utf-8"))
    del settings["data"]
    design = sca.load(settings, tables)
    truth = design.priors().rename(columns={"start": "value"})
    values = {
        "recruitment": 100 * np.exp(rng.normal(0, 0.4, len(years))),
        "initial_abundance": [80, 60, 45, 35, 80],
        "anglers.f": np.interp(years, [2010, 2017, 2024], [0.15, 0.7, 0.25]),
        "anglers.l50": 4.5,
        "anglers.slope": 2.0,
        "gillnet.l50": 3.5,
        "gillnet.slope": 2.0,
        "gillnet.catchability": 0.05,
    }
    for name, value in values.items():
        truth.loc[truth["name"] == name, "value"] = value
    drawn = sca.simulate(design, truth[["name", "sex", "year", "age", "value"]], seed=1).tables
    for name, table in tables.items():
        write(drawn[name][list(table)], TROUT / "data" / f"{name}.csv")
    ages = drawn["ages"][list(tables["ages"])].assign(sample_size=100)
    write(ages, TROUT / "data" / "ages.csv")


def simulate_perch(rng: np.random.Generator) -> None:
    """Z is 0.6 at every age. Females grow to 320 mm and males to 260 mm."""
    fish = every(year=range(2017, 2025), number=range(200))[["year"]]
    n = len(fish)
    shares = np.exp(-0.6 * np.arange(8))
    age = rng.choice(np.arange(2, 10), n, p=shares / shares.sum())
    female = rng.random(n) < 0.5
    mean_length = np.where(female, 320, 260) * (1 - np.exp(-np.where(female, 0.3, 0.35) * age))
    length = mean_length * rng.normal(1, 0.08, n)
    chance_mature = 1 / (1 + np.exp(-0.06 * (length - np.where(female, 180, 130))))
    fish = fish.assign(
        sex=np.where(female, "F", "M"),
        age=age,
        length_mm=length.round(),
        weight_g=(5e-6 * length**3.17 * np.exp(rng.normal(0, 0.1, n))).round(),
        mature=(rng.random(n) < chance_mature).astype(int),
    )
    write(fish, EXAMPLES / "fish.csv")

    # The same fish, had only the first 10 of each 10 mm class been aged.
    in_quota = fish.groupby(fish["length_mm"] // 10).cumcount() < 10
    quota = fish[["length_mm"]].assign(age=fish["age"].where(in_quota))
    write(quota, EXAMPLES / "quota.csv")

    totals = every(year=range(2017, 2025))
    for table, fleet, mean, sd in (("catch", "anglers", 50, 0.1), ("index", "trawl", 20, 0.2)):
        values = mean * np.exp(rng.normal(0, sd, len(totals)))
        rows = totals.assign(fleet=fleet, **{table: values}, sd=sd)
        write(rows, EXAMPLES / "perch" / "data" / f"{table}.csv")


def simulate_gears(rng: np.random.Generator) -> None:
    """Each mesh does best at 4 times its size. The trawl keeps half of the fish of 120 mm."""
    length = np.arange(125, 400, 10)
    nets = pd.DataFrame({"length_mm": length})
    for mesh in (51, 64, 76):
        selected = np.exp(-0.5 * ((length - 4 * mesh) / (0.45 * mesh)) ** 2)
        nets[f"mesh_{mesh}"] = rng.poisson(600 * np.exp(-0.008 * length) * selected)
    write(nets, EXAMPLES / "gillnets.csv")

    length = np.arange(80, 300, 5) + 2.5
    kept = 1 / (1 + np.exp(-0.15 * (length - 120)))
    count = rng.poisson(30_000 * np.exp(-0.025 * length) * kept)
    write(pd.DataFrame({"length_mm": length, "count": count}), EXAMPLES / "trawl.csv")


def simulate_recruits(rng: np.random.Generator) -> None:
    """A Ricker curve on which alewife act. The recruits are counted two years later."""
    series = every(year=range(2000, 2025))
    stock = rng.uniform(3, 40, len(series))
    alewife = np.exp(rng.normal(3, 0.7, len(series)))
    noise = rng.normal(0, 0.3, len(series))
    recruits = pd.Series(stock * np.exp(5 - 0.05 * stock - np.log(alewife) + noise))
    write(
        series.assign(stock=stock, recruits=recruits.shift(2), alewife=alewife),
        EXAMPLES / "recruits.csv",
    )


def data() -> None:
    for simulate in (simulate_trout, simulate_perch, simulate_gears, simulate_recruits):
        simulate(np.random.default_rng(1))


def save(figure: Figure, folder: str, name: str) -> None:
    """With few colours, which keeps the file small."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=100, facecolor="white")
    path = DOCS / folder / "pictures" / f"{name}.png"
    path.parent.mkdir(exist_ok=True)
    image = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    image.save(path, optimize=True)


def studies() -> None:
    how = {"workers": 1, "progress": False}
    made = [
        sca.sensitivity(TROUT, method="map", **how),
        sca.retro(TROUT, 2, method="map", **how),
        sca.profile(TROUT, values=[0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4], **how),
        sca.reweight(TROUT, "francis", max_weight=1, **how),
        sca.selftest(TROUT, replicates=20, method="map", **how),
    ]
    for study in made:
        print(study)
        if study.kind != "reweight":  # its table says more than its figure
            save(study.plot(), "studies", study.kind)


def biology() -> None:
    fish = EXAMPLES / "fish.csv"
    made = {
        "growth": sca.biology.growth(fish, by="sex"),
        "length-weight": sca.biology.length_weight(fish),
        "maturity": sca.biology.maturity(fish, by="sex"),
        "age-length-key": sca.biology.age_length_key(EXAMPLES / "quota.csv"),
        "catch-curve": sca.biology.catch_curve(fish, by="sex"),
        "gillnets": sca.biology.gillnet_selectivity(EXAMPLES / "gillnets.csv"),
        "trawl": sca.biology.trawl_retention(EXAMPLES / "trawl.csv"),
        "forecast": sca.biology.stock_recruit(
            EXAMPLES / "recruits.csv", lag=2, covariates="alewife"
        ),
    }
    for name, result in made.items():
        print(result)
        save(result.plot(), "biology", name)


def ecology() -> None:
    made = [
        (sca.ecology.hypotheses(), ["weights"]),
        (sca.ecology.leslie(), ["elasticities", "thinning"]),
        (sca.ecology.stages(), ["stage_scenarios"]),
    ]
    for result, names in made:
        print(result)
        for name in names:
            save(result.plot(name), "ecology", name.replace("_", "-"))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (data, studies, biology, ecology)}
    for name in sys.argv[1:] or parts:
        parts[name]()
