"""The one runner: do what the store lacks, here, on this machine's cores, or on Dask."""

import uuid
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from sca.cores import available_cores
from sca.errors import InputError
from sca.inference.progress import Progress
from sca.inputs.settings import Section
from sca.studies.running.clusters import Connection, connect
from sca.studies.running.processes import execute_in_child, stop_children
from sca.studies.running.store import Store
from sca.studies.runs import FAILED, MISSING, TIMED_OUT, KeepFit, Outcome, Record, Task

LOOK_EVERY = 2.0  # seconds between looks at a cluster's jobs
HANDOVERS = 3  # a run whose worker ends at the wrong moment is handed to another


class Running(Section):
    """How a study is run. None of it changes a finished run's numbers."""

    output: str | None = None
    workers: Annotated[int, Field(ge=1, le=4096)] | None = None
    time_limit: Annotated[float, Field(gt=0, le=1e8)] | None = None
    only: list[int] | None = None
    retry: bool = False
    keep_fits: bool = False
    slim: bool = False
    overwrite: bool = False
    progress: bool = True

    @property
    def keep(self) -> KeepFit:
        return "slim" if self.keep_fits and self.slim else self.keep_fits


class Runner:
    """Workers start with the first run that is needed, and stop when the `with` block ends."""

    def __init__(self, running: Running, cluster: Any, cores_a_run: int) -> None:
        self.running, self.cluster, self.cores_a_run = running, cluster, cores_a_run
        self.store = Store(None if running.output is None else Path(running.output))
        self.done: set[str] = set()  # the keys that this runner ran, rather than found
        self._study = uuid.uuid4().hex
        self._stack = ExitStack()
        self._executor: Executor | None = None
        self._connection: Connection | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.close()

    def members(self, runs: Sequence[Task]) -> list[Record]:
        """The records of a study's members, after running those that `only` names, or all."""
        only = self.running.only
        if outside := [n for n in only or [] if not 1 <= n <= len(runs)]:
            raise InputError(f"only: is {outside[0]}. The members are numbered 1 to {len(runs)}.")
        self.complete(runs if only is None else [runs[n - 1] for n in only])
        return [self.record(run) for run in runs]

    def one(self, run: Task) -> Record:
        """A run that the study needs before it can name its members."""
        self.complete([run])
        return self.record(run)

    def record(self, run: Task) -> Record:
        return self.store.get(run.key) or Record(MISSING)

    def complete(self, runs: Sequence[Task], doing: str = "Fitting") -> None:
        needed = list({run.key: run for run in runs if self._needs(run)}.values())
        if not needed:
            return
        with Progress(self.running.progress) as bar:
            what = f"{len(needed)} of {len(runs)} runs" if len(runs) > 1 else repr(runs[0].name)
            bar.stage(f"{doing} {what}", len(needed))
            for run, outcome in self._outcomes(needed):
                self._save(run, outcome)
                bar.advance(1)
        self.store.bring_home()

    def _save(self, run: Task, outcome: Outcome) -> None:
        self.store.put(run.key, outcome)
        self.done.add(run.key)

    def _needs(self, run: Task) -> bool:
        record, running = self.store.get(run.key), self.running
        if record is None:
            return True
        if run.key in self.done:
            return False
        if record.finished:
            return running.keep_fits and not self.store.path(run.key, ".nc").is_file()
        more_time = (running.time_limit or float("inf")) > (record.time_limit or 0)
        return running.retry or (record.status == TIMED_OUT and more_time)

    def _outcomes(self, runs: list[Task]) -> Iterator[tuple[Task, Outcome]]:
        running = self.running
        on_gpu = runs[0].device == "gpu"  # one run's chains are enough to fill it
        room = 1 if on_gpu else max(available_cores() // self.cores_a_run, 1)
        workers = running.workers or room
        if self.cluster is None and running.time_limit is None and min(workers, len(runs)) == 1:
            from sca.studies.running.execution import execute

            return ((run, execute(run, running.keep)) for run in runs)
        self._executor = self._executor or self._start(workers, on_gpu)
        return self._from_workers(self._executor, runs)

    def _from_workers(self, executor: Executor, runs: list[Task]) -> Iterator[tuple[Task, Outcome]]:
        how = self.running.keep, self.running.time_limit
        queued, handovers = deque(runs), Counter[str]()
        waiting: dict[Future, Task] = {}
        self._stack.callback(self._abandon, waiting)
        while queued or waiting:
            left = len(queued) + len(waiting)
            places = self._connection.tend(left) if self._connection else left
            while queued and len(waiting) < places:
                run = queued.popleft()
                waiting[executor.submit(execute_in_child, self._study, run, *how)] = run
                handovers[run.key] += 1
            for future in wait(waiting, LOOK_EVERY, FIRST_COMPLETED).done:
                run = waiting[future]
                if outcome := _outcome(future, last_try=handovers[run.key] == HANDOVERS):
                    yield run, outcome
                else:
                    queued.append(run)
                del waiting[future]

    def _abandon(self, waiting: dict[Future, Task]) -> None:
        """After Ctrl-C or an error: keep what has ended, and call off the rest."""
        ended = [future for future in waiting if not future.cancel() and future.done()]
        for future in ended:
            if future.exception() is None:
                self._save(waiting[future], future.result())

    def _start(self, workers: int, on_gpu: bool) -> Executor:
        if self.cluster is None:
            pool = self._stack.enter_context(ThreadPoolExecutor(workers))
            self._stack.callback(stop_children, self._study)
            return pool
        connection = connect(self.cluster, self.cores_a_run, on_gpu)
        self._connection = self._stack.enter_context(connection)
        client = self._connection.client

        @self._stack.callback
        def stop_on_workers() -> None:
            with suppress(Exception):  # a lost cluster must not hide why the study ended
                client.run(stop_children, self._study, on_error="ignore")

        return client.get_executor(pure=False)


def _outcome(future: Future, last_try: bool) -> Outcome | None:
    """None for a run to hand over again: one that keeps killing workers is alone to blame.

    Dask's executor gives an error even for a finished run, if its worker ends just afterwards.
    """
    error = None if future.cancelled() else future.exception()
    if type(error).__name__ == "KilledWorker":
        return Record(FAILED, "Every worker that took it died. Check memory and walltime."), None
    if future.cancelled() or error:
        if not last_try:
            return None
        raise InputError(
            f"workers: a run could not be handed over or came back unfinished ({error!r}). Check "
            "that the workers are up and have this version of sca. Finished runs are kept."
        )
    return future.result()
