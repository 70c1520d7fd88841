"""How many cores there are to work with."""

import math
import os
from contextlib import suppress
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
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
        innermost = Path(name.lstrip("/"))
        for group in (innermost, *innermost.parents):
            with suppress(OSError, ValueError):  # no limit is "max", -1 or no file
                text = " ".join((root / group / file).read_text() for file in files)
                quota, period = map(int, text.split())
                if quota > 0:
                    quotas.append(math.ceil(quota / period))
    return quotas
