"""The parameter vectors that advice is computed from, and what to say about them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from sca.advice.misfit import gross_misfit, likely_slips
from sca.advice.normal_draws import normal_draws
from sca.inputs.model import Model
from sca.inputs.sources import RECRUITMENT, Source
from sca.posterior import rows
from sca.stored.fit import StoredFit


class Draws(NamedTuple):
    """For a mode-only fit the first `at_mode` rows are the mode, and give the estimates."""

    values: np.ndarray
    at_mode: int
    has_spread: bool  # false where the mode is all that can be used
    warnings: list[str]


def choose_draws(fit: StoredFit, count: int, seed: int, at_mode: int) -> Draws:
    """Exactly `count` draws, repeated if the fit has fewer, after any rows of the mode."""
    warnings = [] if fit.converged else ["The fit has not converged. Do not use these numbers."]
    warnings += gross_misfit(fit) + likely_slips(fit) + outdated(fit)
    if not fit._at_mode:
        values = fit._values(count)
        return Draws(values[np.arange(count) % len(values)], 0, True, warnings)
    mode = fit._values()
    sound = not fit.diagnostics.get("undetermined")
    if not sound:
        warnings.append(
            "The data do not determine every parameter, so only the mode is used: intervals and "
            "risks leave out the uncertainty of the fit."
        )
    spread = normal_draws(fit, count, seed) if sound else mode.repeat(count, 0)
    return Draws(np.vstack([mode.repeat(at_mode, 0), spread]), at_mode, sound, warnings)


def outdated(fit: StoredFit) -> list[str]:
    """A warning for a fit whose stored objective is not the one that its parameters give today."""
    stock, curve = fit.settings.stock, fit.settings.recruitment
    affected = stock.lengths and (stock.initial.equilibrium or (curve and curve.form != "mean"))
    if not affected or not hasattr(fit, "_tree"):
        return []

    from sca.inference.evaluation import evaluate_at

    mode = fit._group("parameters")["value"].to_numpy()
    then, now = (
        table.loc[table["term"].isin(["catch", "index", "recruitment"]), "value"].sum()
        for table in (fit.objective(), evaluate_at(fit.model, mode).objective())
    )
    if abs(then - now) < 1e-4:
        return []
    return [
        "An earlier version of sca made this fit, with too short a plus group in its equilibrium "
        "start or its curve's unfished SSB. Refit before using these numbers."
    ]


def fitted_sd(model: Model, values: np.ndarray, source: Source, stated: float) -> np.ndarray:
    """What a stated SD is in each row of the fit: as estimated, if it was, and after its weight."""
    row = pd.DataFrame([rows.source_noise(model.spec, source)]).assign(sd=stated)
    return rows.fitted_sd(row, values)[:, 0]


def recruitment_sd(model: Model, values: np.ndarray) -> np.ndarray:
    """About the model's own curve, in the last year that follows it."""
    settings = model.settings
    assert settings.recruitment
    stated = settings.recruitment.sd.in_year(settings.recruitment_years[-1])
    return fitted_sd(model, values, RECRUITMENT, stated)


def describe(fit: StoredFit, count: int) -> str:
    if not fit._at_mode:
        return f"Medians and intervals are over {count:,} posterior draws."
    return (
        f"Estimates use the mode. Intervals and risks use {count:,} draws from the normal "
        "approximation there."
    )
