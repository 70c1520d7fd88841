"""Every figure of a fit, in the report's order. A new one is an `Exhibit` and a line here."""

from sca.report import compositions, fishing, loo, priors, sampling, stock, totals

STATUS = [stock.SSB, fishing.F_AND_REFERENCE, stock.PHASE]
SECTIONS = {
    "The stock": stock.EXHIBITS,
    "Fishing": fishing.EXHIBITS,
    "Fit to the data": [*totals.EXHIBITS, *compositions.MEANS],
    "Samples by year": compositions.COMPOSITIONS,
    "Residuals": compositions.RESIDUALS,
    "Priors": [priors.PRIORS],
    "Convergence": sampling.EXHIBITS,
    "Cross-validation": [loo.LOO],
}
EXHIBITS = {own.name: own for section in (STATUS, *SECTIONS.values()) for own in section}
