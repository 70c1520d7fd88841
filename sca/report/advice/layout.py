"""The labels, panels and opening that every page of advice shares."""

import math

from matplotlib.figure import Figure

from sca.inputs.settings import Settings
from sca.inputs.units import ssb_unit
from sca.pages.page import Page
from sca.pages.style import new_figure, plain
from sca.pages.text import with_unit

# Each quantity's name in words, and the key of its unit.
LABELS = {
    "ssb": ("SSB", "ssb"),
    "biomass": ("Biomass", "biomass"),
    "abundance": ("Abundance", "numbers"),
    "recruitment": ("Recruitment", "numbers"),
    "catch": ("Landings", "biomass"),
    "catch_numbers": ("Landings", "numbers"),
    "dead_releases": ("Dead releases", "biomass"),
    "dead_releases_numbers": ("Dead releases", "numbers"),
    "fbar": ("Mean F", ""),
    "spr": ("SPR", ""),
    "yield": ("Yield", "biomass"),
    "yield_per_recruit": ("Yield per recruit", "weight"),
}
POINTS = {"f_current": "Current F", "f01": "F0.1", "fmax": "Fmax", "f_m": "F = M"}


def label(quantity: str, settings: Settings) -> str:
    name, key = LABELS.get(quantity, (quantity, ""))
    unit = ssb_unit(settings.units) if key == "ssb" else getattr(settings.units, key, "")
    return with_unit(name, unit)


def point_name(name: str, settings: Settings) -> str:
    percent = "%" if name in settings.reference_points.names else ""
    return POINTS.get(name, name.capitalize() + percent)


def new_page(kind: str, settings: Settings, warnings: list[str]) -> Page:
    page = Page(f"{kind}: {settings.title}", note=settings.note, simulated=settings.is_simulated)
    for warning in warnings:
        page.flag(warning)
    return page


def panels(count: int, columns: int, settings: Settings, **shared: bool) -> tuple[Figure, list]:
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure, axes = new_figure(rows, columns, height=1.2 + 1.8 * rows, **shared)
    for ax in axes.flat[count:]:
        ax.remove()
    figure.suptitle(plain(settings.heading), fontsize="medium")
    return figure, list(axes.flat[:count])
