"""An analyst's instructions, and what became of them in a solve."""

from dataclasses import dataclass, field
from typing import Literal

from yieldtree.tasks.domain.arrays import Floats, Ints
from yieldtree.tasks.domain.instructions import RuleAction

# closes, limits, opens   it decides how many more seats the product may or must get
# holds                   it applies, and decides no such thing
# overruled               another goes before it
# waits                   its days or its load have not come, or are past
Verdict = Literal["closes", "limits", "opens", "holds", "overruled", "waits"]

OVERFULL = 1.25  # times the capacity: an authorised capacity above this is probably a typing error
WILD_FACTOR = 5  # and so is a demand factor above this, or under its inverse


@dataclass(frozen=True, eq=False)
class Override:
    """An override or a standing rule, from a file or the desk, as it covers one departure."""

    products: Ints
    demand_factor: float | None = None
    min_level: int | None = None
    max_level: int | None = None
    reason: str = ""
    scope: str = ""  # its keys and conditions in words
    override_id: int | None = None  # None for the row of a file
    leg: str = ""  # "" for all, like the next two
    compartment: str = ""
    fare_class: str = ""
    authorized: int | None = None  # net bookings of the leg compartment: for the class, or all
    is_leg_date: bool = True  # false on the other days of the itineraries that use the leg
    action: RuleAction | None = None  # only a rule has one, and the four fields that follow
    value: float | None = None
    min_days_before: int | None = None  # counted to this departure's date
    max_days_before: int | None = None
    min_load: float | None = None
    # The state that decides the rule's effect today. It is fingerprinted, so a change makes the
    # date due.
    trigger: tuple[object, ...] = ()
    key: str = field(default="", compare=False)  # of its row in the view `instructions`

    @property
    def actions(self) -> list[tuple[str, float | None]]:
        """All that it does, each with its value."""
        if self.action:
            return [(self.action, self.value)]
        given = {
            "demand_factor": self.demand_factor,
            "min_level": self.min_level,
            "max_level": self.max_level,
            "authorized" if self.fare_class else "capacity": self.authorized,
        }
        return [(name, value) for name, value in given.items() if value is not None]

    def covers_day(self, days_before: int) -> bool:
        is_early = self.max_days_before is not None and days_before > self.max_days_before
        is_late = self.min_days_before is not None and days_before < self.min_days_before
        return not (is_early or is_late)


@dataclass(frozen=True, eq=False)
class Ruling:
    """What one action of an override does to some products, on the first selling day."""

    place: int  # in `Departure.overrides`
    action: str
    value: float | None
    verdict: Verdict
    products: Ints
    overruled_by: Ints | None = None  # (products,) a place
    most_booked: Floats | None = None  # (products,) a rule's bound on each one's net bookings
    closes_at_load: bool = False  # they sell only below the rule's `min_load`
