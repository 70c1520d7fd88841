"""Checks of what a scenario says of the model's random effects and covariates."""

from typing import Any

from sca.advice.scenarios.keys import Conditions, GoingOn
from sca.advice.years import Error
from sca.errors import suggest
from sca.inputs.model import Model
from sca.inputs.settings import Settings


def inherit_effects(raw: dict[str, Any]) -> None:
    """A scenario that names one effect or covariate keeps what the file says of the others."""
    scenarios = raw.get("scenarios")
    for scenario in scenarios.values() if isinstance(scenarios, dict) else ():
        for key in ("random_effects", "covariates"):
            usual = GoingOn.spelt_out(raw.get(key)) if key == "random_effects" else raw.get(key)
            own = scenario.get(key) if isinstance(scenario, dict) else None
            if isinstance(usual, dict) and isinstance(own, dict):
                scenario[key] = usual | own


def check_effects(own: Conditions, key: str, model: Model, error: Error) -> None:
    stated, kinds = own.random_effects, {field.kind for field in model.spec.fields}
    wanted = [kind for kind in sorted(stated.model_fields_set) if getattr(stated, kind)]
    if wanted and kinds.isdisjoint(wanted):
        error(
            f"{key}random_effects",
            f"the model has no random effect on {', '.join(wanted)} to go on with. Remove it.",
        )
    uses = model.settings.covariate_uses.items()
    used = {name for place, (name, acting) in uses if acting and not place.startswith("surveys.")}
    for name in own.covariates:
        if name not in used:
            hint = suggest(name, used) if used else "Remove it."
            error(f"{key}covariates.{name}", f"no such covariate acts on what is projected. {hint}")


def check_one_path(own: Conditions, key: str, settings: Settings, error: Error) -> None:
    name = settings.recruitment.covariate if settings.recruitment else None
    if own.recruitment.covariate is not None and name in own.covariates:
        error(
            key, f"`recruitment.covariate` and `covariates.{name}` both give its values. Keep one."
        )
