"""The update as a call, and the bridge between two finished fits."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sca import api
from sca.errors import ConvergenceWarning, InputError
from sca.files import FIT_FILES, check_destination, write_tables
from sca.inference.bias_ramp import without_ramp
from sca.inference.options import Method, Options, check_options
from sca.inputs.model import Model, load
from sca.inputs.model_file import checked, normalise
from sca.stored.fit import StoredFit
from sca.stored.fit_file import record
from sca.studies.running.runner import Running
from sca.studies.runs import LIBRARIES, Run
from sca.studies.updating import carried
from sca.studies.updating.bridging import fit_steps
from sca.studies.updating.history import with_assessment
from sca.studies.updating.result import PAGE, Update, write_update
from sca.studies.updating.steps import check_order
from sca.version import __version__

if TYPE_CHECKING:
    from sca.results import Fit


def update(
    fit: Fit | Update | str | Path,
    model: api.ModelLike,
    output: str | Path | None = None,
    *,
    method: Method | None = None,
    default_priors: bool | None = None,
    advice: str | Path | Sequence[str | Path] = (),
    workers: int | None = None,
    time_limit: float | None = None,
    retry: bool = False,
    slim: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Update:
    """Fit this year's model, and bridge to it from last year's fit, one change at a time.

    `method` and `default_priors` are the earlier fit's unless given, and `options` are the others
    of `sca.fit`. `output` gets the new fit's files and the bridge, and the same call goes on from
    what is finished there. Past assessments and advice are carried on from the earlier fit's
    folder, or from last year's `Update`. `advice` names further folders that hold a
    `catch_options.csv` or an `advice.csv`. `slim` is as in `Fit.save`.
    `workers`, `time_limit` and `retry` are as in a study, and apply to the steps in between.
    """
    running = _running(output, workers or options.get("cores"), time_limit, retry, progress)
    new_model = load(model)
    old, history, past_advice = _earlier(fit)
    check_order(old.model.settings, new_model.settings)
    if default_priors is None:
        default_priors = old.options["default_priors"]
    how = check_options(method=method or old.method, default_priors=default_priors, **options)
    named = [advice] if isinstance(advice, str | Path) else advice
    past_advice = carried.with_named_advice(past_advice, named)

    folder = None if output is None else Path(output)
    new = None if folder is None else _finished_fit(folder, old, new_model, how, overwrite)
    must_save = new is None or overwrite
    if new is None:
        new = api.fit(new_model, progress=progress, **how.model_dump())
    if folder is not None and must_save:
        # The costly fit and its history are safe before any step begins.
        new.save(folder, overwrite=overwrite, slim=slim)
        (folder / PAGE).unlink(missing_ok=True)
        write_tables(carried.tables(with_assessment(history, new), past_advice), folder)
        new._folder = folder.absolute()
    return _bridge(old, new, running, history, past_advice)


def bridge(
    old: Fit,
    new: Fit,
    output: str | Path | None = None,
    *,
    history: pd.DataFrame | None = None,
    past_advice: pd.DataFrame | None = None,
    workers: int | None = None,
    time_limit: float | None = None,
    retry: bool = False,
    progress: bool = True,
) -> Update:
    """As `update`, to a fit that is finished. Only the steps in between are fitted.

    `output` gets `bridge.html`, the bridge's tables and `runs/`, in place of any that it holds.
    Its other files are kept, so it may be the new fit's folder. Left out, `history` and
    `past_advice` are read from the folder that `old` was opened from.
    """
    running = _running(output, workers, time_limit, retry, progress)
    if history is None:
        history = carried.read_history(old._folder)
    if past_advice is None:
        past_advice = carried.read_advice(old._folder)
    return _bridge(old, new, running, history, past_advice)


def _earlier(fit: Fit | Update | str | Path) -> tuple[Fit, pd.DataFrame | None, pd.DataFrame]:
    """The earlier fit, with the past assessments and advice that it hands on."""
    if isinstance(fit, Update):
        if fit.fit._folder is None:
            return fit.fit, fit.table("history"), fit.table("past_advice")
        fit = fit.fit
    old = api.open_fit(fit) if isinstance(fit, str | Path) else fit
    if not isinstance(old, StoredFit):
        raise InputError(f"fit: is a {type(fit).__name__}. Give last year's fit, or its folder.")
    return old, carried.read_history(old._folder), carried.read_advice(old._folder)


def _running(
    output: str | Path | None,
    workers: int | None,
    time_limit: float | None,
    retry: bool,
    progress: bool,
) -> Running:
    given = {"output": output, "workers": workers, "time_limit": time_limit, "retry": retry}
    return checked(Running, normalise(given | {"progress": progress}), "update")


def _bridge(
    old: Fit, new: Fit, running: Running, history: pd.DataFrame | None, past_advice: pd.DataFrame
) -> Update:
    history = with_assessment(with_assessment(history, old), new)
    result = Update(new, fit_steps(old, new, running), history, past_advice)
    if running.output is not None:
        write_update(result, Path(running.output))
    if new.converged and not result.converged:
        message = "A step of the bridge has not converged. See its table('steps')."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return result


def _finished_fit(
    folder: Path, old: Fit, model: Model, options: Options, overwrite: bool
) -> Fit | None:
    """The very fit that is asked for, if the folder holds it. Else the folder must be free."""
    if old._folder is not None and folder.resolve() == old._folder.resolve():
        raise InputError(
            f"{folder}: holds the earlier fit, which would be lost. Choose another folder, such "
            f"as {folder.absolute().parent / str(model.settings.stock.years.last)}."
        )
    try:
        stored = api.open_fit(folder)
        versions = record(stored._tree, "versions")
        same_code = (LIBRARIES | {"sca-fish": __version__}).items() <= versions.items()
        same_words = all(
            getattr(stored.settings, key) == getattr(model.settings, key)
            for key in ("title", "note", "simulated")
        )
        if stored.method != "map":
            model = without_ramp(model)[0]
        earlier = Run("", stored.model, Options.model_validate(stored.options))
        is_same = same_code and same_words and earlier.key == Run("", model, options).key
    except InputError:
        is_same = False
    check_destination(folder, (*FIT_FILES, PAGE), overwrite or is_same)
    return stored if is_same else None
