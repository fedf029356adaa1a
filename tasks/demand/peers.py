"""Like networks, which lend their demand to a flight that has little history of its own."""

from collections.abc import Sequence

import numpy as np

from yieldtree.tasks.history import History
from yieldtree.tasks.network import Network

ENOUGH_DEPARTURES = 14
MOST_PEERS = 3


def needs_peers(history: History) -> bool:
    """Whether the history is too short to stand alone, or to lend to others."""
    return len(history) < ENOUGH_DEPARTURES


def like_networks(network: Network, networks: Sequence[Network]) -> list[Network]:
    """The other networks that sell any of the same fare classes, the most alike first."""
    classes = set(network.classes[0])

    def unlikeness(other: Network) -> tuple[float, str]:
        theirs = set(other.classes[0])
        different = len(classes ^ theirs) / len(classes | theirs)
        fares = np.log1p(other.typical_fare.mean()) - np.log1p(network.typical_fare.mean())
        size = np.log(other.products / network.products)
        return 2 * different + abs(fares) + abs(size) / 2, other.name

    others = (n for n in networks if n.name != network.name and classes & set(n.classes[0]))
    return sorted(others, key=unlikeness)
