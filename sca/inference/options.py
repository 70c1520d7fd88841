"""How a fit is run."""

import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from sca.errors import Problems
from sca.inputs.model_file import normalise, validate
from sca.inputs.settings import Section

FIRST_DRAWS = 1000
MAX_DRAWS = 8000

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# The cores granted by Slurm, PBS Pro, Torque and SGE. The first that is set counts.
GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS")


def available_cores() -> int:
    """The cores that this process may use: a job's or container's share, not the whole node."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    grants = [int(os.environ[name]) for name in GRANTS if os.environ.get(name, "").isdecimal()]
    return max(min([cores or 1, *grants[:1], *_cgroup_quotas()]), 1)


def _cgroup_quotas() -> list[int]:
    """Linux's limits on CPU time, in cores, for this process's groups and those above them."""
    try:
        lines = OWN_CGROUPS.read_text(encoding="utf-8").splitlines()
    except (OSError, ValueError):
        return []
    quotas = []
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if controllers == "":  # version 2
            root, files = CGROUPS, ["cpu.max"]
        elif "cpu" in controllers.split(","):
            root, files = CGROUPS / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        own = Path(name.lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # no limit is "max", -1 or no file
                text = " ".join((root / group / file).read_text() for file in files)
                quota, period = map(int, text.split())
                if quota > 0:
                    quotas.append(math.ceil(quota / period))
    return quotas


class Options(Section):
    method: Literal["nuts", "map"] = "nuts"
    default_priors: bool = True
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    chains: Annotated[int, Field(ge=1, le=4096)] | None = None
    draws: Annotated[int, Field(ge=4, le=1_000_000)] | None = None
    max_draws: Annotated[int, Field(ge=4, le=1_000_000)] | None = None
    warmup: Annotated[int, Field(ge=10, le=1_000_000)] = 200
    target_accept: Annotated[float, Field(gt=0.1, lt=1)] = 0.85
    device: Literal["cpu", "gpu"] = "cpu"
    vectorised: bool | None = None
    cores: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _cap_above_draws(self) -> Self:
        if self.draws and self.max_draws and self.max_draws < self.draws:
            raise ValueError("max_draws is less than draws. Raise it, or leave it out")
        return self

    @property
    def n_chains(self) -> int:
        return self.chains or (16 if self.device == "gpu" else 4)

    @property
    def in_one_program(self) -> bool:
        return self.device == "gpu" if self.vectorised is None else self.vectorised

    @property
    def draw_limits(self) -> tuple[int, int]:
        """Draws a chain at first, and at most. A number that was asked for is kept to."""
        cap = self.max_draws or self.draws or MAX_DRAWS
        return self.draws or min(FIRST_DRAWS, cap), cap


def check_options(**given: Any) -> Options:
    problems = Problems()
    options = validate(Options, normalise(given), problems, "fit options")
    problems.raise_if_any()
    assert options is not None
    return options
