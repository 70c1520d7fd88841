"""Fits that many tests read. Each is made once a process, and never changed."""

import gc
import os
import uuid

import array_shapes  # noqa: F401  (before anything imports sca.dynamics)
import matplotlib
import option_stocks
import pytest
import state_space_stocks
import stocks

import sca
from sca.posterior import compiling

matplotlib.use("Agg")

UNOPTIMISED = "--xla_backend_optimization_level=0"


def pytest_configure(config):
    """Most tests compile a model and run it only briefly, so they gain from not optimising.

    The long tests and the manual's examples compile as users do.
    """
    gc.set_threshold(100_000, 20, 100)  # tracing makes millions of short-lived objects
    if "not long" in config.option.markexpr and UNOPTIMISED not in os.environ.get("XLA_FLAGS", ""):
        os.environ["XLA_FLAGS"] = f"{os.environ.get('XLA_FLAGS', '')} {UNOPTIMISED}".strip()


@pytest.fixture(autouse=True)
def unsaved(tmp_path_factory, monkeypatch):
    """Where work goes that could not be saved, in place of the home folder."""
    folder = tmp_path_factory.getbasetemp() / "unsaved" / uuid.uuid4().hex
    monkeypatch.setenv("SCA_UNSAVED_DIR", str(folder))
    return folder


@pytest.fixture(scope="module")
def quick_compiling():
    """For a module whose stocks are its own and are run only briefly.

    Unoptimised machine code takes a third of the time to compile, and three times as long to run.
    """
    options = compiling.cpu_options(False) | {"xla_backend_optimization_level": 0}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiling, "cpu_options", lambda _: options)
        yield


@pytest.fixture(scope="session")
def small():
    return stocks.small_stock()[0]


@pytest.fixture(scope="session")
def small_map(small):
    return sca.fit(small, "map", progress=False)


@pytest.fixture(scope="session")
def small_nuts(small):
    return sca.fit(small, progress=False)


@pytest.fixture(scope="session")
def full_map():
    return sca.fit(option_stocks.full_stock()[0], "map", progress=False)


@pytest.fixture(scope="session")
def sized_map():
    return sca.fit(option_stocks.sized_stock()[0], "map", progress=False)


@pytest.fixture(scope="session")
def sam_laplace():
    return sca.fit(state_space_stocks.sam_stock()[0], "laplace", progress=False)


@pytest.fixture(scope="session")
def illinois_map():
    return sca.fit(stocks.example("illinois")[0], "map", progress=False)


@pytest.fixture(scope="session")
def illinois_short():
    """Too few draws to converge: for what needs a posterior with lengths and sexes."""
    with pytest.warns(sca.ConvergenceWarning):
        return sca.fit(
            stocks.example("illinois")[0], chains=2, draws=100, warmup=50, progress=False
        )


@pytest.fixture(scope="session")
def yellowtail_map():
    """As ASAP fits it."""
    path = stocks.shared("reference/yellowtail/model.toml")
    return sca.fit(path, "map", default_priors=False, progress=False)
