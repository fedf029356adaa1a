import numpy as np
import pytest

from tests.histories import two_by_two_hub
from yieldtree.tasks.controls.nesting import nest_levels


@pytest.mark.parametrize("seed", range(4))
def test_a_class_gets_the_most_room_of_the_cheaper_ones_on_sale_in_its_market(seed):
    network, rng = two_by_two_hub().network, np.random.default_rng(seed)
    booked, room, fare = rng.integers(0, [[5], [30], [4]], (3, network.products))
    offered = rng.random(network.products) < 0.8
    nested = nest_levels(network, booked + room, booked, 1.0 * fare, offered) - booked
    for p in range(network.products):
        cheaper = (network.market == network.market[p]) & (fare < fare[p]) & offered & offered[p]
        assert nested[p] == room[cheaper].max(initial=room[p])
    assert (nested > room).any()
