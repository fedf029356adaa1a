"""What is published of a solved departure, and of a network's fitted demand."""

from dataclasses import dataclass

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.arrays import Codes, Floats, Ints, Sparse
from yieldtree.tasks.domain.controls import Controls
from yieldtree.tasks.domain.departure import Departure
from yieldtree.tasks.domain.overrides import Ruling
from yieldtree.tasks.domain.sell_up import SellUpEstimate
from yieldtree.tasks.domain.tree import Tree


@dataclass(frozen=True, eq=False)
class Outlook:
    """The programme's plan over the whole tree, summed up for people to read."""

    model_level: Floats  # (P,) its smallest optimal level at the root
    later_levels: Floats  # (4, stages - 1, P) mean, 5%, 50% and 95% of those at each later DCP
    inventory: Floats  # (stages + 1, P) expected net bookings, from the root on
    booking_band: Floats  # (3, stages + 1, R) their mean, 5% and 95% by leg compartment
    expected_load: Floats  # (R,) passengers who show up
    shadow_price: Floats  # (R,) the expected worth of one more seat
    class_demand: Floats  # (N, classes) bookings in hand plus demand from the root to the node
    class_level: Floats  # (N, classes) set at the node; at a leaf, the final net bookings


@dataclass(frozen=True, eq=False)
class LegForecast:
    """Final demand on the L legs that fly: all seats requested, before cancellations."""

    leg: Codes  # (L,), like the rest
    booked_gross: Floats
    mean: Floats
    q05: Floats
    q95: Floats
    sales: Floats  # the gross bookings that the plan expects at departure
    make_up: Floats  # (L, factors) the row of the view `forecast_factors`; no columns if unknown


@dataclass(frozen=True)
class RegimeDemand:
    """What one regime of a leg compartment brings to one fare band."""

    leg: str
    compartment: str
    regime: int  # from 1, the likeliest
    probability: float
    fare_classes: list[str]  # of the band
    fare: float  # their mean
    requests: float  # still to come
    days_before: float  # on which those come, on average


@dataclass(frozen=True, eq=False)
class BuyDown:
    """What each product's buyers would do if it were closed, until the next solve."""

    sell_up: Floats  # (P,) the share who would buy a dearer class
    likeliest: Ints  # (P,) the product that most of those would buy; -1 if none
    price_test: Ints  # (P,) 1 where the family is priced a class higher on trial, -1 lower


@dataclass(frozen=True, eq=False)
class Diversion:
    """What each product's sale takes from the market's other departures today."""

    cost: Floats  # (P,) revenue diverted per seat sold
    rival: Ints  # (P,) the product that would gain most, were this one closed
    share: Floats  # (P,) of its buyers who would take that


@dataclass(frozen=True, eq=False)
class Pace:
    """What a plan expects until its next DCP, in seats.

    Each array is (R + 1,): the leg compartments, then the whole network.
    """

    booked: Floats  # net bookings at the solve
    requested: Floats  # expected demand, whether the controls accept it or not
    planned: Floats  # expected sales
    cancelled: Floats  # expected cancellations
    dispersion: Floats  # variance over mean; above 1 with groups and uncertain demand levels


@dataclass(frozen=True, eq=False)
class Result:
    """The columns of the view `solves` keep their names here."""

    departure: Departure
    controls: Controls
    outlook: Outlook
    demand_to_come: Floats  # (P,) expected requests, after overrides
    forecast: LegForecast
    regimes: list[RegimeDemand]
    buy_down: BuyDown | None
    pace: Pace
    tree: Tree
    cluster: int
    fan_scenarios: int
    method: str
    gap: float
    expected_revenue: float
    cost_in_hand: float
    solve_seconds: float
    alerts: tuple[Alert, ...]
    rulings: tuple[Ruling, ...] = ()  # of the departure's overrides and rules
    diversion: Diversion | None = None


@dataclass(frozen=True)
class DemandFactor:
    factor: str
    key: str
    value: float


@dataclass(frozen=True)
class RecaptureRow:
    """A row of the view `recapture`."""

    market: str
    itinerary: str
    other_itinerary: str
    share: float
    share_low: float
    share_high: float


@dataclass(frozen=True, eq=False)
class FittedDemand:
    weekday_clusters: Ints  # (7,) Monday first
    demand: Sparse  # unconstrained, shaped like `History.bookings`
    sell_up: SellUpEstimate | None
    factors: tuple[DemandFactor, ...]
    alerts: tuple[Alert, ...]
    recapture: tuple[RecaptureRow, ...] = ()
