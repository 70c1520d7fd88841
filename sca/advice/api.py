"""The calls that take a fit to advice. Each checks its input before JAX is loaded."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sca.advice.checks import read_scenarios
from sca.advice.projection import Projection
from sca.errors import InputError
from sca.stored.fit import StoredFit
from sca.stored.fit_file import read_tree

POSTERIOR_DRAWS = 4000
MODE_DRAWS = 1000
MAX_NUMBERS = 200_000_000  # held in memory: 1.6 GB


def project(fit: StoredFit | str | Path, scenarios: str | Path | Mapping[str, Any]) -> Projection:
    """Carry each draw of a fit, or of a stored fit's path, through named scenarios.

    `scenarios` is a TOML file or a dictionary of the same keys, such as
    `{"years": 10, "scenarios": {"closed": {"f_multiplier": 0}}}`.
    """
    if isinstance(fit, str | Path):
        fit = StoredFit(read_tree(fit))
    if not isinstance(fit, StoredFit):
        raise InputError(f"fit: is a {type(fit).__name__}. Give the result of sca.fit, or a path.")
    file, settings = read_scenarios(scenarios, fit.model), fit.settings
    at_mode = fit.method == "map"
    count = file.draws or (MODE_DRAWS if at_mode else len(fit._values(POSTERIOR_DRAWS)))
    series = 9 + 4 * len(settings.fisheries) + 2 * len(settings.reference_points.names)
    each = (1 + at_mode) * file.years * len(file.scenarios) * series
    if count * each > MAX_NUMBERS:
        raise InputError(
            f"key 'draws': {count:,} draws of so many years and scenarios would not fit in memory. "
            f"Set it to {MAX_NUMBERS // each:,} or less, or split the scenarios among files."
        )

    from sca.advice.running import run_scenarios

    return run_scenarios(fit, file, count)
