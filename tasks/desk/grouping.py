"""One cause is one row: gathering the entries of the queue that belong together."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from yieldtree.tasks.desk.entries import Entry, Row
from yieldtree.tasks.desk.reasons import SHIFT
from yieldtree.tasks.desk.reference import Reference

_LOST_BOOKINGS = ("feed_stopped", "bookings_missing", "bookings_collapsed")
OF_ALL_DATES = (SHIFT, *_LOST_BOOKINGS)  # alerts that bear on every date on sale
_SHIFTED = re.compile(r"(\S+) (slow|fast)er since")  # after an itinerary, or a whole network


def rows_by_cause(
    on_sale: Collection[Entry], alerts: list[Entry], reference: Reference
) -> list[Row]:
    """The most at stake first. Alerts of one kind are one cause, but each market's pace is one."""
    legs = defaultdict(set)
    for flight in on_sale:
        legs[flight.network].add(flight.name)
    by_cause: dict[Hashable, list[Entry]] = defaultdict(list)
    for alert in sorted(alerts, key=lambda each: -each.at_stake):
        kind = alert.findings[0].topic
        markets = {reference.stations.get(leg, leg) for leg in alert.legs or legs[alert.network]}
        by_cause[kind, frozenset(markets) if kind == SHIFT else None].append(alert)
    rows, flights = [], [flight for flight in on_sale if flight.findings]
    for own in by_cause.values():
        is_effect = [_accounts_for(own, flight, reference) for flight in flights]
        rows.append(Row(own, [each for each, yes in zip(flights, is_effect, strict=True) if yes]))
        flights = [each for each, yes in zip(flights, is_effect, strict=True) if not yes]
    flights.sort(key=lambda each: -each.at_stake)
    rows += map(Row, _linked(flights, reference.legs_of))
    return sorted(rows, key=lambda row: -row.at_stake)


def concerns(alert: Entry, flight: Entry) -> bool:
    is_near = alert.network in (None, flight.network) and alert.date in (None, flight.date)
    return is_near and (not alert.legs or flight.name in alert.legs)


def _accounts_for(alerts: list[Entry], flight: Entry, reference: Reference) -> bool:
    explained = {way for alert in alerts for way in _directions(alert, flight, reference)}
    return all(finding.topic in explained for finding in flight.findings)


def _directions(alert: Entry, flight: Entry, reference: Reference) -> Iterator[str]:
    """The ways in which the alert's cause moves the flight. A slump does not explain a surge."""
    (finding,) = alert.findings
    if finding.topic in _LOST_BOOKINGS and concerns(alert, flight):
        yield "slow"
    elif finding.topic == SHIFT and alert.network == flight.network:
        for subject, way in _SHIFTED.findall(finding.words):
            legs = [leg for leg, _ in reference.legs_of.get(subject, ())]
            if flight.name in legs or (not legs and concerns(alert, flight)):
                yield way


def _linked(
    flights: list[Entry], legs_of: Mapping[str, list[tuple[str, int]]]
) -> Iterator[list[Entry]]:
    """Flights that go the same way belong together if one journey uses them, as along a train, or
    if they are dates of one leg. Only a group is a matter of its own date."""
    journeys = defaultdict(list)
    for itinerary, legs in legs_of.items():
        for leg, days in legs if len(legs) > 1 else ():
            journeys[leg].append((itinerary, days))
    sharing: dict[Hashable, list[int]] = defaultdict(list)
    for place, flight in enumerate(flights):
        for direction in {finding.topic for finding in flight.findings}:
            for itinerary, days in journeys[flight.name]:
                first_day = (flight.date or dt.date.min).toordinal() - days
                sharing[direction, itinerary, first_day].append(place)
            if direction != "group":
                sharing[direction, flight.name].append(place)
    pairs = np.array([(own[0], n) for own in sharing.values() for n in own], int).reshape(-1, 2)
    links = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(flights),) * 2)
    found = defaultdict(list)
    for flight, cause in zip(flights, connected_components(links, directed=False)[1], strict=True):
        found[cause].append(flight)
    yield from found.values()
