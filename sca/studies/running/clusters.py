"""A cluster file, and the Dask client that it describes. Dask is imported only here."""

# ruff: noqa: RUF012 (pydantic copies each default)

import getpass
import math
import re
import shlex
import subprocess
import sys
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from sca.errors import InputError
from sca.inputs.model_file import checked, normalise, read_toml
from sca.inputs.settings import Positive, Section

LOOPBACK = "127.0.0.1"
ANY_LOOPBACK_PORT = f"{LOOPBACK}:0"
ASK_EVERY = 30.0  # seconds between questions to the batch system, and after it refuses a job
FALSE_STARTS = 3  # how often each job may end without its worker, before any worker has come


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("write it on one line")
    return text


def _one_word(text: str) -> str:
    if not text or not all(letter.isalnum() or letter in "_-.,:@/=+" for letter in text):
        raise ValueError("use only letters, digits and _-.,:@/=+, as it goes into a job script")
    return text


Line = Annotated[str, AfterValidator(_one_line)]
Word = Annotated[str, AfterValidator(_one_word)]


class ClusterFile(Section):
    scheduler: Literal["slurm", "pbs", "sge"] | None = None
    address: Word | None = None
    jobs: int = Field(default=4, ge=1, le=10_000)
    cores: int = Field(default=1, ge=1, le=4096)
    memory: Line | None = None
    walltime: Word = "04:00:00"
    queue: Word | None = None
    account: Word | None = None
    resources: Word | None = None
    interface: Word | None = None
    directives: list[Line] = []
    prologue: list[str] = []
    python: Line | None = None
    log_folder: Word | None = None
    wait_minutes: Positive = 120.0

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.scheduler is None) == (self.address is None):
            raise ValueError("give either `scheduler` (slurm, pbs or sge) or an `address`")
        if self.address and (unused := self.model_fields_set - {"address", "wait_minutes"}):
            raise ValueError(f"an `address` submits no jobs. Remove {', '.join(sorted(unused))}")
        if self.resources and self.scheduler == "slurm":
            raise ValueError("`resources` is for PBS and SGE. For Slurm use `directives`")
        return self

    def runs_a_job(self, cores_a_run: int, on_gpu: bool) -> int:
        return 1 if on_gpu else self.cores // cores_a_run


def read_cluster(cluster: Any) -> Any:
    """A checked `ClusterFile`, or the Dask client that was given."""
    if not isinstance(cluster, str | Path | Mapping):
        if hasattr(cluster, "get_executor"):
            return cluster
        raise InputError("cluster: give a cluster file, a dictionary of its keys or a Dask Client.")
    if not (find_spec("distributed") and find_spec("dask_jobqueue")):
        raise InputError("cluster: needs Dask. Install it with: pip install 'sca-fish[cluster]'")
    if isinstance(cluster, Mapping):
        return checked(ClusterFile, normalise(cluster), "cluster")
    return checked(ClusterFile, read_toml(Path(cluster)), str(cluster))


def job_queue(file: ClusterFile, cores_a_run: int, on_gpu: bool = False) -> Any:
    """A dask-jobqueue cluster that has submitted nothing yet.

    A job is one Dask worker, each of whose threads minds one fitting process.
    """
    import dask_jobqueue

    if cores_a_run > file.cores:
        raise InputError(
            f"cluster: a job's {file.cores} cores are fewer than the {cores_a_run} of a run. "
            "Raise `cores` in the cluster file."
        )
    listening = {"dashboard": False, "dashboard_address": ANY_LOOPBACK_PORT}
    arguments = ["--nthreads", str(file.runs_a_job(cores_a_run, on_gpu))]
    arguments += ["--no-dashboard", "--dashboard-address", ANY_LOOPBACK_PORT]
    if file.interface is None:
        listening["host"] = LOOPBACK
        arguments += ["--host", LOOPBACK]
    kind: Any = {
        "slurm": dask_jobqueue.SLURMCluster,
        "pbs": dask_jobqueue.PBSCluster,
        "sge": dask_jobqueue.SGECluster,
    }[str(file.scheduler)]
    own = {"project" if file.scheduler == "sge" else "account": file.account}
    if file.resources:
        own["resource_spec"] = file.resources
    try:
        return kind(
            cores=file.cores,
            processes=1,
            nanny=False,
            memory=file.memory or f"{2 * file.cores}GB",
            walltime=file.walltime,
            queue=file.queue,
            interface=file.interface or "",  # None would take one from Dask's own settings
            job_name="sca",
            job_extra_directives=file.directives,
            job_script_prologue=file.prologue,
            python=shlex.quote(file.python or sys.executable),
            log_directory=file.log_folder,
            worker_extra_args=arguments,
            scheduler_options=listening,
            **own,
        )
    except (ValueError, RuntimeError, OSError) as error:
        reason = error.__cause__ or error
        raise InputError(f"cluster: {reason}. Check `memory` and `interface`.") from None


def listed_jobs(file: ClusterFile) -> set[str] | None:
    """The numbers of the jobs that are queued or running, or None if we cannot find out."""
    if "@" in (file.queue or "") or any(d.startswith(("-M", "--cluster")) for d in file.directives):
        return None  # they may be on another server, which the commands below do not list
    try:
        command = ["qstat"]
        if file.scheduler == "slurm":
            user = getpass.getuser()
            command = ["squeue", "--noheader", "--all", "--format=%i", f"--user={user}"]
        listing = subprocess.run(command, capture_output=True, check=True, timeout=60).stdout
    except (OSError, KeyError, subprocess.SubprocessError):
        return None
    return set(re.findall(r"^\s*(\d+)", listing.decode(errors="replace"), re.MULTILINE))


