"""Studies amid failing drives, changing code and batch systems, with stand-ins for the fits."""

import shutil
import time
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from types import SimpleNamespace

import pytest
import stocks

import sca
from sca.inference.options import Options
from sca.studies import runs
from sca.studies.running import clusters, execution, processes, runner
from sca.studies.running.runner import Runner, Running
from sca.studies.running.store import Store
from sca.studies.runs import Record, Run

DONE = Record("converged"), b"fit"


@pytest.fixture(scope="module")
def three():
    design = sca.load(*stocks.small_design())
    return [Run(str(n), design, Options(), replicate=n) for n in (1, 2, 3)]


def test_a_key_changes_with_the_code_and_the_libraries(three, tmp_path, monkeypatch):
    def digest(text):
        (tmp_path / "model.py").write_bytes(text)
        return runs.source_digest(tmp_path)

    assert digest(b"m = 0.2\n") == digest(b"m = 0.2\r\n") != digest(b"m = 0.3\n")
    key, edited = three[0].key, replace(three[0], source="edited")
    assert replace(three[0]).key == key != edited.key
    assert "Install one version" in execution.execute(edited, False)[0].message
    monkeypatch.setitem(runs.LIBRARIES, "numpyro", "9")
    assert replace(three[0]).key != key


@pytest.mark.parametrize("comes_back", [True, False])
def test_runs_outlive_the_loss_of_their_folder(three, tmp_path, monkeypatch, unsaved, comes_back):
    out = tmp_path / "out"

    def fit(run, keep_fit):
        if run is three[0]:
            out.touch()  # a file where the folder should be
        if run is three[2] and comes_back:
            out.unlink()
        return DONE

    monkeypatch.setattr(execution, "execute", fit)
    running = Running(output=str(out), workers=1, progress=False)
    with ExitStack() as expected:
        expected.enter_context(pytest.warns(UserWarning, match="runs are kept in"))
        if not comes_back:
            expected.enter_context(pytest.raises(sca.InputError, match="Copy the folder"))
        Runner(running, None, 1).members(three)
    if not comes_back:
        out.unlink()
        shutil.copytree(next(unsaved.iterdir()), out)
    assert [Store(out).get(run.key) for run in three] == [DONE[0]] * 3
    assert len(list(out.glob("runs/*.nc"))) == 3


def test_a_gpu_takes_one_run_at_a_time(three, monkeypatch):
    monkeypatch.setattr(runner, "available_cores", lambda: 32)
    monkeypatch.setattr(execution, "execute", lambda run, keep_fit: DONE)
    monkeypatch.setattr(runner, "execute_in_child", lambda *given: pytest.fail("a second process"))
    on_gpu = [replace(run, options=Options(device="gpu")) for run in three]
    with Runner(Running(progress=False), None, 1) as own:
        assert own.members(on_gpu) == [DONE[0]] * 3
    assert clusters.ClusterFile(scheduler="slurm", cores=8).runs_a_job(1, on_gpu=True) == 1


def test_no_child_takes_more_of_a_gpu_than_it_needs(monkeypatch):
    monkeypatch.setattr(processes.subprocess, "Popen", lambda command, env, **more: env)
    for name in ("JAX_PLATFORMS", "XLA_PYTHON_CLIENT_PREALLOCATE"):
        monkeypatch.delenv(name, raising=False)
    assert processes.Child("cpu").process["JAX_PLATFORMS"] == "cpu"
    assert "JAX_PLATFORMS" not in processes.Child("gpu").process
    assert processes.Child("gpu").process["XLA_PYTHON_CLIENT_PREALLOCATE"] == "false"


@pytest.mark.parametrize("failures", [2, 99])
def test_a_run_lost_with_its_job_is_handed_over_again(three, monkeypatch, failures):
    lost = [ValueError("not enough values to unpack")] * failures

    def submit(*given):
        future = Future()
        if lost:
            future.set_exception(lost.pop())
        else:
            future.set_result(DONE)
        return future

    @contextmanager
    def connect(*given):
        executor = SimpleNamespace(submit=submit)
        yield clusters.Connection(SimpleNamespace(get_executor=lambda pure: executor))

    monkeypatch.setattr(runner, "connect", connect)
    with Runner(Running(progress=False), "a cluster", 1) as own:
        if failures == 2:
            assert own.members(three) == [DONE[0]] * 3
        else:
            with pytest.raises(sca.InputError, match="could not be handed over"):
                own.members(three)


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """A Slurm that starts nothing. Each queued job is a file in the folder that this returns."""
    pytest.importorskip("dask_jobqueue")
    if not shutil.which("sh"):
        pytest.skip("needs a POSIX shell")
    queue = tmp_path / "queue"
    queue.mkdir()
    commands = {
        "sbatch": '[ -e ../full ] && exit 1; touch $$; echo "Submitted batch job $$"',
        "scancel": 'rm "$1"',
        "squeue": "[ ! -e ../down ] && ls",
    }
    for name, line in commands.items():
        (tmp_path / name).write_text(f'#!/bin/sh\ncd "{queue}"\n{line}\n')
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.setattr(clusters, "ASK_EVERY", 0)
    return queue


def connected(**keys):
    return clusters.connect(clusters.ClusterFile(scheduler="slurm", **keys), cores_a_run=1)


def test_no_more_jobs_are_queued_than_the_runs_can_use(slurm):
    with connected(jobs=4, cores=8) as connection:
        for left, jobs in [(11, 2), (100, 4), (8, 1)]:
            assert connection.tend(left) == 1
            assert len(list(slurm.iterdir())) == jobs
    assert not list(slurm.iterdir())


def test_a_job_that_dies_in_the_queue_is_replaced_but_not_for_ever(slurm):
    with connected(jobs=1) as connection:
        connection.tend(5)
        (first,) = slurm.iterdir()
        (slurm.parent / "down").touch()
        connection.tend(5)
        assert list(slurm.iterdir()) == [first]  # silence is not taken for death
        (slurm.parent / "down").unlink()
        for _ in range(2):
            next(slurm.iterdir()).unlink()
            connection.tend(5)
            assert len(list(slurm.iterdir())) == 1
        next(slurm.iterdir()).unlink()
        with pytest.raises(sca.InputError, match="3 jobs ended before their worker started"):
            connection.tend(5)


def test_a_job_refused_in_mid_study_is_offered_again(slurm):
    with connected(jobs=2) as connection:
        connection.tend(1)
        (slurm.parent / "full").touch()
        with pytest.warns(UserWarning, match="offered again"):
            connection.tend(2)
        (slurm.parent / "full").unlink()
        connection.tend(2)
        assert len(list(slurm.iterdir())) == 2


def test_a_job_whose_worker_has_left_is_replaced(slurm):
    import distributed

    with connected(jobs=1) as connection:
        connection.tend(5)
        (first,), cluster = slurm.iterdir(), connection.jobs.cluster
        (name,) = cluster.worker_spec

        async def join():
            local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
            return await distributed.Worker(
                cluster.scheduler_address, name=name, nthreads=2, **local
            )

        worker = cluster.sync(join)
        assert connection.tend(5) == 2
        cluster.sync(worker.close)
        while connection.client.nthreads():
            time.sleep(0.01)
        connection.tend(5)
        (second,) = slurm.iterdir()
        assert second != first
