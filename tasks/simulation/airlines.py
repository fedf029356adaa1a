"""Two made-up airlines: their schedules, fares and the demand behind their bookings."""

from dataclasses import dataclass
from itertools import permutations


@dataclass(frozen=True)
class FareClass:
    code: str
    compartment: str
    fare: float  # as a multiple of the itinerary's base fare
    refund: float  # share of the fare
    share: float  # of the itinerary's requests
    business: float  # 0 follows the leisure travellers' week, 1 the business travellers'
    lead: float  # mean days between request and departure
    cancel: float  # share of the bookings
    no_show: float  # share of the bookings held at departure
    limit: float  # the old inventory system closes the class at this load factor


@dataclass(frozen=True)
class Itinerary:
    legs: tuple[str, ...]  # each named ORIGIN-DESTINATION
    base_fare: float
    requests: float  # mean per departure, before the weekday's factor

    @property
    def code(self) -> str:
        return "-".join([self.legs[0], *(leg.split("-")[1] for leg in self.legs[1:])])


@dataclass(frozen=True)
class PointOfSale:
    code: str
    share: float  # of the requests
    fare: float  # multiplies the fare


@dataclass(frozen=True)
class Airline:
    capacity: dict[tuple[str, str], int]  # by leg and compartment
    denied_boarding_cost: dict[str, float]  # by compartment
    itineraries: tuple[Itinerary, ...]
    classes: tuple[FareClass, ...]
    points_of_sale: tuple[PointOfSale, ...]
    dcps: tuple[int, ...]
    days_flown: int  # of history


def hub_network() -> Airline:
    """Three spokes around one hub: 6 legs, 12 itineraries, 120 products, 12 intervals."""
    hub = "VIE"
    # Economy seats, base fare, and local requests to and from the hub.
    spokes = {"LHR": (108, 150, 92, 80), "ATH": (96, 130, 58, 74), "ARN": (84, 120, 56, 44)}
    capacity: dict[tuple[str, str], int] = {}
    itineraries = []
    for spoke, (seats, fare, inbound, outbound) in spokes.items():
        for leg, requests in ((f"{spoke}-{hub}", inbound), (f"{hub}-{spoke}", outbound)):
            capacity |= {(leg, "BUS"): 12, (leg, "ECO"): seats}
            itineraries.append(Itinerary((leg,), fare, requests))
    for origin, destination in permutations(spokes, 2):
        fare = round(0.75 * (spokes[origin][1] + spokes[destination][1]))
        itineraries.append(Itinerary((f"{origin}-{hub}", f"{hub}-{destination}"), fare, 38))
    return Airline(
        capacity=capacity,
        denied_boarding_cost={"BUS": 1500, "ECO": 650},
        itineraries=tuple(itineraries),
        classes=(
            FareClass("J", "BUS", 4.2, 1.0, 0.08, 1.0, 8, 0.18, 0.08, 1.00),
            FareClass("Y", "ECO", 2.4, 1.0, 0.12, 0.9, 6, 0.16, 0.09, 1.02),
            FareClass("B", "ECO", 1.6, 0.7, 0.18, 0.6, 14, 0.12, 0.06, 0.92),
            FareClass("M", "ECO", 1.0, 0.4, 0.27, 0.2, 26, 0.08, 0.04, 0.74),
            FareClass("Q", "ECO", 0.6, 0.0, 0.35, 0.0, 38, 0.04, 0.03, 0.48),
        ),
        points_of_sale=(PointOfSale("AGENT", 0.4, 1.05), PointOfSale("WEB", 0.6, 0.95)),
        dcps=(84, 63, 49, 35, 28, 21, 14, 10, 7, 5, 3, 1, 0),
        days_flown=364,
    )


def paper_flight() -> Airline:
    """A flight of the paper's size: 1 leg, 3 compartments, 14 classes, 18 intervals."""
    leg = "FRA-JFK"
    return Airline(
        capacity={(leg, "FIRST"): 8, (leg, "BUS"): 42, (leg, "ECO"): 197},
        denied_boarding_cost={"FIRST": 12000, "BUS": 6000, "ECO": 2000},
        itineraries=(Itinerary((leg,), 500, 345),),
        classes=(
            FareClass("F", "FIRST", 9.0, 1.0, 0.012, 1.0, 10, 0.20, 0.08, 1.00),
            FareClass("A", "FIRST", 6.5, 0.8, 0.012, 0.5, 30, 0.14, 0.05, 0.70),
            FareClass("C", "BUS", 5.2, 1.0, 0.050, 1.0, 9, 0.20, 0.09, 1.00),
            FareClass("D", "BUS", 4.0, 0.9, 0.048, 0.8, 22, 0.16, 0.06, 0.85),
            FareClass("Z", "BUS", 2.9, 0.5, 0.048, 0.3, 45, 0.10, 0.04, 0.55),
            FareClass("Y", "ECO", 2.5, 1.0, 0.040, 1.0, 7, 0.18, 0.10, 1.03),
            FareClass("B", "ECO", 2.0, 1.0, 0.050, 0.8, 12, 0.16, 0.08, 1.00),
            FareClass("M", "ECO", 1.6, 0.8, 0.070, 0.6, 19, 0.14, 0.07, 0.95),
            FareClass("H", "ECO", 1.3, 0.7, 0.080, 0.4, 28, 0.12, 0.06, 0.88),
            FareClass("Q", "ECO", 1.1, 0.5, 0.100, 0.3, 38, 0.10, 0.05, 0.80),
            FareClass("V", "ECO", 0.9, 0.4, 0.110, 0.1, 50, 0.08, 0.04, 0.70),
            FareClass("W", "ECO", 0.75, 0.2, 0.120, 0.0, 62, 0.06, 0.03, 0.58),
            FareClass("S", "ECO", 0.6, 0.0, 0.130, 0.0, 74, 0.04, 0.03, 0.45),
            FareClass("T", "ECO", 0.45, 0.0, 0.130, 0.0, 86, 0.03, 0.02, 0.30),
        ),
        points_of_sale=(PointOfSale("DE", 1.0, 1.0),),
        dcps=(182, 154, 126, 105, 84, 70, 56, 49, 42, 35, 28, 21, 14, 10, 7, 5, 3, 1, 0),
        days_flown=728,  # so that 300 draws from Monday to Thursday give over 150 distinct paths
    )


AIRLINES = {"hub": hub_network, "paper": paper_flight}
