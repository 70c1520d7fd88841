"""What a plan must meet beyond what a scenario file must."""

import numpy as np
import pandas as pd

from sca.advice.scenarios.area_checks import check_area_keys
from sca.advice.scenarios.control_checks import check_references
from sca.advice.scenarios.keys import Policy, Scenario, ScenarioFile
from sca.errors import Report, suggest
from sca.inputs.data_kinds import DATA_KINDS, Compositions
from sca.inputs.model import Model
from sca.strategies.plans.keys import OperatingModel, Plan, Procedure
from sca.strategies.plans.monitoring import Series

ALL_MODELS = "all"  # the weighted mean of the operating models
MIXED_MEASURES = (
    "some fisheries count their catch in numbers and others in biomass. Add "
    'quota_in = "biomass" or "numbers".'
)
MAX_NUMBERS = 100_000_000  # in the results


def _policies(name: str, procedure: Procedure | Scenario) -> dict[str, Policy]:
    key = f"procedures.{name}"
    changes = {f"{key}.changes[{i}]": change for i, change in enumerate(procedure.changes)}
    return {key: procedure, **changes}


def check_keys(plan: Plan, model: Model, error: Report) -> None:
    takers = [name for name, own in plan.procedures.items() if own.takes_data]
    if plan.monitoring and not takers:
        error("monitoring", 'no procedure takes data. Add one with assessment = "refit".')
    if plan.weights and takers:
        error(
            "weights",
            f"stated weights cannot be used with '{takers[0]}', which takes data. Use "
            "`biology_years`.",
        )
    if plan.operating_models and not any(own.weight for own in plan.operating_models.values()):
        error("operating_models", "every weight is 0. Give one of them a positive weight.")
    for name in plan.operating_models:
        if not name.strip() or name == ALL_MODELS:
            error(f"operating_models.{name}", f"needs a name other than '{name}'. Rename it.")
    settings = model.settings
    series = 30 + (4 + 4 * len(settings.stock.areas)) * len(settings.fisheries)
    each = 2 * plan.years * len(plan.procedures) * max(len(plan.operating_models), 1) * series
    if plan.replicates * each > MAX_NUMBERS:
        most = MAX_NUMBERS // each
        error("replicates", f"so many would not fit in memory. Set it to {most:,} or less.")
    for name, procedure in plan.procedures.items():
        for key, policy in _policies(name, procedure).items():
            _check_policy(policy, procedure, key, error)


def _check_policy(policy: Policy, procedure: Procedure, key: str, error: Report) -> None:
    if policy.p_star is not None:
        error(f"{key}.p_star", "needs a posterior in each year. Use `tune` on a target F instead.")
    rules = {key: policy.rule} | {f"{key}.areas.{a}": own.rule for a, own in policy.areas.items()}
    for place, rule in rules.items():
        if rule and procedure.sets_a_total:
            error(f"{place}.rule", "needs an estimate of SSB. Remove it, or refit.")
        elif rule and rule.assessment_sd and procedure.assessment != "perfect":
            error(f"{place}.rule.assessment_sd", "this assessment has its own error. Remove it.")
    if not procedure.sets_a_total:
        return
    if policy is not procedure and (policy.control or policy.max_change):
        error(key, f"its `{procedure.assessment}` alone sets the quota. Remove this control.")
    if policy.max_change and policy.max_change.lifted_below_trigger:
        error(f"{key}.max_change", "`lifted_below_trigger` needs an estimate of SSB. Remove it.")


def _difference(one: Model, other: Model) -> str | None:
    """The first thing that two accounts of one stock must share, and do not."""

    def outline(model: Model) -> dict[str, object]:
        settings, stock = model.settings, model.settings.stock
        return {
            "last year": stock.years.last,
            "units": settings.units,
            "sexes": stock.sexes,
            "areas": list(stock.areas),
            "fisheries": list(settings.fisheries),
            "fisheries with effort": [x for x in settings.fisheries if has_catchability(model, x)],
            "fleets": [(name, settings.measure(name)) for name in settings.fleets],
            "SPR points": settings.reference_points.names,
        }

    theirs = outline(other)
    return next((name for name, own in outline(one).items() if own != theirs[name]), None)


def is_alike(own: Model, usual: Model, name: str, error: Report) -> bool:
    if what := _difference(own, usual):
        message = f"differs from the first fit in its {what}. Give another fit of the same stock."
        error(f"operating_models.{name}.fit", message)
    return not what


def can_advise(own: Model, usual: Model, scenario: Scenario, name: str, error: Report) -> bool:
    """Whether the model that a procedure refits has all that its controls refer to."""
    key = f"procedures.{name}.model"
    what = _difference(own, usual)
    if what is None and own.settings.stock.years != usual.settings.stock.years:
        what = "years"
    if what is None and own.settings.stock.lengths != usual.settings.stock.lengths:
        what = "length bins"
    if what:
        error(key, f"changes the model's {what}, which must stay. To drop data, use `monitoring`.")
        return False
    for place, policy in _policies(name, scenario).items():
        check_references(policy, place, own.settings, error)
        check_area_keys(policy, place, own.settings, error)
    return True


