"""Every figure of a fit, in the report's order. A new one is an `Exhibit` and a line here."""

from sca.report.areas import biology, movement, series
from sca.report.checks import loo, priors, sampling
from sca.report.data_fits import (
    age_at_length,
    ageing,
    at_age,
    closed_form,
    compositions,
    noise,
    other_data,
    tags,
    totals,
)
from sca.report.effects import changes, deviations, parameters
from sca.report.one_step import figures as one_step
from sca.report.stock import fishing, limits, population, recruitment, selectivity

STATUS = [limits.SSB_LEVELS, fishing.F_AND_REFERENCE, limits.F_LEVELS, limits.KOBE]
SECTIONS = {
    "By area": [*series.EXHIBITS, *movement.EXHIBITS],
    "The stock": [
        population.SSB,
        *population.SERIES,
        *recruitment.EXHIBITS,
        *population.AT_AGE,
        biology.BIOLOGY,
    ],
    "Fishing": [
        population.PHASE,
        *fishing.EXHIBITS,
        *selectivity.EXHIBITS,
        fishing.CATCHABILITY,
        parameters.MULTIPLIERS,
    ],
    "Random effects and errors": [changes.CHANGES, parameters.SPREADS, *deviations.EXHIBITS],
    "Fit to the data": [
        *totals.EXHIBITS,
        closed_form.CLOSED_FORM,
        at_age.FIT,
        *compositions.MEANS,
        *tags.FITS,
        other_data.OTHER_DATA,
        noise.NOISE,
    ],
    "Samples by year": [ageing.AGEING_ERROR, *compositions.COMPOSITIONS, age_at_length.FIT],
    "Residuals": [
        *compositions.RESIDUALS,
        age_at_length.RESIDUALS,
        tags.RESIDUALS,
        compositions.PIT,
        *one_step.EXHIBITS,
    ],
    "Priors": [priors.PRIORS],
    "Convergence": sampling.EXHIBITS,
    "Cross-validation": [loo.LOO],
}
EXHIBITS = {own.name: own for section in (STATUS, *SECTIONS.values()) for own in section}

# Those whose tables may need a program of their own. A page draws the others first.
RUN_THE_MODEL = [
    *fishing.EXHIBITS,
    *recruitment.EXHIBITS,
    *selectivity.EXHIBITS,
    *one_step.EXHIBITS,
    *deviations.EXHIBITS,
    *SECTIONS["By area"],
    *STATUS,
    biology.BIOLOGY,
    fishing.CATCHABILITY,
    closed_form.CLOSED_FORM,
]
