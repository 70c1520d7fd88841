"""Locked files, Windows paths, shared caches, and the limits of a job or a container."""

import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest

import sca
from sca import cores as counting
from sca.inputs.model_file import read_toml
from sca.stored.fit_file import read_tree, write_tree


def python(script, **environment):
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def test_a_locked_fit_is_not_called_damaged(tmp_path, monkeypatch):
    def locked(path):
        raise PermissionError(13, "Permission denied")

    (tmp_path / "fit.nc").touch()
    (tmp_path / "study.json").touch()
    openers = sca.open_fit, sca.open_study  # importing these reads files too
    monkeypatch.setattr(Path, "read_bytes", locked)
    for open_ in openers:
        with pytest.raises(sca.InputError, match="cannot be read just now"):
            open_(tmp_path)


def test_a_fit_opens_though_another_program_holds_its_hdf5_lock(small_map, tmp_path):
    fcntl = pytest.importorskip("fcntl")
    write_tree(small_map._tree, tmp_path / "fit.nc")
    with (tmp_path / "fit.nc").open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        assert read_tree(tmp_path)["posterior"].equals(small_map._tree["posterior"])


@pytest.mark.parametrize(
    "line",
    [
        r'data = "C:\Users\perch"',
        r'data = "D:\perch"',
        r'data = "\\nas\fish"',
        r'data = "data\tables"',
        r'data.catch = "new\totals.csv"',
        r'runs.old.data = "..\new"',
    ],
)
def test_backslashes_in_a_path_get_a_hint(tmp_path, line):
    (tmp_path / "model.toml").write_text(f'{line}\ntitle = "Perch"\n')
    with pytest.raises(sca.InputError, match="forward slashes"):
        read_toml(tmp_path / "model.toml")


def test_backslashes_that_are_meant_are_kept(tmp_path):
    (tmp_path / "model.toml").write_text("data = 'C:\\new'\nnote = \"one\\ntwo\"")
    assert read_toml(tmp_path / "model.toml") == {"data": "C:\\new", "note": "one\ntwo"}


@pytest.mark.parametrize(
    ("variables", "own", "files", "cores"),
    [
        ({}, "0::/job", {"job/cpu.max": "max 100000"}, 64),
        ({}, "0::/", {"cpu.max": "250000 100000"}, 3),
        ({}, "0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "400000 100000"}, 4),
        ({}, "3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "2", "cpu/cpu.cfs_period_us": "1"}, 2),
        ({}, "3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "1"}, 64),
        ({"SLURM_CPUS_PER_TASK": "6", "SLURM_CPUS_ON_NODE": "12"}, "", {}, 6),
        ({"SLURM_CPUS_ON_NODE": "12"}, "", {}, 12),
        ({"NSLOTS": "128"}, "", {}, 64),
        ({"NCPUS": "many"}, "", {}, 64),
    ],
)
def test_the_cores_of_a_job_or_container(tmp_path, monkeypatch, variables, own, files, cores):
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(counting, "CGROUPS", tmp_path)
    monkeypatch.setattr(counting, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    for name in counting.GRANTS:
        monkeypatch.setenv(name, variables.get(name, ""))
    assert counting.available_cores() == cores


@pytest.mark.slow
def test_arviz_is_imported_where_the_cache_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()  # no one can make a folder in a file
    script = "from sca.stored.arviz_loading import import_arviz; import_arviz().rhat"
    python(script, XDG_CACHE_HOME=str(tmp_path / "file"), MPLCONFIGDIR=str(tmp_path))


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="counts the maps that Linux limits")
def test_programs_that_are_dropped_give_their_memory_back(monkeypatch):
    """Linux ends a process at 65,530 maps, which a long study could otherwise reach."""
    import jax
    import numpy as np

    from sca.posterior import compiling

    monkeypatch.setattr(compiling, "PROGRAMS_KEPT", 4)
    traced_once = jax.jit(lambda x: jax.numpy.cumsum(jax.numpy.sin(x) * x.sum()))

    def maps_after(sizes):
        for size in sizes:
            compiling.compiled(traced_once, np.zeros(size))
        gc.collect()
        return len(Path("/proc/self/maps").read_text().splitlines())

    before = maps_after(range(2, 14))
    assert maps_after(range(14, 74)) - before < 60  # less than one for each new program
