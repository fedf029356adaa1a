"""Sponsor flights: like networks, whose demand stands in for that of a new flight."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.history import History
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.forecast.credibility import Grouping

ENOUGH_DEPARTURES = 14  # flown dates from which a network needs no sponsor for its mean
MOST_SPONSORS = 3

_ENOUGH_SEATS = 3000  # sold in fare families, from which it needs none for its sell-up


def is_short(history: History) -> bool:
    """Whether the history is too short to stand alone, or to be a sponsor."""
    return len(history) < ENOUGH_DEPARTURES


def sponsor_weight(network: Network, history: History) -> float:
    """The sponsors' weight in the prior on sell-up: 1 without a family sale, and 0 with enough."""
    if not len(network.ladders):
        return 0.0
    sold = history.bookings
    seats = sold.data[np.isin(sold.indices % network.products, network.ladders)].sum()
    return max(1 - float(seats) / _ENOUGH_SEATS, 0.0)


def choose_sponsors(
    network: Network, history: History, like: Iterable[tuple[Network, History]]
) -> list[tuple[Network, History]]:
    """The first of the `like_networks` that can stand alone, if this history is short or thin."""
    able = (both for both in like if not is_short(both[1]))
    if not is_short(history):
        able = (both for both in able if len(both[0].ladders))
    needs = is_short(history) or sponsor_weight(network, history)
    return list(islice(able, MOST_SPONSORS)) if needs else []


def like_networks(network: Network, networks: Sequence[Network]) -> list[Network]:
    """The other networks that sell any of the same fare classes, the most alike first."""
    classes = set(network.classes[0])

    def distance(other: Network) -> tuple[float, str]:
        theirs = set(other.classes[0])
        different = len(classes ^ theirs) / len(classes | theirs)
        fares = np.log1p(other.typical_fare.mean()) - np.log1p(network.typical_fare.mean())
        size = np.log(other.products / network.products)
        return 2 * different + abs(fares) + abs(size) / 2, other.name

    others = (n for n in networks if n.name != network.name and classes & set(n.classes[0]))
    return sorted(others, key=distance)


def borrowed_rates(network: Network, sponsors: Sequence[tuple[Network, Floats]]) -> Floats:
    """(7, T + 1, P) by weekday: each class's mean rate in the sponsors' markets.

    A class that no sponsor sells gets the mean of their classes.
    """
    known: dict[str, list[Floats]] = {}
    for sponsor, rate in sponsors:
        classes = Grouping(sponsor.classes[1])
        mean = classes.total(rate) / np.bincount(classes.group)
        for place, name in enumerate(sponsor.classes[0]):
            known.setdefault(name, []).append(mean[:, :, place])
    rates: dict[str, Floats] = {name: np.mean(each, axis=0) for name, each in known.items()}
    usual: Floats = np.mean(list(rates.values()), axis=0)
    names, fare_class = network.classes
    own: dict[str, Floats] = dict.fromkeys(names, usual) | rates
    return np.take(np.stack([own[name] for name in names], axis=2), fare_class, axis=2)


def matching_products(network: Network, sponsor: Network) -> Ints:
    """(P,) the sponsor's product of the same class and point of sale, or else class, or any."""
    both = {key: p for p, key in enumerate(zip(sponsor.fare_class, sponsor.pos, strict=True))}
    by_class = {name: p for p, name in enumerate(sponsor.fare_class)}
    keys = zip(network.fare_class, network.pos, strict=True)
    return np.array([both.get(key, by_class.get(key[0], 0)) for key in keys])
