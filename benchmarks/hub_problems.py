"""Topaloglu's hub-and-spoke test problems. One period is one day."""

import csv
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tests.markets import daily_history, make_departure, make_network, outcomes
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.model import fit_demand
from yieldtree.tasks.planning import Planner
from yieldtree.tasks.simulation.requests import Requests

SOLVES, PAST_DEPARTURES = 5, 300


@dataclass(frozen=True)
class HubProblem:
    network: Network
    capacity: list[int]
    chance: np.ndarray  # (periods, products) of the period's one request

    def requests(self, rng):
        periods, products = self.chance.shape
        product = (self.chance.cumsum(axis=1) < rng.random((periods, 1))).sum(axis=1)
        asked = product < products
        return Requests.arriving(rng, np.arange(periods)[::-1][asked], product[asked])


def read_published(folder: Path):
    with (folder / "published.csv").open() as file:
        return {
            row.pop("instance"): {key: float(value) for key, value in row.items()}
            for row in csv.DictReader(file)
        }


def read_problem(path: Path):
    lines = [line for line in path.read_text().splitlines() if line.strip() and line[0] != "#"]
    rows = (re.sub(r"[\[\]]", " ", line).split() for line in lines)
    periods = int(next(rows)[0])
    legs = [next(rows) for _ in range(int(next(rows)[0]))]
    products = [next(rows) for _ in range(int(next(rows)[0]))]
    place = {tuple(product[:3]): number for number, product in enumerate(products)}
    chance = np.zeros((periods, len(products)))
    for period, *cells in rows:
        for first in range(0, len(cells), 4):
            chance[int(period), place[tuple(cells[first : first + 3])]] = float(cells[first + 3])
    network = make_network(
        uses=[
            [(start, end) in ((origin, "0"), ("0", to)) for origin, to, *_ in products]
            for start, end, _ in legs
        ],
        itinerary=[f"{origin}-{to}" for origin, to, *_ in products],
        fare_class=[product[2] for product in products],
        fare=[float(product[3]) for product in products],
        dcps=np.linspace(periods, 0, SOLVES + 1).round().astype(int),
    )
    return HubProblem(network, [int(leg[2]) for leg in legs], chance)


def revenues(path: Path, policies, paths, settings):
    """Each policy's revenue on fresh paths, after learning from sampled past departures alone."""
    problem, rng = read_problem(path), np.random.default_rng(zlib.crc32(path.stem.encode()))
    past = [problem.requests(rng) for _ in range(PAST_DEPARTURES)]
    history, date = daily_history(problem.network, past)
    planner = Planner(fit_demand(problem.network, history, settings), settings)
    departure = make_departure(problem.network, problem.capacity, date)
    found = [outcomes(departure, problem.requests(rng), policies, planner) for _ in range(paths)]
    return {name: np.array([each[name].revenue for each in found]) for name in found[0]}
