"""What an evaluation assumed, and what went wrong, in words."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from sca.inputs.data_kinds import DATA_KINDS
from sca.strategies.plans.keys import OperatingModel, Procedure
from sca.strategies.plans.monitoring import fitted_series
from sca.strategies.plans.reading import Checked
from sca.strategies.results.tuning import Tuned
from sca.strategies.running import Tried

MANY_FAILURES = 0.05  # of a procedure's assessments, beyond which its results say little of it


def _years(count: int) -> str:
    return "every year" if count == 1 else f"every {count} years"


def fallback_in_words(procedure: Procedure) -> str:
    share = procedure.fallback_share
    if share in (0.0, 1.0):
        return "the last quota was kept" if share else "the fishery was closed"
    return f"{share:.0%} of the last quota was kept"


def procedure_in_words(checked: Checked, name: str) -> str:
    own, how = checked.plan.procedures[name], ""
    if own.assessment == "perfect":
        how = "from the true stock, which no agency can know"
    elif own.assessment == "shortcut":
        how = (
            f"from the true stock times an error, with an SD of {own.assessment_sd:g} in the log, "
            f"an autocorrelation of {own.assessment_autocorrelation:g} and a bias of "
            f"{own.assessment_bias:.0%}"
        )
    elif own.assessment == "refit":
        by = "Laplace's method" if checked.estimators[name].method == "laplace" else "its mode"
        how = f"from {'a changed' if own.model else 'the'} assessment model, refitted by {by}"
    elif own.index:
        how = f"from the {own.index.follows} of the index of '{own.index.survey}'"
    else:
        how = f"by the function {checked.functions[name].name}"
    return f"The quota is set {_years(own.interval)} {how}."


def changes_in_words(keys: OperatingModel) -> str:
    def amount(given: float | list[float]) -> str:
        return f"{given:g}" if not isinstance(given, list) else ", ".join(f"{x:g}" for x in given)

    multipliers = {
        "M": keys.natural_mortality_multiplier,
        "Recruitment": keys.recruitment_multiplier,
        "Movement": keys.movement_multiplier,
    }
    parts = [f"{name} is multiplied by {amount(x)}." for name, x in multipliers.items() if x != 1]
    for fleet, rate in keys.catchability_creep.items():
        parts.append(f"The catchability of '{fleet}' changes by {rate:+.1%} a year.")
    for fleet, share in keys.unreported_catch.items():
        parts.append(f"'{fleet}' lands {amount(share)} more for each unit that it reports.")
    return " ".join(parts)


def monitoring_table(checked: Checked) -> pd.DataFrame:
    """Every series of the fit, and how it goes on under each procedure that takes data."""
    rows = []
    for name, planned in checked.series.items():
        going_on = {(own.table, own.fleet): own for own in planned}
        for fitted in fitted_series(checked.fit.model):
            own = going_on.get((fitted.table, fitted.fleet), fitted)
            taken = "no more" if own.dropped else _years(own.every)
            row = name, own.fleet, DATA_KINDS[own.table].label, taken, own.lag
            rows.append([*row, own.sample_size_multiplier, own.sd_multiplier])
    columns = "Procedure", "Fleet", "Data", "Taken", "Years late", "Sample size times", "SD times"
    return pd.DataFrame(rows, columns=list(columns))


def failure_warnings(checked: Checked, trials: Mapping[str, Mapping[str, Tried]]) -> list[str]:
    found = []
    for name, tried in trials.items():
        rows = [own.rows.isel(draw=slice(own.at_mode, None)) for own in tried.values()]
        reasons = sum((own.failures for own in tried.values()), Counter[str]())
        if failed := reasons.total():
            assessed = sum(int(own["assessed"].sum()) for own in rows)
            words = (
                f"Procedure '{name}': {failed:,} of {assessed:,} assessments failed, and "
                f"{fallback_in_words(checked.plan.procedures[name])}. {reasons.most_common()[0][0]}"
            )
            if failed > MANY_FAILURES * assessed:
                words += " Its results are in good part those of that fallback."
            found.append(words)
        if unsolved := sum(int(own["unsolved"].sum()) for own in rows):
            found.append(
                f"Procedure '{name}': in {unsolved:,} years the search for F or recruitment "
                "stopped at its limit, so the catch may have missed its quota."
            )
    return found


def tuning_in_words(checked: Checked, name: str, tuned: Tuned) -> str:
    wanted, chosen = checked.plan.procedures[name].tune, tuned.chosen
    assert wanted is not None
    result = f"{wanted.key} = {chosen.value:.4g}, at which {wanted.risk} is {chosen.risk:.3g}"
    if tuned.is_bracketed:
        return f"Procedure '{name}' was tuned to {result}."
    ends = "neither end of `between` meets" if chosen.risk > wanted.at_most else "both ends meet"
    return (
        f"Procedure '{name}' could not be tuned: {ends} a risk of {wanted.at_most:g}. It has "
        f"{result}. Widen `between`, or state another risk."
    )


def limit_notes(checked: Checked) -> list[str]:
    """What the loop leaves out, where this model has it."""
    settings, found = checked.fit.settings, []
    tables = checked.fit.model.spec.tables
    if checked.series and len(tables["tag_releases"]):
        found.append("No more fish are tagged, and no more tags are returned.")
    if checked.series and settings.random_effects.covariates:
        found.append("The estimated covariates are measured no more.")
    if not checked.plan.yearly_deviations:
        found.append("Any yearly deviations of parameters or curves keep their last fitted values.")
    return found
