"""A market's seats, routes and fares, and the true rates at which its customers come.

Every departure of a day has the same routes. A seat is numbered by departure, leg and compartment,
and a product by departure, route and class. The classes of a compartment rise in fare.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise, permutations, product

import numpy as np
from scipy import sparse, stats

LAST_DATE = np.datetime64("2026-06-28")  # of those that are scored
LEVELS = 200  # equally likely values that stand for the distribution of a date's level
_DCPS = (56, 42, 28, 21, 14, 7, 4, 2, 0)


@dataclass(frozen=True)
class Route:
    name: str
    legs: tuple[int, ...]
    offsets: tuple[int, ...]  # days
    origin: int


class Market:
    """Dates are numbered from the first that was flown, and booking days on the same scale."""

    def __init__(self, traits, scored_dates):
        self.traits, random = traits, np.random.default_rng([traits.seed, 1])
        self.stations, self.routes = _NETWORKS[traits.network](traits)
        self.reach = max(route.offsets[-1] for route in self.routes)
        first_dcp = traits.horizon + self.reach
        self.dcps = np.array([first_dcp, *(day for day in _DCPS if day < first_dcp - 6)])
        self.first_day = traits.history_days - 1  # at whose end the policies take over
        self.scored = self.first_day + first_dcp + np.arange(scored_dates)
        self.today = self.scored[-1] + self.reach  # at whose end the records are exported
        self.dates = self.today + 1 + first_dcp
        self._draw_classes(random)
        self._draw_seats(random)
        self._draw_booking_curves(random)
        self._draw_parties_and_fates(random)
        self._draw_calendar(random)

    def date(self, number):
        return LAST_DATE + (np.asarray(number) - self.scored[-1])

    def leg_name(self, departure, leg):
        return f"D{departure + 1}-" + "-".join(self.stations[leg])

    def route_name(self, departure, route):
        return f"D{departure + 1}-{self.routes[route].name}"

    def _draw_classes(self, random):
        traits, premium = self.traits, 2 * (self.traits.compartments - 1)
        steps = np.append(0, random.dirichlet(np.full(traits.classes - 1, 6)).cumsum())
        main = traits.fare_ratio**steps
        self.multiple = np.append(main, main[-1] * np.array([1.2, 1.8])[:premium])
        self.class_names = [f"C{k + 1:02}" for k in range(len(self.multiple))]
        self.compartment = np.repeat([0, 1], [traits.classes, premium])
        outside = traits.fares == "mixed" and traits.classes > 2  # the dearest is a flexible fare
        self.family = 0 if traits.fares == "independent" else traits.classes - outside  # classes
        self.refundable = np.append(steps, np.ones(premium)) >= random.uniform(-0.5, 1)
        led = {"independent": 0, "families": 1, "mixed": random.uniform(0.4, 0.8)}[traits.fares]
        loyal = random.dirichlet(np.full(traits.classes, 3)) * main ** -random.uniform(0, 1.5)
        dear = random.uniform(0.08, 0.16) * (premium > 0)
        # Of the customers, those loyal to each class; and last, those who are led by price.
        self.kinds = np.array(
            [
                *(loyal / loyal.sum() * (1 - led) * (1 - dear)),
                *(dear * np.array([0.6, 0.4])[:premium]),
                led * (1 - dear),
            ]
        )
        length = np.array([len(route.legs) for route in self.routes])
        base = 60 * length**traits.distance_exponent * random.lognormal(0, 0.1, len(length))
        self.fare = np.outer(base, self.multiple).round(2)  # (routes, classes)

    def _draw_seats(self, random):
        traits, legs = self.traits, len(self.stations)
        premium = max(round(0.12 * traits.seats), 2)
        seats = [traits.seats] if traits.compartments == 1 else [traits.seats - premium, premium]
        self.capacity = np.tile(seats, traits.departures * legs)
        top = 60 * self.multiple[[traits.classes - 1, -1]][: traits.compartments]
        cost = (top * random.uniform(1.3, 3)).round() if traits.overbooks else top * np.inf
        self.denied_boarding_cost = np.tile(cost, traits.departures * legs)

        takes = np.array([np.bincount(route.legs, minlength=legs) for route in self.routes])
        size = random.gamma(4, 1, len(takes)) * takes.sum(axis=1) ** (
            2.0 * traits.long_journeys - 2
        )
        wanted = (
            traits.seats * traits.demand_per_seat * random.lognormal(0, 0.15 * (legs > 1), legs)
        )
        for _ in range(50):  # proportional fitting, to each leg's demand
            size *= np.exp(takes @ np.log(wanted / (size @ takes)) / takes.sum(axis=1))
        busy = random.lognormal(0, 0.25, traits.departures)
        self.size = np.outer(busy / busy.mean(), size)  # (departures, routes) seats asked for

    def _draw_booking_curves(self, random):
        traits, days = self.traits, np.arange(self.traits.horizon) + 0.5
        place = np.append(np.log(self.multiple) / np.log(self.multiple[-1]), 0.4)
        tilt = {"cheap first": 1, "mixed": 0, "dear first": -1}[traits.order] * random.uniform(
            1, 2.5
        )
        lead = traits.horizon * random.uniform(0.15, 0.35) * np.exp(tilt * (0.5 - place))
        shape = random.uniform(1, 2.5)
        curve = stats.gamma.pdf(days[:, None], shape, scale=lead / shape)
        self.arrivals = curve / curve.sum(axis=0) * self.kinds  # (days before, kinds)
        span = self.multiple[max(self.family - 1, 1)] - 1
        growth = 1.5 - days / traits.horizon * 1.2 if traits.rising else 1 + 0 * days
        self.surplus = span * traits.sell_up * growth  # (days before,) the median, in lowest fares

    def _draw_parties_and_fates(self, random):
        traits, seats = self.traits, np.arange(1, 31)
        party = 1.0 * (seats == 1) if traits.parties == "singles" else 0.45**seats * (seats <= 6)
        if traits.parties == "groups":
            largest = np.clip(traits.seats // 4, 4, 30)
            large = (seats > largest / 2.5) & (seats <= largest)
            party = party / party.sum() + 0.3 * large / (seats @ large)
        self.party = party / party.sum()  # the chance of 1, 2, ... seats
        self.mean_party = self.party @ seats

        own = random.uniform(0.6, 1.4, len(self.multiple))
        own[: self.family] = 1  # one fate for a family, whichever class a customer ends in
        days = np.arange(traits.horizon)
        daily = 1 / (1 + days * random.uniform(0, 0.3))
        typical = self.arrivals.sum(axis=1) @ daily.cumsum()
        # (days before, classes) the hazard of a cancellation
        self.hazard = np.outer(daily / typical, -np.log1p(-traits.cancellations * own))
        self.no_show = traits.no_shows * own

    def _draw_calendar(self, random):
        traits, dates = self.traits, np.arange(self.dates)
        week = np.exp(traits.weekdays * stats.zscore(random.normal(size=7)) / 1.5)
        years = (dates - self.scored.mean()) / 365
        season = 1 + traits.season * np.sin(2 * np.pi * (years + random.random()))
        self.by_date = (week / week.mean())[dates % 7] * season * (1 + traits.trend) ** years

        days = np.arange(-self.dcps[0], self.dates)
        start = random.integers(self.first_day, self.scored[len(self.scored) // 2])
        size = random.choice([0.5, 0.6, 0.75, 1.3, 1.5])
        on_sale = np.convolve(random.random(len(days)) < 1 / 25, np.ones(3), "same") > 0
        self._pace = {
            "none": np.ones(len(days)),
            "step": np.where(days >= start, size, 1.0),
            "drift": size ** np.clip((days - start) / 120 + 0.5, 0, 1),
            "sales": np.where(on_sale, random.uniform(2, 4), 1.0),
        }[traits.change]

        variance, high = traits.level_cv**2 * (1 - traits.local_share), random.uniform(0.15, 0.45)
        gap = np.sqrt(0.75 * variance / (high * (1 - high))) * (traits.humps - 1)
        within = variance / (4 if gap else 1)
        humps = np.where(np.arange(LEVELS) < high * LEVELS, 1 + gap * (1 - high), 1 - gap * high)
        chance = (random.permutation(LEVELS) + 0.5) / LEVELS
        levels = np.sort(humps * stats.gamma.ppf(chance, 1 / within, scale=within))
        self.levels = levels / levels.mean()
        self.local_variance = traits.level_cv**2 * traits.local_share

    def pace(self, booking_day):
        """The factor on all that is asked for on these days."""
        return self._pace[booking_day + self.dcps[0]]

    def willing(self, surplus):
        """The share of the price-led customers who pay so many median surpluses."""
        with np.errstate(divide="ignore"):
            return {
                "exponential": lambda x: 0.5**x,
                "lognormal": lambda x: stats.norm.sf(np.log(x) / 0.6),
                "two segments": lambda x: (
                    0.75 * 0.5 ** ((x / 0.8) ** 3) + 0.25 * 0.5 ** ((x / 3) ** 4)
                ),
            }[self.traits.willingness](surplus)

    @cached_property
    def price_led(self):
        """(days before, classes) customers who buy a class when it is their family's cheapest."""
        share = self.willing((self.multiple - 1) / self.surplus[:, None])
        return self.arrivals[:, -1:] * share * (np.arange(len(self.multiple)) < self.family)

    @cached_property
    def by_ceiling(self):
        """(days before, classes) customers, by the dearest class that they would buy."""
        return self.arrivals[:, :-1] - np.diff(self.price_led, axis=1, append=0)

    @cached_property
    def parts(self):
        """For each seat that a product takes: the product, the seat and the day offset."""
        classes, departures = len(self.multiple), self.traits.departures
        rows = [
            (
                (departure * len(self.routes) + number) * classes + k,
                (departure * len(self.stations) + leg) * self.traits.compartments + compartment,
                offset,
            )
            for departure, (number, route) in product(range(departures), enumerate(self.routes))
            for k, compartment in enumerate(self.compartment)
            for leg, offset in zip(route.legs, route.offsets, strict=True)
        ]
        return np.array(rows).T

    @property
    def products(self):
        return self.traits.departures * self.fare.size

    def seats_taken(self, dates):
        """(dates * products, (dates + reach) * seats) for all the first dates."""
        wanted, seat, offset = self.parts
        date, seats = np.arange(dates)[:, None], len(self.capacity)
        cells = (date * self.products + wanted).ravel(), ((date + offset) * seats + seat).ravel()
        shape = dates * self.products, (dates + self.reach) * seats
        return sparse.csr_array((np.ones(len(cells[0])), cells), shape=shape)


