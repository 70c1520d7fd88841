"""A program that is read from disk is the one that would have been compiled."""

import math
from collections import OrderedDict

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from sca.dynamics.observations import exploited
from sca.forms.registry import Registry
from sca.forms.selectivity import CURVES
from sca.posterior import compiling, program_files
from sca.posterior.compiler_options import cpu_options
from sca.posterior.compiling import compiled

Z = np.array([0.5, 2.0])
EXPLOITED = [(1 - math.exp(-z)) / z for z in Z]


@pytest.fixture
def anew(tmp_path, monkeypatch):
    """Runs a function as a new process would, and gives its result and the work that it took."""
    monkeypatch.setenv("SCA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(Registry, "extended", False)
    monkeypatch.setattr(program_files, "_source", lambda: b"one version")
    monkeypatch.setattr(program_files, "LOADED_AT", math.inf)
    compiling.find_device("cpu")
    cpu_options(False)
    work, jit, compile_ = [], jax.jit, jax.stages.Lowered.compile
    monkeypatch.setattr(jax, "jit", lambda *a, **k: (work.append("traced"), jit(*a, **k))[1])
    monkeypatch.setattr(
        jax.stages.Lowered, "compile", lambda *a: (work.append("compiled"), compile_(*a))[1]
    )

    def run(function, *arguments):
        work.clear()
        monkeypatch.setattr(compiling, "_programs", OrderedDict())
        return np.asarray(compiled(function, *arguments)(*arguments)).tolist(), list(work)

    return run


def test_a_later_process_neither_traces_nor_compiles(anew):
    assert anew(exploited, Z) == (pytest.approx(EXPLOITED), ["traced", "compiled"])
    assert anew(exploited, Z[::-1].copy()) == (pytest.approx(EXPLOITED[::-1]), [])
    assert anew(exploited, Z[:1]) == (pytest.approx(EXPLOITED[:1]), ["traced", "compiled"])


def test_it_traces_again_after_an_upgrade_or_with_a_plug_in(anew, monkeypatch):
    anew(exploited, Z)
    monkeypatch.setattr(program_files, "_source", lambda: b"another version")
    assert anew(exploited, Z) == (pytest.approx(EXPLOITED), ["traced"])
    assert anew(exploited, Z)[1] == []
    Registry().add(CURVES["logistic"])
    assert anew(exploited, Z)[1] == ["traced"]


def test_a_process_whose_source_was_edited_under_it_leaves_no_label(anew, monkeypatch, tmp_path):
    monkeypatch.setattr(program_files, "LOADED_AT", 0.0)
    anew(exploited, Z)
    assert [path.suffix for path in tmp_path.glob("*/*")] == [".program"]


def test_functions_of_one_name_are_not_confused(anew):
    def times(factor):
        return lambda first, second: factor * first

    assert anew(times(2.0), Z, -Z)[0] == [1, 4]
    assert anew(times(3.0), Z, -Z)[0] == [1.5, 6]
    assert anew(lambda first, second: 3.0 * second, Z, -Z)[0] == [-1.5, -6]


@pytest.mark.parametrize("kind", ["label", "program"])
def test_a_damaged_file_is_written_again(anew, tmp_path, kind):
    anew(exploited, Z)
    (path,) = tmp_path.glob(f"*/*.{kind}")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)
    found, work = anew(exploited, Z)
    assert (found, work[0]) == (pytest.approx(EXPLOITED), "traced")
    assert anew(exploited, Z)[1] == []


def test_a_loop_that_is_run_often_becomes_one_piece_of_code():
    def loop(x):
        return jax.lax.fori_loop(0, 9, lambda _, y: jnp.sin(y) + y.mean(), x)

    compiling.find_device("cpu")
    lowered = jax.jit(loop).lower(np.ones(10_000))
    assert "xla_cpu_small_call" in lowered.compile(cpu_options(True)).as_text()
