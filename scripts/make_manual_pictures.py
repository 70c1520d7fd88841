"""Draw the pictures of the tutorial and the how-to pages. All of their data are simulated.

python scripts/make_manual_pictures.py
"""

import re
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import sca
from sca.forms.selectivity import double_logistic, logistic, lognormal_bell

DOCS = Path(__file__).parents[1] / "docs"
BLUE, ORANGE = "#0072b2", "#d55e00"
STYLE = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.constrained_layout.use": True,
    "figure.figsize": (7, 2.8),
    "legend.frameon": False,
}


def tutorial_file(name: str) -> dict:
    """A file as the tutorial prints it, so that the pictures cannot drift from the text."""
    page = (DOCS / "tutorial" / "index.md").read_text(encoding="utf-8")
    [text] = re.findall(f'```toml title="{name}"\n(.*?)```', page, re.DOTALL)
    return tomllib.loads(text)


def save(figure: Figure, name: str, simulated: bool = True) -> None:
    if simulated:
        figure.suptitle("Simulated data", x=0.99, ha="right", size=8, color="grey")
    figure.savefig(DOCS / name, dpi=90)


def band(axes: Axes, rows: pd.DataFrame, x: str = "year", colour: str = BLUE) -> None:
    axes.fill_between(rows[x], rows["lower"], rows["upper"], color=colour, alpha=0.2, linewidth=0)
    axes.plot(rows[x], rows["estimate"], color=colour)
    axes.locator_params(axis="x", nbins=5, integer=x == "year")


def rows_of(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    return table[table["quantity"] == quantity]


def history(fit: sca.Fit) -> None:
    figure, (left, right) = plt.subplots(1, 2)
    band(left, rows_of(fit.timeseries(), "ssb"))
    left.set(ylabel="Spawning biomass (t)", ylim=(0, None))
    band(right, rows_of(fit.timeseries(), "fbar"))
    target = rows_of(fit.reference_points(), "f35")
    right.plot(target["year"], target["estimate"], "--", color=ORANGE, label="F35%")
    right.set(ylabel="F (ages 3 to 6+)", ylim=(0, None))
    right.legend()
    save(figure, "tutorial/history.png")


def survey(fit: sca.Fit) -> None:
    figure, axes = plt.subplots()
    index = fit.plot.table("index")
    band(axes, index)
    axes.plot(index["year"], index["observed"], "o", color="black", label="Observed")
    axes.set(ylabel="Fish in each net", ylim=(0, None))
    axes.legend()
    save(figure, "tutorial/survey.png")


def projection(fit: sca.Fit) -> None:
    future = rows_of(fit.project(tutorial_file("scenarios.toml")).timeseries(), "ssb")
    figure, panels = plt.subplots(1, 4, sharey=True)
    for axes, (name, rows) in zip(panels, future.groupby("scenario", sort=False), strict=True):
        band(axes, rows_of(fit.timeseries(), "ssb"))
        band(axes, rows, colour=ORANGE)
        axes.set(title=name, xticks=[2015, 2025])
    panels[0].set(ylabel="Spawning biomass (t)", ylim=(0, None))
    save(figure, "tutorial/projection.png")


def per_recruit(fit: sca.Fit) -> None:
    curves = fit.equilibrium().curves()
    figure, (left, right) = plt.subplots(1, 2)
    band(left, rows_of(curves, "yield_per_recruit"), "fbar")
    left.set(xlabel="F", ylabel="Yield per recruit (kg)")
    band(right, rows_of(curves, "spr"), "fbar")
    right.axhline(0.35, linestyle="--", color=ORANGE, label="35%")
    right.set(xlabel="F", ylabel="SPR", ylim=(0, 1))
    right.legend()
    figure.supxlabel("The tutorial's walleye stock", size=9)
    save(figure, "advice/per-recruit.png")


def selectivity() -> None:
    length = np.linspace(8, 38, 200)
    curves = {
        "logistic\nl50 18": logistic(np, length, 18, 0.6),
        "double-logistic\nl50 15, l50_down 30": double_logistic(np, length, 15, 0.9, 30, 0.6),
        "lognormal\npeak 20": lognormal_bell(np, length, 20, 0.18),
    }
    figure, panels = plt.subplots(1, 3, sharey=True)
    for axes, (title, curve) in zip(panels, curves.items(), strict=True):
        axes.plot(length, curve, color=BLUE)
        axes.set(title=title, xlabel="Length (cm)")
    panels[0].set(ylabel="Selectivity")
    save(figure, "model-file/selectivity.png", simulated=False)


def harvest_rule() -> None:
    figure, axes = plt.subplots(figsize=(5, 2.5))
    axes.plot([0, 100, 300, 450], [0, 0, 1, 1], color=BLUE)
    axes.set_xticks([0, 100, 300], ["0", "100\nssb_limit", "300\nssb_trigger"])
    axes.set(xlabel="Spawning biomass (t)", ylabel="F over F35%")
    save(figure, "advice/rule.png", simulated=False)


if __name__ == "__main__":
    plt.rcParams.update(STYLE)
    walleye = sca.fit(sca.load(tutorial_file("model.toml"), DOCS / "tutorial" / "walleye.xlsx"))
    selectivity()
    harvest_rule()
    for draw in (history, survey, projection, per_recruit):
        draw(walleye)
