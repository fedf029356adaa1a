"""`whatif`: solve one date with another aircraft, fare, demand or timetable, and compare."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from yieldtree.tasks.desk.requests import Change, require_code, the_compartment
from yieldtree.tasks.domain.arrays import Bools
from yieldtree.tasks.domain.departure import Departure, demand_factor
from yieldtree.tasks.domain.errors import InputError
from yieldtree.tasks.domain.instructions import KEY_NAMES
from yieldtree.tasks.domain.network import Network
from yieldtree.tasks.domain.overrides import Override
from yieldtree.tasks.settings import Settings
from yieldtree.tasks.trials.comparison import Comparison
from yieldtree.tasks.trials.extra_departure import with_extra_departure
from yieldtree.tasks.trials.solving import Reader, changed, present_day
from yieldtree.tasks.warehouse.connection import Warehouse, open_warehouse
from yieldtree.tasks.warehouse.read.services import legs_of_runs

_KEYS = {key: KEY_NAMES[key] for key in ("itinerary", "fare_class", "pos")}


def what_if(path: Path, settings: Settings, change: Change) -> Comparison:
    date = change.departure
    with open_warehouse(path, wait_seconds=settings.run.lock_wait_seconds) as warehouse:
        reader = Reader.on(warehouse, settings, present_day(warehouse, date))
        parts = _by_date(warehouse, change)
        legs = tuple(leg for part in parts for leg in part.legs)
        networks = _networks(reader.catalogue.networks, change.model_copy(update={"legs": legs}))
        later = max(abs(part.departure - date).days for part in parts)
        around = reader.around(date, networks, later).values()
        _require_flying(reader, parts, [each for own in around for each in own])
        tried = {each: _changed(each, parts) for own in around for each in own}
        touched = [
            (own, moved) for own in around if (moved := [d for d in own if tried[d] is not d])
        ]
        if not touched:
            raise reader.not_on_sale("What you name", date)
        jobs = reader.jobs(touched)
    after = [changed(job, tried.__getitem__) for job in jobs]
    if change.add is not None:
        after = [with_extra_departure(job, legs, date, change.add) for job in after]
    return Comparison.solve(_title(change), jobs, after, _notes(change, parts, [*tried]), legs)


def _require_flying(reader: Reader, parts: list[Change], on_sale: list[Departure]) -> None:
    flying = {(leg, each.date) for each in on_sale for leg in each.network.leg[each.capacity > 0]}
    for part in parts:
        for leg in part.legs:
            if (leg, part.departure) not in flying:
                raise reader.not_on_sale(leg, part.departure)


def _notes(change: Change, parts: list[Change], on_sale: list[Departure]) -> Iterator[str]:
    """The trial's assumptions that a reader might not expect."""
    if (change.fare or change.fare_factor) and change.demand_factor is None:
        yield "Demand is taken not to respond to the fare. A demand factor says how it would."
    if change.capacity and any(_pins(o, p, d) for p in parts for d in on_sale for o in d.overrides):
        yield "The override of the authorised capacity is left out on the new aircraft."
    if change.cancel:
        yield "Its bookings in hand are left out: neither refunds nor rebooking count."


def _by_date(warehouse: Warehouse, change: Change) -> list[Change]:
    """The change split by date: a service becomes its legs, some of which may run on later days."""
    legs = defaultdict(list)
    for code in change.legs:
        for leg, days in legs_of_runs(warehouse, code, change.departure, change.departure).items():
            legs[change.departure + dt.timedelta(days)].append(leg)
    parts = [{"departure": date, "legs": tuple(own)} for date, own in legs.items()]
    return [change.model_copy(update=part) for part in parts] or [change]


def _title(change: Change) -> str:
    keys = [f"{word} {code}" for key, word in _KEYS.items() if (code := getattr(change, key))]
    values = [
        f"{seats:,} seats{f' in {name}' * bool(name)}" for name, seats in change.capacity.items()
    ]
    texts = {
        "fare": "a fare of {:,.2f}",
        "fare_factor": "fares times {:g}",
        "demand_factor": "demand times {:g}",
    }
    values += [
        text.format(x) for name, text in texts.items() if (x := getattr(change, name)) is not None
    ]
    scope = ", ".join([*change.legs, *keys]) or "every flight"
    if change.cancel:
        return f"What if {scope} on {change.departure} were cancelled"
    if change.add is not None:
        return f"What if {scope} on {change.departure} also left at {change.add:%H:%M}"
    return f"What if {scope} on {change.departure} had {' and '.join(values)}"


