"""`sca.mse`. The whole plan is checked before anything is compiled."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sca.errors import InputError
from sca.files import new_folder, write_tables
from sca.inference.fit_files import read_fit
from sca.inputs.model_file import checked, normalise
from sca.pages.failures import optional
from sca.results.output import check_output
from sca.stored.fit import StoredFit
from sca.strategies.plans.reading import read_plan
from sca.studies.running.clusters import read_cluster
from sca.studies.running.runner import Runner, Running

if TYPE_CHECKING:
    from sca.strategies.results.evaluation import Strategies

PLAN_USED = "plan-used.toml"
MSE_FILES = ("mse.html", "tables", PLAN_USED)


def mse(
    fit: StoredFit | str | Path,
    plan: str | Path | Mapping[str, Any],
    *,
    output: str | Path | None = None,
    workers: int | None = None,
    cluster: Any = None,
    time_limit: float | None = None,
    retry: bool = False,
    overwrite: bool = False,
    progress: bool = True,
) -> Strategies:
    """Test harvest procedures in closed loop, on the draws of a fit or of a stored fit's path.

    `plan` is a TOML file or a dictionary of the same keys. With `output`, each batch of replicates
    is kept as it ends, the same call goes on from them, and the page and tables are written there.
    The other arguments are those of a study, and change no result.
    """
    if isinstance(fit, str | Path):
        fit = StoredFit(read_fit(fit))
    if not isinstance(fit, StoredFit):
        raise InputError(f"fit: is a {type(fit).__name__}. Give the result of sca.fit, or a path.")
    how = {"output": output, "workers": workers, "time_limit": time_limit, "retry": retry}
    how |= {"overwrite": overwrite, "progress": progress}
    running = checked(Running, normalise(how), "mse")
    if cluster is not None and workers:
        raise InputError("workers: a cluster has its own. Leave out one of the two.")
    cluster = None if cluster is None else read_cluster(cluster)
    if output is not None:
        _check_folder(Path(output), overwrite)
    stated = read_plan(plan, fit)

    from sca.strategies.results.evaluation import Strategies
    from sca.strategies.results.tuning import tune
    from sca.strategies.running import Trials

    with Runner(running, cluster, cores_a_run=1) as runner:
        trials, procedures, tuned = Trials(stated, runner), stated.plan.procedures, {}
        for name, procedure in procedures.items():
            if procedure.tune:
                tuned[name] = tune(stated, name, trials)
                stated = stated.with_value(name, procedure.tune.key, tuned[name].chosen.value)
        result = Strategies(stated, trials, trials.run(stated, list(procedures)), tuned)
    if output is not None:
        _check_folder(Path(output), overwrite)
        _write(result, Path(output))
    return result


def _check_folder(folder: Path, overwrite: bool) -> None:
    """An evaluation may go on in its own folder, but replaces nothing else unasked."""
    check_output(folder, MSE_FILES, overwrite or (folder / PLAN_USED).is_file())


def _write(result: Strategies, folder: Path) -> None:
    from sca.strategies.results.page import plan_as_written

    with new_folder(folder, MSE_FILES, overwrite=True) as draft:
        write_tables(result._tables(), draft)
        (draft / PLAN_USED).write_text(plan_as_written(result._checked), encoding="utf-8")
        with optional("mse.html"):
            result.report(draft / "mse.html")
