"""Checks of what a control rests on: the present, reference points, shares and the last quota."""

from sca.advice.scenarios.keys import Conditions, Policy, ScenarioFile
from sca.advice.scenarios.timeline import InForce, status_quo_span
from sca.advice.scenarios.weights import check_weights
from sca.advice.years import Error, check_years, curve_effects, dates, known_years, walking_curves
from sca.errors import suggest
from sca.inputs.checks.levels import check_level
from sca.inputs.model import Model
from sca.inputs.settings import Settings


def check_present(own: Conditions, key: str, model: Model, years: range, error: Error) -> None:
    """What a file or a scenario carries from the fit into the years after it."""
    settings, stock = model.settings, model.settings.stock
    future = range(stock.years.last + 1, years.stop)
    used = {
        "weights": own.weights,
        "status_quo_years": own.status_quo_years,
        "selectivity": own.selectivity == "walk",
    }
    for name, given in used.items():
        if given and not future:
            error(key + name, "acts only after the fit, and no such year is projected. Remove it.")
    if own.weights:
        check_weights(own.weights, settings, f"{key}weights", future, error)
    last = [stock.years.last]
    if own.selectivity == "walk" and not (
        walking_curves(model, last) or curve_effects(model, last)
    ):
        message = "no fishery's last selectivity has a random walk to go on with. Remove it."
        error(f"{key}selectivity", message)
    if span := status_quo_span(own, stock):
        check_years(span, stock.years.values, f"{key}status_quo_years", error)
        for name, known in known_years(model, span).items():
            if not known:
                message = f"the catch of '{name}' is unknown in {dates(span)}. Choose more years."
                error(f"{key}status_quo_years", message)
    for name in own.bycatch:
        if name not in settings.fisheries:
            hint = suggest(name, settings.fisheries)
            error(f"{key}bycatch", f"'{name}' is not a fishery of this model. {hint}")
    if set(own.bycatch) >= set(settings.fisheries):
        error(f"{key}bycatch", "leaves no fishery for a control to act on. Name fewer.")


def check_references(policy: Policy, key: str, settings: Settings, error: Error) -> None:
    if policy.rule:
        for name in ("ssb_limit", "ssb_trigger"):
            check_level(getattr(policy.rule, name), settings, f"{key}.rule.{name}", error)
    if policy.f_target_multiplier is not None and not settings.reference_points.f_target:
        error(
            f"{key}.f_target_multiplier",
            "the model states no target F. Add `f_target` to its [reference_points] and refit, or "
            "use f or f_spr_multiplier.",
        )
    if policy.f_msy_multiplier is not None and not settings.has_curve:
        error(
            f"{key}.f_msy_multiplier",
            "MSY needs a stock-recruit curve, and this model has none. Add [recruitment] with "
            'form = "beverton-holt" or "ricker" and refit, or use f_spr_multiplier.',
        )


def check_division(now: InForce, error: Error) -> None:
    """A fishery that has a share follows the overall control, and no other."""
    word = "catch_shares" if now.catch_shares else "shares"
    for name, share in (now.catch_shares or now.shares or {}).items():
        if name in now.bycatch:
            error(
                "bycatch",
                f"'{name}' is held constant, so it takes no part in `{word}`. Leave it out of one "
                "of them.",
            )
        elif share and name in now.own and now.overall.value(now.year):
            error(now.own[name].key, f"this fishery has a share of the target. Give new `{word}`.")


def check_max_change(
    file: ScenarioFile, name: str, in_force: list[InForce], settings: Settings, error: Error
) -> None:
    key, first = f"scenarios.{name}", next(now for now in in_force if not now.interim)
    if first.max_change and first.last_quota is None and not file.interim:
        error(
            f"{key}.max_change",
            f"needs the quota of {first.year - 1} to start from. Add `last_quota` or [interim].",
        )
    if file.scenarios[name].last_quota and not first.max_change:
        error(f"{key}.last_quota", f"needs `max_change` in {first.year}. Add it, or remove this.")
    for now in in_force:
        if now.max_change and now.max_change.lifted_below_trigger and not now.rule:
            error(f"{key}.max_change", "`lifted_below_trigger` needs a `rule`. Add one.")
        if now.max_change and now.overall.kind == "p_star" and now.total_in(settings) != "biomass":
            error(
                f"{key}.max_change",
                '`p_star` gives a quota in biomass. Add quota_in = "biomass", and give '
                "`last_quota` in that measure.",
            )
