"""While the chains run, load and compile what the report will need.

Nothing that is computed here is kept, and a step that fails is left for the report to meet.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib import import_module

import numpy as np

from sca.inputs.model import Model


@contextmanager
def rehearsing() -> Iterator[Callable[[Model, np.ndarray], object]]:
    """Gives the call that starts it. When the fit ends, so does this, after the step in hand."""
    stop = threading.Event()

    def rehearse(model: Model, mode: np.ndarray) -> None:
        from sca.report.first_runs import first_runs

        import_module("sca.report.documents.exports")
        for step in first_runs(model, mode):
            if not stop.is_set():
                with suppress(Exception), np.errstate(all="ignore"):
                    step()

    # Libraries set and restore the filters of warnings, which two threads can do out of turn.
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as aside:
        try:
            yield lambda model, mode: aside.submit(rehearse, model, mode)
        finally:
            stop.set()
