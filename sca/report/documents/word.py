"""A fit's summary as a Word document."""

from pathlib import Path

import pandas as pd

from sca.pages.failures import optional
from sca.pages.text import interval
from sca.pages.word import WordDocument
from sca.report.catalogue import EXHIBITS, STATUS
from sca.report.data_fits.noise import beside_stated
from sca.report.documents.web_page import add_parameters, add_status, flags_of
from sca.report.names import axis_label
from sca.report.plots import Plots

RECENT_YEARS = 10
NAMES = {"loo": "Cross-validation", "pit": "PIT residuals"}


def _recent(plots: Plots) -> pd.DataFrame:
    columns = {}
    for name in ("ssb", "recruitment", "fbar", "spr"):
        rows = plots._evidence.series(name).query("sex != 'male'").set_index("year")
        label = axis_label(name, plots._fit.settings)
        columns[label] = rows.tail(RECENT_YEARS).apply(interval, axis=1)
    return pd.DataFrame(columns).rename_axis("Year").reset_index()


def write_summary(plots: Plots, path: Path) -> None:
    settings = plots._fit.settings
    document = WordDocument(settings.title, note=settings.note, simulated=settings.is_simulated)
    add_status(document, plots)
    document.table(_recent(plots), "Recent years, with 95% intervals")
    names = ["recruitment", "stock_recruit", "catch", "discards"]
    if not settings.recruitment:
        names.remove("stock_recruit")
    for exhibit in (*STATUS, *(EXHIBITS[name] for name in names)):
        if len(plots._table(exhibit.name)):
            with optional(f"The figure {exhibit.name}", document.flag):
                document.figure(plots._figure(exhibit.name), plots._caption(exhibit.name))
            add_parameters(document, plots, exhibit)
    if len(estimated := plots._table("noise")):
        document.table(*beside_stated(estimated, settings))
    flagged = [
        (f"{NAMES.get(name, name.replace('_', ' ').capitalize())}.", flag)
        for name, exhibit in EXHIBITS.items()
        for flag in flags_of(plots, exhibit)
    ]
    if flagged:
        document.section("Flags from the model checks")
        document.text("The full report shows the figure behind each.")
        document.points(flagged)
    document.write(path)
