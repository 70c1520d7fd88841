"""Run the model for a report on spare cores, while the figures that do not need it are drawn.

Compiling and running a program leave Python free. Every job here only fills a store that the report
would fill itself. So one that fails is forgotten: the report meets the failure in its own turn.
"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

from sca.advice.area_standing import area_standing_of
from sca.advice.misfit import gross_misfit
from sca.advice.standing import standing_of
from sca.cores import available_cores
from sca.report.catalogue import RUN_THE_MODEL
from sca.report.documents.catch_options import found_options
from sca.report.plots import Plots


def _jobs(plots: Plots) -> list[Callable[[], object]]:
    """What most figures wait for comes first, and then the longest job."""
    fit, evidence = plots._fit, plots._evidence
    jobs: list[Callable[[], object]] = [
        lambda: evidence.derived,
        partial(evidence.once, found_options),
        lambda: standing_of(fit).table(),
        lambda: standing_of(fit).few.by_age,
        partial(gross_misfit, fit),
    ]
    if fit.settings.stock.areas:
        jobs.append(lambda: area_standing_of(fit).table())
    return jobs + [partial(plots._table_or_error, own.name) for own in RUN_THE_MODEL]


@contextmanager
def working_ahead(plots: Plots) -> Iterator[None]:
    cores = available_cores()
    cores = min(cores, plots._fit.options.get("cores") or cores)
    if cores == 1 or plots._working_ahead:
        yield
        return
    _ = plots._fit.model  # read once, before any thread asks for it
    pool, plots._working_ahead = ThreadPoolExecutor(cores), True
    # Libraries set and restore the filters of warnings, which two threads can do out of turn.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        try:
            for job in _jobs(plots):
                pool.submit(job)
            yield
        finally:
            plots._working_ahead = False
            pool.shutdown(cancel_futures=True)
