"""Every figure of a fit, in the report's order. A new one is an `Exhibit` and a line here."""

from sca.report import (
    age_at_length,
    ageing,
    compositions,
    fishing,
    loo,
    noise,
    other_data,
    priors,
    recruitment,
    sampling,
    selectivity,
    stock,
    totals,
)

STATUS = [stock.SSB, fishing.F_AND_REFERENCE, stock.PHASE]
SECTIONS = {
    "The stock": [*stock.SERIES, *recruitment.EXHIBITS, *stock.AT_AGE],
    "Fishing": [*fishing.EXHIBITS, *selectivity.EXHIBITS, fishing.CATCHABILITY],
    "Fit to the data": [*totals.EXHIBITS, *compositions.MEANS, other_data.OTHER_DATA, noise.NOISE],
    "Samples by year": [ageing.AGEING_ERROR, *compositions.COMPOSITIONS, age_at_length.FIT],
    "Residuals": [*compositions.RESIDUALS, age_at_length.RESIDUALS, compositions.PIT],
    "Priors": [priors.PRIORS],
    "Convergence": sampling.EXHIBITS,
    "Cross-validation": [loo.LOO],
}
EXHIBITS = {own.name: own for section in (STATUS, *SECTIONS.values()) for own in section}
