"""What the ecological models take from an assessment's fit."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from sca.ecology.result import Result
from sca.errors import InputError
from sca.inputs.checks.advice import Gaps

if TYPE_CHECKING:
    from sca.stored.fit import StoredFit


def open_stored(fit: StoredFit | str | PathLike[str]) -> StoredFit:
    from sca.inference.fit_files import read_fit
    from sca.stored.fit import StoredFit

    if isinstance(fit, str | PathLike):
        return StoredFit(read_fit(Path(fit)))
    if not isinstance(fit, StoredFit):
        raise InputError(f"fit: give a fit or its folder, not {type(fit).__name__}.")
    return fit


def describe_fit(result: Result, fit: StoredFit, years: range) -> None:
    """Carry over the fit's name, and whatever limits the use of its estimates for these years."""
    result.simulated = fit.settings.is_simulated
    result.note = f"From the fit of '{fit.settings.title}'. {fit.settings.note}".strip()
    if not fit.converged:
        result.converged = False
        result.warnings.append("The assessment did not converge, so do not rely on these numbers.")
    gaps = Gaps.of(fit.model)
    result.warnings += gaps.of_catches(years) + gaps.of_curves(gaps.fished(years))
