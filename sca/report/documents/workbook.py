"""Every table of a fit as one Excel workbook."""

import pandas as pd

from sca.advice.area_standing import area_standing_of
from sca.advice.movement import fitted_movement
from sca.advice.standing import standing_of
from sca.advice.status import status_table
from sca.pages.failures import optional
from sca.pages.outline import SIMULATED, Outline
from sca.report import status
from sca.report.documents import appendix
from sca.report.documents.catch_options import catch_options_sheet
from sca.report.documents.web_page import build
from sca.report.plots import Plots
from sca.report.stock import by_age
from sca.stored.summaries import area_tables


def _of_areas(plots: Plots) -> dict[str, pd.DataFrame]:
    fit = plots._fit
    found = {name: getattr(fit, name)() for name in area_tables(fit.settings)}
    if fit.settings.stock.areas:
        found["status_by_area"] = area_standing_of(fit).table()
    if fit.settings.movement:
        found["movement"] = fitted_movement(fit)
    return found


def sheets(plots: Plots) -> dict[str, pd.DataFrame | Outline]:
    fit, evidence, settings = plots._fit, plots._evidence, plots._fit.settings
    warnings = status.warnings_of(evidence)
    if settings.is_simulated:
        warnings.insert(0, SIMULATED)
    wide = {}
    with optional("Each table by year and age", warnings.append):
        wide = by_age.tables(evidence)
    options = catch_options_sheet(evidence)
    about = [
        ("Title", settings.title),
        *([("Note", settings.note)] if settings.note else []),
        *(("Warning", warning) for warning in warnings),
        ("Status in", str(settings.stock.years.last)),
        *status.sentences(evidence),
        ("Estimates", status.how_to_read(evidence)),
        *((f"Unit of {name}", unit) for name, unit in settings.units if unit),
        ("Sheet report", "The sentences and numbered tables of the report, in its order."),
        *((f"Sheet {name}", holds) for name, (_, holds) in (options | wide).items()),
        *((f"Sheet {name}", plots._caption(name)) for name in plots.names),
    ]
    return {
        "about": pd.DataFrame(about, columns=["item", "text"]),
        "report": build(Outline, plots),
        **{name: table for name, (table, _) in options.items()},
        "timeseries": fit.timeseries(),
        "reference_points": status_table(fit),
        "status": standing_of(fit).table(),
        "at_age": fit.at_age(),
        **_of_areas(plots),
        **{name: table for name, (table, _) in wide.items()},
        "parameters": evidence.parameters,
        "objective": fit.objective(),
        **{name: plots._table(name) for name in plots.names},
        "run": appendix.run(fit),
        "checksums": appendix.checksums(fit),
    }
