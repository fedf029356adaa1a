import pytest

from tests.flows.flights import Airline, flights


@pytest.fixture(scope="session")
def flights_loaded(tmp_path_factory):
    return Airline.loaded(tmp_path_factory.mktemp("loaded"), flights())


@pytest.fixture(scope="session")
def flights_optimized(flights_loaded, tmp_path_factory, prefect_server):
    """Shared: copy it before changing it."""
    airline = flights_loaded.copy(tmp_path_factory.mktemp("optimized"))
    airline.optimize()
    return airline


@pytest.fixture
def fresh(flights_loaded, tmp_path, prefect_server):
    """Two flights with three departures on sale each, and no run yet."""
    return flights_loaded.copy(tmp_path / "fresh")


@pytest.fixture
def airline(flights_optimized, tmp_path):
    """The same after one run."""
    return flights_optimized.copy(tmp_path / "airline")
