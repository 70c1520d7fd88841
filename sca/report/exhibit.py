"""A figure and the table that it is drawn from."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.report.evidence import Evidence


class Exhibit(NamedTuple):
    name: str  # as in `fit.plot.ssb`
    table: Callable[[Evidence], pd.DataFrame]  # empty where the fit has no such figure
    draw: Callable[[pd.DataFrame, Settings], Figure]
    # Text may hold {point}, {group}, {ages}, {year} and {first_age}. A function gives it whole.
    caption: str | Callable[[Settings], str]
    bad: str = ""  # for a check: what a bad result looks like
    flags: Callable[[pd.DataFrame], list[str]] = lambda table: []
    digest: Callable[[pd.DataFrame, Settings], tuple[pd.DataFrame, str]] | None = None
    by_fleet: bool = False  # too tall for a page unless each fleet has a figure of its own
    parameters: tuple[str, ...] = ()  # to list below it, of those that the fit has
    flattered: bool = False  # by random effects, with which it has no residuals and is no check


def histogram(values: np.ndarray, edges: np.ndarray) -> dict[str, np.ndarray]:
    shares = np.histogram(values, edges)[0] / values.size
    return {"from": edges[:-1], "to": edges[1:], "share": shares}


def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """One table under another. With no parts it is empty, and its figure is left out."""
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