def check_changes(own: OperatingModel, name: str, model: Model, years: int, error: Report) -> None:
    key, settings = f"operating_models.{name}", model.settings
    if own.movement_multiplier != 1 and not settings.movement:
        error(f"{key}.movement_multiplier", "this model's fish do not move. Remove it.")
    if not np.all(own.natural_mortality_multiplier):
        error(f"{key}.natural_mortality_multiplier", "must be above 0. Raise it.")
    with_effort = [x for x in settings.fisheries if has_catchability(model, x)]
    for fleet in own.catchability_creep:
        if fleet not in (creeping := [*with_effort, *settings.surveys]):
            message = f"is no survey, nor a fishery with effort. {suggest(fleet, creeping)}"
            error(f"{key}.catchability_creep.{fleet}", message)
    for fleet in own.unreported_catch:
        if fleet not in settings.fisheries:
            hint = suggest(fleet, settings.fisheries)
            error(f"{key}.unreported_catch.{fleet}", f"is not a fishery of this model. {hint}")
    lists = {x: value for x, value in own if x.endswith("_multiplier")}
    lists |= {f"unreported_catch.{fleet}": value for fleet, value in own.unreported_catch.items()}
    for place, values in lists.items():
        if isinstance(values, list) and len(values) > years:
            error(f"{key}.{place}", f"has {len(values)} values for {years} years. Shorten it.")


def has_catchability(model: Model, fishery: str) -> bool:
    return any(key.name == f"{fishery}.catchability" for key in model.spec.positions)


def check_terms(plan: Plan, advised: range, error: Report) -> None:
    for key in ("short_term", "long_term"):
        if (count := getattr(plan, key)) and count > len(advised):
            error(key, f"is {count}, and there are {len(advised)} years of advice. Lower it.")


def check_interval(procedure: Procedure, name: str, advised: range, error: Report) -> None:
    """A quota holds until the next decision, so nothing that it depends on may change sooner."""
    if procedure.interval == 1:
        return
    for key, policy in _policies(name, procedure).items():
        if getattr(policy, "year", advised[0]) not in advised[:: procedure.interval]:
            error(f"{key}.year", "falls between two assessments. Move it to the year of one.")
        for own in (policy, *policy.fisheries.values(), *policy.areas.values()):
            if own.control and isinstance(own.control[1], list):
                error(key, f"a list of `{own.control[0]}` needs interval = 1. Use `changes`.")


def last_landings(model: Model, measure: str) -> float | None:
    """Of the last fitted year, if every fishery's are known in that measure."""
    catch, settings = model.spec.tables["catch"], model.settings
    last = catch[catch["year"] == settings.stock.years.last].set_index("fleet")["catch"]
    landed = last[list(settings.fisheries)]
    if any(settings.measure(str(name)) != measure for name in landed.index[landed != 0]):
        return None
    return None if landed.isna().any() else float(landed.sum())


def total_measure(procedure: Procedure, model: Model) -> str | None:
    """That of the one quota which an index rule or a function gives. None if it is in doubt."""
    measures = {model.settings.measure(name) for name in model.settings.fisheries}
    return procedure.quota_in or (measures.pop() if len(measures) == 1 else None)


def first_quota(procedure: Procedure, model: Model, file: ScenarioFile) -> float | None:
    """That from which an index rule or a function sets out."""
    measure = total_measure(procedure, model)
    return (
        procedure.last_quota
        or file.last_quota
        or (measure and last_landings(model, measure))
        or None
    )


def check_total(
    procedure: Procedure,
    name: str,
    model: Model,
    file: ScenarioFile,
    series: tuple[Series, ...],
    error: Report,
) -> None:
    key, rule = f"procedures.{name}", procedure.index
    if (rule or procedure.max_change) and total_measure(procedure, model) is None:
        error(f"{key}.quota_in", f"is required, since {MIXED_MEASURES}")
        return
    needs_start = procedure.max_change or (rule and not rule.quota)
    if needs_start and not file.interim and not first_quota(procedure, model, file):
        error(
            f"{key}.last_quota",
            "is required, since the last year's landings are 0, unknown, or in another measure "
            "than the quota. Add it.",
        )
    if rule is None:
        return
    going_on = [own.fleet for own in series if own.table == "index" and not own.dropped]
    if rule.survey not in going_on:
        message = f"has no index that goes on after the fit. {suggest(rule.survey, going_on)}"
        error(f"{key}.index.survey", message)
        return
    index = model.spec.tables["index"]
    known = index.loc[index["fleet"] == rule.survey, "year"].nunique()
    needed = rule.years + (rule.follows == "trend") * (rule.earlier_years or rule.years)
    if known < needed:
        error(f"{key}.index.years", f"needs {needed} values, and the index has {known}. Lower it.")


def check_same_samples(
    truth: Model, refitted: Model, truth_name: str, name: str, error: Report
) -> None:
    """The data that one model gives must be those that the other reads."""
    year = truth.settings.stock.years.last
    for table, kind in DATA_KINDS.items():
        if table == "tag_recaptures":
            continue
        found = []
        for model in (truth, refitted):
            settings, tables = model.settings, model.spec.tables
            rows = kind.fitted_rows(settings, tables)
            rows = rows[rows["year"] == year].reset_index(drop=True)
            layout = rows[[key for key in kind.keys_in(rows) if key in rows]]
            if isinstance(kind, Compositions) and len(rows):
                bins = np.tile(kind.bins(settings), int(rows["halves"].iloc[0]))
                taken = np.where(kind.recorded(settings, tables, rows), bins, np.nan)
                layout = pd.concat([layout, pd.DataFrame(taken)], axis=1)
            found.append(layout)
        if (len(found[0]) or len(found[1])) and not found[0].equals(found[1]):
            error(
                f"procedures.{name}",
                f"its model and the operating model '{truth_name}' lay out `{table}` in other "
                "bins, ages or sexes. Make the two agree.",
            )
