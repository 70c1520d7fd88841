"""A stored program that calls LAPACK must run in a process that has traced nothing."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import numpy as np, sca, state_space_stocks
from sca.posterior.density import build_density, gradient_function
density = build_density(sca.load(*state_space_stocks.sam_design()).spec)
print(gradient_function(density)(np.zeros(density.size))[0])
"""


@pytest.mark.thorough
def test_a_model_with_correlated_errors_runs_again_from_the_cache(tmp_path):
    tests = Path(__file__).parents[1]
    paths = os.pathsep.join(map(str, (tests.parent, tests)))
    environment = os.environ | {"SCA_CACHE_DIR": str(tmp_path), "PYTHONPATH": paths}
    command = [sys.executable, "-c", SCRIPT]
    first, second = (subprocess.check_output(command, env=environment) for _ in range(2))
    assert list(tmp_path.rglob("*.label"))
    assert float(first) == float(second)
