"""Write the simulated tables of models/two-basins.toml, and the values that they are drawn from.

python scripts/make_two_basins.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

import sca

ROOT = Path(__file__).parents[1]
YEARS, AGES = range(2005, 2025), range(2, 9)
M, RECRUITMENT_SD = 0.33, 0.7
MEAN_RECRUITS = {"west": 24_000, "east": 9_000}
SHARE_MOVING = {"eastward": 0.22, "westward": 0.05}
# F in the first year, at its peak in 2014, and in the last year.
FISHING = {"west": [0.3, 0.75, 0.35], "east": [0.15, 0.3, 0.45]}
CURVES = {"west_nets": (3.3, 2.4), "east_nets": (3.7, 2.0)}  # the age at 50%, and the slope
CURVES |= {"west_survey": (2.2, 1.8), "east_survey": (2.5, 1.6)}
OTHERS = {
    "natural_mortality": M,
    "west_survey.catchability": 0.004,
    "east_survey.catchability": 0.002,
    "tags.west_nets.reporting": 0.7,
    "tags.east_nets.reporting": 0.4,
    "tags.overdispersion": 0.6,
}


def rows(**axes: object) -> pd.DataFrame:
    return pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)


def design() -> sca.Model:
    """What is sampled, and how well. The observations are placeholders."""
    nets, surveys = ["west_nets", "east_nets"], ["west_survey", "east_survey"]
    releases = rows(year=range(2009, 2023, 2), area=list(MEAN_RECRUITS), age=[3, 4, 5])
    releases["cohort"] = releases["area"] + "-" + releases["year"].astype(str)
    tables = {
        "catch": rows(fleet=nets, year=YEARS).assign(catch=1000.0, sd=0.08),
        "index": rows(fleet=surveys, year=YEARS).assign(index=50.0, sd=0.25),
        "ages": rows(fleet=nets + surveys, year=YEARS, age=AGES).assign(count=1, sample_size=80),
        "tag_releases": releases.assign(released=releases["age"].map({3: 500, 4: 300, 5: 200})),
    }
    return sca.load(ROOT / "models/two-basins.toml", tables)


def true_values(rng: np.random.Generator) -> pd.DataFrame:
    """With year classes, and wobbles in F, that are new each time."""
    found = [{"name": name, "value": value} for name, value in OTHERS.items()]
    for route, share in SHARE_MOVING.items():
        found.append({"name": f"{route}.movement_odds", "value": share / (1 - share)})
    for fleet, (l50, slope) in CURVES.items():
        found += [
            {"name": f"{fleet}.l50", "value": l50},
            {"name": f"{fleet}.slope", "value": slope},
        ]
    for area, mean in MEAN_RECRUITS.items():
        found.append({"name": f"{area}.mean_recruitment", "value": mean})
        for year in YEARS:
            recruits = mean * rng.lognormal(0, RECRUITMENT_SD)
            f = np.interp(year, [2005, 2014, 2024], FISHING[area]) * rng.lognormal(0, 0.15)
            found.append({"name": f"{area}.recruitment", "year": year, "value": recruits})
            found.append({"name": f"{area}_nets.f", "year": year, "value": f})
        for age in AGES[1:]:
            fish = mean * np.exp(-(M + 0.2) * (age - 2)) * rng.lognormal(0, 0.5)
            found.append({"name": f"{area}.initial_abundance", "age": age, "value": fish})
    table = pd.DataFrame(found).astype({"year": "Int64", "age": "Int64"})
    return table[["name", "year", "age"]].assign(value=table["value"].map("{:.5g}".format))


if __name__ == "__main__":
    truth, folder = true_values(np.random.default_rng(1)), ROOT / "data/two-basins"
    truth.to_csv(ROOT / "data/two-basins-parameters.csv", index=False)
    folder.mkdir(exist_ok=True)
    for name, table in sca.simulate(design(), truth, seed=1).tables.items():
        if len(table):
            table.dropna(axis=1, how="all").to_csv(
                folder / f"{name}.csv", index=False, float_format="%.6g"
            )
