"""Workers, on this machine and on Dask, and what happens when they are killed."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from typer.testing import CliRunner

import sca
from sca.cli import app
from sca.studies.running.clusters import job_queue, read_cluster

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")  # comes with Dask

pytestmark = pytest.mark.slow
posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
MAP = {"method": "map", "progress": False}


@pytest.fixture(scope="module")
def serial(small):
    return sca.sensitivity(small, workers=1, **MAP).table()


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def until(condition, seconds=300):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.1)


def saved(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("runs/[0-9a-f]*.json")}


def fitters(pid=None):
    """The live fitting processes below one of ours."""
    found = []
    for process in psutil.Process(pid).children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if "sca.studies.running.processes" in " ".join(process.cmdline()):
                found.append(process)
    return found


def gone(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))


def command(small, folder, *more):
    arguments = ["sensitivity", small.save(folder, overwrite=True), "--map", "-o", folder / "out"]
    return subprocess.Popen([sys.executable, "-m", "sca", *arguments, *more])


@pytest.mark.long
def test_dask_gives_the_serial_table_though_a_worker_is_killed(small, serial, client, tmp_path):
    with ThreadPoolExecutor(1) as aside:
        study = aside.submit(sca.sensitivity, small, cluster=client, output=tmp_path, **MAP)
        until(lambda: saved(tmp_path) or study.done())
        busy = next(worker for worker, tasks in client.processing().items() if tasks)
        pid = client.run(os.getpid, workers=[busy])[busy]
        orphans = fitters(pid)
        psutil.Process(pid).kill()
        assert orphans
        assert len(saved(tmp_path)) < 11
        pd.testing.assert_frame_equal(study.result().table(), serial, check_exact=True)
    until(lambda: gone(orphans) and not fitters())


@pytest.mark.long
def test_a_killed_command_goes_on_from_its_finished_runs(small, serial, client, tmp_path):
    cluster, out = tmp_path / "cluster.toml", tmp_path / "out"
    cluster.write_text(f'address = "{client.scheduler.address}"')
    first = command(small, tmp_path, "--cluster", cluster)
    until(lambda: saved(out) or first.poll() is not None)
    first.kill()
    first.wait()
    before = saved(out)
    assert 0 < len(before) < 11
    again = CliRunner().invoke(app, list(map(str, first.args[3:])))  # here, where JAX is loaded
    assert again.exit_code == 0
    assert before.items() < saved(out).items()
    pd.testing.assert_frame_equal(sca.open_study(out).table(), serial, check_exact=True)
    until(lambda: not fitters())


@pytest.mark.thorough
@posix
def test_ctrl_c_stops_the_workers_and_keeps_finished_runs(small, serial, tmp_path):
    out = tmp_path / "out"
    running = command(small, tmp_path, "--workers", "1", "--time-limit", "600")
    until(lambda: saved(out) or running.poll() is not None)
    workers, before = fitters(running.pid), saved(out)
    running.send_signal(signal.SIGINT)
    assert running.wait() == 130
    assert workers
    assert gone(workers)
    resumed = sca.sensitivity(small, output=out, workers=1, **MAP)
    assert before.items() < saved(out).items()
    pd.testing.assert_frame_equal(resumed.table(), serial, check_exact=True)


def test_a_run_past_its_time_limit_is_ended_and_repeated_only_with_more(small, tmp_path):
    how = {"output": tmp_path, "only": 2, "progress": False}
    runs = sca.jitter(small, 1, time_limit=0.01, **how).table("runs")
    assert runs["status"].tolist() == ["missing", "timed out"]
    assert not fitters()
    before = saved(tmp_path)
    sca.jitter(small, 1, time_limit=0.01, **how)
    assert saved(tmp_path) == before
    assert sca.jitter(small, 1, **how).table("runs")["status"][1] == "converged"


@pytest.mark.long
def test_a_script_without_a_main_guard_outlives_a_killed_process(small, serial, tmp_path):
    small.save(tmp_path)
    script = (
        "import sca\nprint('once')\nsca.sensitivity('.', method='map', workers=2, output='out')"
    )
    (tmp_path / "script.py").write_text(script)
    running = subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path, stdout=subprocess.PIPE)
    until(lambda: fitters(running.pid) or running.poll() is not None)
    fitters(running.pid)[0].kill()
    assert running.communicate()[0].split() == [b"once"]
    pd.testing.assert_frame_equal(
        sca.open_study(tmp_path / "out").table(), serial, check_exact=True
    )


@pytest.mark.parametrize(
    ("scheduler", "directive"),
    [("slurm", "#SBATCH -p short"), ("pbs", "#PBS -q short"), ("sge", "#$ -q short")],
)
def test_a_job_script_and_its_scheduler_keep_to_loopback(scheduler, directive):
    file = {"scheduler": scheduler, "queue": "short", "cores": 4, "python": "/a b/$(python)"}
    before = set(psutil.Process().net_connections())
    with job_queue(read_cluster(file), cores_a_run=2) as jobs:
        script, opened = jobs.job_script(), set(psutil.Process().net_connections()) - before
    assert {socket.laddr.ip for socket in opened if socket.status == "LISTEN"} == {"127.0.0.1"}
    for part in (directive, "'/a b/$(python)' -m", "--host 127.0.0.1", "--nthreads 2 --no-dash"):
        assert part in script


@pytest.mark.parametrize(
    ("file", "hint"),
    [
        ({}, "either"),
        ({"scheduler": "slurm", "queue": "a\nrm x"}, "job script"),
        ({"scheduler": "slurm", "directives": ["a\nrm x"]}, "one line"),
        ({"scheduler": "slurm", "job": 2}, "jobs"),
        ({"address": "tcp://127.0.0.1:1", "jobs": 2}, "Remove jobs"),
    ],
)
def test_a_faulty_cluster_file(file, hint):
    with pytest.raises(sca.InputError, match=hint):
        read_cluster(file)


@posix
def test_a_refused_job_is_an_error_and_no_long_wait(small, tmp_path, monkeypatch):
    (tmp_path / "sbatch").write_text("#!/bin/sh\necho invalid partition >&2\nexit 1\n")
    (tmp_path / "sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(sca.InputError, match="slurm refused a job"):
        sca.jitter(small, 1, cluster={"scheduler": "slurm", "wait_minutes": 0.2}, progress=False)