def _networks(networks: list[Network], change: Change) -> list[Network]:
    for leg in change.legs:
        require_code("leg", leg, {code for network in networks for code in network.leg})
    if change.legs:
        networks = [network for network in networks if set(network.leg) & set(change.legs)]
    for key in _KEYS:
        require_code(
            key, getattr(change, key), {code for n in networks for code in getattr(n, key)}
        )
    if not networks:
        raise InputError("The warehouse has no products. Load them with `yieldtree load DIR`.")
    return networks


def _changed(departure: Departure, parts: list[Change]) -> Departure:
    """The departure after the change, or the same object if the change does not touch it.

    The `parts` come from `_by_date`, so they differ only in their legs and date.
    """
    chosen = np.zeros_like(departure.offered)
    for part in parts:
        if part.capacity and departure.date == part.departure:
            departure = _with_capacity(departure, part)
        chosen |= _chosen(departure.network, departure.date, part) & departure.offered
    if not chosen.any():
        return departure
    change = parts[0]
    if change.cancel:
        departure = replace(departure, offered=departure.offered & ~chosen)
    if change.add is not None:
        departure = replace(departure)  # a copy marks it as touched; the flight is added later
    if change.fare or change.fare_factor:
        departure = _with_fares(departure, chosen, change)
    if change.demand_factor is not None:
        scaled = _scaled(departure, chosen, change.demand_factor)
        departure = replace(departure, overrides=(*departure.overrides, *scaled))
    return departure


def _with_fares(departure: Departure, chosen: Bools, change: Change) -> Departure:
    """Refunds change in proportion to the fares."""
    fares = departure.fares
    fare = np.where(chosen, change.fare or fares.fare * (change.fare_factor or 1), fares.fare)
    refund = fares.refund * np.divide(
        fare, fares.fare, out=np.ones_like(fare), where=fares.fare > 0
    )
    return replace(departure, fares=replace(fares, fare=fare, refund=refund))


def _with_capacity(departure: Departure, change: Change) -> Departure:
    network, capacity = departure.network, departure.capacity.copy()
    for leg in set(change.legs) & set(network.leg):
        known = network.compartment[network.leg == leg].tolist()
        for name, seats in change.capacity.items():
            require_code("compartment", name, known)
            compartment = name or the_compartment(leg, known)
            capacity[(network.leg == leg) & (network.compartment == compartment)] = seats
    return replace(
        departure,
        capacity=capacity,
        denied_boarding_cost=np.where(capacity > 0, departure.denied_boarding_cost, np.inf),
        overrides=tuple(o for o in departure.overrides if not _pins(o, change, departure)),
    )


def _pins(override: Override, change: Change, departure: Departure) -> bool:
    """Whether it authorises a capacity that the change replaces."""
    return (
        departure.date == change.departure
        and override.leg in change.legs
        and bool(override.compartment)
        and bool({"", override.compartment} & set(change.capacity))
    )


def _chosen(network: Network, date: dt.date, change: Change) -> Bools:
    """(P,) the parts, on this date, of the journeys that the change names on its own."""
    days = (date - change.departure).days
    if change.legs:
        named = network.uses.T @ np.isin(network.leg, change.legs) > 0
        span = 2 * (network.longest_offset + abs(days)) + 1
        journey = network.first_part * span + network.day_offset
        chosen = np.isin(journey - days, journey[named])
    else:
        chosen = network.day_offset == days
    for key in _KEYS:
        if code := getattr(change, key):
            chosen &= getattr(network, key) == code
    return chosen


def _scaled(departure: Departure, chosen: Bools, factor: float) -> Iterator[Override]:
    """Overrides that multiply the analysts' demand factors by `factor`, and do not replace them."""
    present = demand_factor(departure)
    for own in np.unique(present[chosen]).tolist():
        products = np.flatnonzero(chosen & (present == own))
        yield Override(products, own * factor, scope="the trial")
