"""A cluster file, and the Dask client that it describes. Dask is imported only here."""

# ruff: noqa: RUF012 (pydantic copies each default)

import shlex
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from sca.errors import InputError, Problems
from sca.inputs.model_file import normalise, read_toml, validate
from sca.inputs.settings import Positive, Section

LOOPBACK = "127.0.0.1"
ANY_LOOPBACK_PORT = f"{LOOPBACK}:0"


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


def read_cluster(cluster: Any) -> Any:
    """A checked `ClusterFile`, or the Dask client that was given."""
    if not isinstance(cluster, str | Path | Mapping):
        if hasattr(cluster, "get_executor"):
            return cluster
        raise InputError("cluster: give a cluster file, a dictionary of its keys or a Dask Client.")
    problems = Problems()
    if isinstance(cluster, Mapping):
        file = validate(ClusterFile, normalise(cluster), problems, "cluster")
    else:
        file = validate(ClusterFile, read_toml(Path(cluster)), problems, str(cluster))
    if not (find_spec("distributed") and find_spec("dask_jobqueue")):
        problems.error("cluster", "needs Dask. Install it with: pip install 'sca-fish[cluster]'")
    problems.raise_if_any()
    return file


def job_queue(file: ClusterFile, cores_a_run: int) -> Any:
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
    arguments = ["--nthreads", str(file.cores // cores_a_run)]
    arguments += ["--no-dashboard", "--dashboard-address", ANY_LOOPBACK_PORT]
    if file.interface is None:
        listening["host"] = LOOPBACK
        arguments += ["--host", LOOPBACK]
    kind: Any
    kind, own = {
        "slurm": (dask_jobqueue.SLURMCluster, {"account": file.account}),
        "pbs": (dask_jobqueue.PBSCluster, {"account": file.account}),
        "sge": (dask_jobqueue.SGECluster, {"project": file.account}),
    }[str(file.scheduler)]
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
            **own | ({"resource_spec": file.resources} if file.resources else {}),
        )
    except (ValueError, RuntimeError, OSError) as error:
        reason = error.__cause__ or error
        raise InputError(f"cluster: {reason}. Check `memory` and `interface`.") from None


class Connection:
    """A Dask client, with the jobs that feed it if they are ours."""

    def __init__(self, client: Any, file: ClusterFile | None = None, jobs: Any = None) -> None:
        self.client, self.file, self.jobs = client, file, jobs
        self.last_worker = time.monotonic()

    def tend(self, runs: int) -> None:
        """Submit jobs, replace those that have ended, and give up where no worker ever comes."""
        if self.file is None:
            return
        if self.jobs is not None:
            try:
                # Never fewer than before: that would cancel jobs in mid-run.
                self.jobs.scale(jobs=max(min(self.file.jobs, runs), len(self.jobs.worker_spec)))
                self.jobs.sync(self.jobs._correct_state)
                # Dask only logs a refusal that it meets in the background.
                if any(job.job_id is None for job in list(self.jobs.workers.values())):
                    raise RuntimeError("Its reason is in the log above.")
            except (RuntimeError, OSError) as error:
                raise InputError(
                    f"cluster: {self.file.scheduler} refused a job. Check the cluster file, and "
                    f"that this machine can submit jobs.\n{error}"
                ) from None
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


def _write_off_refused(jobs: Any) -> None:
    """Dask cannot close a cluster that holds a job which never started."""
    from distributed import Status

    for job in list(jobs._created):
        if job.job_id is None:
            job.status = Status.closed


@contextmanager
def connect(cluster: Any, cores_a_run: int) -> Iterator[Connection]:
    """Whatever this starts it also stops. A client that was given stays open."""
    if not isinstance(cluster, ClusterFile):
        yield Connection(cluster)
        return
    from distributed import Client

    with ExitStack() as stack:
        jobs = None if cluster.address else stack.enter_context(job_queue(cluster, cores_a_run))
        if jobs is not None:
            stack.callback(_write_off_refused, jobs)
        try:
            client = Client(cluster.address or jobs, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cluster: no Dask scheduler answers ({error}). Check `address`."
            ) from None
        stack.callback(client.close)
        yield Connection(client, cluster, jobs)
