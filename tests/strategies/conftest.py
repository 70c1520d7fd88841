import pytest
import stocks
from closed_loops import AtTruth


@pytest.fixture(scope="session")
def known():
    """The small stock at its true parameters: one trawl with a logistic curve, and one survey."""
    return AtTruth(*stocks.small_stock())


@pytest.fixture(scope="session")
def perch():
    """The simulated Illinois stock, likewise."""
    return AtTruth(*stocks.example("illinois"))
