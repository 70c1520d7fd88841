"""The catch options that every fit gets without a scenario file."""

from typing import Any

from sca.advice.options.tables import OptionTables
from sca.advice.scenarios.checks import read_scenarios
from sca.advice.scenarios.keys import ScenarioFile
from sca.errors import InputError
from sca.inputs.model import Model
from sca.inputs.settings import Settings
from sca.stored.fit import StoredFit

DRAWS = 1000  # a risk of one half is then known to within about 0.03


def usual_options(settings: Settings) -> dict[str, dict[str, Any]]:
    points = settings.reference_points
    options: dict[str, dict[str, Any]] = {
        "closed": {"closed": True},
        "status quo": {"f_multiplier": 1},
    }
    if points.f_target is not None:
        options["target F"] = {"f_target_multiplier": 1}
    options[f"F{points.spr_percent[0]:g}%"] = {"f_spr_multiplier": 1}
    return options


def usual_file(model: Model) -> tuple[ScenarioFile, list[str]]:
    """An option that this model cannot follow is left out, with a warning."""
    scenarios, left_out = {}, []
    for name, policy in usual_options(model.settings).items():
        try:
            read_scenarios({"years": 2, "scenarios": {name: policy}}, model)
        except InputError as problem:
            why = str(problem).rpartition("': ")[2].partition(". ")[0]
            left_out.append(f"The option '{name}' needs a scenario file of its own ({why}).")
        else:
            scenarios[name] = policy
    return read_scenarios({"years": 2, "scenarios": scenarios}, model), left_out


def default_options(fit: StoredFit) -> OptionTables:
    from sca.advice.projections.running import run_scenarios

    count = DRAWS if fit._at_mode else len(fit._values(DRAWS))
    file, left_out = usual_file(fit.model)
    file._ssb_limit = fit.settings.reference_points.overfished  # one limit in all of a report
    options = OptionTables(run_scenarios(fit, file, count))
    options.warnings += left_out
    return options
