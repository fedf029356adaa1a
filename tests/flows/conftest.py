import pytest

from tests.flows.flights import Airline, flights
from tests.once import built_once


@pytest.fixture(scope="session")
def flights_loaded(tmp_path_factory):
    folder = built_once(tmp_path_factory, "loaded", lambda new: Airline.loaded(new, flights()))
    return Airline(folder / "airline.duckdb")


@pytest.fixture(scope="session")
def flights_optimized(flights_loaded, tmp_path_factory, prefect_server):
    """Shared: copy it before changing it."""
    folder = built_once(tmp_path_factory, "run", lambda new: flights_loaded.copy(new).optimize())
    return Airline(folder / "airline.duckdb")


@pytest.fixture
def fresh(flights_loaded, tmp_path, prefect_server):
    """Two flights with three departures on sale each, and no run yet."""
    return flights_loaded.copy(tmp_path / "fresh")


@pytest.fixture
def airline(flights_optimized, tmp_path):
    """The same after one run."""
    return flights_optimized.copy(tmp_path / "airline")
