"""What a person would call each network: by its stations, or else by what it flies."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from yieldtree.tasks.domain.arrays import Bools
from yieldtree.tasks.domain.network import Network

Route: TypeAlias = tuple[str, str]  # origin and destination


def describe(
    networks: Sequence[Network], flying: Sequence[Bools], routes: Mapping[str, Route]
) -> list[str]:
    """Distinct descriptions. `flying` is (R,) for each network, and `routes` is by leg."""
    named = [_describe(*each, routes) for each in zip(networks, flying, strict=True)]
    count = Counter(text for text, _ in named)
    return [text if count[text] == 1 else f"{text} with {leg}" for text, leg in named]


def _describe(network: Network, flying: Bools, routes: Mapping[str, Route]) -> tuple[str, str]:
    """Its description, and its busiest leg: the one that most itineraries use."""
    rows, products = network.uses.nonzero()
    rows, products = rows[flying[rows]], products[flying[rows]]
    segments = sorted(set(zip(network.leg[rows], network.itinerary[products], strict=True)))
    legs = sorted(set(network.leg[flying]))
    traffic = Counter(leg for leg, _ in segments)
    busiest = max(legs, key=lambda leg: traffic[leg])
    if len(legs) == 1:
        stations = routes.get(busiest, ())
        is_evident = all(station in busiest for station in stations)
        return busiest if is_evident else f"{busiest} {'-'.join(stations)}", busiest
    lengths = Counter(itinerary for _, itinerary in segments)
    through = min((code for code in lengths if lengths[code] == len(legs)), default=None)
    shape = _shape([routes[leg] for leg in legs if leg in routes], len(legs))
    return f"{shape or through or f'{busiest} and connections'} ({len(legs)} legs)", busiest


def _shape(routes: list[Route], legs: int) -> str | None:
    """A hub or a line, or else the busiest station. Some legs may lack a route."""
    if not routes:
        return None
    neighbours = defaultdict(set)
    for origin, destination in routes:
        neighbours[origin].add(destination)
        neighbours[destination].add(origin)
    movements = Counter(station for route in routes for station in set(route))
    centre = max(sorted(movements), key=lambda station: movements[station])
    # Two spokes make a hub only if every leg touches it, and they are not one through flight.
    spokes, share = len(neighbours[centre]), movements[centre] / legs
    if (spokes > 2 and share > 0.5) or (spokes == 2 and share == 1 and legs > 2):
        return f"{centre} hub"
    ends = [station for station, others in neighbours.items() if len(others) == 1]
    if len(routes) == legs and len(ends) == 2 and max(map(len, neighbours.values())) <= 2:
        destinations = {destination for _, destination in routes}
        return f"{'-'.join(sorted(ends, key=lambda end: (end in destinations, end)))} line"
    return f"{centre} and connections"
