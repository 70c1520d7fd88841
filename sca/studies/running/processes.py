"""Fit in child processes that outlive each run, and so keep their compiled programs.

A thread of the local pool or of a Dask worker hands its run to an idle child and waits. Process
pools will not do: they cannot end one task that has passed its time, cannot start inside a Dask
worker, and re-run a user's script that has no `__main__` guard.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import defaultdict
from contextlib import suppress
from typing import IO, Any

from sca.studies.runs import FAILED, TIMED_OUT, KeepFit, Outcome, Record, Task

ATTEMPTS = 2  # a child that is killed from outside is replaced once
IDLE_SECONDS = 20  # a study that was killed cannot stop its children on a Dask cluster
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_BROKEN = (EOFError, OSError, ValueError, pickle.UnpicklingError)


def _send(message: Any, pipe: IO[bytes] | None) -> None:
    assert pipe is not None
    pipe.write(pickle.dumps(message))
    pipe.flush()


class Child:
    def __init__(self, device: str) -> None:
        self.ready = self.expired = False
        environment = ONE_THREAD | {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"} | dict(os.environ)
        environment["PYTHONPATH"] = os.pathsep.join(map(str, sys.path))
        if device == "cpu":
            environment["JAX_PLATFORMS"] = "cpu"  # or each child would take a share of any GPU
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C is the parent's to handle
        )

    def ask(self, run: Task, keep_fit: KeepFit, time_limit: float | None) -> Outcome:
        assert self.process.stdout is not None
        if not self.ready:  # its start-up is no part of the time limit
            self.ready = pickle.load(self.process.stdout)
        timer = threading.Timer(time_limit or 0, self._expire)
        if time_limit:
            timer.start()
        try:
            _send((run, keep_fit), self.process.stdin)
            return pickle.load(self.process.stdout)
        finally:
            timer.cancel()

    def _expire(self) -> None:
        self.expired = True
        self.process.kill()

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()


# By study, since several may share the workers of one Dask cluster.
_idle: defaultdict[str, list[Child]] = defaultdict(list)
_children: defaultdict[str, list[Child]] = defaultdict(list)
_stopped: set[str] = set()
_lock = threading.Lock()


def execute_in_child(study: str, run: Task, keep_fit: KeepFit, time_limit: float | None) -> Outcome:
    for _ in range(ATTEMPTS):
        with _lock:
            if study in _stopped:
                raise InterruptedError("The study was stopped.")
            _idle[study] = [child for child in _idle[study] if child.process.poll() is None]
            child = _idle[study].pop() if _idle[study] else Child(run.device)
            if not child.ready:
                _children[study].append(child)
        try:
            outcome = child.ask(run, keep_fit, time_limit)
        except _BROKEN:
            child.close()
            if child.expired:
                message = f"It passed its time limit of {time_limit:g} seconds."
                return Record(TIMED_OUT, message, time_limit, time_limit), None
        else:
            with _lock:
                if not child.expired:
                    _idle[study].append(child)
            return outcome
    status = child.process.returncode
    if status == -signal.SIGTERM:  # as at the end of a job's walltime: no fault of the run's
        raise InterruptedError("Its process was told to stop.")
    return Record(FAILED, f"Its process died (status {status}), perhaps for want of memory."), None


def stop_children(study: str) -> None:
    with _lock:
        _stopped.add(study)
        _idle.pop(study, None)
        children = _children.pop(study, [])
    for child in children:
        child.close()


def serve() -> None:
    """The child's side. It ends, even in mid-run, as soon as its parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints may get into the replies

    from sca.studies.running.execution import execute

    requests: queue.SimpleQueue = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    with suppress(OSError, queue.Empty):
        _send(True, replies)
        while True:
            _send(execute(*requests.get(timeout=IDLE_SECONDS)), replies)
    os._exit(1)
