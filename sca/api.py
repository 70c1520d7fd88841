"""The calls that take a model to its results. Each checks its input before JAX is loaded."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from sca.errors import ConvergenceWarning, InputError
from sca.files import CHECK_PAGE, check_destination
from sca.inference.options import check_options
from sca.inputs.model import Model, load
from sca.inputs.parameter_values import Values, read_starts, read_values
from sca.inputs.parameters.parameter import key_table

if TYPE_CHECKING:
    from sca.inference.evaluation import Evaluation
    from sca.results import Fit

ModelLike = Model | str | Path | Mapping[str, Any]


def check(
    model: ModelLike,
    settings: Mapping[str, Any] | None = None,
    *,
    output: str | Path | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """A sound model's summary. A faulty one raises `InputError` with every problem at once.

    With `output`, a folder, it also writes `check.html` there, which draws what was read.
    """
    model = load(model, settings=settings)
    if output is not None:
        check_destination(output, [CHECK_PAGE], overwrite)

        from sca.report.input_check.page import write_check_page

        write_check_page(model, output)
    return model.summary()


def fit(
    model: ModelLike,
    method: Literal["nuts", "map", "laplace"] = "nuts",
    *,
    default_priors: bool = True,
    start: Values | Mapping[str, float] | None = None,
    seed: int = 0,
    chains: int | None = None,
    draws: int | None = None,
    max_draws: int | None = None,
    warmup: int = 200,
    target_accept: float = 0.85,
    device: Literal["cpu", "gpu"] = "cpu",
    vectorised: bool | None = None,
    cores: int | None = None,
    progress: bool = True,
    prepare_report: bool = False,
) -> Fit:
    """Sample the posterior by NUTS, or with `method="map"` stop at its mode.

    `method="laplace"` stops at the mode with the random effects integrated out, as TMB does. A
    model with `[random_effects]` has no useful joint mode, so for it "map" means "laplace".

    With `draws` left out, each chain makes 1,000 draws, and more until the fit converges, up to
    `max_draws` (8,000). Given alone, `draws` is kept to exactly. There are 4 chains on the CPU and
    16 on a GPU, where they are `vectorised` into one program. `default_priors=False` keeps only the
    data, the walks and the model's own priors. A fit that has not converged is returned with a
    warning.

    `start` is where the search for the mode begins: a table like that of `evaluate`, or values by
    name. A parameter that it leaves out keeps its usual start.

    `prepare_report` compiles what the report needs while the chains run, so that `save` ends
    sooner. It changes no result.
    """
    options = check_options(
        method=method,
        default_priors=default_priors,
        seed=seed,
        chains=chains,
        draws=draws,
        max_draws=max_draws,
        warmup=warmup,
        target_accept=target_accept,
        device=device,
        vectorised=vectorised,
        cores=cores,
    )
    model = load(model)
    if start is not None:
        options = options.model_copy(update={"start": read_starts(model, start)})

    from sca.inference.fitting import run_fit
    from sca.report.rehearsal import rehearsing

    with rehearsing() if prepare_report else nullcontext() as rehearse:
        tree = run_fit(model, options, progress=progress, on_sampling=rehearse)

    from sca.results import Fit

    result = Fit(tree)
    if not result.converged:
        faults = " ".join(result.diagnostics["faults"])
        warnings.warn(f"The fit has not converged. {faults}", ConvergenceWarning, stacklevel=2)
    return result


def open_fit(path: str | Path) -> Fit:
    """A stored fit, from its folder or its `fit.nc`. A slim one is rebuilt, and checked."""
    from sca.inference.fit_files import read_fit
    from sca.results import Fit

    opened, path = Fit(read_fit(path)), Path(path).absolute()
    if path.is_dir() or path.name == "fit.nc":
        opened._folder = path if path.is_dir() else path.parent
    return opened


def evaluate(model: ModelLike, parameters: Values) -> Evaluation:
    """The stock and the objective at given parameters: a table of name, sex, year, age, value."""
    model = load(model)
    values = read_values(model, parameters)

    from sca.inference.evaluation import evaluate_at

    return evaluate_at(model, values)


def simulate(model: ModelLike, parameters: Values, *, seed: int = 0) -> Model:
    """The same model with new data, drawn at given parameters for the same years and samples."""
    _check_seed(seed)
    model = load(model)
    values = read_values(model, parameters)

    from sca.posterior.simulation import simulate_at

    return simulate_at(model.spec, values, seed)


def draw_random_effects(model: ModelLike, parameters: Values, *, seed: int = 0) -> pd.DataFrame:
    """The parameters with new random effects, walks and recruits, drawn with their own SDs.

    `simulate` then gives the data of another history of the same stock.
    """
    _check_seed(seed)
    model = load(model)
    values = read_values(model, parameters)

    from sca.posterior.new_effects import draw_effects

    # Not the stream that `simulate` draws from, so that one seed can serve both.
    drawn = draw_effects(model.spec, values, np.random.default_rng([seed, 0, 1]))
    return key_table(model.spec.keys).assign(value=drawn)


def _check_seed(seed: int) -> None:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed: is {seed!r}. Give a whole number, 0 or more.")


def numpyro_model(model: ModelLike, *, default_priors: bool = True) -> Callable[[], None]:
    """The posterior as a NumPyro model that takes no arguments.

    Its one sampled site, `coordinates`, is unbounded and zero at the starting values, or at the
    mode if an SD is estimated or there are random effects. It records `parameters`, in the order
    of `model.priors()`, and each reported series.
    """
    model = load(model)

    from sca.inference.numpyro_model import as_numpyro

    return as_numpyro(model, default_priors)
