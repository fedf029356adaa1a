import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tests.warehouse.inputs import filled, table
from yieldtree.tasks.warehouse.scripts import needed_by


def linked(legs, routes):
    tables = {
        "legs": table("leg,compartment", [(leg, "M") for leg in legs]),
        "itineraries": table("itinerary,leg", routes),
    }
    with filled(**tables) as warehouse:
        warehouse._provide((*needed_by("definitions/networks"), "definitions/networks"))
        return [
            sorted(warehouse._connection.execute(f"select {key}, network from {name}").fetchall())
            for key, name in (("leg", "network_legs"), ("itinerary", "network_itineraries"))
        ]


@pytest.mark.parametrize("count", [25, 45, 70])
def test_networks_are_the_connected_components(count):
    pairs = np.random.default_rng(count).integers(60, size=(count, 2))
    legs = [f"L{n:02}" for n in range(60)]
    routes = [(f"I{n:02}", legs[leg]) for n, pair in enumerate(pairs) for leg in pair]
    graph = sparse.coo_array((np.ones(count), tuple(pairs.T)), shape=(60, 60))
    network = connected_components(graph, directed=False)[1]
    of_legs, of_itineraries = linked(legs, routes)
    assert [number for _, number in of_legs] == network.tolist()
    assert [number for _, number in of_itineraries] == network[pairs[:, 0]].tolist()


def test_blank_and_unknown_codes_link_nothing():
    routes = [("AX", "A"), ("AX", "X"), ("BX", "B"), ("BX", "X"), ("X", "X")]
    routes += [(None, "A"), (None, "B"), ("N", None)]
    assert linked(["A", "B", None], routes) == [[("A", 0), ("B", 1)], [("AX", 0), ("BX", 1)]]
