"""What a scenario assumes of the random effects and the covariates, in words."""

import numpy as np

from sca.advice.projections.chance import Setting
from sca.advice.projections.covariates import covariate_path, uses
from sca.advice.years import curve_effects
from sca.inputs.parameters.fields import Field, covariate_rows
from sca.inputs.tables.rows import spans
from sca.pages.text import listed

ORIGINS = {
    "table": "from its table",
    "scenario": "as the scenario gives it",
    "estimate": "as the fit estimates it",
    "process": "going on by its own process",
}


def _subject(field: Field) -> str:
    if field.kind == "f":
        return f"the pattern of F at age of '{field.owner}'"
    if field.owner:
        return f"the {field.kind} of '{field.owner}'"
    return "M" if field.kind == "natural_mortality" else field.kind


def effects_in_words(setting: Setting) -> list[str]:
    """For the years after the fit, and for all but recruitment."""
    model, conditions = setting.model, setting.conditions
    found = [setting.field("survival"), setting.field("natural_mortality")]
    found += [field for field, _ in curve_effects(model, [model.settings.stock.years.last])]
    found += [setting.field("catchability", name) for name in model.settings.fisheries]
    fields = [field for field in found if field and field.years != (None,)]
    parts = []
    if going := [_subject(field) for field in fields if conditions.goes_on(field.kind)]:
        parts.append(f"Random effects go on from the fit in {listed(going, len(going))}.")
    if held := [_subject(field) for field in fields if not conditions.goes_on(field.kind)]:
        parts.append(f"There is no new process error in {listed(held, len(held))}.")
    rates = [rate for rate in uses(model) if rate != "recruitment"]
    return parts + [f"{covariate_in_words(setting, rate)}." for rate in rates]


def covariate_in_words(setting: Setting, rate: str) -> str:
    use, years = uses(setting.model)[rate], setting.calendar[setting.future]
    origins = covariate_path(setting, use).origins[setting.future]
    whose = {"recruitment": "the recruits of", "natural_mortality": "M in"}
    target = whose.get(rate, f"the catchability of '{rate}' in")
    words = ORIGINS | {"none": "at its mean" if rate == "recruitment" else "held as in the fit"}
    parts = [
        f"{words[origin]} for {target} {spans(years[origins == origin])}"
        for origin in dict.fromkeys(origins)
    ]
    return f"The covariate '{use.name}' is {'; '.join(parts)}"


def covariate_warnings(setting: Setting) -> list[str]:
    """A value in another unit, or already centred, would otherwise pass unseen."""
    found = []
    for rate, use in uses(setting.model).items():
        if rate == "recruitment" and setting.conditions.recruitment.method != "model":
            continue
        path, rows = (
            covariate_path(setting, use),
            covariate_rows(setting.model.spec.tables, use.name),
        )
        given = path.values[0, setting.future & np.isin(path.origins, ["table", "scenario"])]
        fitted = rows.loc[rows["year"].isin(use.fitted), "value"]
        low, high = fitted.min(), fitted.max()
        if len(beyond := given[(given < low) | (given > high)]):
            farthest = beyond[np.argmax(np.abs(beyond - use.centre))]
            found.append(
                f"the covariate '{use.name}' takes the value {farthest:g}, and its effect was "
                f"fitted only from {low:g} to {high:g}."
            )
    return list(dict.fromkeys(found))