def _along(paths):
    """The legs, each as its two stations, and the routes that these runs of stations make."""
    legs = sorted({leg for path in paths for leg in pairwise(path)})
    origins = sorted({path[0] for path in paths})
    return legs, [
        Route(
            f"{path[0]}-{path[-1]}",
            tuple(map(legs.index, pairwise(path))),
            (0,) * (len(path) - 1),
            origins.index(path[0]),
        )
        for path in paths
    ]


def _hub(traits):
    spokes = [f"S{n:02}" for n in range(traits.size)]
    local = [path for spoke in spokes for path in ((spoke, "HUB"), ("HUB", spoke))]
    return _along(local + [(start, "HUB", end) for start, end in permutations(spokes, 2)])


def _two_hubs(traits):
    west, east = ([f"{side}{n:02}" for n in range(traits.size)] for side in "WE")
    whole = [(start, "HUW", "HUE", end) for start, end in product(west, east)]
    return _along(sorted({w[i : j + 1] for w in whole for i, j in combinations(range(4), 2)}))


def _line(traits):
    stops = tuple(f"S{n:02}" for n in range(traits.legs + 1))
    return _along([stops[i : j + 1] for i, j in combinations(range(len(stops)), 2)])


def _hotel(traits):
    return [("ROOM",)], [Route(f"STAY{n:02}", (0,) * n, tuple(range(n)), 0) for n in traits.stays]


_NETWORKS = {"leg": _line, "hub": _hub, "two hubs": _two_hubs, "line": _line, "hotel": _hotel}
