"""What a seed draws. Each property is drawn on its own, so that odd combinations arise."""

from dataclasses import dataclass, replace

import numpy as np

MOST_SEATS, MOST_PRODUCTS, MOST_REQUESTS = 2400, 1600, 250_000  # a day, a day, and in the history
STAYS = np.array([1, 2, 3, 4, 5, 7, 10, 14, 21])


@dataclass(frozen=True)
class Traits:
    seed: int
    network: str
    size: int  # spokes of a hub, stretches of a line, or nights of the longest stay
    compartments: int
    departures: int  # a day
    movers: float  # the share who would take the neighbouring departure
    seats: int
    demand_per_seat: float
    long_journeys: float  # 0 if most journeys are short, 1 if any length is as likely
    distance_exponent: float  # a journey's fare grows with this power of its legs
    classes: int
    fare_ratio: float  # the dearest over the cheapest
    order: str  # in which the classes book
    fares: str
    willingness: str
    sell_up: float  # the part of the fares' span that half of the price-led customers pay
    rising: bool  # willingness, towards departure
    horizon: int  # days
    level_cv: float
    local_share: float  # of the level's variance, which belongs to each origin alone
    humps: int
    weekdays: float  # these three are amplitudes; the trend's is per year
    season: float
    trend: float
    change: str  # by booking day
    cancellations: float
    no_shows: float
    overbooks: bool
    parties: str
    rule: str
    repriced: str
    whims: bool
    history_days: int
    kept: str
    availability: str

    @property
    def stays(self):
        return STAYS[: np.searchsorted(STAYS, self.size) + 1]

    @property
    def legs(self):
        sizes = {"hub": 2 * self.size, "two hubs": 2 * self.size + 1, "line": self.size}
        return sizes.get(self.network, 1)

    @property
    def routes(self):
        """Of one departure. A stay counts once for each of its nights."""
        n = self.size
        counts = {"hub": n * (n + 1), "two hubs": (n + 1) ** 2 + 2 * n, "line": n * (n + 1) // 2}
        return int(self.stays.sum()) if self.network == "hotel" else counts.get(self.network, 1)

    @property
    def products(self):
        """A day's."""
        return self.routes * (self.classes + 2 * (self.compartments - 1)) * self.departures

    @property
    def is_long(self):
        """A line of 8 stretches or more, or stays of a week or more."""
        return self.size >= {"line": 8, "hotel": 7}.get(self.network, np.inf)


def draw_traits(seed, ladder=False):
    """With `ladder`, the market has a fare family, and 200 dates sold by a price ladder."""
    random = np.random.default_rng([seed, 0])

    def one_of(*options):
        return options[random.integers(len(options))]

    def between(low, high):
        return round(random.uniform(low, high), 3)

    def by_ratio(low, high):
        return round(float(np.exp(random.uniform(np.log(low), np.log(high)))), 3)

    def up_to(high):
        return one_of(0, 1, 1) * between(0, high)

    network = one_of("leg", "hub", "two hubs", "line", "hotel")
    sizes = {
        "hub": one_of(2, 3, 4, 5),
        "two hubs": one_of(2, 3, 4),
        "line": one_of(*range(3, 21)),
        "hotel": one_of(3, 7, 10, 14, 21),
    }
    departures = one_of(1, 1, 1, one_of(*range(2, 9)))
    drawn = Traits(
        seed=seed,
        network=network,
        size=sizes.get(network, 1),
        compartments=one_of(1, 1, 2),
        departures=1 if network == "hotel" else departures,
        movers=between(0.1, 0.7),
        seats=round(by_ratio(9, 700)),
        demand_per_seat=by_ratio(0.6, 3.5),
        long_journeys=between(0, 1),
        distance_exponent=between(0.6, 1),
        classes=one_of(*range(2, 13)),
        fare_ratio=by_ratio(1.3, 8),
        order=one_of("cheap first", "cheap first", "mixed", "dear first"),
        fares=one_of("independent", "families", "mixed"),
        willingness=one_of("exponential", "lognormal", "two segments"),
        sell_up=between(0.1, 0.6),
        rising=one_of(False, True),
        horizon=one_of(28, 42, 56, 84),
        level_cv=between(0.1, 0.7),
        local_share=between(0.05, 0.6),
        humps=one_of(1, 1, 2),
        weekdays=up_to(0.4),
        season=up_to(0.4),
        trend=one_of(0, 1) * between(-0.25, 0.35),
        change=one_of("none", "none", "step", "drift", "sales"),
        cancellations=up_to(0.45),
        no_shows=up_to(0.15),
        overbooks=one_of(False, True, True),
        parties=one_of("singles", "small", "groups"),
        rule=one_of("all comers", "fixed limits", "emsr_b", "by load", "by days", "by both"),
        repriced=one_of("daily", "each sale"),
        whims=one_of(False, True),
        history_days=round(by_ratio(21, 730)),
        kept=one_of("bookings", "bookings", "snapshots"),
        availability=one_of("closures", "readings", "none"),
    )
    if ladder:
        fares, rule = one_of("families", "mixed"), one_of("by load", "by days", "by both")
        drawn = replace(drawn, fares=fares, rule=rule, history_days=200)
    return _within_means(drawn)


def _within_means(traits):
    """A market that is large in every way gives up departures, classes, seats and history."""
    while traits.products > MOST_PRODUCTS and traits.departures > 2:
        traits = replace(traits, departures=traits.departures - 1)
    while traits.products > MOST_PRODUCTS and traits.classes > 2:
        traits = replace(traits, classes=traits.classes - 1)
    legs = traits.legs * traits.departures
    seats = max(min(traits.seats, MOST_SEATS // legs), 9)
    days = MOST_REQUESTS / (seats * legs * traits.demand_per_seat + traits.products / 2)
    return replace(
        traits,
        seats=seats,
        movers=traits.movers * (traits.departures > 1),
        history_days=max(min(traits.history_days, int(days)), 21),
    )
