"""The simulated warehouses of the speed benchmarks, and the programmes that they give."""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks import airlines
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.ingest.load import load_folder
from yieldtree.tasks.planning import Chain, Planner, Window
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.simulation.airlines import paper_flight
from yieldtree.tasks.simulation.example_history import simulate
from yieldtree.tasks.warehouse import read
from yieldtree.tasks.warehouse.connection import open_warehouse

SCHEDULES = {
    "6-legs": lambda: airlines.hubs(6, 12),
    "12-legs": lambda: airlines.hubs(12, 42),
    "40-legs": lambda: airlines.hubs(40, 420),
    "200-legs": lambda: airlines.hubs(200, 4000),
    "1000-legs": lambda: airlines.hubs(1000, 15_000, count=5),
    "30-flights": lambda: airlines.separate_flights(30),
    "300-flights": lambda: airlines.separate_flights(300),
}
for legs, nights in (40, 100), (200, 1), (1000, 1):
    usual = SCHEDULES[f"{legs}-legs"]
    SCHEDULES[f"{legs}-all"] = lambda usual=usual, nights=nights: usual().all_dates(nights=nights)
    SCHEDULES[f"{legs}-mixed"] = lambda usual=usual: usual().all_dates(
        nights=1, families=True, overnight=0.05
    )
CASES = ("paper", *SCHEDULES)
FOLDER = Path("build/benchmarks")


def arguments(description, default_cases):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--case", action="append", choices=CASES, help=f"default: {', '.join(default_cases)}"
    )
    parser.add_argument("--folder", type=Path, default=FOLDER, help="keeps the simulated data")
    parsed = parser.parse_args()
    return parsed.case or default_cases, parsed.folder


def warehouse_of(case, folder):
    """The case's warehouse, simulated and loaded on first use. Copy it before writing to it."""
    inputs, warehouse = folder / case, folder / f"{case}.duckdb"
    folder.mkdir(parents=True, exist_ok=True)
    # Both are moved into place whole, so an interrupted run leaves nothing to mistake for them.
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        if not warehouse.exists() and not inputs.exists():
            print(f"Simulating {case} ...", file=sys.stderr)
            if case == "paper":
                example = simulate(paper_flight(), airlines.AS_OF, later_tuesdays=True)
                example.write(Path(scratch, case))
            else:
                airlines.write_inputs(SCHEDULES[case](), Path(scratch, case))
            Path(scratch, case).rename(inputs)
        if not warehouse.exists():
            print(f"Loading {case} ...", file=sys.stderr)
            load_folder(inputs, Path(scratch, warehouse.name), Settings().load)
            Path(scratch, warehouse.name).rename(warehouse)
    return warehouse


def first_network(warehouse):
    """Its history, and its departures on sale."""
    with open_warehouse(warehouse) as opened:
        catalogue = read.catalogue(opened, airlines.AS_OF, Settings().load)
        network = catalogue.networks[0]
        catalogue = catalogue.only([network])
        history = read.histories(opened, catalogue)[network.name]
        return history, read.departures(opened, catalogue)[network.name]


def last_departure(warehouse):
    history, departures = first_network(warehouse)
    return history, departures[-1]


def fan_and_forecast(history, departure):
    planner = Planner(fit_demand(departure.network, history, Settings()), Settings())
    return planner.fan(departure), planner.forecast(departure)


def sampled_problems(warehouse, every):
    """The programmes of every so many dates from the farthest back, under the default settings."""
    history, departures = first_network(warehouse)
    model = fit_demand(departures[0].network, history, Settings())
    for departure in departures[-1 - every // 2 :: -every]:
        yield Chain(Window.of(departure, Planner(model, Settings()))).draft(departure).problem


def problem_of(warehouse):
    return next(sampled_problems(warehouse, 1))