class Jobs:
    """Keeps as many batch jobs as the remaining runs can use.

    Dask's own scaling never learns of a job that ends before its worker has joined.
    """

    def __init__(self, file: ClusterFile, cluster: Any, runs_a_job: int) -> None:
        self.file, self.cluster, self.runs_a_job = file, cluster, runs_a_job
        self._joined: set[str] = set()  # the jobs whose worker has come, whether or not it stayed
        self._accepted = False
        self._false_starts = 0
        self._asked = time.monotonic()
        self._refused = -math.inf

    def tend(self, runs: int) -> None:
        listed = None
        if time.monotonic() - self._asked >= ASK_EVERY:
            listed, self._asked = listed_jobs(self.file), time.monotonic()
        wanted = min(self.file.jobs, math.ceil(runs / self.runs_a_job))
        self.cluster.sync(self._adjust, wanted, listed)

    async def _adjust(self, wanted: int, listed: set[str] | None) -> None:
        """Dask submits a job for each name in `worker_spec`, and cancels one that leaves it."""
        cluster, planned = self.cluster, self.cluster.worker_spec
        working = {worker.name for worker in cluster.scheduler.workers.values()}
        self._joined |= working
        queued = []
        for name in [name for name in planned if name not in working]:
            job = cluster.workers.get(name)
            if name in self._joined or job is None:
                del planned[name]
            elif listed is not None and job.job_id not in listed:
                del planned[name]
                self._false_starts += 1
            else:
                queued.append(name)
        if not self._joined and self._false_starts >= FALSE_STARTS * wanted:
            raise InputError(
                f"cluster: {self._false_starts} jobs ended before their worker started. Set "
                "`log_folder` to see why, and check `python`, `prologue` and `interface`."
            )
        while len(planned) > wanted and queued:
            del planned[queued.pop()]
        while len(planned) < wanted and time.monotonic() - self._refused >= ASK_EVERY:
            planned[f"sca-{uuid.uuid4().hex[:8]}"] = cluster.new_spec
        await self._submit()

    async def _submit(self) -> None:
        reason = "Its reason is in the log above."
        try:
            await self.cluster._correct_state()
        except (RuntimeError, OSError, ValueError) as error:
            reason = str(error)
        refused = [name for name, job in self.cluster.workers.items() if job.job_id is None]
        self._accepted |= len(refused) < len(self.cluster.workers)
        if not refused:
            return
        if not self._accepted:
            raise InputError(
                f"cluster: {self.file.scheduler} refused a job. Check the cluster file, and "
                f"that this machine can submit jobs.\n{reason}"
            )
        # The file is sound, so this is a limit on jobs or a busy server, and may pass.
        if self._refused == -math.inf:
            message = f"{self.file.scheduler} refused a job, which will be offered again. {reason}"
            warnings.warn(message, stacklevel=1)
        self._refused = time.monotonic()
        for name in refused:
            del self.cluster.workers[name], self.cluster.worker_spec[name]


class Connection:
    """A Dask client, with the jobs that feed it if they are ours."""

    def __init__(
        self, client: Any, file: ClusterFile | None = None, jobs: Jobs | None = None
    ) -> None:
        self.client, self.file, self.jobs = client, file, jobs
        self.last_worker = time.monotonic()

    def tend(self, runs: int) -> int:
        """Look after the jobs, and say how many of the remaining runs Dask should hold."""
        if self.file is None:
            return runs
        if self.jobs is not None:
            self.jobs.tend(runs)
        try:
            workers = self.client.nthreads()
        except (OSError, RuntimeError, AttributeError) as error:
            raise InputError(
                f"cluster: the scheduler is gone ({error}). Start it and run the command again; "
                "finished runs are kept."
            ) from None
        if workers:
            self.last_worker = time.monotonic()
        elif time.monotonic() - self.last_worker > 60 * self.file.wait_minutes:
            raise InputError(
                f"cluster: no worker came in {self.file.wait_minutes:g} minutes. Jobs on other "
                "nodes need `interface`; for a long queue raise `wait_minutes`. Finished runs "
                "are kept."
            )
        # Dask blames a worker's end on every run that it holds, so none may wait at a job.
        return runs if self.jobs is None else max(sum(workers.values()), 1)


def _write_off(cluster: Any) -> None:
    """Dask cancels its jobs as it closes, but then fails on any that is not marked as closed."""
    from distributed import Status

    for job in list(cluster._created):
        job.status = Status.closed


@contextmanager
def connect(cluster: Any, cores_a_run: int, on_gpu: bool = False) -> Iterator[Connection]:
    """Whatever this starts it also stops. A client that was given stays open."""
    if not isinstance(cluster, ClusterFile):
        yield Connection(cluster)
        return
    from distributed import Client

    with ExitStack() as stack:
        queue = jobs = None
        if cluster.address is None:
            queue = stack.enter_context(job_queue(cluster, cores_a_run, on_gpu))
            stack.callback(_write_off, queue)
            jobs = Jobs(cluster, queue, cluster.runs_a_job(cores_a_run, on_gpu))
        try:
            client = Client(cluster.address or queue, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cluster: no Dask scheduler answers ({error}). Check `address`."
            ) from None
        stack.callback(client.close)
        yield Connection(client, cluster, jobs)
