"""Every table of a fit as one Excel workbook."""

import pandas as pd

from sca.advice.status import status_table
from sca.pages.page import SIMULATED
from sca.report import status
from sca.report.documents import appendix
from sca.report.plots import Plots


def sheets(plots: Plots) -> dict[str, pd.DataFrame]:
    fit, evidence, settings = plots._fit, plots._evidence, plots._fit.settings
    warnings = status.warnings_of(evidence)
    if settings.is_simulated:
        warnings.insert(0, SIMULATED)
    about = [
        ("Title", settings.title),
        *([("Note", settings.note)] if settings.note else []),
        *(("Warning", warning) for warning in warnings),
        ("Status in", str(settings.stock.years.last)),
        *status.sentences(evidence),
        ("Estimates", status.how_to_read(evidence)),
        *((f"Unit of {name}", unit) for name, unit in settings.units if unit),
        *((f"Sheet {name}", plots._caption(name)) for name in plots.names),
    ]
    return {
        "about": pd.DataFrame(about, columns=["item", "text"]),
        "timeseries": fit.timeseries(),
        "reference_points": status_table(fit),
        "at_age": fit.at_age(),
        "parameters": evidence.parameters,
        "objective": fit.objective(),
        **{name: plots._table(name) for name in plots.names},
        "run": appendix.run(fit),
        "checksums": appendix.checksums(fit),
    }
